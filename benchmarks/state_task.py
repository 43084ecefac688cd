"""The textbook state-task MIP (Kondili, Pantelides and Sargent, 1993), as a peer on batch plants.

    python -m benchmarks.state_task INSTANCE SECONDS

It runs on HiGHS with its default settings, and prints one JSON object. Orders and changeovers are
added in the usual way. Tanks are taken to be untested, and a grade to have one. Its sizes are not
whole kilograms and its answer is not checked, which can only favour it.
"""

import json
import sys
import time
from collections import defaultdict

import highspy

from cpsched import load_instance
from cpsched.problem.conversion import plant_of
from cpsched.problem.production import PARTS
from cpsched.problem.units import TICKS

TONNE = 1000


def add_unit(h, plant, unit, flows):
    """Its batches, and their flows by grade and moment."""
    busy, starts, ends = defaultdict(list), defaultdict(list), defaultdict(list)
    for recipe in unit.recipes:
        for t in range(plant.steps - recipe.steps + 1):
            if any(x in unit.downtime for x in range(t, t + recipe.steps)):
                continue
            on = h.addBinary(obj=recipe.cost / TICKS)
            size = h.addVariable()
            h.addConstr(size <= recipe.max_kg / TONNE * on)
            h.addConstr(size >= recipe.min_kg / TONNE * on)
            for x in recipe.inputs:
                flows[x.grade, t].append(-x.parts / PARTS * size)
            for x in recipe.outputs:
                flows[x.grade, t + x.after_steps].append(x.parts / PARTS * size)
            for x in range(t, t + recipe.steps):
                busy[x].append(on)
            starts[recipe.grade, t].append(on)
            ends[recipe.grade, t + recipe.steps].append(on)
    for listed in busy.values():
        h.addConstr(h.qsum(listed) <= 1)
    grades = {x.grade for x in unit.recipes}
    pairs = {(a, b): unit.changeovers.get((a, b)) for a in grades for b in grades - {a}}
    if all(x is not None and not x.steps for x in pairs.values()):
        return
    last = dict.fromkeys(grades, 0)
    for t in range(plant.steps):
        for a in grades:
            others = {b: starts[b, t] for b in grades - {a} if starts[b, t]}
            if barred := [x for b, own in others.items() if pairs[a, b] is None for x in own]:
                h.addConstr(h.qsum(barred) + last[a] <= 1)
            for b, own in others.items():
                idle = range(pairs[a, b].steps if pairs[a, b] else 0)
                if recent := [x for k in idle for x in ends[a, t - k]]:
                    h.addConstr(h.qsum(own + recent) <= 1)
            now = h.addVariable(ub=1)
            h.addConstr(now + h.qsum([x for own in others.values() for x in own]) >= last[a])
            h.addConstr(now >= h.qsum(starts[a, t]))
            last[a] = now


def solve(plant, seconds):
    began, h, flows, offset = time.monotonic(), highspy.Highs(), defaultdict(list), 0.0
    h.silent()
    for unit in plant.units:
        add_unit(h, plant, unit, flows)
    for order in plant.orders:
        offset += order.lost_cost / TICKS
        choices = []
        for t in plant.pickup_window(order):
            choices.append(h.addBinary(obj=(plant.late_cost(order, t) - order.lost_cost) / TICKS))
            flows[order.grade, t + 1].append(-order.volume_kg / TONNE * choices[-1])
        h.addConstr(int(order.firm) <= h.qsum(choices) <= 1)
    for k, tank in enumerate(plant.tanks):
        level = tank.initial_kg / TONNE
        for t in range(plant.steps + 1):
            last, came = (
                t == plant.steps,
                [x for x in plant.receipts if (x.step + 1, x.tank) == (t, k)],
            )
            price = tank.holding * (t in plant.costing_moments)
            price -= plant.grades[tank.grade].final_value * last
            after = h.addVariable(
                last * tank.min_final_kg / TONNE, tank.capacity_kg / TONNE, price * TONNE / TICKS
            )
            received = sum(x.volume_kg for x in came) / TONNE
            h.addConstr(after - h.qsum(flows[tank.grade, t]) - level == received)
            level = after
    h.changeObjectiveOffset(offset)
    h.setOptionValue("time_limit", float(seconds))
    built = time.monotonic() - began
    h.run()
    info, found = h.getInfo(), h.getInfo().primal_solution_status > 1
    proved = h.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return {
        "status": "optimal" if proved else "feasible" if found else "unknown",
        "cost": round(info.objective_function_value, 2) if found else None,
        "bound": round(info.mip_dual_bound, 2),
        "seconds": round(time.monotonic() - began - built, 2),
    }


if __name__ == "__main__":
    print(json.dumps(solve(plant_of(load_instance(sys.argv[1])), sys.argv[2])))
