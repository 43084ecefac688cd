"""A rough reading in which a dispatch rule loads the trucks, so that only runs are searched.

Trucks load in a few *rounds* a day, and a tank is kept round by round instead of step by step.
Bays and slots are left out. `dispatch_tables.py` says which plants this suits.
"""

from cpsched.search.evaluator.booking import pickup_cost
from cpsched.search.evaluator.breaches import OUTAGE, STOCK, ULLAGE, breach
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.journal import remember
from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import address_of, compiled, copy_bytes, size_of

# A change in a round seldom alters what is best more than this many rounds before it.
_LOOK_BACK = 4
# A round's turns. Orders are pressing if they are due by the end of its costing period.
_PRESSING_URGENT, _PRESSING, _EARLY = range(3)


@compiled
def _look_ahead(s: State, g: int, first: int) -> None:
    """What each round has to spare once the urgent orders are served, and when tanks close."""
    grade, rounds = s.grade_data[g], len(s.round_data)
    for r in range(first, rounds):
        s.round_spare[r].kg = -s.urgent_kg[g, r]
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        level = s.tank_data[k].initial_kg - s.tank_data[k].heel_kg
        released_kg, closes = 0, rounds
        for r in range(rounds):
            level += s.tank_rounds[k, r].flow_kg
            released_kg = released_kg if s.tank_rounds[k, r].closed else level
            s.round_spare[r].kg += level if r == rounds - 1 else released_kg
        for r in range(rounds - 1, first - 1, -1):
            closes = r if s.tank_rounds[k, r].fills else closes
            s.closing_rounds[k, r] = closes
    least_kg = HUGE
    for r in range(rounds - 1, first - 1, -1):
        least_kg = s.round_spare[r].least_kg = min(least_kg, s.round_spare[r].kg)


@compiled
def _tank_for(s: State, o: int, r: int) -> int:
    """Of those that can load it, the one that is filled next, or else the emptiest."""
    order, best, least = s.order_data[o], -1, HUGE
    grade = s.grade_data[order.grade]
    for i in range(grade.tanks_from, grade.onsite_to if order.onsite_only else grade.tanks_to):
        k = s.tanks_by_grade[i]
        left_kg = s.outlooks[k].left_kg - s.tank_data[k].heel_kg
        rank = (s.closing_rounds[k, r] << 40) + left_kg
        if left_kg >= order.volume_kg and s.outlooks[k].places and rank < least:
            best, least = k, rank
    return best


@compiled
def _load(s: State, o: int, r: int, looks_ahead: bool) -> bool:
    """Load the order in a round, unless an urgent one needs the stock. Says if it did."""
    order, terms, t = s.order_data[o], s.dispatch_data[o], s.round_data[r].step
    grade, kg, spare = s.grade_data[order.grade], order.volume_kg, s.round_spare[r]
    if looks_ahead and not terms.urgent and spare.least_kg - s.dispatching.yielding_kg < kg:
        return False
    for later in range(r, terms.last_round if looks_ahead and terms.urgent else r):
        if s.round_spare[later].kg - s.dispatching.yielding_kg < kg:
            return False
    k = _tank_for(s, o, r)
    if k < 0:
        return False
    cost = pickup_cost(s, o, t) - order.lost_cost + kg * grade.final_value
    cost -= kg * s.tank_data[k].holding * s.step_data[t].costings
    if cost > 0 and not order.firm and not grade.target_kg:
        return False
    for later in range(r, terms.last_round if terms.urgent else r):
        s.round_spare[later].kg -= kg
    s.dispatching.yielding_kg += kg * (not terms.urgent)
    s.trucks[o].step, s.trucks[o].tank = t, k
    s.dispatching.sold_kg += kg
    s.outlooks[k].left_kg -= kg
    s.outlooks[k].places -= 1
    # Whole trucks make the cost a staircase. A share of what parts would save gives it a slope.
    s.dispatching.cost += cost - s.annealing.part_load_share * s.credits[o]
    return True


@compiled
def _serve(s: State, g: int, r: int, count: int, open_kg: int) -> int:
    """Load what fits of the `count` orders in the queue. Gives the open stock that is left."""
    period_end, looks_ahead = s.round_data[r].period_end, s.urgent_kg[g, len(s.round_data) - 1] > 0
    pressing = 0
    while pressing < count and s.dispatch_data[s.queue[pressing]].last_round <= period_end:
        pressing += 1
    for turn in range(not looks_ahead, _EARLY + 1):
        for i in range(pressing if turn == _EARLY else 0, count if turn == _EARLY else pressing):
            # If some are never served, it should be those that have waited longest.
            o = s.queue[pressing - 1 - i if turn == _PRESSING else i]
            kg = s.order_data[o].volume_kg
            has_turn = turn == _EARLY or s.dispatch_data[o].urgent == (turn == _PRESSING_URGENT)
            if kg <= open_kg and has_turn and _load(s, o, r, looks_ahead):
                open_kg -= kg
    return open_kg


