"""Moves on trucks. Each says if it changed anything."""

from cpsched.search.evaluator.booking import set_truck
from cpsched.search.evaluator.flows import day_of
from cpsched.search.evaluator.resources import LOADING
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.swings import in_use
from cpsched.search.moves.chance import about, between, chance
from cpsched.search.moves.survey import calendar_at, has_no_bay, is_crowded
from cpsched.search.native.tables import compiled

# Random tries at finding a truck or a step that suits. They cost little beside an evaluation.
_TRIES = 8


@compiled
def _grade_with_orders(s: State) -> int:
    """The one in focus, or else one by its number of orders."""
    g = s.focus.grade
    if g < 0 or s.grade_data[g].orders_from == s.grade_data[g].orders_to:
        return s.order_data[between(s, 0, len(s.trucks))].grade
    return g


@compiled
def _order_near(s: State, g: int, step: int, k: int) -> int:
    """An order that may load at about that step, by preference from tank `k`."""
    grade = s.grade_data[g]
    first, end = grade.orders_from, grade.orders_to - 1
    while first < end:
        middle = (first + end) // 2
        first, end = (middle + 1, end) if s.order_data[middle].due <= step else (first, middle)
    # Some three days' orders.
    reach, o = 1 + 3 * (grade.orders_to - grade.orders_from) / s.plant.days, first
    for _ in range(_TRIES):
        o = first + about(s, reach) if chance(s, 0.75) else first - 1 - about(s, reach)
        o = max(grade.orders_from, min(grade.orders_to - 1, o))
        truck = s.trucks[o]
        if s.focus.rule < 0 or truck.step < 0:
            break
        if 2 * abs(truck.step - step) <= s.plant.steps_per_day and (k < 0 or truck.tank == k):
            break
    return o


@compiled
def _may_load(s: State, o: int, t: int, k: int) -> bool:
    order = s.order_data[o]
    if order.pinned or t < 0:
        return not order.pinned and not order.firm
    if not order.first_step <= t <= order.last_step:
        return False
    is_open = s.openings[calendar_at(s, o, k), t].next == t
    return is_open and (s.tank_data[k].onsite > 0 or not order.onsite_only)


@compiled
def move_truck(s: State) -> bool:
    """To another step or tank, out of the schedule or into it, or back to where it was."""
    o = _order_near(s, _grade_with_orders(s), s.focus.step, s.focus.tank)
    order, truck = s.order_data[o], s.trucks[o]
    grade, t, k = s.grade_data[order.grade], order.old_step, order.old_tank
    if not order.firm and truck.step >= 0 and chance(s, 0.2):
        t = k = -1
    elif t < 0 or chance(s, 0.5):
        if order.first_step > order.last_step:
            return False
        last = max(order.due, truck.step, order.first_step) + 2 * s.plant.steps_per_day
        last = min(order.last_step, last)
        for _ in range(_TRIES):
            k = s.tanks_by_grade[between(s, grade.tanks_from, grade.tanks_to)]
            t = s.openings[calendar_at(s, o, k), between(s, order.first_step, last + 1)].next
            if truck.step >= 0 and chance(s, 0.25):
                t = truck.step
            if t > order.last_step or s.tank_steps[k, t].released > t or not in_use(s, k, t):
                continue
            if t == truck.step or not is_crowded(s, o, t, k):
                break
    if not _may_load(s, o, t, k) or (t == truck.step and k == truck.tank):
        return False
    set_truck(s, o, t, k)
    return True


@compiled
def spread_truck(s: State) -> bool:
    """To another step of its day, which changes no cost and needs no further slot."""
    o = between(s, 0, len(s.trucks))
    truck, per_day = s.trucks[o], s.plant.steps_per_day
    for _ in range(_TRIES if truck.step >= 0 else 0):
        t, k = day_of(s, truck.step) * per_day + between(s, 0, per_day), truck.tank
        if _may_load(s, o, t, k) and not has_no_bay(s, k, t):
            set_truck(s, o, t, k)
            return True
    return False


@compiled
def swap_trucks(s: State) -> bool:
    """Two trucks exchange their steps, their tanks or both."""
    g = _grade_with_orders(s)
    one = _order_near(s, g, s.focus.step, s.focus.tank)
    t, k = s.trucks[one].step, s.trucks[one].tank
    for _ in range(_TRIES):
        if chance(s, 0.6 if s.focus.rule == LOADING else 0.2):
            g = s.order_data[between(s, 0, len(s.trucks))].grade
        other = _order_near(s, g, t if t >= 0 else between(s, 0, s.plant.steps), -1)
        new_t, new_k = s.trucks[other].step, s.trucks[other].tank
        other_t, other_k = t, k
        if g != s.order_data[one].grade:
            new_k, other_k = k, new_k
        elif min(t, new_t) >= 0 and chance(s, 0.25):
            new_t, other_t = t, new_t
        if (new_t < 0) != (new_k < 0) or (other_t < 0) != (other_k < 0):
            continue
        changes = new_t != t or new_k != k
        if changes and _may_load(s, one, new_t, new_k) and _may_load(s, other, other_t, other_k):
            set_truck(s, one, new_t, new_k)
            set_truck(s, other, other_t, other_k)
            return True
    return False


@compiled
def reassign_trucks(s: State) -> bool:
    """Have the trucks of a grade or a few assigned afresh, around the focus."""
    g = _grade_with_orders(s)
    for _ in range(1 + about(s, 4.0 if s.focus.rule == LOADING else 0.6)):
        s.disturbed[g].first, s.disturbed[g].end = s.focus.step, s.focus.step + 1
        g = s.order_data[between(s, 0, len(s.trucks))].grade
    return True
