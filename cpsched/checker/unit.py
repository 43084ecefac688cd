"""Rules of the production units. All but `resource` and `handshake` hold for each unit alone."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from cpsched.checker.finding import Finding, Findings, during, mask, rule, spells, tally
from cpsched.checker.replay import Replay
from cpsched.checker.unit_replay import PlayedCampaign, UnitReplay
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import show_tonnes, tonnes


@rule
def one_at_a_time(r: Replay) -> Findings:
    """A unit has one run or batch in a step."""
    for played in r.units:
        what = "batches of" if played.unit.recipes else "runs into"
        for span in spells(played.busy > 1):
            names = list(dict.fromkeys(_subjects(played, span)))
            message = f"{what} {' and '.join(names)} overlap {during(r.plant, span)}"
            yield Finding(_of(played.unit, message), played.unit.name or names[0], span)
        for span in spells(played.busy[: played.unit.free_from] > 0):
            message = f"{played.unit.label} still has a batch in hand {during(r.plant, span)}"
            yield Finding(message, played.unit.name, span)


@rule
def rate(r: Replay) -> Findings:
    """A run goes at one of its unit's rates for the grade."""
    for run in r.within.joined().production:
        tank, unit = r.plant.tanks[run.tank], r.plant.units[run.unit]
        rates = {mode.rate_kg: mode.hourly_kg for mode in unit.modes_of(tank.grade)}
        # A grade that the unit does not make at all is the rule `route`.
        if rates and run.rate_kg not in rates:
            span = range(run.start, run.start + run.steps)
            hourly = show_tonnes(run.rate_kg * r.plant.clock.per_hour)
            yield Finding(
                f"{tank.name} is filled at {hourly} an hour "
                f"{during(r.plant, span)}; {unit.label} runs at "
                f"{' or '.join(map(show_tonnes, rates.values()))}",
                tank.name,
                span,
            )


@rule
def batch_size(r: Replay) -> Findings:
    """A batch's size is above 0, within its recipe's limits, and on its size step."""
    for batch in r.rows.batches:
        unit = r.plant.units[batch.unit]
        recipe = unit.recipes[batch.recipe]
        size_kg, step_kg = batch.size_kg, recipe.size_step_kg
        if (off := max(recipe.min_kg - size_kg, size_kg - recipe.max_kg, size_kg % step_kg)) > 0:
            span = range(batch.start, batch.start + recipe.steps)
            message = (
                f"a batch of {recipe.name} {during(r.plant, span)} is "
                f"{show_tonnes(batch.size_kg)}; the recipe takes {show_tonnes(recipe.min_kg)} to "
                f"{show_tonnes(recipe.max_kg)}"
            ) + (f", in steps of {show_tonnes(step_kg)}" if step_kg > 1 else "")
            yield Finding(_of(unit, message), unit.name, span, off)


@rule
def downtime(r: Replay) -> Findings:
    """A unit makes nothing in its downtime."""
    for played in r.units:
        unit = played.unit
        for span in spells((played.busy > 0) & mask(r.plant, unit.downtime)):
            name, verb = next(_subjects(played, span)), "runs" if unit.recipes else "fills"
            message = f"{unit.label} {verb} {name} in downtime {during(r.plant, span)}"
            yield Finding(message, unit.name or name, span)


@rule
def shift(r: Replay) -> Findings:
    """A unit works only in the open steps of its shifts."""
    for played in r.units:
        unit = played.unit
        closed = mask(r.plant, (t for t in unit.closed if t >= unit.free_from))
        for span in spells((played.busy > 0) & closed):
            message = f"{unit.label} works outside its shifts {during(r.plant, span)}"
            yield Finding(message, unit.name or next(_subjects(played, span)), span)


@rule
def sequence(r: Replay) -> Findings:
    """A product follows another only by an allowed changeover."""
    for played in r.units:
        for change in played.changes:
            if played.terms(change) is None:
                before, after = r.plant.grades[change.old].name, r.plant.grades[change.new].name
                span = range(change.step, change.step + 1)
                text = f"{after} follows {before} {during(r.plant, span)}, with no such changeover"
                yield Finding(_of(played.unit, text), played.unit.name or after, span)


@rule
def changeover(r: Replay) -> Findings:
    """A changeover's open steps lie between the two products."""
    hours = r.plant.clock.show_hours
    for played in r.units:
        unit = played.unit
        for change in played.changes:
            between = range(change.since, change.step)
            gap = len(between) - len(unit.closed.intersection(between) if unit.closed else ())
            if (listed := played.terms(change)) and gap < listed.steps:
                before, after = r.plant.grades[change.old].name, r.plant.grades[change.new].name
                span = range(change.step, change.step + 1)
                whole = unit.changeovers[change.old, change.new].steps
                passed = hours(gap + whole - listed.steps) + " of open time" * (gap < len(between))
                message = (
                    f"{after} starts {during(r.plant, span)}, {passed} after {before} ends; "
                    f"the changeover takes {hours(whole)}"
                )
                yield Finding(_of(unit, message), unit.name or after, span)


