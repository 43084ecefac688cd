"""`solve --robust` and `tradeoff`: a plain search first, then rounds, then fresh months."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar

from cpsched.budget.budget import Budget, OutOfTimeError
from cpsched.budget.goal import Goal
from cpsched.budget.incumbent import Incumbent, valid_cost
from cpsched.budget.job import supervise
from cpsched.budget.progress import Progress
from cpsched.planning.pins import schedule_with_pins
from cpsched.planning.request import Request
from cpsched.planning.result import Result
from cpsched.planning.simulation import require_sense, simulate
from cpsched.planning.solve import conclude, goal_of, search
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS, money
from cpsched.risk.assumptions import STOP_PER_DAY, Disturbances, Penalties
from cpsched.risk.risk import Risk
from cpsched.risk.rounds import Assumptions, RobustSearch

R = TypeVar("R", bound=Result)
STAGE = "robust rounds"
# The plain plan is a start and a yardstick, and its search gives the bound.
_PLAIN_SHARE = 0.12
# The most of the time that goes to the reports' months, and to choosing among the finalists.
_REPORT_SHARE, _CONFIRMING_SHARE = 0.1, 0.1
# Of the rounds' time, for tidying the best plans and measuring them again.
_TIDYING_SHARE = 0.15
# Months that are timed to learn how long the reports will take, and the margin on that.
_TIMED_MONTHS, _TIMING_MARGIN = 8, 1.3
# The prices of trouble, as multiples of those given, for the plans after the cheapest.
_TRADEOFF_WEIGHTS, _TRADEOFF_ROUNDS = (0.02, 0.15, 1.0, 6.0), 5
# The usual price on a change outweighs any saving. A robust update aims at the expected cost, and
# keeps this share of that price only so that no truck moves for a trifle.
_CHANGE_SHARE = 0.02
# A day of forced stop that costs less than this hardly steers a plan.
_CHEAP_STOP = Decimal(STOP_PER_DAY) / 10
_UPDATE_SECONDS, _UPDATE_ROUNDS = 10.0, 5


@dataclass(frozen=True)
class Tradeoff:
    """Plans for one instance.

    Attributes:
        plans: From the cheapest to the safest, each with its `risk`. If there is no schedule,
            the one result that says so.
    """

    plans: tuple[Result, ...]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"status": self.plans[0].status, "plans": [plan.to_dict() for plan in self.plans]}


def assumptions(
    disturbances: Disturbances | None, penalties: Penalties | None, runs: int
) -> Assumptions:
    """With the simulator's defaults. No runs means no report."""
    require_sense(runs or 1, None)
    return Assumptions(disturbances or Disturbances(), penalties or Penalties(), runs)


def tradeoff(
    instance: Instance,
    *,
    runs: int = 1000,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    stop: threading.Event | None = None,
    start_from: Schedule | None = None,
) -> Tradeoff:
    """Find up to five plans, from the cheapest to the safest, and simulate each.

    Args:
        instance: The plant and its orders.
        runs: Months for each plan, none of which it was tuned on. Fewer if time is short.
        disturbances: What goes wrong.
        penalties: What trouble costs.
        time_limit: In seconds, for all the plans: 60 by default, or none with a `work_limit`.
        work_limit: Makes the run repeatable, on one core. A unit is about a second.
        seed: Varies the search and the months.
        workers: Cores to use; all of them by default.
        on_progress: Called about ten times a second, in the caller's thread.
        stop: Another thread may set this to end the search, as Ctrl-C does.
        start_from: A schedule to start from. Its pinned rows stay in every plan.
    """
    require_sense(runs, time_limit)
    request = Request(
        seed=seed, workers=workers, on_progress=on_progress, stop=stop, start_from=start_from
    )
    clock = request.budget(time_limit, work_limit)
    assumed = assumptions(disturbances, penalties, runs)
    plans = _plans(instance, request, clock, assumed, (0, *_TRADEOFF_WEIGHTS))
    kept: list[Result] = []
    for plan in sorted(plans, key=lambda x: x.cost or 0):
        if not any(_is_as_safe(x.risk, plan.risk) for x in kept):
            kept.append(plan)
    return Tradeoff(tuple(kept))


def solve_robust(
    instance: Instance, request: Request, clock: Budget, assumed: Assumptions
) -> Result:
    """The plan with the lowest expected cost that is found within what `clock` has left."""
    return _plans(instance, request, clock, assumed, (1.0,))[0]


def make_robust(
    instance: Instance,
    plant: Plant,
    goal: Goal,
    rows: Activities,
    assumed: Assumptions,
    budget: Budget,
    seed: int,
    workers: int,
) -> Activities:
    """A plan in force with the changes that lower its expected cost, within `plant` and `goal`."""
    goal = replace(goal, change_cost=max(1, round(_CHANGE_SHARE * goal.change_cost)))
    rounds = RobustSearch(instance, plant, goal, rows, assumed, seed % 2**31, workers)
    with suppress(OutOfTimeError):
        rounds.run(budget.part(_UPDATE_SECONDS), rounds=_UPDATE_ROUNDS)
    return rounds.best()


