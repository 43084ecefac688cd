"""Rules on every kind of activity."""

from collections.abc import Iterator

from cpsched.checker.finding import Finding, Findings, during
from cpsched.checker.replay import Replay
from cpsched.problem.activities import IndexedPickup, IndexedPumping, IndexedRun, IndexedTransfer
from cpsched.problem.plant import Plant
from cpsched.problem.production import Portion


def horizon(r: Replay) -> Findings:
    """Every activity lies within the horizon."""
    for text, subject, span, _ in _rows(r):
        if span.start < 0 or span.stop > r.plant.steps:
            message = f"{text} {during(r.plant, span)} reaches outside the horizon"
            yield Finding(message, subject, span)


def route(r: Replay) -> Findings:
    """Every activity joins tanks that it may, and a unit makes only what it lists."""
    for text, subject, span, fault in _rows(r):
        if fault:
            yield Finding(f"{text} {during(r.plant, span)}: {fault}", subject, span)


def _rows(r: Replay) -> Iterator[tuple[str, str, range, str]]:
    """Each row in words, with its subject, its hours and what is wrong with its route."""
    plant, rows = r.plant, r.rows.joined()
    tanks = [tank.name for tank in plant.tanks]
    for run in rows.production:
        name = plant.units[run.unit].name
        text = f"production {f'on {name} ' if name else ''}into {tanks[run.tank]}"
        yield text, tanks[run.tank], _span(run), _run_fault(plant, run)
    for batch in rows.batches:
        unit = plant.units[batch.unit]
        recipe = unit.recipes[batch.recipe]
        yield (
            f"the batch of {recipe.name} on {unit.name}",
            unit.name,
            range(batch.start, batch.start + recipe.steps),
            _tanks_fault(plant, "feeds", batch.feeds, recipe.inputs)
            or _tanks_fault(plant, "into", batch.into, recipe.outputs),
        )
    for move in rows.transfers:
        text = f"the transfer from {tanks[move.source]} to {tanks[move.target]}"
        yield text, tanks[move.source], _span(move), _transfer_fault(plant, move)
    for pump in rows.loads:
        barge = plant.barges[pump.barge].name
        fault = "" if plant.tanks[pump.tank].onsite else "barges load on site"
        if plant.waste and pump.tank == plant.waste.tank:
            fault = "barges never load waste"
        yield f"loading {barge} from {tanks[pump.tank]}", barge, _span(pump), fault
    for pump in rows.discharges:
        barge = plant.barges[pump.barge].name
        fault = "barges discharge off site" if plant.tanks[pump.tank].onsite else ""
        yield f"discharging {barge} into {tanks[pump.tank]}", barge, _span(pump), fault
    for lift in rows.pickups:
        order = plant.orders[lift.order].id
        span = range(lift.start, lift.start + 1)
        yield (
            f"the pickup of {order} from {tanks[lift.tank]}",
            order,
            span,
            _lift_fault(plant, lift),
        )


def _span(row: IndexedRun | IndexedTransfer | IndexedPumping) -> range:
    return range(row.start, row.start + row.steps)


def _run_fault(plant: Plant, run: IndexedRun) -> str:
    unit, tank = plant.units[run.unit], plant.tanks[run.tank]
    if not tank.onsite:
        return "the tank is off site"
    if not (modes := unit.modes_of(tank.grade)):
        return f"{unit.label} has no rate for {plant.grades[tank.grade].name}"
    return _tanks_fault(plant, "feeds", run.feeds, modes[0].inputs)


def _tanks_fault(
    plant: Plant, key: str, tanks: tuple[int, ...], portions: tuple[Portion, ...]
) -> str:
    held = sorted(plant.tanks[k].grade for k in tanks)
    if held == sorted(x.grade for x in portions) and all(plant.tanks[k].onsite for k in tanks):
        return ""
    wanted = ", ".join(plant.grades[x.grade].name for x in portions)
    return f"`{key}` must name " + (f"one on-site tank each for {wanted}" if wanted else "no tank")


def _transfer_fault(plant: Plant, move: IndexedTransfer) -> str:
    source, target = plant.tanks[move.source], plant.tanks[move.target]
    if plant.transfer_kg is None:
        return "the plant has no transfer_rate"
    if move.source == move.target:
        return "a transfer joins two different tanks"
    if not (source.onsite and target.onsite):
        return "both tanks must be on site"
    return "" if source.grade == target.grade else "the tanks hold different grades"


def _lift_fault(plant: Plant, lift: IndexedPickup) -> str:
    wanted, held = plant.orders[lift.order].grade, plant.tanks[lift.tank].grade
    if wanted == held:
        return ""
    return f"the order is for {plant.grades[wanted].name}, not {plant.grades[held].name}"