@rule
def min_campaign(r: Replay) -> Findings:
    """A campaign is long enough, unless it is the last. One of `last_grade` needs what it owes."""
    clock = r.plant.clock
    for played in r.units:
        unit, campaigns = played.unit, played.campaigns
        if unit.last_grade is not None and campaigns and campaigns[0].grade != unit.last_grade:
            now = campaigns[0].start
            campaigns = (PlayedCampaign(unit.last_grade, now, now + 1, 0), *campaigns)
        for n, (g, start, stop, steps) in enumerate(campaigns[:-1]):
            grade = r.plant.grades[g]
            which, least = f"from {clock.show(start)}", grade.min_campaign_steps
            if n == 0 and g == unit.last_grade:
                which, steps = "that is under way", steps + least - unit.campaign_owed
            if steps < least:
                message = (
                    f"the campaign of {grade.name} {which} has {clock.show_hours(steps)}; "
                    f"it needs {clock.hours(least):,}"
                )
                yield Finding(_of(unit, message), unit.name or grade.name, range(start, stop))


@rule
def min_run(r: Replay) -> Findings:
    """An unbroken stretch into one tank is long enough, unless it goes on from the state."""
    spans = defaultdict(list)
    for run in r.within.production:
        spans[run.unit, run.tank].append(range(run.start, run.start + run.steps))
    for (u, k), listed in spans.items():
        unit, tank, hours = r.plant.units[u], r.plant.tanks[k], r.plant.clock.show_hours
        least = max((mode.min_run_steps for mode in unit.modes_of(tank.grade)), default=0)
        for span in spells(tally(r.plant, listed) > 0) if least > 1 else ():
            if len(span) < least and (k, span.start) != (unit.filling, unit.free_from):
                message = (
                    f"the run into {tank.name} from {r.plant.clock.show(span.start)} lasts "
                    f"{hours(len(span))}; it needs {hours(least)}"
                )
                yield Finding(_of(unit, message), unit.name or tank.name, span)


@rule
def cleaning(r: Replay) -> Findings:
    """A unit works no more than `after_hours` between cleanings."""
    clock = r.plant.clock
    for played in r.units:
        if due := played.unit.cleaning:
            overdue = played.hours_since_cleaning()[1:] > due.after_steps
            for span in spells(overdue & (played.busy > 0)):
                yield Finding(
                    f"{played.unit.label} works {during(r.plant, span)}, but needs a stop of "
                    f"{clock.show_hours(due.steps)} for cleaning after "
                    f"{clock.hours(due.after_steps):,} of work",
                    played.unit.name or None,
                    span,
                )


@rule
def resource(r: Replay) -> Findings:
    """All units together take no more of a resource than it has."""
    for shared, load in zip(r.plant.resources, r.resource_load, strict=True):
        excess = load - np.array(shared.capacity)
        for span in spells(excess > 0):
            worst = span.start + int(excess[span.start : span.stop].argmax())
            yield Finding(
                f"the units need {tonnes(load[worst]):,f} of {shared.name} "
                f"{during(r.plant, span)}, and it has {tonnes(shared.capacity[worst]):,f}",
                shared.name,
                span,
            )


@rule
def waste(r: Replay) -> Findings:
    """Waste is made in just the steps that the changeovers ask for."""
    plant = r.plant
    if plant.waste is None:
        return
    name, played = plant.tanks[plant.waste.tank].name, r.units[plant.waste.unit]
    runs = (range(x.start, x.stop) for x in played.work if x.grade == plant.waste.grade)
    spans = (
        range(change.step - listed.waste_steps, change.step)
        for change in played.changes
        if (listed := played.terms(change))
    )
    made, due = tally(plant, runs) > 0, tally(plant, spans) > 0
    for span in spells(due & ~made):
        yield Finding(f"a changeover must make waste into {name} {during(plant, span)}", name, span)
    for span in spells(made & ~due):
        message = f"waste goes into {name} {during(plant, span)}, but no changeover makes it then"
        yield Finding(message, name, span)


@rule
def handshake(r: Replay) -> Findings:
    """What all units make of a product is within its limits."""
    for g in r.plant.products:
        grade, made = r.plant.grades[g], r.made_kg[g]
        if made < grade.min_kg:
            off, limit = grade.min_kg - made, f"below its minimum of {show_tonnes(grade.min_kg)}"
        elif grade.max_kg is not None and made > grade.max_kg:
            off, limit = made - grade.max_kg, f"above its maximum of {show_tonnes(grade.max_kg)}"
        else:
            continue
        message = f"{show_tonnes(made)} of {grade.name} is made, {show_tonnes(off)} {limit}"
        yield Finding(message, grade.name, None, off)


def _subjects(played: UnitReplay, span: range) -> Iterator[str]:
    return (x.subject for x in played.work if x.start < span.stop and span.start < x.stop)


def _of(unit: PlantUnit, message: str) -> str:
    return f"on {unit.name}, {message}" if unit.name else message
