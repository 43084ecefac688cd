"""What a plan meets: drawn at random by the simulator, or reported to `update`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple


class Truck(NamedTuple):
    """A truck or a vessel, and the step in which it comes."""

    step: int
    grade: int
    volume_kg: int
    tanks: tuple[int, ...]
    """Where it may load, the planned tank first."""
    order: int | None
    """`None` for demand that the plan did not expect."""
    own_delay: int = 0
    """The steps by which it comes after its booking, which are not the plant's doing."""
    vessel_kg: int | None = None
    confirmed: bool = False
    """It is known to have loaded, whatever the tank was thought to hold."""


class TankReport(NamedTuple):
    """What was found of a tank, whichever grade it has then."""

    source: int
    """Its index in the instance's tanks."""
    level_kg: int | None = None
    written_off_kg: int = 0
    held_until: int = 0


class Coping(NamedTuple):
    """What the plant does where it cannot follow the plan."""

    wait_days: int | None = None
    """With `None` nothing waits: what cannot be done in its planned step is not done."""
    switch_tanks: bool = False


@dataclass(frozen=True)
class Happenings:
    """All that does not follow from the plan."""

    broken: Sequence[frozenset[int]]
    """[unit]: the steps in which it cannot work."""
    late_steps: Sequence[int]
    """[barge]"""
    trucks: Sequence[Truck]
    reports: Mapping[int, Sequence[TankReport]] = field(default_factory=dict)
    """By moment."""
