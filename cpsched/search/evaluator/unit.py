"""The rules and costs of a unit's runs.

A new rule is a number below, a function, and a line in `evaluate_unit`. The value that it needs
is a field of `UnitData`, named as on `PlantUnit`.
"""

from cpsched.search.evaluator.breaches import UNIT, breach, rules_of
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.tidiness import unit_untidiness
from cpsched.search.evaluator.timing import changeover
from cpsched.search.native.tables import compiled

SEQUENCE, MIN_CAMPAIGN, CLEANING, MIN_RUN = rules_of(UNIT, 4)


@compiled
def sequence(s: State, u: int) -> float:
    penalty, old = 0.0, -1
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        new = s.tasks[run.task].grade
        if not changeover(s, u, old, new).allowed:
            step = s.slot_data[u, run.start].step
            penalty += breach(s, SEQUENCE, u, step, s.params.hard_violation_penalty)
        old = new
    return penalty


@compiled
def cycle(s: State, u: int) -> float:
    """`places` has a bit for each place on the wheel where the unit may be."""
    length, old = s.unit_data[u].cycle_length, s.unit_data[u].last_grade
    penalty, anywhere = 0.0, (1 << length) - 1
    if old < 0 or not s.cycle_places[u, old]:
        old = -1
    places = anywhere if old < 0 else s.cycle_places[u, old]
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        new = s.tasks[run.task].grade
        if new != old:
            places = (places << 1 | places >> (length - 1)) & s.cycle_places[u, new]
            if not places:
                step = s.slot_data[u, run.start].step
                penalty += breach(s, SEQUENCE, u, step, s.params.hard_violation_penalty)
                places = s.cycle_places[u, new] or anywhere
        old = new
    return penalty


@compiled
def min_campaign(s: State, u: int) -> float:
    penalty, old, missing = 0.0, s.unit_data[u].last_grade, s.unit_data[u].campaign_owed
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        new = s.tasks[run.task].grade
        if new != old:
            if missing > 0:
                step = s.slot_data[u, s.runs[u, max(0, i - 1)].start].step
                penalty += breach(s, MIN_CAMPAIGN, u, step, missing / s.plant.per_hour)
            old, missing = new, s.grade_data[new].min_campaign_steps
        missing -= run.steps
    return penalty


@compiled
def cleaning(s: State, u: int) -> float:
    unit = s.unit_data[u]
    penalty, worked, stopped = 0.0, unit.worked, -unit.stood
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        slot, end = run.start - run.waste_steps, run.start + run.steps
        while slot < end:
            here = s.slot_data[u, slot]
            steps = min(end, here.stretch_to) - slot
            worked = steps if here.clock - stopped >= unit.cleaning_steps else worked + steps
            over = min(steps, worked - unit.clean_after)
            slot, stopped = slot + steps, here.clock + steps
            if over > 0:
                amount = over * s.params.unclean_hour / s.plant.per_hour
                penalty += breach(s, CLEANING, u, here.step + steps - over, amount)
    return penalty


@compiled
def _short_run(s: State, u: int, stopped: int, length: int, least: int) -> float:
    """It is mended by making up the rest, or by dropping it."""
    if not 0 < length < least:
        return 0.0
    return breach(s, MIN_RUN, u, stopped - 1, min(length, least - length) / s.plant.per_hour)


@compiled
def min_run(s: State, u: int) -> float:
    unit = s.unit_data[u]
    penalty, tank, stopped, length, least = 0.0, unit.filling, s.plant.opening_step, 0, 0
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        task, slot, end = s.tasks[run.task], run.start, run.start + run.steps
        if run.waste_steps:
            waste, step = s.tasks[unit.waste_task], s.slot_data[u, slot].step
            if waste.tank != tank or step - run.waste_steps != stopped:
                penalty += _short_run(s, u, step, run.waste_steps, waste.min_run_steps)
        while slot < end:
            here = s.slot_data[u, slot]
            steps = min(end, here.stretch_to) - slot
            if task.tank != tank or here.step != stopped:
                penalty += _short_run(s, u, stopped, length, least)
                length, least = 0, task.min_run_steps
            slot, tank, stopped, length = slot + steps, task.tank, here.step + steps, length + steps
    return penalty + _short_run(s, u, stopped, length, least)


@compiled
def unit_cost(s: State, u: int) -> float:
    """Changeovers, starts and idle steps."""
    unit = s.unit_data[u]
    cost, idle, starts, old = 0.0, unit.slots, 0, -1
    tank, stopped = unit.filling, s.plant.opening_step
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        task = s.tasks[run.task]
        cost += changeover(s, u, old, task.grade).cost
        idle -= run.steps + run.waste_steps
        if unit.start_cost:
            slot, end = run.start, run.start + run.steps
            first = s.plant.waste_tank if run.waste_steps else task.tank
            goes_on = first == tank and s.slot_data[u, slot].step - run.waste_steps == stopped
            starts += int(run.waste_steps > 0) - int(goes_on)
            while slot < end:
                slot, starts = s.slot_data[u, slot].stretch_to, starts + 1
            tank, stopped = task.tank, s.slot_data[u, end - 1].step + 1
        old = task.grade
    return cost + idle * unit.idle_cost + starts * unit.start_cost


@compiled
def evaluate_unit(s: State, u: int) -> None:
    unit, data = s.units[u], s.unit_data[u]
    unit.cost = unit_cost(s, u)
    unit.untidiness = unit.runs + (unit_untidiness(s, u) if s.annealing.tidying else 0.0)
    unit.penalty = sequence(s, u) + min_campaign(s, u)
    if data.cleaning_steps:
        unit.penalty += cleaning(s, u)
    if data.has_min_run:
        unit.penalty += min_run(s, u)
    if data.cycle_length:
        unit.penalty += cycle(s, u)
