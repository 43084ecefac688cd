"""`simulate`: a schedule against many random months."""

import math
from collections.abc import Callable

from cpsched.checker import judge, replay
from cpsched.checker.cost import cost_ticks
from cpsched.demand.assumptions import Disturbances, Penalties
from cpsched.demand.costs import Prices
from cpsched.demand.month import SimulatedMonth
from cpsched.demand.risk import Risk
from cpsched.demand.sampling import Sampler
from cpsched.demand.timetable import timetable_of
from cpsched.demand.totals import RiskTotals
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.solving.budget import Budget
from cpsched.solving.job import supervise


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
    runs: int = 1000,
    seed: int = 0,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
    time_limit: float | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Risk:
    """Play a valid schedule through random months.

    Args:
        instance: The plant and its orders.
        schedule: The plan to follow.
        runs: How many months.
        seed: Picks the months. A seed always gives the same ones.
        disturbances: What goes wrong, and how the plant copes.
        penalties: What trouble costs.
        time_limit: Seconds. After them, or Ctrl-C, the result covers the months played so far.
        on_progress: Is told the number of months played.

    Raises:
        InputError: The schedule is not valid, or an option makes no sense.
    """
    require_sense(runs, time_limit)
    budget = Budget(math.inf if time_limit is None else time_limit)
    plant = plant_of(instance)
    simulation = Simulation(
        instance,
        plant,
        activities_of(plant, schedule),
        disturbances or Disturbances(),
        penalties or Penalties(),
        seed,
    )

    def play_on() -> None:
        while simulation.runs < runs:
            budget.ensure()
            simulation.play()

    simulation.play()
    # In a thread of its own, so that Ctrl-C cannot leave a month half counted.
    interrupted = supervise(play_on, budget, lambda: on_progress and on_progress(simulation.runs))
    if simulation.runs < runs:
        cause = "interrupted" if interrupted else "time ran out"
        simulation.warnings.append(f"{cause} after {simulation.runs:,} of {runs:,} months")
    return simulation.risk()


def _unforecast(instance: Instance, plant: Plant) -> list[str]:
    ordered = sorted({order.grade for order in plant.orders})
    names = [plant.grades[g].name for g in ordered if instance.grades[g].forecast is None]
    if not names:
        return []
    return [f"no forecast for {', '.join(names)}, so just the planned trucks come"]


def require_sense(runs: int, time_limit: float | None) -> None:
    faults = []
    if runs < 1:
        faults.append(Fault("runs", f"is {runs}", "give at least 1"))
    if time_limit is not None and not time_limit >= 0:
        faults.append(Fault("time_limit", f"is {time_limit}", "give a number above zero"))
    if faults:
        raise InputError(faults)
