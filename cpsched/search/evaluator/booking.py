"""Writes an activity into the tanks' hours and the totals, or with a sign of -1 takes it out."""

from cpsched.budget.goal import DROPPED_WEIGHT
from cpsched.problem.production import PARTS
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import Run, State
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def touch(s: State, k: int, d: int) -> None:
    """Mark a day of a tank to be played again."""
    day = s.tank_days[k, d]
    if not day.stale:
        first = s.tank_hours[k, 24 * d]
        remember(s, address_of(day), size_of(day))
        remember(s, address_of(first), 24 * size_of(first))
        day.stale = s.tanks[k].stale = True


@compiled
def book_flow(s: State, k: int, first: int, end: int, kg: int, fills: int, draws: int) -> None:
    for d in range(first // 24, (end + 23) // 24):
        touch(s, k, d)
    for t in range(first, end):
        hour = s.tank_hours[k, t]
        hour.flow_kg += kg
        hour.fills += fills
        hour.draws += draws
    span = s.disturbed[s.tank_data[k].grade]
    span.first, span.end = min(span.first, first), max(span.end, end)


@compiled
def book_steps(s: State, n: int, size_kg: int, slot: int, hours: int, sign: int) -> None:
    """Task `n`, for some hours that no downtime parts."""
    task = s.task_data[n]
    first = s.slot_data[task.unit, slot].hour
    stride = task.step_hours if task.batch else hours
    for p in range(task.ports_from, task.ports_to):
        port = s.port_data[p]
        kg = sign * ((port.parts * size_kg + PARTS // 2) // PARTS)
        if port.after_hours:
            s.grades[s.tank_data[port.tank].grade].made_kg += kg * (hours // task.step_hours)
        for t in range(first, first + hours, stride):
            begin, end = t, t + hours
            if task.batch:
                # What flows at a moment is netted with the hour before it.
                begin, end = t + port.after_hours - 1, t + port.after_hours
            fills, draws = (sign, 0) if port.after_hours else (0, sign)
            if task.batch and draws:
                book_flow(s, port.tank, t, t + 1, 0, 0, draws)
                draws = 0
            if begin < 0:
                s.tanks[port.tank].opening_kg -= kg
            else:
                book_flow(s, port.tank, begin, end, kg if fills else -kg, fills, draws)
    if s.plant.change_cost or s.plant.now or s.unit_data[task.unit].old_runs:
        for i in range(slot, slot + hours, task.step_hours):
            old = s.slot_data[task.unit, i]
            kept = old.old_task == n and old.old_size_kg == size_kg
            s.totals.changes += sign * (-task.step_hours if kept else task.step_hours)
            if old.pinned:
                s.totals.pins_broken += -sign if kept else sign


@compiled
def book_run(s: State, u: int, run: Run, sign: int) -> None:
    """The run, the waste just before it, and the waste that is blended into it."""
    task = s.task_data[run.task]
    slot, end, blended = run.start, run.start + run.hours, run.start + run.blended_hours
    for wasting in range(slot - run.waste_hours, slot):
        n = s.slot_data[u, wasting].waste_task
        book_steps(s, n, s.task_data[n].max_kg, wasting, 1, sign)
    while slot < end:
        here = s.slot_data[u, slot]
        hours = min(end, here.stretch_to) - slot
        book_steps(s, run.task, run.size_kg, slot, hours, sign)
        if slot < blended:
            stop, kg = here.hour + min(hours, blended - slot), sign * task.blend_kg
            book_flow(s, task.tank, here.hour, stop, kg, 0, 0)
            book_flow(s, s.plant.waste_tank, here.hour, stop, -kg, 0, sign)
        slot += hours


@compiled
def pickup_cost(s: State, o: int, t: int) -> float:
    """Of being late, or with an hour of -1 of staying away."""
    order = s.order_data[o]
    if t < 0:
        return order.lost_cost
    return order.late_cost * ((t - order.due) // 24 + 1) if t >= order.due else 0.0


@compiled
def pickup_changes(s: State, o: int, t: int, k: int) -> int:
    order = s.order_data[o]
    if t == order.old_hour and k == order.old_tank:
        return 0
    return DROPPED_WEIGHT if t < 0 else 1


@compiled
def set_truck(s: State, o: int, t: int, k: int) -> None:
    """Give an order another hour and tank, or -1 and -1 for no pickup."""
    truck, order, totals = s.trucks[o], s.order_data[o], s.totals
    remember(s, address_of(truck), size_of(truck))
    for sign in range(-1, 2, 2):
        if sign > 0:
            truck.hour, truck.tank = t, k
        hour, tank = truck.hour, truck.tank
        totals.booked_cost += sign * pickup_cost(s, o, hour)
        totals.changes += sign * pickup_changes(s, o, hour, tank)
        if hour < 0:
            totals.unserved += sign * order.firm
            continue
        touch(s, tank, hour // 24)
        s.tank_hours[tank, hour].flow_kg -= sign * order.volume_kg
        s.tank_hours[tank, hour].draws += sign
        s.grades[order.grade].sold_kg += sign * order.volume_kg
        if s.tank_data[tank].onsite:
            bays, day = s.gantry_hours[hour], s.gantry_days[hour // 24]
            remember(s, address_of(bays), size_of(bays))
            remember(s, address_of(day), size_of(day))
            # The count with this truck in it decides whether it is one too many.
            crowded = sign * (bays.trucks + (sign > 0) > s.plant.bays)
            totals.gantry_excess += crowded + sign * (
                day.trucks + (sign > 0) > s.plant.slots_per_day
            )
            day.over_bays += crowded
            bays.trucks += sign
            day.trucks += sign


@compiled
def set_pump(s: State, p: int, k: int) -> None:
    """Join a barge to a tank in one of its hours, or with -1 to none."""
    pump, totals = s.pumps[p], s.totals
    barge, t = s.barge_data[pump.barge], pump.hour
    loading = p < barge.discharges_from
    remember(s, address_of(pump), size_of(pump))
    totals.barges_stale = True
    for sign in range(-1, 2, 2):
        if sign > 0:
            pump.tank = k
        if pump.tank >= 0:
            aboard = sign * barge.rate_kg if loading else -sign * barge.rate_kg
            book_flow(s, pump.tank, t, t + 1, -aboard, sign * (not loading), sign * loading)
            holding = s.grade_data[s.tank_data[pump.tank].grade].holding
            totals.booked_cost += aboard * holding * (s.plant.days - t // 24)
            totals.changes += -sign if pump.tank == pump.old_tank else sign


@compiled
def book_transfer(s: State, i: int, sign: int) -> None:
    transfer, kg = s.transfers[i], sign * s.plant.transfer_kg
    remember(s, address_of(transfer), size_of(transfer))
    transfer.on = sign > 0
    book_flow(s, transfer.source, transfer.hour, transfer.hour + 1, -kg, 0, sign)
    book_flow(s, transfer.target, transfer.hour, transfer.hour + 1, kg, 0, sign)
    s.totals.transfers += sign
    s.totals.changes += -sign if transfer.old else sign
