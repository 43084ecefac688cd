"""What the units require: downtime, changeovers, minimum campaigns and cleaning."""

from collections.abc import Iterator
from functools import partial

from cpsched.explain.requirements.loosening import (
    Loosening,
    SoftConstraint,
    Step,
    stoppages,
    whole,
)
from cpsched.problem.faults import Path
from cpsched.problem.instance import Changeover, Instance, Unit
from cpsched.problem.plant import Plant
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import plural


def _each(instance: Instance, plant: Plant) -> Iterator[tuple[Path, Unit, PlantUnit]]:
    if not instance.units:
        yield ("unit",), instance.unit, plant.units[0]
    for u, given in enumerate(instance.units):
        yield ("units", u), given, plant.units[u]


def _on(unit: PlantUnit) -> str:
    return f" on {unit.name}" if unit.name else ""


def downtime(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """Downtime may be shorter."""
    for path, given, unit in _each(instance, plant):
        name = unit.name or None
        yield from stoppages(plant, "downtime", name, (*path, "downtime"), given.downtime)


def changeovers(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A changeover's idle hours may be fewer."""

    def words(change: str, idle: int, left: int) -> str:
        return f"cut {plural(idle - left, 'idle hour')} from {change}"

    for path, given, unit in _each(instance, plant):
        for i, x in enumerate(given.changeovers):
            change, idle = f"the change from {x.from_} to {x.to}{_on(unit)}", x.idle_hours
            place = (*path, "changeovers", i, "idle_hours")
            way = whole("idle", place, idle, 0, partial(words, change, idle))
            message = f"{change} has {plural(idle, 'idle hour')}"
            yield SoftConstraint("changeover", x.to, message, (way,))


def sequences(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A changeover that is not listed may be added."""
    names = [grade.name for grade in plant.grades]
    for path, _, unit in _each(instance, plant):
        made = [g for g in dict.fromkeys((*unit.products, unit.last_grade)) if g is not None]
        found = []
        for g in unit.products:
            barred = [names[old] for old in made if old != g and (old, g) not in unit.changeovers]
            ways = tuple(_new_changeover(path, unit, old, names[g]) for old in barred)
            message = f"{names[g]} cannot follow {' or '.join(barred)}{_on(unit)}"
            found.append(SoftConstraint("sequence", names[g], message, ways))
        if unit.changeovers:
            yield from found
        else:
            message = f"the list of changeovers is empty, so {unit.label} cannot change product"
            ways = tuple(way for x in found for way in x.loosenings)
            yield SoftConstraint("sequence", unit.name or None, message, ways)


def _new_changeover(path: Path, unit: PlantUnit, old: str, new: str) -> Loosening:
    """The first step is as long as the unit's longest changeover, and the last takes no time."""
    longest = max((listed.steps for listed in unit.changeovers.values()), default=0)

    def by(n: int) -> Step:
        hours = longest + 1 - n
        added = Changeover.model_construct(from_=old, to=new, idle_hours=hours)
        words = f"allow a changeover from {old} to {new}{_on(unit)}, taking "
        words += plural(hours, "hour") if hours else "no time"
        return {(*path, "changeovers", repr((old, new))): added}, words

    return Loosening("sequence", longest + 1, by)


def campaigns(_: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A minimum campaign may be shorter."""

    def words(name: str, least: int, left: int) -> str:
        return f"lower the minimum campaign of {name} from {least:,} to {plural(left, 'hour')}"

    for g, grade in enumerate(plant.grades):
        name, least = grade.name, grade.min_campaign_steps
        path = ("grades", g, "min_campaign_hours")
        way = whole("campaign", path, least, min(1, least), partial(words, name, least))
        message = f"a campaign of {name} has at least {plural(least, 'hour')}"
        yield SoftConstraint("min-campaign", name, message, (way,))


def cleaning(instance: Instance, plant: Plant) -> Iterator[SoftConstraint]:
    """A unit may work longer between cleanings."""

    def words(who: str, after: int, hours: int) -> str:
        return f"clean {who} after {plural(hours, 'hour')} of work, not {after:,}"

    for path, _, unit in _each(instance, plant):
        if due := unit.cleaning:
            after, place = due.after_steps, (*path, "cleaning", "after_hours")
            never = max(after, due.worked + plant.steps)
            way = whole("cleaning", place, after, never, partial(words, unit.label, after))
            message = f"{unit.label} is cleaned for {plural(due.steps, 'hour')} after {after:,}"
            yield SoftConstraint("cleaning", unit.name or None, f"{message} of work", (way,))
