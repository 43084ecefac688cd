"""How the search would use more cores than this machine has, by counted work.

Each worker is a thread with a work counter of its own, and they share schedules as usual. The
system gives the threads equal turns, so each sees the others' progress as if it had a core.
"""

from concurrent.futures import ThreadPoolExecutor
from statistics import geometric_mean

from benchmarks import common
from cpsched import load_instance
from cpsched.budget.budget import Budget
from cpsched.problem.conversion import plant_of
from cpsched.problem.units import TICKS
from cpsched.search.driver import Search

INSTANCES = ("high-demand-low-stock-31d", "plants/polymer-1", "sites/lines-1")
COUNTS, WORK_EACH = (1, 2, 8, 16), 4


def cost_with(plant, count, seed):
    search = Search(plant, seed=seed, workers=count)
    with ThreadPoolExecutor(count) as pool:
        list(pool.map(lambda x: x.improve(Budget(3600, WORK_EACH), lambda: False), search.workers))
    return search.best.price / TICKS if search.best.valid else float("nan")


def rows(seed):
    plants = [plant_of(load_instance(common.ROOT / "instances" / f"{x}.json")) for x in INSTANCES]
    costs = {n: geometric_mean(cost_with(x, n, seed) for x in plants) for n in COUNTS}
    for count, cost in costs.items():
        name = ", ".join(x.split("/")[-1] for x in INSTANCES)
        yield {
            "instance": name,
            "workers": count,
            "cost": round(cost),
            "reference": round(costs[1]),
        }
