"""`simulate`: a schedule against many random months."""

import math
from collections.abc import Callable
from functools import partial

from cpsched.budget.budget import Budget
from cpsched.budget.job import all_cores, supervise
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.risk import Risk
from cpsched.risk.simulation import Simulation

_RUNS, _REPLANNED_RUNS = 1000, 20


def simulate(
    instance: Instance,
    schedule: Schedule,
    *,
    runs: int | None = None,
    seed: int = 0,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
    time_limit: float | None = None,
    on_progress: Callable[[int], object] | None = None,
    replan: bool = False,
    workers: int | None = None,
) -> Risk:
    """Play a valid schedule through random months.

    Args:
        instance: The plant and its orders.
        schedule: The plan to follow.
        runs: How many months: 1,000 by default, or 20 with `replan`.
        seed: Picks the months. A seed always gives the same ones.
        disturbances: What goes wrong, and how the plant copes.
        penalties: What trouble costs.
        time_limit: Seconds. After them, or Ctrl-C, the result covers the months played so far.
        on_progress: Is told the number of months played.
        replan: Let a robust `update` correct the plan each morning, from what has been seen.
        workers: With `replan`, the cores that play months; all by default. They change no figure.

    Raises:
        InputError: The schedule is not valid, or an option makes no sense.
    """
    runs = (_REPLANNED_RUNS if replan else _RUNS) if runs is None else runs
    require_sense(runs, time_limit, workers)
    budget = Budget(math.inf if time_limit is None else time_limit)
    plant = plant_of(instance)
    rows = activities_of(plant, schedule)
    odds, prices = disturbances or Disturbances(), penalties or Penalties()
    # The hours before an update have happened, so nothing in them is left to chance.
    now = min(max(plant.now, plant.clock.step(instance.as_of or 0)), plant.steps)
    simulation = Simulation(instance, plant, rows, odds, prices, seed, now)

    def play_on() -> None:
        while simulation.runs < runs:
            budget.ensure()
            simulation.play()

    def replan_on() -> None:
        # Only now, since the rescheduler takes a while to import.
        from cpsched.planning.replanning import Replanner, replanned_months

        failed, month = 0, partial(Replanner, instance, rows, odds, prices, seed, now)
        for played in replanned_months(month, runs, workers or all_cores(), budget):
            simulation.totals.add(played.month, played.planned, played.moved_trucks)
            failed += played.failed_updates
        if failed:
            simulation.warnings.append(f"{failed:,} updates found no plan, so the old one went on")

    if not replan:
        simulation.play()
    # In a thread of its own, so that Ctrl-C cannot leave a month half counted.
    interrupted = supervise(
        replan_on if replan else play_on,
        budget,
        lambda: on_progress and on_progress(simulation.runs),
    )
    if not simulation.runs:
        fix = "a replanned month takes several seconds, so give a longer limit"
        raise InputError([Fault("time_limit", "ended before one month was played", fix)])
    if simulation.runs < runs:
        cause = "interrupted" if interrupted else "time ran out"
        simulation.warnings.append(f"{cause} after {simulation.runs:,} of {runs:,} months")
    return simulation.risk(replan)


def require_sense(runs: int, time_limit: float | None, workers: int | None = None) -> None:
    faults = []
    if workers is not None and workers < 1:
        faults.append(Fault("workers", f"is {workers}", "give at least 1"))
    if runs < 1:
        faults.append(Fault("runs", f"is {runs}", "give at least 1"))
    if time_limit is not None and not time_limit >= 0:
        faults.append(Fault("time_limit", f"is {time_limit}", "give a number above zero"))
    if faults:
        raise InputError(faults)
