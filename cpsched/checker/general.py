"""Rules on every kind of activity."""

from collections import Counter
from collections.abc import Iterator

from cpsched.checker.finding import Finding, Findings, during, rule
from cpsched.checker.replay import Replay
from cpsched.problem.activities import (
    Activities,
    IndexedPumping,
    IndexedRun,
    IndexedTransfer,
)
from cpsched.problem.plant import Plant
from cpsched.problem.production import Portion


@rule
def horizon(r: Replay) -> Findings:
    """Every activity lies within the horizon, and none before the state."""
    for text, subject, span, _ in _rows(r.plant, r.rows):
        if span.start < 0 or span.stop > r.plant.steps:
            message = f"{text} {during(r.plant, span)} reaches outside the horizon"
            yield Finding(message, subject, span)
        elif span.start < r.plant.now:
            begins = f"the plan begins on {r.plant.clock.show(r.plant.now)}"
            yield Finding(f"{text} {during(r.plant, span)} has passed: {begins}", subject, span)


@rule
def route(r: Replay) -> Findings:
    """Every activity joins tanks that it may, and a unit makes only what it lists."""
    for text, subject, span, fault in _rows(r.plant, r.rows):
        if fault:
            yield Finding(f"{text} {during(r.plant, span)}: {fault}", subject, span)


@rule
def in_hand(r: Replay) -> Findings:
    """The schedule contains the rows that the state has in hand."""
    due = r.plant.in_hand
    if due == Activities():
        return
    missing = Activities(
        production=tuple(due.by_step("production") - r.within.by_step("production")),
        **{
            table: tuple(
                (Counter(getattr(due, table)) - Counter(getattr(r.within, table))).elements()
            )
            for table in ("pickups", "tank_changes", "deliveries")
        },
    )
    for text, subject, span, _ in _rows(r.plant, missing):
        message = f"{text} {during(r.plant, span)} is in hand, and cannot be called off"
        yield Finding(message, subject, span)


def _rows(plant: Plant, rows: Activities) -> Iterator[tuple[str, str, range, str]]:
    """Each row in words, with its subject, its steps and what is wrong with its route."""
    rows = rows.joined()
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
    for pickup in rows.pickups:
        order = plant.orders[pickup.order]
        text = f"the pickup of {order.id} from {tanks[pickup.tank]}"
        fault = _grade_fault(plant, "the order is for", order.grade, pickup.tank)
        yield text, order.id, range(pickup.start, pickup.start + order.steps), fault
    for start, k in rows.tank_changes:
        yield f"the change of {tanks[k]}", tanks[k], range(start, start + 1), ""
    for start, s, k in rows.deliveries:
        supply = plant.supplies[s]
        fault = _grade_fault(plant, "the supply is of", supply.grade, k)
        fault = fault if plant.tanks[k].onsite else "the tank is off site"
        text = f"the delivery of {supply.name} into {tanks[k]}"
        yield text, supply.name, range(start, start + 1), fault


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


def _grade_fault(plant: Plant, text: str, wanted: int, tank: int) -> str:
    if wanted == (held := plant.tanks[tank].grade):
        return ""
    return f"{text} {plant.grades[wanted].name}, not {plant.grades[held].name}"
