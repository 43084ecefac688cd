"""`cp_model`: a plant's CP-SAT model, for a user to add to, solve or export."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ortools.sat.python.cp_model import CpModel

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.budget.job import supervise
from cpsched.cpsat import handles, solver
from cpsched.cpsat.handles import OptionalInterval
from cpsched.cpsat.hourly import answers, build as hourly
from cpsched.cpsat.hourly.rows import hint
from cpsched.cpsat.hourly.scope import exact_scope
from cpsched.cpsat.intervals.build import build
from cpsched.cpsat.intervals.cap import cap_of
from cpsched.cpsat.intervals.rows import crowded_periods
from cpsched.cpsat.lns.driver import Search
from cpsched.cpsat.lns.problem import Problem
from cpsched.errors import Fault, InputError, WrongType
from cpsched.files.disk import FilePath, refusal, require_writable, write_bytes
from cpsched.planning.request import Request, variant_faults
from cpsched.planning.result import Result
from cpsched.planning.solve import conclude, goal_of, within_notice
from cpsched.problem.activities import Activities, known_activities
from cpsched.problem.cautions import cautions
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS, plural

# A horizon of up to this many days has room for two runs a day, and for transfers, by default.
_SHORT_DAYS = 3
_ONLY_THIS_MODEL = (
    "variant_status speaks of this model only, with its cap and what was added to it, "
    "and proves nothing of the plant"
)


class PlantModel:
    """A plant's CP-SAT model. `cp_model` makes one.

    The lists hold optional intervals. One is empty only if no schedule could have such a thing.
    With the variant `hourly`, which has no intervals, each raises `InputError`.

    Attributes:
        model: OR-Tools' `CpModel`, which minimises the cost. Add constraints to it.
        variant: `intervals` or `hourly`.

    Args:
        instance: As for `cp_model`, like the other arguments.
        runs_per_day: The cap.
        transfers: Whether the model has any.
    """

    def __init__(
        self, instance: Instance, variant: str, runs_per_day: int, transfers: bool
    ) -> None:
        self._instance, self.variant = instance, variant
        plant, goal = plant_of(instance), goal_of(instance, Request())
        plant = plant if goal.free else within_notice(plant, goal)
        self._lists: dict[str, list[OptionalInterval]] = {}
        self._m: Any
        if variant == "hourly":
            self._m = hourly.build(exact_scope(plant), Budget(float("inf")))
        else:
            m = self._m = build(plant, cap_of(plant, runs_per_day, int(transfers)))
            self._lists["changeovers"], self._lists["product_changes"] = handles.changeovers(m)
            for listed in (handles.runs, handles.batches, handles.barge_stays, handles.pickups):
                self._lists[listed.__name__] = listed(m)
        self.model: CpModel = self._m.cp
        self._objective = solver.minimize(self.model, self._m.costs)
        # So that OR-Tools reports the objective as the cost in money.
        self.model.proto.objective.scaling_factor = self._objective.scale / TICKS
        self.model.proto.objective.offset = self._objective.offset / self._objective.scale
        self._own = len(self.model.proto.constraints)

    def _list(self, name: str) -> list[OptionalInterval]:
        if name not in self._lists:
            cause = "the variant hourly has no intervals"
            raise InputError([Fault(name, cause, "choose the variant intervals")])
        return list(self._lists[name])

    @property
    def runs(self) -> list[OptionalInterval]:
        """Each unbroken stretch in which a `unit` fills a `tank` with a product, its `grade`."""
        return self._list("runs")

    @property
    def changeovers(self) -> list[OptionalInterval]:
        """Each `unit`'s waste changeovers. For a unit that has none, its `product_changes`."""
        return self._list("changeovers")

    @property
    def product_changes(self) -> list[OptionalInterval]:
        """Each change of a `unit` to another `grade`, free or not. Its size is its waste's."""
        return self._list("product_changes")

    @property
    def batches(self) -> list[OptionalInterval]:
        """Each batch of a `recipe` on a `unit`."""
        return self._list("batches")

    @property
    def barge_stays(self) -> list[OptionalInterval]:
        """Each candidate `barge`'s time at the jetty."""
        return self._list("barge_stays")

    @property
    def pickups(self) -> list[OptionalInterval]:
        """One for each `order` and each `tank` that it could load from."""
        return self._list("pickups")

    def solve(
        self,
        *,
        time_limit: float | None = None,
        start_from: Schedule | None = None,
        seed: int = 0,
        workers: int | None = None,
        work_limit: float | None = None,
    ) -> Result:
        """Find the model's best schedule that the limits allow. It has passed the checker.

        The status is `feasible` or `unknown`, and there is no bound. What is proved of the model
        is in `variant_status`.

        Args:
            time_limit: In seconds: 60 by default, or none if there is a `work_limit`.
            start_from: A schedule to start from. It may break the added constraints.
            seed: Varies the search.
            workers: Cores to use; all of them by default.
            work_limit: Makes the run repeatable, on one core. A unit is about a second.
        """
        if not isinstance(start_from, Schedule | None):
            raise WrongType(f"`start_from` must be a Schedule, not {type(start_from).__name__}")
        request, plant = Request("cpsat", seed, workers), self._m.plant
        budget = request.budget(time_limit, work_limit)
        if reason := self.model.validate():
            raise InputError(
                [Fault("model", f"CP-SAT refuses it: {reason}", "mend what was added")]
            )
        incumbent = Incumbent(plant, budget, warnings=[*cautions(plant), _ONLY_THIS_MODEL])
        incumbent.details.update(
            variables=len(self.model.proto.variables), constraints=len(self.model.proto.constraints)
        )
        start = None
        if start_from is not None:
            start, unknown = known_activities(plant, start_from)
            incumbent.warnings += [f"start: dropped {f.place}, {f.cause}" for f in unknown]
            if self.variant != "hourly" and (crowded := crowded_periods(self._m, start)):
                days = {self._m.cap.periods[p].start // plant.steps_per_day for p in crowded}
                incumbent.warnings.append(
                    f"the start does not fit the cap on {plural(len(days), 'day')}, from "
                    f"{plant.clock.day(min(days))}; raise runs_per_day, or allow transfers"
                )

        def post(rows: Activities, stage: str) -> None:
            # Each is better than the last by the model's objective, which a user may have replaced.
            cost, incumbent.cost = incumbent.cost, None
            if not incumbent.offer(rows, stage):
                incumbent.cost = cost
                incumbent.warnings.append("the checker rejected a schedule from the CP-SAT model")

        cores, proved = 1 if budget.repeatable else request.cores, list[bool]()
        run = self._solve_hourly if self.variant == "hourly" else self._solve_intervals
        stopped = supervise(
            lambda: proved.append(run(budget, seed % 2**31, cores, start, post)), budget
        )
        result = conclude(self._instance, incumbent, "cpsat", stopped)
        status = result.status
        if any(proved):
            status = "infeasible" if result.schedule is None else "optimal"
        return replace(
            result, variant=self.variant, variant_status=status, variant_cost=result.cost
        )

    def _solve_intervals(
        self,
        budget: Budget,
        seed: int,
        workers: int,
        start: Activities | None,
        post: Callable[[Activities, str], None],
    ) -> bool:
        search = Search(Problem(self._m, self._objective, self._own), post)
        search.run(budget, seed, workers, start)
        return search.proved

    def _solve_hourly(
        self,
        budget: Budget,
        seed: int,
        workers: int,
        start: Activities | None,
        post: Callable[[Activities, str], None],
    ) -> bool:
        if start is not None:
            hint(self._m, start)
        answer = answers.prove(
            self._m,
            budget,
            seed=seed,
            workers=workers,
            on_rows=lambda rows: post(rows, "exact model"),
        )
        return answer.optimal or answer.infeasible


def cp_model(
    instance: Instance,
    variant: str = "intervals",
    *,
    runs_per_day: int | None = None,
    transfers: bool | None = None,
) -> PlantModel:
    """Build a plant's CP-SAT model, to add constraints to and solve.

    Args:
        instance: The plant and its orders.
        variant: `intervals`, or `hourly`, which is time-indexed and has no lists of intervals.
        runs_per_day: The cap of `intervals`: how often a unit may fill one tank on one day, and a
            tank load trucks in between. By default 1, and 2 on a horizon of up to three days.
        transfers: Whether `intervals` has transfers. By default only on such a horizon.
    """
    faults, short = variant_faults("cpsat", variant), instance.days <= _SHORT_DAYS
    if runs_per_day is not None and runs_per_day < 1:
        faults.append(Fault("runs_per_day", f"is {runs_per_day}", "give at least 1"))
    if variant == "hourly" and (runs_per_day, transfers) != (None, None):
        faults.append(Fault("variant", "hourly has no cap", "leave out runs_per_day and transfers"))
    if faults:
        raise InputError(faults)
    return PlantModel(
        instance, variant, runs_per_day or 1 + short, short if transfers is None else transfers
    )


@dataclass(frozen=True)
class CpExport:
    """The file that was written, and the size of its model.

    Attributes:
        path: The file.
        variant: The variant that it holds.
        variables: All of them.
        binaries: Those that are 0 or 1.
        constraints: All of them, intervals included.
    """

    path: str
    variant: str
    variables: int
    binaries: int
    constraints: int

    def to_dict(self) -> dict[str, Any]:
        """As plain JSON values."""
        return plain_fields(self)


def export_cpsat(instance: Instance, path: FilePath, *, variant: str = "intervals") -> CpExport:
    """Write a CP-SAT model in CP-SAT's own text format. Its objective is the cost.

    Args:
        instance: The plant and its orders.
        path: The file to write. Its name ends in `.pbtxt` or `.txt`.
        variant: `intervals` or `hourly`.
    """
    if Path(path).suffix.lower() not in (".pbtxt", ".txt"):
        raise refusal(path, "is not a CP-SAT model file", "end its name in .pbtxt")
    require_writable(path)
    proto = cp_model(instance, variant).model.proto
    write_bytes(path, str(proto).encode())
    binaries = sum(list(x.domain) == [0, 1] for x in proto.variables)
    return CpExport(
        os.fspath(path), variant, len(proto.variables), binaries, len(proto.constraints)
    )
