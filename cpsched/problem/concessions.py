"""What an update gave up, recorded beside the user's values."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Literal

from cpsched.problem.about import About
from cpsched.problem.fields import Name, Record, Tonnes, When
from cpsched.problem.units import kg

if TYPE_CHECKING:
    from cpsched.problem.instance import Instance
    from cpsched.problem.plant import Plant, PlantGrade, PlantOrder, PlantReceipt

Kind = Literal[
    "late",
    "unplaced",
    "min-production",
    "max-production",
    "service-level",
    "min-final",
    "receipt",
    "later-orders",
    "no-maximum",
]
TOTALS: tuple[Kind, ...] = ("min-production", "max-production", "service-level", "min-final")
OF_THE_HORIZON: tuple[Kind, ...] = ("later-orders", "no-maximum")
"""These follow from where the plan ends, so no search can take them back."""


class Concession(Record):
    """A requirement that the plan in force does not meet. One whose subject is gone is ignored."""

    kind: Annotated[Kind, About("What was given up")]
    subject: Annotated[Name | None, About("The truck, grade or tank")] = None
    tonnes: Annotated[Tonnes | None, About("By how much a total is missed, or what waits")] = None
    due: Annotated[When | None, About("When a receipt was due")] = None
    until: Annotated[
        When | None, About("When a late truck's window now ends, or a receipt now comes")
    ] = None


def as_typed(instance: "Instance") -> "Instance":
    """The instance without the concessions that a better plan could take back."""
    kept = tuple(x for x in instance.concessions if x.kind in OF_THE_HORIZON)
    return instance.model_copy(update={"concessions": kept})


def conceded(plant: "Plant", concessions: Sequence[Concession]) -> "Plant":
    """The plant with its concessions granted."""
    if not concessions:
        return plant
    granted = {(x.kind, x.subject): x for x in concessions}
    deferred = ("later-orders", None) in granted

    def by_kg(kind: Kind, subject: str) -> int:
        found = granted.get((kind, subject))
        return kg(found.tonnes) if found and found.tonnes else 0

    def order(x: "PlantOrder") -> "PlantOrder":
        if deferred and x.window.stop > plant.steps:
            x = replace(x, firm=False, lost_cost=0)
        if ("unplaced", x.id) in granted:
            x = replace(x, firm=False, late_cost=x.late_cost or 0)
        elif (late := granted.get(("late", x.id))) and late.until and x.late_cost is None:
            stop = max(x.window.stop, plant.clock.step(late.until))
            x = replace(x, window=range(x.window.start, stop))
        return x

    def grade(x: "PlantGrade") -> "PlantGrade":
        most_kg = None if ("no-maximum", x.name) in granted else x.max_kg
        return replace(
            x,
            min_kg=max(0, x.min_kg - by_kg("min-production", x.name)),
            max_kg=None if most_kg is None else most_kg + by_kg("max-production", x.name),
            target_kg=max(0, x.target_kg - by_kg("service-level", x.name)),
        )

    def closing_kg(name: str, least_kg: int) -> int:
        return max(0, least_kg - by_kg("min-final", name))

    return replace(
        plant,
        orders=tuple(map(order, plant.orders)),
        grades=tuple(map(grade, plant.grades)),
        tanks=tuple(
            replace(x, min_final_kg=closing_kg(x.name, x.min_final_kg)) for x in plant.tanks
        ),
        swings=tuple(
            replace(x, min_final_kg=closing_kg(x.name, x.min_final_kg)) for x in plant.swings
        ),
        receipts=tuple(x for x in _receipts(plant, concessions) if x.step < plant.steps),
    )


def _receipts(plant: "Plant", concessions: Sequence[Concession]) -> Iterator["PlantReceipt"]:
    waiting: dict[tuple[str | None, int], Counter[int]] = {}
    for x in concessions:
        if x.kind == "receipt" and x.tonnes and x.due is not None and x.until is not None:
            due = plant.clock.step(x.due)
            until = max(due, plant.clock.step(x.until))
            waiting.setdefault((x.subject, due), Counter())[until] += kg(x.tonnes)
    for receipt in plant.receipts:
        left_kg = receipt.volume_kg
        parts = waiting.get((plant.tanks[receipt.tank].name, receipt.step), Counter())
        for until, wanted_kg in parts.items():
            if part_kg := min(left_kg, wanted_kg):
                parts[until], left_kg = wanted_kg - part_kg, left_kg - part_kg
                yield replace(receipt, step=until, volume_kg=part_kg)
        if left_kg:
            yield replace(receipt, volume_kg=left_kg)
