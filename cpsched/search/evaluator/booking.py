"""Writes an activity into the tanks, the resources and the totals. A sign of -1 takes it out."""

from cpsched.budget.goal import DROPPED_WEIGHT
from cpsched.problem.production import PARTS
from cpsched.search.evaluator.flows import book_flow, book_stores, day_of, touch
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.resources import take
from cpsched.search.evaluator.state import Delivery, Run, State
from cpsched.search.evaluator.tidiness import count_truck
from cpsched.search.native.tables import address_of, compiled, size_of


@compiled
def _book_ports(s: State, n: int, size_kg: int, first: int, steps: int, sign: int) -> None:
    task = s.tasks[n]
    for p in range(task.ports_from, task.ports_to):
        port, k = s.port_data[p], s.task_tanks[n, p - task.ports_from]
        kg = sign * ((port.parts * size_kg + PARTS // 2) // PARTS)
        if not task.batch:
            if port.after_steps:
                s.grades[port.grade].made_kg += kg * steps
                book_flow(s, k, first, first + steps, kg, sign, 0)
            else:
                book_flow(s, k, first, first + steps, -kg, 0, sign)
            continue
        # What flows at a moment is netted with the step before it.
        for t in range(first, first + steps, task.length):
            moment = t + port.after_steps
            if port.after_steps:
                s.grades[port.grade].made_kg += kg
                book_flow(s, k, moment - 1, moment, kg, sign, 0)
                continue
            book_flow(s, k, t, t + 1, 0, 0, sign)
            if t:
                book_flow(s, k, t - 1, t, -kg, 0, 0)
            else:
                s.tanks[k].opening_kg -= kg
                book_stores(s, k, 0, 1, -kg)


@compiled
def _book_goal(s: State, n: int, size_kg: int, slot: int, steps: int, sign: int) -> None:
    task = s.tasks[n]
    for i in range(slot, slot + steps, task.length):
        old = s.slot_goals[task.unit, i]
        kept = old.old_task == n and old.old_size_kg == size_kg
        s.totals.changes += sign * (-task.length if kept else task.length)
        if old.pinned:
            s.totals.pins_broken += -sign if kept else sign
        elif old.barred == task.tank or old.also_barred == task.tank:
            s.totals.pins_broken += sign


@compiled
def _book_work(s: State, n: int, size_kg: int, slot: int, end: int, sign: int) -> None:
    """Task `n` in some slots."""
    task = s.tasks[n]
    while slot < end:
        here = s.slot_data[task.unit, slot]
        first, steps = here.step, min(end, here.stretch_to) - slot
        _book_ports(s, n, size_kg, first, steps, sign)
        cost = task.cost + task.cost_per_kg * size_kg
        cost *= steps // task.length if task.batch else steps
        for i in range(task.uses_from, task.uses_to):
            r, amount = s.use_data[i].resource, s.use_data[i].amount
            cost += amount * (s.resource_prices[r, first + steps] - s.resource_prices[r, first])
            if s.resource_data[r].limited:
                take(s, r, first, first + steps, sign * amount)
        s.totals.booked_cost += sign * cost
        if s.unit_data[task.unit].tracked:
            _book_goal(s, n, size_kg, slot, steps, sign)
        slot += steps


@compiled
def _book_waste(s: State, u: int, run: Run, sign: int) -> None:
    """The waste just before the run, and the waste that is blended into it."""
    for slot in range(run.start - run.waste_steps, run.start):
        n = s.slot_data[u, slot].waste_task
        _book_work(s, n, s.tasks[n].max_kg, slot, slot + 1, sign)
    task, slot, end = s.tasks[run.task], run.start, run.start + run.blended_steps
    while slot < end:
        here = s.slot_data[u, slot]
        steps, kg = min(end, here.stretch_to) - slot, sign * task.blend_kg
        book_flow(s, task.tank, here.step, here.step + steps, kg, 0, 0)
        book_flow(s, s.plant.waste_tank, here.step, here.step + steps, -kg, 0, sign)
        slot += steps


@compiled
def book_run(s: State, u: int, run: Run, sign: int) -> None:
    _book_waste(s, u, run, sign)
    _book_work(s, run.task, run.size_kg, run.start, run.start + run.steps, sign)


@compiled
def rebook_run(s: State, u: int, was: Run, now: Run) -> None:
    """Two runs of the same work that overlap differ only at their ends."""
    same_waste = was.waste_steps == now.waste_steps and was.blended_steps == now.blended_steps
    if was.start != now.start or not same_waste:
        _book_waste(s, u, was, -1)
        _book_waste(s, u, now, 1)
    for edge in range(2):
        old, new = was.start + edge * was.steps, now.start + edge * now.steps
        sign = 1 if (new > old) == (edge > 0) else -1
        _book_work(s, now.task, now.size_kg, min(old, new), max(old, new), sign)


@compiled
def pickup_cost(s: State, o: int, t: int) -> float:
    """Of being late, or with a step of -1 of staying away."""
    order = s.order_data[o]
    if t < 0:
        return order.lost_cost
    return order.late_cost * ((t - order.due) // s.plant.late_steps + 1) if t >= order.due else 0.0


@compiled
def pickup_changes(s: State, o: int, t: int, k: int) -> int:
    order = s.order_data[o]
    if t == order.old_step and k == order.old_tank:
        return 0
    return DROPPED_WEIGHT if t < 0 else 1


@compiled
def _book_vessel(s: State, o: int, t: int, k: int, sign: int) -> None:
    order = s.order_data[o]
    for i in range(order.steps):
        kg = min(order.vessel_kg, order.volume_kg - i * order.vessel_kg)
        touch(s, k, day_of(s, t + i))
        s.tank_steps[k, t + i].flow_kg -= sign * kg
        s.tank_steps[k, t + i].draws += sign
        book_stores(s, k, t + i, t + i + 1, -sign * kg)
    take(s, s.plant.berths, t, t + order.steps, sign)


@compiled
def _book_truck(s: State, o: int, t: int, k: int, sign: int) -> None:
    kg, tank, d = sign * s.order_data[o].volume_kg, s.tank_data[k], day_of(s, t)
    touch(s, k, d)
    s.tank_steps[k, t].flow_kg -= kg
    s.tank_steps[k, t].draws += sign
    if tank.stores_from < tank.stores_to:
        book_stores(s, k, t, t + 1, -kg)
    site, morning = s.site_data[tank.onsite], d * s.plant.steps_per_day
    take(s, site.bays, t, min(t + s.plant.per_hour, s.plant.steps), sign)
    take(s, site.slots, morning, morning + 1, sign)
    if s.annealing.tidying:
        count_truck(s, tank.onsite, t, sign)


@compiled
def set_truck(s: State, o: int, t: int, k: int) -> None:
    """Give an order another step and tank, or -1 and -1 for no pickup."""
    truck, order, totals = s.trucks[o], s.order_data[o], s.totals
    remember(s, address_of(truck), size_of(truck))
    for sign in range(-1, 2, 2):
        if sign > 0:
            truck.step, truck.tank = t, k
        totals.booked_cost += sign * pickup_cost(s, o, truck.step)
        totals.changes += sign * pickup_changes(s, o, truck.step, truck.tank)
        if truck.step < 0:
            totals.unserved += sign * order.firm
            continue
        s.grades[order.grade].sold_kg += sign * order.volume_kg
        if order.vessel_kg:
            _book_vessel(s, o, truck.step, truck.tank, sign)
        else:
            _book_truck(s, o, truck.step, truck.tank, sign)


@compiled
def _count_loading(s: State, b: int, sign: int) -> None:
    """A barge takes its berth and its slot with its first step of loading."""
    barge, loaded = s.barge_data[b], s.loaded[b]
    remember(s, address_of(loaded), size_of(loaded))
    loaded.count += sign
    if loaded.count == (sign > 0) and not barge.under_way:
        take(s, s.plant.berths, barge.berth_from, barge.berth_to, sign)
        take(s, s.plant.jetty_slots, 0, 1, sign)


@compiled
def set_pump(s: State, p: int, k: int) -> None:
    """Join a barge to a tank in one of its steps, or with -1 to none."""
    pump, totals = s.pumps[p], s.totals
    barge, t = s.barge_data[pump.barge], pump.step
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
            totals.booked_cost += aboard * holding * s.step_data[t].costings
            totals.changes += -sign if pump.tank == pump.old_tank else sign
            if loading:
                _count_loading(s, pump.barge, sign)


@compiled
def book_transfer(s: State, i: int, sign: int) -> None:
    transfer, kg = s.transfers[i], sign * s.plant.transfer_kg
    remember(s, address_of(transfer), size_of(transfer))
    transfer.on = sign > 0
    book_flow(s, transfer.source, transfer.step, transfer.step + 1, -kg, 0, sign)
    book_flow(s, transfer.target, transfer.step, transfer.step + 1, kg, 0, sign)
    s.totals.transfers += sign
    s.totals.changes += -sign if transfer.old else sign


@compiled
def _alike(one: Delivery, other: Delivery) -> bool:
    return one.step == other.step and one.supply == other.supply and one.tank == other.tank


@compiled
def _book_delivery(s: State, delivery: Delivery, sign: int) -> None:
    """It is not among the listed deliveries."""
    supply, t, missing = s.supply_data[delivery.supply], delivery.step, 0
    book_flow(s, delivery.tank, t, t + 1, sign * supply.volume_kg, sign, 0)
    s.totals.booked_cost += sign * supply.cost
    for i in range(len(s.old_deliveries)):
        missing += _alike(s.old_deliveries[i], delivery)
    for i in range(s.totals.deliveries if missing else 0):
        missing -= _alike(s.deliveries[i], delivery)
    s.totals.changes += -sign if missing > 0 else sign


@compiled
def list_delivery(s: State) -> None:
    """Book the delivery that stands just past the listed ones."""
    _book_delivery(s, s.deliveries[s.totals.deliveries], 1)
    s.totals.deliveries += 1


@compiled
def cancel_delivery(s: State, i: int) -> None:
    """The last one takes its place in the list."""
    s.totals.deliveries -= 1
    delivery, last = s.deliveries[i], s.deliveries[s.totals.deliveries]
    remember(s, address_of(delivery), size_of(delivery))
    remember(s, address_of(last), size_of(last))
    delivery.step, last.step = last.step, delivery.step
    delivery.supply, last.supply = last.supply, delivery.supply
    delivery.tank, last.tank = last.tank, delivery.tank
    delivery.pinned, last.pinned = last.pinned, delivery.pinned
    _book_delivery(s, last, -1)
