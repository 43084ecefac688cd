"""What a valid schedule does that no site would: it drains the tanks, or makes very short runs."""

from collections import Counter
from collections.abc import Iterator

from cpsched.checker import Replay, replay
from cpsched.planning.closing_stock import soon_after
from cpsched.planning.result import Result
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes

# Ending below this share of the opening stock, or of the next week's orders, is a drain.
_DRAINED_SHARE = 0.25
_SHORTEST_DAYS = 7
# No control room starts a unit for so few hours.
_SHORT_RUN_HOURS = 2


def plan_warnings(instance: Instance, result: Result, drains: bool) -> list[str]:
    """Those on short runs, and if wanted on `drains`."""
    if not result.schedule:
        return []
    plant = plant_of(instance)
    rows = activities_of(plant, result.schedule).joined()
    drains = drains and plant.days >= _SHORTEST_DAYS
    return [*(_drains(replay(plant, rows), rows) if drains else ()), *_short_runs(plant, rows)]


def _drains(played: Replay, rows: Activities) -> Iterator[str]:
    """Each grade is judged alone, so that one full tank hides no empty one."""
    plant, picked = played.plant, {row.order for row in rows.pickups}

    def spare_kg(g: int, moment: int) -> int:
        above = (played.level_kg[k, moment] - plant.tanks[k].heel_kg for k in plant.tanks_of(g))
        return sum(max(0, int(kg)) for kg in above)

    due_kg: Counter[int] = Counter()
    booked = {plant.orders[o].id for o in picked}
    for truck in (x for x in soon_after(plant) if x.id not in booked):
        due_kg[truck.grade] += truck.volume_kg
    if short := [
        f"{plant.grades[g].name} ({show_tonnes(spare_kg(g, -1))} for {show_tonnes(need_kg)})"
        for g, need_kg in due_kg.items()
        if spare_kg(g, -1) < _DRAINED_SHARE * need_kg
    ]:
        yield (
            f"the plan ends with little for the next week's orders of {', '.join(short)}; "
            "look ahead to keep stock for them"
        )
    if due_kg:
        return
    inputs = [x.inputs for unit in plant.units for x in unit.modes]
    inputs += [x.inputs for unit in plant.units for x in unit.recipes]
    used = {x.grade for x in plant.orders} | {x.grade for some in inputs for x in some}
    chosen = {x.grade for x in plant.tanks if x.min_final_kg}
    chosen |= {plant.tanks[k].grade for x in plant.swings if x.min_final_kg for k in x.tanks}
    drained = []
    for g in sorted(g for g in used - chosen if not plant.grades[g].final_value):
        opening_kg, left_kg = spare_kg(g, plant.now), spare_kg(g, -1)
        if left_kg < _DRAINED_SHARE * max(opening_kg, played.sold_kg[g] / plant.days):
            drained.append(f"{plant.grades[g].name} to {show_tonnes(left_kg)}")
    if drained:
        yield (
            f"the plan drains the tanks by its end ({', '.join(drained)}), which leaves little for "
            "later orders; look ahead to those, or set the tanks' min_final"
        )


def _short_runs(plant: Plant, rows: Activities) -> Iterator[str]:
    def is_free(u: int, g: int) -> bool:
        unit = plant.units[u]
        least = any(mode.min_run_steps > 1 for mode in unit.modes_of(g))
        return g in unit.products and not (
            unit.start_cost or least or plant.grades[g].min_campaign_steps
        )

    short = [
        run
        for run in rows.production
        if run.steps <= _SHORT_RUN_HOURS * plant.clock.per_hour
        and plant.now < run.start < plant.steps - run.steps
        and is_free(run.unit, plant.tanks[run.tank].grade)
    ]
    if short:
        yield (
            f"nothing discourages a short run, and the plan has {plural(len(short), 'run')} of "
            f"{_SHORT_RUN_HOURS} hours or less; give the unit a start_cost, or set min_run_hours"
        )
