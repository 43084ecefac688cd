"""The rules and costs of a tank. Only the days that a move touched are played hour by hour."""

from cpsched.search.evaluator.booking import touch
from cpsched.search.evaluator.breaches import OUTAGE, STOCK, TEST_HOLD, ULLAGE, breach
from cpsched.search.evaluator.state import HUGE, State
from cpsched.search.native.tables import compiled


@compiled
def _play_levels(s: State, k: int, d: int) -> None:
    level, lowest, lowest_fall, highest = 0, HUGE, HUGE, -HUGE
    for t in range(24 * d, 24 * d + 24):
        flow_kg = s.tank_hours[k, t].flow_kg
        level += flow_kg
        lowest, highest = min(lowest, level), max(highest, level)
        lowest_fall = min(lowest_fall, level if flow_kg < 0 else HUGE)
    day = s.tank_days[k, d]
    day.net_kg, day.lowest_kg, day.lowest_fall_kg, day.highest_kg = (
        level,
        lowest,
        lowest_fall,
        highest,
    )


@compiled
def test_hold(s: State, k: int, d: int) -> None:
    """A draw in a hold counts by its distance from the nearer end, which gives it a slope."""
    day, hold, midnight = s.tank_days[k, d], s.tank_data[k].hold_steps, 24 * d + 24
    released = s.tank_hours[k, 24 * d - 1].released if d else s.tank_data[k].held_until
    since = s.tank_days[k, d - 1].closed_since if d else -HUGE
    was_released, held_hours = s.tank_hours[k, midnight - 1].released, 0
    for t in range(24 * d, midnight):
        hour = s.tank_hours[k, t]
        if hour.fills:
            since = t if released < t else since
            released = max(released, t + hold)
        hour.released = released
        if hour.draws and t < released:
            held_hours += hour.draws * min(released - t, t - since + 1)
            day.held_at = t
    since = max(since, midnight - hold) if released >= midnight else midnight
    carried_over = max(released, midnight - 1) != max(was_released, midnight - 1)
    if (carried_over or since != day.closed_since) and d + 1 < s.plant.days:
        touch(s, k, d + 1)
    day.held_hours, day.closed_since = held_hours, since


@compiled
def outage(s: State, k: int, d: int) -> None:
    used = 0
    for t in range(24 * d, 24 * d + 24):
        used += s.outages[k, t] * (s.tank_hours[k, t].fills + s.tank_hours[k, t].draws)
    s.tank_days[k, d].outage_hours = used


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
    """Stock, heel, ullage and final stock, and the cost of holding."""
    tank, data = s.tanks[k], s.tank_data[k]
    grade = s.grade_data[data.grade]
    level, held_kg, penalty = tank.opening_kg, 0, 0.0
    if level < min(data.initial_kg, data.heel_kg):
        penalty += breach(s, STOCK, k, 0, (data.heel_kg - level) / grade.hour_kg)
    for d in range(s.plant.days):
        day = s.tank_days[k, d]
        if day.stale:
            _play_levels(s, k, d)
            test_hold(s, k, d)
            if data.has_outage:
                outage(s, k, d)
            day.stale = False
        short_kg = max(-day.lowest_kg, data.heel_kg - day.lowest_fall_kg) - level
        over_kg = level + day.highest_kg - data.capacity_kg
        if short_kg > 0:
            penalty += breach(s, STOCK, k, 24 * d + 12, short_kg / grade.hour_kg)
        if over_kg > 0:
            penalty += breach(s, ULLAGE, k, 24 * d + 12, over_kg / grade.hour_kg)
        if day.held_hours:
            penalty += breach(s, TEST_HOLD, k, day.held_at, s.params.held_hour * day.held_hours)
        if day.outage_hours:
            penalty += breach(s, OUTAGE, k, 24 * d + 12, 1.0 * day.outage_hours)
        level += day.net_kg
        held_kg += level
    if data.min_final_kg and level < data.min_final_kg:
        short = (data.min_final_kg - level) / grade.hour_kg
        penalty += breach(s, STOCK, k, s.plant.hours - 1, short)
    tank.cost = data.holding * held_kg - grade.final_value * level
    tank.reserve_cost = _reserve_cost(s, k)
    tank.penalty, tank.stale = penalty, False


@compiled
def margin_cost(s: State, g: int) -> float:
    grade, short_kg = s.grade_data[g], 0
    stock_kg = room_kg = 0
    for d in range(-1, s.plant.days):
        for i in range(grade.tanks_from, grade.tanks_to):
            k = s.tanks_by_grade[i]
            change_kg = s.tank_days[k, d].net_kg if d >= 0 else s.tanks[k].opening_kg
            stock_kg += change_kg
            if i < grade.onsite_to:
                room_kg += -change_kg if d >= 0 else s.tank_data[k].capacity_kg - change_kg
        if d >= 0:
            short_kg += max(0, grade.safety_stock_kg - stock_kg)
            short_kg += max(0, grade.safety_ullage_kg - room_kg)
    return grade.margin_cost * short_kg
