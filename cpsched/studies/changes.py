"""A scenario as it was written, before it is tried on an instance."""

from dataclasses import dataclass, field
from typing import Any

ACTIONS = ("remove", "scale", "add", "set")
"""In the order in which they apply, so that a record can be removed, added anew and then set."""
SWEEP = "sweep"


class ChangeError(ValueError):
    """A change that cannot be made, with its cause and a likely fix."""

    def __init__(self, cause: str, fix: str = "") -> None:
        super().__init__(cause, fix)
        self.cause, self.fix = cause, fix


@dataclass(frozen=True)
class ScenarioChange:
    action: str
    path: str
    value: Any
    place: str
    """Where it stands in the user's file."""


@dataclass
class WrittenScenario:
    """One scenario, or many if a change is a sweep."""

    name: str
    place: str
    changes: list[ScenarioChange] = field(default_factory=list)
