"""The rules and costs of a unit's runs."""

from cpsched.search.evaluator.breaches import CLEANING, MIN_CAMPAIGN, SEQUENCE, breach
from cpsched.search.evaluator.state import State
from cpsched.search.evaluator.timing import changeover
from cpsched.search.native.tables import compiled


@compiled
def sequence(s: State, u: int) -> float:
    penalty, old = 0.0, s.unit_data[u].last_grade
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        new = s.task_data[run.task].grade
        if not changeover(s, u, old, new).allowed:
            penalty += breach(s, SEQUENCE, u, s.slot_data[u, run.start].hour, s.params.wrong_turn)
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
        new = s.task_data[run.task].grade
        if new != old:
            places = (places << 1 | places >> (length - 1)) & s.cycle_places[u, new]
            if not places:
                hour = s.slot_data[u, run.start].hour
                penalty += breach(s, SEQUENCE, u, hour, s.params.wrong_turn)
                places = s.cycle_places[u, new] or anywhere
        old = new
    return penalty


@compiled
def min_campaign(s: State, u: int) -> float:
    penalty, old, missing = 0.0, s.unit_data[u].last_grade, 0
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        new = s.task_data[run.task].grade
        if new != old:
            if missing > 0:
                hour = s.slot_data[u, s.runs[u, i - 1].start].hour
                penalty += breach(s, MIN_CAMPAIGN, u, hour, 1.0 * missing)
            old, missing = new, s.grade_data[new].min_campaign_steps
        missing -= run.hours
    return penalty


@compiled
def cleaning(s: State, u: int) -> float:
    unit = s.unit_data[u]
    penalty, worked, stopped = 0.0, unit.worked_hours, 0
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        slot, end = run.start - run.waste_hours, run.start + run.hours
        while slot < end:
            here = s.slot_data[u, slot]
            hours = min(end, here.stretch_to) - slot
            worked = hours if here.hour - stopped >= unit.cleaning_hours else worked + hours
            over = min(hours, worked - unit.clean_after)
            slot, stopped = slot + hours, here.hour + hours
            if over > 0:
                penalty += breach(s, CLEANING, u, stopped - over, over * s.params.unclean_hour)
    return penalty


@compiled
def unit_cost(s: State, u: int) -> float:
    """Changeovers, batches, starts and idle hours."""
    unit = s.unit_data[u]
    cost, idle, starts, old, tank, stopped = 0.0, unit.slots, 0, unit.last_grade, -1, 0
    for i in range(s.units[u].runs):
        run = s.runs[u, i]
        task = s.task_data[run.task]
        cost += changeover(s, u, old, task.grade).cost
        if task.batch:
            cost += task.step_cost * (run.hours // task.step_hours)
        idle -= run.hours + run.waste_hours
        if unit.start_cost:
            slot, end = run.start, run.start + run.hours
            starts += (run.waste_hours > 0) - (
                task.tank == tank and s.slot_data[u, slot].hour == stopped
            )
            while slot < end:
                slot, starts = s.slot_data[u, slot].stretch_to, starts + 1
            tank, stopped = task.tank, s.slot_data[u, end - 1].hour + 1
        old = task.grade
    return cost + idle * unit.idle_cost + starts * unit.start_cost


@compiled
def evaluate_unit(s: State, u: int) -> None:
    unit, data = s.units[u], s.unit_data[u]
    unit.cost = unit_cost(s, u)
    unit.penalty = sequence(s, u) + min_campaign(s, u)
    if data.cleaning_hours:
        unit.penalty += cleaning(s, u)
    if data.cycle_length:
        unit.penalty += cycle(s, u)
