"""What may follow what: a unit's changeovers, and a swing tank's grades."""

from collections.abc import Iterator

from cpsched.explain.requirements.edits import Edits
from cpsched.explain.requirements.loosening import Loosening, SoftConstraint, Step, switch
from cpsched.problem.faults import Path
from cpsched.problem.instance import Changeover, Instance
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit


def changeovers(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A changeover that is not listed may be added."""
    names = [grade.name for grade in plant.grades]
    for u, unit in enumerate(plant.units):
        path: Path = ("units", u) if instance.units else ("unit",)
        made = [g for g in dict.fromkeys((*unit.products, unit.last_grade)) if g is not None]
        found = []
        for g in unit.products:
            barred = [names[old] for old in made if old != g and (old, g) not in unit.changeovers]
            ways = tuple(_new_changeover(plant, path, unit, old, names[g]) for old in barred)
            message = f"{names[g]} cannot follow {' or '.join(barred)}{_on(unit)}"
            group = f"grades that cannot follow every other{_on(unit)}"
            found.append(SoftConstraint("sequence", names[g], message, ways, group))
        if unit.changeovers:
            yield from found
        else:
            message = f"the list of changeovers is empty, so {unit.label} cannot change product"
            ways = tuple(way for x in found for way in x.loosenings)
            yield SoftConstraint("sequence", unit.name or None, message, ways)


def _on(unit: PlantUnit) -> str:
    return f" on {unit.name}" if unit.name else ""


def _new_changeover(plant: Plant, path: Path, unit: PlantUnit, old: str, new: str) -> Loosening:
    """The first step is as long as the unit's longest changeover, and the last takes no time."""
    longest = max((listed.steps for listed in unit.changeovers.values()), default=0)

    def by(n: int) -> Step:
        steps = longest + 1 - n
        added = Changeover.model_construct(from_=old, to=new, idle_hours=plant.clock.hours(steps))
        words = f"allow a changeover from {old} to {new}{_on(unit)}, taking "
        words += plant.clock.show_hours(steps) if steps else "no time"
        return {(*path, "changeovers", repr((old, new))): added}, words

    return Loosening("sequence", longest + 1, by, trial=1)


def swings(instance: Instance, grade: str) -> Iterator[Loosening]:
    """A swing tank may hold a further grade. No conflict lifts this, as it renumbers the tanks."""
    for k, tank in enumerate(instance.tanks):
        if tank.swing and grade not in (tank.grade, *tank.swing.grades):
            edits: Edits = {("tanks", k, "swing", "grades", grade): grade}
            yield switch("swing", edits, f"let {tank.name} hold {grade} too")
