"""The rules and costs of a tank. Only the days that a move touched are played step by step."""

from cpsched.search.evaluator.breaches import OUTAGE, STOCK, TEST_HOLD, ULLAGE, breach
from cpsched.search.evaluator.fields import HUGE
from cpsched.search.evaluator.flows import noon, touch
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.swings import in_use, next_emptied, play_holder_day, tank_change
from cpsched.search.native.tables import compiled


@compiled
def _play_levels(s: State, k: int, d: int) -> None:
    level, lowest, lowest_fall, highest = 0, HUGE, HUGE, -HUGE
    for t in range(d * s.plant.steps_per_day, (d + 1) * s.plant.steps_per_day):
        flow_kg = s.tank_steps[k, t].flow_kg
        level += flow_kg
        lowest, highest = min(lowest, level), max(highest, level)
        lowest_fall = min(lowest_fall, level if flow_kg < 0 else HUGE)
    day = s.tank_days[k, d]
    day.net_kg, day.lowest_kg = level, lowest
    day.lowest_fall_kg, day.highest_kg = lowest_fall, highest


@compiled
def test_hold(s: State, k: int, d: int) -> None:
    """A draw in a hold counts by its distance from the nearer end, which gives it a slope."""
    day, tank, first = s.tank_days[k, d], s.tank_data[k], d * s.plant.steps_per_day
    midnight, emptied = first + s.plant.steps_per_day, next_emptied(s, k, first)
    released = s.tank_steps[k, first - 1].released if d else tank.held_until
    since = s.tank_days[k, d - 1].closed_since if d else -HUGE
    was_released, held_steps = s.tank_steps[k, midnight - 1].released, 0
    for t in range(first, midnight):
        step = s.tank_steps[k, t]
        if t == emptied:
            released, emptied = min(released, t), next_emptied(s, k, t + 1)
        if step.fills:
            since = t if released < t else since
            released = max(released, s.releases[k, t])
        step.released = released
        if step.draws and t < released:
            held_steps += step.draws * min(released - t, t - since + 1)
            day.held_at = t
    since = max(since, midnight - tank.hold_steps) if released >= midnight else midnight
    carried_over = max(released, midnight - 1) != max(was_released, midnight - 1)
    if (carried_over or since != day.closed_since) and d + 1 < s.plant.days:
        touch(s, k, d + 1)
    day.held_steps, day.closed_since = held_steps, since


@compiled
def outage(s: State, k: int, d: int) -> None:
    used = 0
    for t in range(d * s.plant.steps_per_day, (d + 1) * s.plant.steps_per_day):
        step = s.tank_steps[k, t]
        used += s.outages[k, t] * (step.fills + step.draws)
    s.tank_days[k, d].outage_steps = used


@compiled
def _play_day(s: State, k: int, d: int, opening_kg: int) -> None:
    tank = s.tank_data[k]
    _play_levels(s, k, d)
    if tank.hold_steps or tank.held_until:
        test_hold(s, k, d)
    if tank.has_outage:
        outage(s, k, d)
    if tank.swing >= 0:
        play_holder_day(s, k, d, opening_kg)
    s.tank_days[k, d].stale = False


@compiled
def _reserve_cost(s: State, k: int) -> float:
    tank, cost = s.tank_data[k], 0.0
    for r in range(tank.reserves_from, tank.reserves_to):
        reserve, level = s.reserve_data[r], s.tanks[k].opening_kg
        for d in range(reserve.end_day):
            day = s.tank_days[k, d]
            if d >= reserve.first_day:
                room_kg = tank.capacity_kg - level - day.highest_kg
                cost += reserve.room_price * max(0, reserve.room_kg - room_kg)
                cost += reserve.stock_price * max(0, reserve.stock_kg - level - day.lowest_kg)
            level += day.net_kg
    return cost


@compiled
def evaluate_tank(s: State, k: int) -> None:
    """Stock, heel, ullage and final stock, and the cost of holding and of residues."""
    tank, data = s.tanks[k], s.tank_data[k]
    grade, swings, hour = s.grade_data[data.grade], data.swing >= 0, s.plant.per_hour
    level, held_kg, residue_kg, penalty = tank.opening_kg, 0, 0, 0.0
    if level < min(data.initial_kg, data.heel_kg):
        penalty += breach(s, STOCK, k, 0, (data.heel_kg - level) / grade.hour_kg)
    for d in range(s.plant.days):
        day = s.tank_days[k, d]
        if swings and s.holder_days[k, d].emptied and s.holder_days[k, d].opening_kg != level:
            touch(s, k, d)
        if day.stale:
            _play_day(s, k, d, level)
        short_kg = max(-day.lowest_kg, data.heel_kg - day.lowest_fall_kg) - level
        over_kg = level + day.highest_kg - data.capacity_kg
        if short_kg > 0:
            penalty += breach(s, STOCK, k, noon(s, d), short_kg / grade.hour_kg)
        if over_kg > 0:
            penalty += breach(s, ULLAGE, k, noon(s, d), over_kg / grade.hour_kg)
        if day.held_steps:
            held = s.params.held_hour * day.held_steps / hour
            penalty += breach(s, TEST_HOLD, k, day.held_at, held)
        if day.outage_steps:
            penalty += breach(s, OUTAGE, k, noon(s, d), day.outage_steps / hour)
        if swings:
            penalty += tank_change(s, k, d)
            residue_kg += s.holder_days[k, d].residue_kg
        level += day.net_kg
        held_kg += level * s.day_data[d].costed
    if data.min_final_kg and level < data.min_final_kg and in_use(s, k, s.plant.steps - 1):
        short = (data.min_final_kg - level) / grade.hour_kg
        penalty += breach(s, STOCK, k, s.plant.steps - 1, short)
    tank.cost = data.holding * held_kg - grade.final_value * level
    if swings:
        tank.cost += s.swing_data[data.swing].residue_cost * residue_kg
    tank.reserve_cost = _reserve_cost(s, k)
    tank.penalty, tank.stale = penalty, False
    s.grades[data.grade].stale = True


@compiled
def margin_cost(s: State, g: int) -> float:
    grade, short_kg = s.grade_data[g], 0
    stock_kg = onsite_kg = 0
    for d in range(-1, s.plant.days):
        capacity_kg, last = 0, (d + 1) * s.plant.steps_per_day - 1
        for i in range(grade.tanks_from, grade.tanks_to):
            k = s.tanks_by_grade[i]
            change_kg = s.tank_days[k, d].net_kg if d >= 0 else s.tanks[k].opening_kg
            stock_kg += change_kg
            if i < grade.onsite_to:
                onsite_kg += change_kg
                capacity_kg += s.tank_data[k].capacity_kg * in_use(s, k, last)
        if d >= 0 and s.day_data[d].costed:
            short_kg += max(0, grade.safety_stock_kg - stock_kg)
            short_kg += max(0, grade.safety_ullage_kg - capacity_kg + onsite_kg)
    return grade.margin_cost * short_kg
