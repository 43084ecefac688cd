"""Tank levels in CP-SAT, as balances or as reservoir constraints.

    python -m benchmarks.reservoirs

Both forms get the same neighbourhoods of the reference schedules, and the same exact models.
"""

import time
from dataclasses import replace

from benchmarks.common import REFERENCE, ROOT, machine, markdown, write_csv
from cpsched import load_instance, load_schedule
from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import valid_cost
from cpsched.cpsat import solver
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.rows import hint
from cpsched.cpsat.hourly.scope import Scope, exact_scope
from cpsched.problem.activities import activities_of
from cpsched.problem.plant import plant_of

MONTHS = ("medium-demand-low-stock-31d", "plants/dairy-1", "sites/lines-1", "sites/batch-1")
SHORT = ("low-demand-low-stock-2d", "high-demand-medium-stock-2d", "stn/kondili-10h")
WINDOW_HOURS, WINDOW_SECONDS, EXACT_SECONDS = 24, 0.6, 3.0


def scopes(name):
    plant = plant_of(load_instance(ROOT / "instances" / f"{name}.json"))
    if name in SHORT:
        yield exact_scope(plant)
        return
    rows = activities_of(plant, load_schedule(REFERENCE / f"{name.rpartition('/')[2]}.json"))
    everything = {"grades": range(len(plant.grades)), "units": range(len(plant.units))}
    for start in range(60, plant.steps - WINDOW_HOURS, 120):
        yield Scope(plant, range(start, start + WINDOW_HOURS), rows=rows, **everything)


def measure(name, reservoirs):
    found, finished, saved, began = 0, 0, 0.0, time.monotonic()
    listed = list(scopes(name))
    for scope in listed:
        m = build(replace(scope, reservoirs=reservoirs), Budget(60))
        hint(m, scope.rows)
        solver.minimize(m.cp, m.costs)
        answer = answers.run(m, Budget(EXACT_SECONDS if name in SHORT else WINDOW_SECONDS), seed=0)
        found, finished = found + bool(answer.rows), finished + answer.optimal
        if answer.rows and name not in SHORT:
            before = valid_cost(scope.plant, scope.rows)
            saved += max(0, 1 - valid_cost(scope.plant, answer.rows) / before)
    return {
        "Instance": name,
        "Levels as": "reservoirs" if reservoirs else "balances",
        "Models": len(listed),
        "With a schedule": found,
        "Proved": finished,
        "Saved": "-" if name in SHORT else f"{saved:.2%}",
        "Seconds": f"{time.monotonic() - began:.1f}",
    }


if __name__ == "__main__":
    table = [measure(name, form) for name in MONTHS + SHORT for form in (False, True)]
    write_csv("reservoirs", table)
    print(markdown(list(table[0]), (row.values() for row in table)), machine(), sep="\n\n")
