"""A schedule against many random months."""

from cpsched.checker import judge, replay
from cpsched.checker.cost import cost_ticks
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.risk.assumptions import Disturbances, Penalties
from cpsched.risk.costs import Prices
from cpsched.risk.follower import Follower
from cpsched.risk.risk import Risk
from cpsched.risk.sampling import Sampler
from cpsched.risk.timetable import timetable_of
from cpsched.risk.totals import RiskTotals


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
        self.rows, self.made_kg = rows, replayed.made_kg
        self.table = timetable_of(plant, rows)
        self.sampler = Sampler(instance, self.table, disturbances, seed, max(now, plant.now))
        self.totals = RiskTotals(plant, Prices(plant, penalties))
        self.warnings = _unforecast(instance, plant) if disturbances.random_demand else []

    @property
    def runs(self) -> int:
        return len(self.totals.costs)

    def play(self) -> Follower:
        """Play one more month."""
        month = Follower(self.table, self.sampler.sample(self.runs), self.disturbances.coping)
        self.totals.add(month.play(), self.planned)
        return month

    def risk(self, replanned: bool = False) -> Risk:
        return self.totals.risk(
            self.planned_cost, self.seed, self.disturbances, self.warnings, replanned
        )


def _unforecast(instance: Instance, plant: Plant) -> list[str]:
    ordered = sorted({order.grade for order in plant.orders})
    names = [plant.grades[g].name for g in ordered if instance.grades[g].forecast is None]
    if not names:
        return []
    return [f"no forecast for {', '.join(names)}, so just the planned trucks come"]
