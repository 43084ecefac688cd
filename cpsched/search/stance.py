"""What a day plan weighs, besides its requirements."""

from dataclasses import dataclass

from cpsched.search.habit import Habit

HEEDLESS = 0.03
"""The thrift of a search for any schedule at all, in which reserves outweigh money."""


@dataclass(frozen=True)
class Stance:
    caution: float = 1.0
    """Scales the reserves."""
    thrift: float = 1.0
    """Scales the costs of holding and of barges."""
    habit: Habit | None = None
    """An old schedule to stay close to."""