@compiled
def _clear_queue(s: State, g: int, r: int, count: int, open_kg: int) -> int:
    """Drop the orders that have loaded or gone, price the overdue, and give the queue's length."""
    grade, here, last = s.grade_data[g], s.round_data[r], r == len(s.round_data) - 1
    k, kept, overdue_kg, next_up = s.tanks_by_grade[grade.tanks_from], 0, 0, -1
    for i in range(count):
        o = s.queue[i]
        order, terms = s.order_data[o], s.dispatch_data[o]
        if s.trucks[o].step >= 0:
            continue
        if terms.last_round <= r:
            overdue_kg += order.volume_kg * (order.firm and (last or not terms.may_be_late))
            next_up = o
            if not order.firm and not terms.may_be_late:
                continue
        s.queue[kept] = o
        kept += 1
    s.dispatching.backlog = next_up >= 0
    if overdue_kg:
        short = max(0, overdue_kg - open_kg) / grade.hour_kg
        s.dispatching.penalty += breach(s, STOCK, k, here.step, short)
    if next_up >= 0 and here.period_end == r:
        part_kg = min(open_kg, s.order_data[next_up].volume_kg)
        s.credits[next_up] += s.dispatch_data[next_up].credit_per_kg * part_kg
    return kept


@compiled
def _ullage(s: State, k: int, r: int) -> float:
    tank = s.tank_data[k]
    over = (s.outlooks[k].left_kg - tank.capacity_kg) / s.grade_data[tank.grade].hour_kg
    return breach(s, ULLAGE, k, s.round_data[r].step, over)


@compiled
def _open_round(s: State, g: int, r: int) -> int:
    """Add what has come in since the last round, and give the stock that is open to trucks."""
    grade, t, open_kg = s.grade_data[g], s.round_data[r].step, 0
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        tank, here = s.tank_data[k], s.tank_rounds[k, r]
        level = s.outlooks[k].left_kg = s.outlooks[k].left_kg + here.flow_kg
        if level > tank.capacity_kg and tank.hold_steps:
            s.dispatching.penalty += _ullage(s, k, r)
        if here.outage_steps:
            s.dispatching.penalty += breach(s, OUTAGE, k, t, here.outage_steps / s.plant.per_hour)
        s.outlooks[k].places = 0 if here.closed else HUGE
        if here.near_fills and not here.closed:
            hours = max(0, s.plant.queue_steps - here.near_fills) // s.plant.per_hour
            s.outlooks[k].places = s.plant.bays * (1 + hours)
        open_kg += 0 if here.closed else max(0, level - tank.heel_kg)
    return open_kg


@compiled
def _close_round(s: State, g: int, r: int) -> None:
    """The levels count towards the stores, and at a period's end towards the margins."""
    grade, stock_kg, room_kg = s.grade_data[g], 0, 0
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        tank, here, level = s.tank_data[k], s.tank_rounds[k, r], s.outlooks[k].left_kg
        for j in range(tank.stores_from, tank.stores_to):
            s.store_rounds[s.stores_by_tank[j], r].count += level - here.level_kg
        here.level_kg = level
        # A running tank's trucks could have loaded while it filled.
        if level > tank.capacity_kg and not tank.hold_steps:
            s.dispatching.penalty += _ullage(s, k, r)
        stock_kg, room_kg = stock_kg + level, room_kg + tank.onsite * (tank.capacity_kg - level)
    if grade.margin_cost and s.round_data[r].period_end == r:
        short_kg = max(0, grade.safety_stock_kg - stock_kg)
        short_kg += max(0, grade.safety_ullage_kg - room_kg)
        s.dispatching.cost += grade.margin_cost * short_kg


