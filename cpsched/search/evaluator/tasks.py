"""Lists what each unit can be told to do: a mode or a recipe, with a tank for each flow."""

from collections.abc import Iterator
from itertools import islice, product
from typing import NamedTuple

from cpsched.problem.activities import Activities, IndexedBatch, IndexedRun
from cpsched.problem.plant import Plant
from cpsched.problem.production import PARTS, Mode, PlantRecipe, Portion

# Of the ways to choose a mode's or a recipe's tanks. Real ones have a handful.
_MOST_CHOICES = 512


class Task(NamedTuple):
    unit: int
    grade: int
    method: int
    """The recipe's index, or the mode's rate."""
    feeds: tuple[int, ...]
    into: tuple[int, ...]


def task_of(plant: Plant, row: IndexedRun | IndexedBatch) -> Task:
    if isinstance(row, IndexedRun):
        return Task(row.unit, plant.tanks[row.tank].grade, row.rate_kg, row.feeds, (row.tank,))
    grade = plant.units[row.unit].recipes[row.recipe].grade
    return Task(row.unit, grade, row.recipe, row.feeds, row.into)


def method_of(plant: Plant, task: Task) -> Mode | PlantRecipe | None:
    """None if the unit has no such mode."""
    unit = plant.units[task.unit]
    if unit.recipes:
        return unit.recipes[task.method] if task.method < len(unit.recipes) else None
    return next((x for x in unit.modes_of(task.grade) if x.rate_kg == task.method), None)


def flows_of(method: Mode | PlantRecipe) -> tuple[Portion, ...]:
    """Its inputs, and then its outputs."""
    outputs = (Portion(method.grade, PARTS, 1),) if isinstance(method, Mode) else method.outputs
    return method.inputs + outputs


def tasks_of(plant: Plant, known: Activities) -> list[Task]:
    """Sorted by unit and grade, with a unit's waste last. Those of `known` rows are among them."""
    rows: tuple[IndexedRun | IndexedBatch, ...] = (*known.production, *known.batches)
    tasks = {x for x in {task_of(plant, row) for row in rows} if _is_legal(plant, x)}
    tasks.update(_choices(plant))
    waste = plant.waste.grade if plant.waste else None
    return sorted(tasks, key=lambda task: (task.unit, task.grade == waste, task))


def _choices(plant: Plant) -> Iterator[Task]:
    onsite = [plant.tanks_of(g, onsite=True) for g in range(len(plant.grades))]
    for u, unit in enumerate(plant.units):
        methods: list[tuple[int, Mode | PlantRecipe]] = [(x.rate_kg, x) for x in unit.modes]
        for key, method in (*methods, *enumerate(unit.recipes)):
            options, fed = [onsite[flow.grade] for flow in flows_of(method)], len(method.inputs)
            for tanks in islice(product(*options), _MOST_CHOICES):
                yield Task(u, method.grade, key, tanks[:fed], tanks[fed:])


def _is_legal(plant: Plant, task: Task) -> bool:
    method, tanks = method_of(plant, task), [plant.tanks[k] for k in task.feeds + task.into]
    if method is None or len(task.feeds) != len(method.inputs):
        return False
    grades = [flow.grade for flow in flows_of(method)]
    return [tank.grade for tank in tanks] == grades and all(tank.onsite for tank in tanks)
