"""What an update gave up, recorded beside the user's values."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Literal

from cpsched.problem.about import About
from cpsched.problem.fields import Name, Record, Tonnes, When

if TYPE_CHECKING:
    from cpsched.problem.plant import Plant


class Concession(Record):
    """A requirement that the plan in force does not meet, and by how much."""

    kind: Annotated[
        Literal[
            "late",
            "unplaced",
            "min-production",
            "max-production",
            "service-level",
            "min-final",
            "delivery",
            "later-orders",
        ],
        About("What was given up"),
    ]
    subject: Annotated[Name | None, About("The truck, grade or tank")] = None
    tonnes: Annotated[Tonnes | None, About("By how much")] = None
    due: Annotated[When | None, About("When it was due")] = None
    until: Annotated[When | None, About("When it is now planned")] = None


def conceded(plant: "Plant", concessions: Sequence[Concession]) -> "Plant":
    """The plant with its concessions granted."""
    return plant
