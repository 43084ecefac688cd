"""Lists what each unit can be told to do, and turns a schedule's rows into tasks and back."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from cpsched.problem.activities import IndexedBatch, IndexedRun
from cpsched.problem.plant import Plant
from cpsched.problem.production import PARTS, Mode, PlantRecipe, Portion
from cpsched.search.evaluator.fields import Row, row, span, table
from cpsched.search.evaluator.state import PortData, Task, UseData

Work = IndexedRun | IndexedBatch
# A round size is a multiple of the power of ten that gives the largest size this many digits.
_ROUND_DIGITS = 2


class Method(NamedTuple):
    unit: int
    key: int
    """The recipe's index, or the mode's flow."""
    record: Mode | PlantRecipe

    @property
    def flows(self) -> tuple[Portion, ...]:
        """Its inputs, and then its outputs."""
        x = self.record
        return x.inputs + ((Portion(x.grade, PARTS, 1),) if isinstance(x, Mode) else x.outputs)

    @property
    def step_kg(self) -> int:
        x = self.record
        return x.rate_kg if isinstance(x, Mode) else x.max_kg // x.steps


class Methods:
    """Those that have a tank for every flow: by unit and grade, with a unit's waste last."""

    def __init__(self, plant: Plant) -> None:
        self.plant, waste = plant, plant.waste.grade if plant.waste else None
        self.onsite = [plant.tanks_of(g, onsite=True) for g in range(len(plant.grades))]
        self.listed = sorted(
            (x for x in self._all() if all(self.onsite[flow.grade] for flow in x.flows)),
            key=lambda x: (x.unit, x.record.grade == waste, x.record.grade, x.key),
        )
        self._index = {(x.unit, x.record.grade, x.key): m for m, x in enumerate(self.listed)}

    def first_tanks(self, m: int) -> tuple[int, ...]:
        return tuple(self.onsite[flow.grade][0] for flow in self.listed[m].flows)

    def task_of(self, work: Work) -> tuple[int, tuple[int, ...]] | None:
        """The row's method and its tanks, or None if the unit cannot do that."""
        tanks = self.plant.tanks
        into: tuple[int, ...]
        if isinstance(work, IndexedRun):
            key, into = (tanks[work.tank].grade, work.rate_kg), (work.tank,)
        else:
            recipe = self.plant.units[work.unit].recipes[work.recipe]
            key, into = (recipe.grade, work.recipe), work.into
        m, used = self._index.get((work.unit, *key)), work.feeds + into
        if m is None or len(work.feeds) != len(self.listed[m].record.inputs):
            return None
        grades = [tanks[k].grade if tanks[k].onsite else None for k in used]
        return (m, used) if grades == [flow.grade for flow in self.listed[m].flows] else None

    def work(self, m: int, tanks: list[int], start: int, steps: int, size_kg: int) -> list[Work]:
        """The rows of a task in some steps that follow one another."""
        method = self.listed[m]
        fed, record = len(method.record.inputs), method.record
        feeds, into = tuple(tanks[:fed]), tuple(tanks[fed : len(method.flows)])
        if isinstance(record, Mode):
            return [IndexedRun(start, steps, into[0], size_kg, method.unit, feeds)]
        return [
            IndexedBatch(t, method.unit, method.key, size_kg, feeds, into)
            for t in range(start, start + steps, record.steps)
        ]

    def tables(self) -> tuple[Any, dict[str, Any]]:
        """A task for each method, and the tables that tasks point into."""
        ports: list[Row] = []
        uses: list[Row] = []
        tasks: list[Row] = []
        like: dict[tuple[int, int], list[int]] = {}
        for m, x in enumerate(self.listed):
            like.setdefault((x.unit, x.record.grade), []).append(m)
        for m, x in enumerate(self.listed):
            alike = like[x.unit, x.record.grade]
            task = row(
                Task,
                x.record,
                method=m,
                unit=x.unit,
                tank=self.first_tanks(m)[len(x.record.inputs)],
                like_from=alike[0],
                like_to=alike[-1] + 1,
                next=-1,
                in_use=True,
                **span("ports", ports, (row(PortData, flow) for flow in x.flows)),
                **span("uses", uses, (row(UseData, use) for use in x.record.uses)),
                **_sizes(x.record),
            )
            tasks.append(task)
        tables = {"port_data": table(PortData, ports), "use_data": table(UseData, uses)}
        return table(Task, tasks), tables

    def _all(self) -> Iterator[Method]:
        for u, unit in enumerate(self.plant.units):
            yield from {(x.grade, x.rate_kg): Method(u, x.rate_kg, x) for x in unit.modes}.values()
            yield from (Method(u, r, x) for r, x in enumerate(unit.recipes) if x.min_kg <= x.max_kg)


def _sizes(x: Mode | PlantRecipe) -> dict[str, int]:
    """The fields of a task that only one of the two kinds of method has."""
    if isinstance(x, Mode):
        sizes = {"min_kg": x.rate_kg, "max_kg": x.rate_kg, "size_step_kg": 1, "round_kg": 1}
        return sizes | {"batch": False, "length": 1, "cost": 0}
    round_kg = 10 ** max(0, len(str(x.max_kg)) - _ROUND_DIGITS)
    if round_kg % x.size_step_kg:
        round_kg = x.size_step_kg
    return {
        "batch": True,
        "length": x.steps,
        "round_kg": round_kg,
        "blend_kg": 0,
        "min_run_steps": 0,
    }