def _plans(
    instance: Instance,
    request: Request,
    clock: Budget,
    assumed: Assumptions,
    weights: Sequence[float],
) -> list[Result]:
    """One for each weight on trouble, unless two give the same."""
    plain = search(instance, request, clock, _PLAIN_SHARE)
    if plain.status == "unknown" and not plain.interrupted:
        plain = search(instance, replace(request, gap=1), clock)
    if plain.schedule is None:
        return [plain]
    plant = plant_of(instance)
    goal, first = goal_of(instance, request), activities_of(plant, plain.schedule)
    rounds = RobustSearch(instance, plant, goal, first, assumed, request.seed, request.cores)

    def schedule_of_plan(rows: Activities) -> Schedule:
        schedule = schedule_with_pins(plant, goal.pinned, rows)
        return schedule if rows is first else schedule.replace(robust=True)

    reporting = 0.0 if clock.repeatable else _report_seconds(instance, plain.schedule, assumed)
    reporting = min(len(weights) * reporting, _REPORT_SHARE * clock.left())
    interrupted = plain.interrupted
    if not interrupted:
        with clock.phase(clock.left() - reporting) as budget:

            @lru_cache(1)
            def shown(rows: Activities) -> tuple[Decimal, Decimal | None, str, Schedule]:
                cost = money(valid_cost(plant, rows) or 0)
                return cost, plain.bound, STAGE, schedule_of_plan(rows)

            def progress() -> Progress:
                return Progress(clock.seconds(), *shown(rounds.best()))

            interrupted = supervise(
                lambda: _work(rounds, budget, weights), budget, lambda: request.tick(progress)
            )
    chosen = list(dict.fromkeys(rounds.best(x) if x else first for x in weights))
    results = []
    for n, rows in enumerate(chosen):
        result = _result(instance, plain, goal, rows, clock, interrupted)
        if result.schedule and rows is not first:
            result = replace(result, schedule=result.schedule.replace(robust=True))
        seconds = 0.0 if interrupted else clock.wall_left() / (len(chosen) - n)
        results.append(with_risk(result, instance, assumed, request.seed, seconds))
    return [replace(result, seconds=clock.seconds()) for result in results]


def _work(rounds: RobustSearch, budget: Budget, weights: Sequence[float]) -> None:
    if len(weights) == 1:
        whole = budget.left()
        rounds.run(budget.part((1 - _TIDYING_SHARE - _CONFIRMING_SHARE) * whole))
        rounds.tidy(budget.part(_TIDYING_SHARE * whole))
        rounds.confirm(budget)
        return
    priced = [weight for weight in weights if weight]
    for n, weight in enumerate(priced):
        whole = budget.left() / (len(priced) - n)
        rounds.run(budget.part((1 - _TIDYING_SHARE) * whole), weight, _TRADEOFF_ROUNDS)
        rounds.tidy(budget.part(_TIDYING_SHARE * whole), weight, plans=1)


def with_risk(result: R, instance: Instance, assumed: Assumptions, seed: int, seconds: float) -> R:
    """The result with its schedule's risk, in the months that `simulate` plays for the seed."""
    if result.schedule is None or not assumed.runs:
        return result
    risk = simulate(
        instance,
        result.schedule,
        runs=assumed.runs,
        seed=seed,
        disturbances=assumed.disturbances,
        penalties=assumed.penalties,
        time_limit=None if math.isinf(seconds) else seconds,
    )
    warnings = (*result.warnings, *risk.warnings, *_cheap_stops(risk, assumed.penalties))
    return replace(result, risk=risk, warnings=warnings)


def _cheap_stops(risk: Risk, given: Penalties) -> list[str]:
    """A low `idle_cost` makes stops cheap, which a user who set it for idle hours may not mean."""
    lowest = min(risk.prices.stop_cost.values()) if risk.prices else _CHEAP_STOP
    if given.stop_cost is not None or lowest >= _CHEAP_STOP or risk.stop_probability <= 0.5:
        return []
    price = f"a forced stop is priced by idle_cost, at {lowest.normalize():,f} a day"
    return [f"{price}, so this plan does little to avoid one; give --stop-cost if it costs more"]


def _report_seconds(instance: Instance, schedule: Schedule, assumed: Assumptions) -> float:
    # The first months pay for imports, which then cost the report nothing.
    for runs in (2, _TIMED_MONTHS):
        began = time.monotonic()
        simulate(instance, schedule, runs=runs, disturbances=assumed.disturbances)
    return _TIMING_MARGIN * assumed.runs * (time.monotonic() - began) / _TIMED_MONTHS


def _result(
    instance: Instance,
    plain: Result,
    goal: Goal,
    rows: Activities,
    clock: Budget,
    interrupted: bool,
) -> Result:
    """The rows, with the plain search's bound."""
    incumbent = Incumbent(plant_of(instance), clock, goal=goal)
    incumbent.offer(rows, STAGE)
    if plain.bound is not None:
        incumbent.raise_bound(int(plain.bound * TICKS), STAGE)
    return replace(
        conclude(instance, incumbent, plain.engine, interrupted),
        first_schedule_seconds=plain.first_schedule_seconds,
        history=(*plain.history, incumbent.progress(STAGE)),
        warnings=plain.warnings,
    )


def _is_as_safe(one: Risk | None, other: Risk | None) -> bool:
    if one is None or other is None:
        return True
    return (
        one.cost_after_catch_up <= other.cost_after_catch_up and one.stop_hours <= other.stop_hours
    )
