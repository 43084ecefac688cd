"""Rules of the production units. All but `handshake` hold for each unit alone."""

from collections.abc import Iterator

from cpsched.checker.finding import Finding, Findings, during, mask, spells, tally
from cpsched.checker.replay import Replay
from cpsched.checker.unit_replay import UnitReplay
from cpsched.problem.production import PlantUnit
from cpsched.problem.units import plural, show_tonnes


def one_at_a_time(r: Replay) -> Findings:
    """A unit has one run or batch in an hour."""
    for played in r.units:
        what = "batches of" if played.unit.recipes else "runs into"
        for span in spells(played.busy > 1):
            names = list(dict.fromkeys(_subjects(played, span)))
            message = f"{what} {' and '.join(names)} overlap {during(r.plant, span)}"
            yield Finding(_of(played.unit, message), played.unit.name or names[0], span)


def rate(r: Replay) -> Findings:
    """A run goes at one of its unit's rates for the grade."""
    for run in r.within.joined().production:
        tank, unit = r.plant.tanks[run.tank], r.plant.units[run.unit]
        rates = [mode.rate_kg for mode in unit.modes_of(tank.grade)]
        # A grade that the unit does not make at all is the rule `route`.
        if rates and run.rate_kg not in rates:
            span = range(run.start, run.start + run.steps)
            yield Finding(
                f"{tank.name} is filled at {show_tonnes(run.rate_kg)} an hour "
                f"{during(r.plant, span)}; {unit.label} runs at "
                f"{' or '.join(map(show_tonnes, rates))}",
                tank.name,
                span,
            )


def batch_size(r: Replay) -> Findings:
    """A batch's size is above 0, and within its recipe's limits."""
    for batch in r.rows.batches:
        unit = r.plant.units[batch.unit]
        recipe = unit.recipes[batch.recipe]
        if (off := max(recipe.min_kg - batch.size_kg, batch.size_kg - recipe.max_kg)) > 0:
            span = range(batch.start, batch.start + recipe.steps)
            message = (
                f"a batch of {recipe.name} {during(r.plant, span)} is "
                f"{show_tonnes(batch.size_kg)}; the recipe takes {show_tonnes(recipe.min_kg)} to "
                f"{show_tonnes(recipe.max_kg)}"
            )
            yield Finding(_of(unit, message), unit.name, span, off)


def downtime(r: Replay) -> Findings:
    """A unit makes nothing in its downtime."""
    for played in r.units:
        unit = played.unit
        for span in spells((played.busy > 0) & mask(r.plant, unit.downtime)):
            name, verb = next(_subjects(played, span)), "runs" if unit.recipes else "fills"
            message = f"{unit.label} {verb} {name} in downtime {during(r.plant, span)}"
            yield Finding(message, unit.name or name, span)


def sequence(r: Replay) -> Findings:
    """A product follows another only by an allowed changeover."""
    for played in r.units:
        for hour, old, new, _ in played.changes:
            if (old, new) not in played.unit.changeovers:
                before, after = r.plant.grades[old].name, r.plant.grades[new].name
                span = range(hour, hour + 1)
                text = f"{after} follows {before} {during(r.plant, span)}, with no such changeover"
                yield Finding(_of(played.unit, text), played.unit.name or after, span)


def changeover(r: Replay) -> Findings:
    """A changeover's hours lie between the two products."""
    for played in r.units:
        for hour, old, new, since in played.changes:
            listed = played.unit.changeovers.get((old, new))
            if listed and hour - since < listed.steps:
                before, after = r.plant.grades[old].name, r.plant.grades[new].name
                span = range(hour, hour + 1)
                message = (
                    f"{after} starts {during(r.plant, span)}, {plural(hour - since, 'hour')} after "
                    f"{before} ends; the changeover takes {plural(listed.steps, 'hour')}"
                )
                yield Finding(_of(played.unit, message), played.unit.name or after, span)


def min_campaign(r: Replay) -> Findings:
    """A campaign is long enough, unless it is the last or continues `last_grade`."""
    for played in r.units:
        for n, (g, start, stop, hours) in enumerate(played.campaigns[:-1]):
            grade = r.plant.grades[g]
            if hours < grade.min_campaign_steps and (n or g != played.unit.last_grade):
                message = (
                    f"the campaign of {grade.name} from {r.plant.clock.show(start)} has "
                    f"{plural(hours, 'hour')}; it needs {grade.min_campaign_steps:,}"
                )
                subject = played.unit.name or grade.name
                yield Finding(_of(played.unit, message), subject, range(start, stop))


def cleaning(r: Replay) -> Findings:
    """A unit works no more than `after_hours` between cleanings."""
    for played in r.units:
        if due := played.unit.cleaning:
            overdue = played.hours_since_cleaning()[1:] > due.after_steps
            for span in spells(overdue & (played.busy > 0)):
                yield Finding(
                    f"{played.unit.label} works {during(r.plant, span)}, but needs a stop of "
                    f"{plural(due.steps, 'hour')} for cleaning after {due.after_steps:,} of work",
                    played.unit.name or None,
                    span,
                )


def waste(r: Replay) -> Findings:
    """Waste is made in just the hours that the changeovers ask for."""
    plant = r.plant
    if plant.waste is None:
        return
    name, played = plant.tanks[plant.waste.tank].name, r.units[plant.waste.unit]
    runs = (range(x.start, x.stop) for x in played.work if x.grade == plant.waste.grade)
    spans = (
        range(hour - listed.waste_steps, hour)
        for hour, old, new, _ in played.changes
        if (listed := played.unit.changeovers.get((old, new)))
    )
    made, due = tally(plant, runs) > 0, tally(plant, spans) > 0
    for span in spells(due & ~made):
        yield Finding(f"a changeover must make waste into {name} {during(plant, span)}", name, span)
    for span in spells(made & ~due):
        message = f"waste goes into {name} {during(plant, span)}, but no changeover makes it then"
        yield Finding(message, name, span)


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
