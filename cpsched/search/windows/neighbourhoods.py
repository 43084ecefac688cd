"""The kinds of neighbourhood. Each frees part of a schedule around one hour and grade."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import NamedTuple

from cpsched.cpsat.hourly.scope import Scope
from cpsched.problem.plant import Plant, overlap
from cpsched.problem.production import PlantUnit

# More units, or more grades in any order, make a model that CP-SAT does not finish in a step.
_MOST_UNITS, _MOST_GRADES = 3, 5
# How far the ends of runs, and the starts of batches, may move.
_SLACKS = (1, 2, 3, 5, 8)
# Transfers make trucks an hourly choice, and an unused barge seldom pays.
_TRANSFER_CHANCE, _NEW_BARGE_CHANCE = 0.1, 0.15


def trucks_of_a_grade(base: Scope, grade: int, rng: Random) -> Scope:
    """Which of a grade's orders load, when and from where, and what barges carry of it."""
    return replace(base, grades={grade}, barges=_barges(base, rng))


def all_trucks(base: Scope, grade: int, rng: Random) -> Scope:
    """The same for all grades, which share the gantry and the barges."""
    return replace(base, barges=_barges(base, rng))


def runs_in_order(base: Scope, grade: int, rng: Random) -> Scope:
    """The starts and lengths of runs in their present order, batches, and their trucks."""
    units = _units(base.plant, grade, rng)
    grades = {grade, *_grades_made(base, units)}
    slack = rng.choice(_SLACKS)
    return replace(base, units=units, grades=grades, slack=slack, barges=_barges(base, rng))


def batch_sizes(base: Scope, grade: int, rng: Random) -> Scope:
    """The size and tanks of every batch, whether it is made at all, and the trucks."""
    units = [u for u, unit in enumerate(base.plant.units) if unit.recipes]
    return replace(base, units=units, slack=0)


def two_grades(base: Scope, grade: int, rng: Random) -> Scope:
    """All that is done with one or two grades, in the hours that the others leave."""
    units = _units(base.plant, grade, rng)
    other = rng.choice(_grades_made(base, units) or [grade])
    return replace(base, units=units, grades={grade, other}, barges=_barges(base, rng))


def everything(base: Scope, grade: int, rng: Random) -> Scope:
    """All that a few units do, with their grades' trucks, barges and transfers."""
    units = _units(base.plant, grade, rng)
    others = sorted({g for u in units for g in base.plant.units[u].products})
    rng.shuffle(others)
    grades = {grade, *_grades_made(base, units)}
    grades.update([g for g in others if g not in grades][: max(1, _MOST_GRADES - len(grades))])
    moves = base.rows.between(base.hours.start, base.hours.stop).transfers
    transfers = bool(moves) or rng.random() < _TRANSFER_CHANCE
    return replace(base, units=units, grades=grades, barges=_barges(base, rng), transfers=transfers)


class Neighbourhood(NamedTuple):
    """A kind of neighbourhood.

    Attributes:
        narrow: Gives its scope, from one that frees the trucks of some hours, and a grade.
        hours: How many it spans at first.
        suits: Whether a plant has anything for it to choose.
    """

    narrow: Callable[[Scope, int, Random], Scope]
    hours: int
    suits: Callable[[Plant], bool] = lambda _: True


NEIGHBOURHOODS = {
    "trucks of a grade": Neighbourhood(trucks_of_a_grade, 192, lambda plant: bool(plant.orders)),
    "all trucks": Neighbourhood(all_trucks, 72, lambda plant: bool(plant.orders)),
    "runs in order": Neighbourhood(runs_in_order, 96),
    "batch sizes": Neighbourhood(batch_sizes, 72, lambda x: any(u.recipes for u in x.units)),
    "two grades": Neighbourhood(two_grades, 60),
    "everything": Neighbourhood(everything, 30),
}


def _barges(base: Scope, rng: Random) -> list[int]:
    """The barges in use that pump in the scope's hours, and at times the unused ones too."""
    used = {row.barge for row in base.rows.loads}
    unused = rng.random() < (0.5 if base.elastic else _NEW_BARGE_CHANCE)
    return [
        b
        for b, barge in enumerate(base.plant.barges)
        if b not in base.goal.pinned_barges
        and (unused or b in used)
        and overlap(range(barge.load.start, barge.discharge.stop), base.hours)
    ]


def _units(plant: Plant, grade: int, rng: Random) -> list[int]:
    """A unit that makes or uses the grade, and a few more that share a grade with those."""
    left = {u: _grades_handled(unit) for u, unit in enumerate(plant.units)}
    chosen, grades = [], {grade}
    for _ in range(rng.randint(1, _MOST_UNITS)):
        if related := [u for u, handled in left.items() if handled & grades]:
            chosen.append(rng.choice(related))
            grades |= left.pop(chosen[-1])
    return sorted(chosen)


def _grades_handled(unit: PlantUnit) -> set[int]:
    made = {mode.grade for mode in unit.modes}
    return made | unit.feed_grades | {x.grade for recipe in unit.recipes for x in recipe.outputs}


def _grades_made(base: Scope, units: list[int]) -> list[int]:
    plant, inside = base.plant, base.rows.between(base.hours.start, base.hours.stop)
    made = {plant.tanks[x.tank].grade for x in inside.production if x.unit in units}
    made |= {plant.units[x.unit].recipes[x.recipe].grade for x in inside.batches if x.unit in units}
    return sorted(made.intersection(plant.products))
