"""The least that must be given up for some rows to be valid."""

from collections.abc import Iterator

from cpsched.checker import replay
from cpsched.problem.activities import Activities
from cpsched.problem.concessions import Concession, Kind
from cpsched.problem.plant import Plant
from cpsched.problem.units import tonnes


def for_trucks(plant: Plant, rows: Activities) -> Iterator[Concession]:
    """For each truck that loads late and has no price for it, or is firm and has no place."""
    starts = {row.order: row.start for row in rows.pickups}
    for o, order in enumerate(plant.orders):
        if o not in starts and order.firm:
            yield Concession(kind="unplaced", subject=order.id)
        elif o in starts and starts[o] >= order.window.stop and order.late_cost is None:
            yield Concession(kind="late", subject=order.id, until=plant.clock.moment(starts[o] + 1))


def for_totals(plant: Plant, rows: Activities) -> Iterator[Concession]:
    """For each handshake, service target and closing stock that the rows miss."""
    played = replay(plant, rows)
    misses: list[tuple[Kind, str, int]] = []
    for g, grade in enumerate(plant.grades):
        if g in plant.products:
            misses.append(("min-production", grade.name, grade.min_kg - played.made_kg[g]))
        if g in plant.products and grade.max_kg is not None:
            misses.append(("max-production", grade.name, played.made_kg[g] - grade.max_kg))
        misses.append(("service-level", grade.name, grade.target_kg - played.sold_kg[g]))
    closing_kg = played.level_kg[:, -1].tolist()
    for tank, level_kg in zip(plant.tanks, closing_kg, strict=True):
        misses.append(("min-final", tank.name, tank.min_final_kg - max(0, level_kg)))
    for swing in plant.swings:
        level_kg = sum(closing_kg[k] for k in swing.tanks)
        misses.append(("min-final", swing.name, swing.min_final_kg - max(0, level_kg)))
    for kind, subject, missed_kg in misses:
        if missed_kg > 0:
            yield Concession(kind=kind, subject=subject, tonnes=tonnes(missed_kg))


def for_receipts(plant: Plant, rows: Activities) -> Iterator[Concession]:
    """Whatever part of a receipt finds no room under the rows comes a day later, or more."""
    levels, clock = replay(plant, rows).level_kg, plant.clock
    waiting = [(x.step, x.step, x.tank, x.volume_kg) for x in plant.receipts]
    while waiting:
        waiting.remove(first := min(waiting))
        step, due, k, volume_kg = first
        tank, over_kg = plant.tanks[k], 0
        if step in tank.outage:
            over_kg = volume_kg
        elif step < plant.steps:
            over_kg = int(levels[k, step + 1]) - tank.capacity_kg
            for store in (x for x in plant.stores if k in x.tanks):
                stored_kg = int(levels[list(store.tanks), step + 1].sum())
                over_kg = max(over_kg, stored_kg - store.capacity_kg)
        if late_kg := min(max(0, over_kg), volume_kg):
            later = step + (1 if step in tank.outage else plant.steps_per_day)
            while later in tank.outage:
                later += 1
            levels[k, step + 1 : later + 1] -= late_kg
            waiting.append((later, due, k, late_kg))
        if step != due and late_kg < volume_kg:
            yield Concession(
                kind="receipt",
                subject=tank.name,
                tonnes=tonnes(volume_kg - late_kg),
                due=clock.moment(due),
                until=clock.moment(step),
            )
