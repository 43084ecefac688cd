"""Rules of the production unit."""

from cpsched.checker.finding import Finding, Findings, during, mask, spells, tally
from cpsched.checker.replay import Replay
from cpsched.problem.units import plural, show_tonnes


def one_at_a_time(r: Replay) -> Findings:
    for span in spells(r.making > 1):
        names = dict.fromkeys(
            r.plant.tanks[run.tank].name
            for run in r.within.production
            if run.start < span.stop and span.start < run.start + run.hours
        )
        message = f"runs into {' and '.join(names)} overlap {during(r.plant, span)}"
        yield Finding(message, next(iter(names)), span)


def rate(r: Replay) -> Findings:
    for run in r.within.joined().production:
        tank = r.plant.tanks[run.tank]
        rates = r.plant.grades[tank.grade].rates_kg
        if run.rate_kg not in rates:
            span = range(run.start, run.start + run.hours)
            yield Finding(
                f"{tank.name} is filled at {show_tonnes(run.rate_kg)} an hour "
                f"{during(r.plant, span)}; the unit runs at {' or '.join(map(show_tonnes, rates))}",
                tank.name,
                span,
            )


def downtime(r: Replay) -> Findings:
    for span in spells((r.making > 0) & mask(r.plant, r.plant.downtime)):
        tank = next(
            r.plant.tanks[run.tank].name
            for run in r.within.production
            if run.start <= span.start < run.start + run.hours
        )
        yield Finding(f"the unit fills {tank} in downtime {during(r.plant, span)}", tank, span)


def sequence(r: Replay) -> Findings:
    for hour, old, new, _ in r.changes:
        if (old, new) not in r.plant.changeovers:
            before, after = r.plant.grades[old].name, r.plant.grades[new].name
            span = range(hour, hour + 1)
            message = f"{after} follows {before} {during(r.plant, span)}, with no such changeover"
            yield Finding(message, after, span)


def changeover(r: Replay) -> Findings:
    for hour, old, new, since in r.changes:
        listed = r.plant.changeovers.get((old, new))
        if listed and hour - since < listed.hours:
            before, after = r.plant.grades[old].name, r.plant.grades[new].name
            span = range(hour, hour + 1)
            yield Finding(
                f"{after} starts {during(r.plant, span)}, {plural(hour - since, 'hour')} after "
                f"{before} ends; the changeover takes {plural(listed.hours, 'hour')}",
                after,
                span,
            )


def waste(r: Replay) -> Findings:
    plant = r.plant
    if plant.waste is None:
        return
    name = plant.tanks[plant.waste.tank].name
    runs = (run for run in r.within.production if run.tank == plant.waste.tank)
    made = tally(plant, (range(run.start, run.start + run.hours) for run in runs)) > 0
    spans = (
        range(hour - listed.waste_hours, hour)
        for hour, old, new, _ in r.changes
        if (listed := plant.changeovers.get((old, new)))
    )
    due = tally(plant, spans) > 0
    for span in spells(due & ~made):
        yield Finding(f"a changeover must make waste into {name} {during(plant, span)}", name, span)
    for span in spells(made & ~due):
        message = f"waste goes into {name} {during(plant, span)}, but no changeover makes it then"
        yield Finding(message, name, span)


def handshake(r: Replay) -> Findings:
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
