"""`simulate`: a schedule against many random months."""

import math
from collections.abc import Callable
from functools import partial

from cpsched.budget.budget import Budget
from cpsched.budget.job import all_cores, supervise
from cpsched.checker import judge, replay
from cpsched.checker.cost import cost_ticks
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.costs import Prices
from cpsched.risk.month import SimulatedMonth
from cpsched.risk.risk import Risk
from cpsched.risk.sampling import Sampler
from cpsched.risk.timetable import timetable_of
from cpsched.risk.totals import RiskTotals

_RUNS, _REPLANNED_RUNS = 1000, 20


class Simulation:
    """One valid schedule, and the months that have been played from it."""

    def __init__(
        self,
        instance: Instance,
        plant: Plant,
        rows: Activities,
        disturbances: Disturbances,
        penalties: Penalties,
        seed: int,
        now: int = 0,
    ) -> None:
        replayed = replay(plant, rows)
        verdict = judge(replayed)
        if verdict.cost is None:
            fix = "only a valid schedule can be simulated"
            raise InputError(Fault(x.rule, x.message, fix) for x in verdict.violations)
        self.planned_cost, self.planned = verdict.cost, cost_ticks(replayed)
        self.disturbances, self.seed, self.level_kg = disturbances, seed, replayed.level_kg
        self.table = timetable_of(plant, rows)
        self.sampler = Sampler(instance, self.table, disturbances, seed, now)
        self.totals = RiskTotals(plant, Prices(plant, penalties))
        self.warnings = _unforecast(instance, plant) if disturbances.random_demand else []

    @property
    def runs(self) -> int:
        return len(self.totals.costs)

    def play(self) -> SimulatedMonth:
        """Play one more month."""
        month = SimulatedMonth(self.table, self.sampler.sample(self.runs), self.disturbances)
        self.totals.add(month.play(), self.planned)
        return month

    def risk(self, replanned: bool = False) -> Risk:
        return self.totals.risk(
            self.planned_cost, self.seed, self.disturbances, self.warnings, replanned
        )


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
    now = min(max(0, plant.clock.step(instance.as_of or 0)), plant.steps)
    simulation = Simulation(instance, plant, rows, odds, prices, seed, now)

    def play_on() -> None:
        while simulation.runs < runs:
            budget.ensure()
            simulation.play()

    def replan_on() -> None:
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


def _unforecast(instance: Instance, plant: Plant) -> list[str]:
    ordered = sorted({order.grade for order in plant.orders})
    names = [plant.grades[g].name for g in ordered if instance.grades[g].forecast is None]
    if not names:
        return []
    return [f"no forecast for {', '.join(names)}, so just the planned trucks come"]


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