@compiled
def _resume_tanks(s: State, g: int, first: int) -> None:
    grade, so_far, rounds = s.grade_data[g], s.dispatching, len(s.round_data) - first
    kept = s.grade_rounds[g, first]
    remember(s, address_of(kept), rounds * size_of(kept))
    copy_bytes(address_of(so_far), address_of(kept), size_of(kept))
    if not first:
        so_far.cost, so_far.arrival = 0.0, grade.orders_from
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        tank, here = s.tank_data[k], s.tank_rounds[k, first]
        remember(s, address_of(here), rounds * size_of(here))
        for j in range(tank.stores_from, tank.stores_to):
            total = s.store_rounds[s.stores_by_tank[j], first]
            remember(s, address_of(total), rounds * size_of(total))
            s.stores[s.stores_by_tank[j]].stale = True
        s.outlooks[k].left_kg = s.tank_rounds[k, first - 1].level_kg if first else tank.initial_kg
        if not first:
            worth = tank.holding * s.step_data[0].costings - grade.final_value
            so_far.cost += tank.initial_kg * worth


@compiled
def _resume_trucks(s: State, g: int, first: int) -> int:
    """Take out those that load from a round on, and queue the ones that had arrived before it."""
    grade, count, step = s.grade_data[g], 0, s.round_data[first].step
    start = grade.orders_from
    while first and start < grade.orders_to and s.dispatch_data[start].last_round < first:
        start += 1
    for o in range(start, grade.orders_to):
        truck, terms = s.trucks[o], s.dispatch_data[o]
        if o == start:
            remember(s, address_of(truck), (grade.orders_to - start) * size_of(truck))
        if 0 <= truck.step < step:
            for r in range(first, terms.last_round if terms.urgent else first):
                s.round_spare[r].kg -= s.order_data[o].volume_kg
            continue
        truck.step, truck.tank, s.credits[o] = -1, -1, 0.0
        s.queue[count] = o
        count += terms.first_round < first
    return count


@compiled
def _dispatch(s: State, g: int) -> None:
    """Load a grade's trucks. Its first tank gets the cost and the penalty of them all."""
    grade, so_far, rounds = s.grade_data[g], s.dispatching, len(s.round_data)
    looks_ahead = s.urgent_kg[g, rounds - 1] > 0 or grade.tanks_to > grade.tanks_from + 1
    first = 0 if s.annealing.recording else s.grades[g].stale_round - _LOOK_BACK * looks_ahead
    while first > 0 and s.grade_rounds[g, first].backlog:
        first -= 1
    first = max(0, first)
    _resume_tanks(s, g, first)
    if looks_ahead:
        _look_ahead(s, g, first)
    count = _resume_trucks(s, g, first)
    for r in range(first, rounds):
        copy_bytes(address_of(s.grade_rounds[g, r]), address_of(so_far), size_of(so_far))
        while so_far.arrival < grade.orders_to:
            i, o = count, s.arrivals[so_far.arrival]
            if s.dispatch_data[o].first_round > r:
                break
            while i and s.queue[i - 1] > o:
                s.queue[i] = s.queue[i - 1]
                i -= 1
            s.queue[i], count, so_far.arrival = o, count + 1, so_far.arrival + 1
        open_kg, so_far.backlog = _open_round(s, g, r), False
        if count:
            count = _clear_queue(s, g, r, count, open_kg and _serve(s, g, r, count, open_kg))
        _close_round(s, g, r)
    for i in range(grade.tanks_from, grade.tanks_to):
        k = s.tanks_by_grade[i]
        short_kg = s.tank_data[k].min_final_kg - s.outlooks[k].left_kg
        if short_kg > 0:
            so_far.penalty += breach(s, STOCK, k, s.plant.steps - 1, short_kg / grade.hour_kg)
    tank = s.tanks[s.tanks_by_grade[grade.tanks_from]]
    tank.cost, tank.penalty = so_far.cost, so_far.penalty
    s.grades[g].sold_kg, s.grades[g].stale = so_far.sold_kg, False


@compiled
def _price(s: State, g: int) -> float:
    """Of the grade's tanks. Until it is dispatched, the least that this can be."""
    if s.grade_data[g].dispatched and s.grades[g].stale:
        return s.least_costs[g]
    price = 0.0
    for i in range(s.grade_data[g].tanks_from, s.grade_data[g].tanks_to):
        tank = s.tanks[s.tanks_by_grade[i]]
        price += tank.cost + s.annealing.breach_price * tank.penalty
    return price


@compiled
def dispatch_all(s: State, allowed: float) -> bool:
    """Gives up, and says so with False, once the tanks' price is sure to pass what is allowed."""
    whole = s.annealing.recording
    for g in range(len(s.grades)):
        allowed -= _price(s, g)
    for g in range(len(s.grades)):
        if s.grade_data[g].dispatched and (s.grades[g].stale or whole):
            if allowed < 0 and not whole:
                return False
            _dispatch(s, g)
            allowed -= _price(s, g) - s.least_costs[g]
    return True
