"""What must hold between the checker, the CP-SAT model, the MIP and the search.

Each function raises `AssertionError`, or returns a word for what kind of case it was. `unproved`
means that an engine found a schedule but no proof, and `unknown` that it found neither. So a test
should demand a share of the other words.
"""

import math
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from hypothesis import assume

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent, valid_cost
from cpsched.budget.job import Job, supervise
from cpsched.budget.options import ENGINES, MIP_SOLVERS
from cpsched.checker import check
from cpsched.cpsat import fixed as hourly_fixed
from cpsched.cpsat.intervals import fixed as interval_fixed
from cpsched.mip import fixed as mip_fixed
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS, TICKS_PER_CENT, ticks
from cpsched.search import local_search
from cpsched.testing import brute
from cpsched.testing.draft import Case
from cpsched.testing.models import Model, claimed_bound, judged

_ENGINES = ("cpsat", "mip", "auto")
# An engine that finds nothing tries again for this long, so that a busy machine decides as much.
_SECOND_TRY_SECONDS = 30


def assert_readings_agree(case: Case) -> str:
    """With the schedule fixed, the checker and each model give the same validity and cost.

    Where the checker finds one rule broken, the MIP must name that rule too. The MIP and the hourly
    CP-SAT model are asked only about plants whose keys they have.

    Args:
        case: An instance, and a schedule that need not be valid.
    """
    plant = plant_of(case.instance)
    rows = activities_of(plant, case.schedule)
    broken = sorted({x.rule for x in check(case.instance, case.schedule).violations})
    costs = {
        "checker": valid_cost(plant, rows),
        "intervals": interval_fixed.fixed_cost(plant, rows),
    }
    named = broken
    if not plant.extensions:
        costs["mip"], misses = mip_fixed.fix(plant, rows)
        costs["hourly"] = hourly_fixed.fixed_cost(plant, rows)
        named = sorted({miss.rule for miss in misses})
    _require(len(set(costs.values())) == 1, f"costs {costs}; checker {broken}; MIP {named}")
    if len(broken) == 1:
        _require(broken[0] in named, f"the checker finds {broken}, but the MIP names {named}")
    return "invalid" if broken else "valid"


def assert_evaluator_agrees(case: Case) -> str:
    """The search's evaluator gives the checker's verdict and cost, and keeps a valid schedule.

    It mends some faults as it loads a schedule, so it is judged on the rows that it then holds.

    Args:
        case: An instance, and a schedule that need not be valid.
    """
    plant = plant_of(case.instance)
    rows = activities_of(plant, case.schedule)
    held = local_search.evaluated(plant, rows)
    if valid_cost(plant, rows) is not None:
        _require(held.rows.joined() == rows.joined(), f"valid rows come back as {held.rows}")
    cost = valid_cost(plant, held.rows)
    _require(held.valid == (cost is not None), f"the checker's cost is {cost}, for {held}")
    if cost is None:
        return "invalid"
    # The evaluator adds in floating point.
    close = math.isclose(held.cost, cost / TICKS, rel_tol=1e-9, abs_tol=1e-6)
    _require(close, f"the checker's cost is {cost / TICKS}, for {held}")
    return "valid"


def assert_engines_reach(
    case: Case, *, engines: Sequence[str | Model] = _ENGINES, seconds: float = 5
) -> str:
    """No engine calls the instance infeasible, or proves anything above the valid schedule.

    Args:
        case: An instance and a valid schedule.
        engines: Names, such as `cpsat:intervals` or `mip:scip:reduced-auxiliary`, or functions as
            for `assert_model_agrees`. One that lacks a key of the instance is passed over.
        seconds: How long each may try for a proof.
    """
    plant = plant_of(case.instance)
    cost = valid_cost(plant, activities_of(plant, case.schedule))
    _require(cost is not None, "the checker rejects the planted schedule")
    return _consistent(_ends(case.instance, engines, seconds), cost)


def assert_engines_agree(
    instance: Instance, *, engines: Sequence[str | Model] = _ENGINES, seconds: float = 5
) -> str:
    """No engine's proof is refuted by any engine's schedule, so all optima are the same.

    Args:
        instance: Feasible or not.
        engines: Names, such as `cpsat:intervals` or `mip:scip:reduced-auxiliary`, or functions as
            for `assert_model_agrees`. One that lacks a key of the instance is passed over.
        seconds: How long each may try for a proof.
    """
    return _consistent(_ends(instance, engines, seconds), None)


def assert_engines_match_brute_force(
    instance: Instance, *, engines: Sequence[str | Model] = _ENGINES, seconds: float = 5
) -> str:
    """The engines agree with trying every schedule. Hypothesis skips a case that has too many.

    Args:
        instance: A tiny one.
        engines: Names, such as `cpsat:intervals` or `mip:scip:reduced-auxiliary`, or functions as
            for `assert_model_agrees`. One that lacks a key of the instance is passed over.
        seconds: How long each may try for a proof.
    """
    plant = plant_of(instance)
    assume(brute.schedule_count(plant) <= brute.MOST_SCHEDULES)
    best = brute.cheapest(plant)
    ends = _ends(instance, engines, seconds)
    for name, incumbent in ends.items():
        if incumbent.cost is not None:
            _require(
                best is not None and best <= incumbent.cost, f"{name} beats brute force, {best}"
            )
    return _consistent(ends, best)


def assert_bound_holds(case: Case, *, seconds: float = 2) -> str:
    """The day model's bound is at most the cost of any schedule, and no false `infeasible`.

    Args:
        case: Its schedule counts if it is valid, beside the best that CP-SAT finds.
        seconds: For CP-SAT, and again for the bound.
    """
    from cpsched.search.dayplan.bound import relaxation_bound

    plant = plant_of(case.instance)
    incumbent = _search(plant, "cpsat", seconds)
    costs = (incumbent.cost, valid_cost(plant, activities_of(plant, case.schedule)))
    best = min((cost for cost in costs if cost is not None), default=None)
    if best is None:
        return "infeasible" if incumbent.infeasible else "unknown"
    bound = relaxation_bound(plant, seconds)
    _require(bound is not None and bound <= best, f"the bound is {bound}; a schedule costs {best}")
    return "feasible"


class _WatchfulIncumbent(Incumbent):
    """A plain incumbent hides an invalid schedule from users. Here it must show."""

    refused: Activities | None = None

    def offer(self, rows: Activities, stage: str) -> bool:
        valid = super().offer(rows, stage)
        if not valid:
            self.refused = rows
        return valid


def _ends(
    instance: Instance, engines: Sequence[str | Model], seconds: float
) -> dict[str, Incumbent]:
    plant, ends = plant_of(instance), {}
    for n, engine in enumerate(engines):
        if not isinstance(engine, str):
            ends[f"model {n + 1}"] = _answer(instance, engine)
        elif not plant.extensions or not engine.startswith(("mip", "cpsat:hourly")):
            ends[engine] = _search(plant, engine, seconds)
    _require(bool(ends), f"none of the engines has {', '.join(plant.extensions)}")
    return ends


def _answer(instance: Instance, model: Model) -> Incumbent:
    """What a user's model says, as an engine would post it."""
    answer, incumbent = model(instance), Incumbent(plant_of(instance), Budget(0))
    word = judged(instance, answer)
    if word == "infeasible":
        incumbent.prove_infeasible("")
    elif word == "feasible":
        schedule: Any = getattr(answer, "schedule", answer)
        incumbent.offer(activities_of(incumbent.plant, schedule), "")
    if (bound := claimed_bound(instance, answer)) is not None:
        incumbent.raise_bound(ticks(bound) - TICKS_PER_CENT // 2, "")
    return incumbent


def _search(plant: Plant, engine: str, seconds: float) -> Incumbent:
    incumbent = _run(plant, engine, seconds, gap=0)
    if incumbent.status() == "unknown":
        return _run(plant, engine, _SECOND_TRY_SECONDS, gap=1)
    return incumbent


def _run(plant: Plant, engine: str, seconds: float, gap: float) -> Incumbent:
    name, *options = engine.split(":")
    run, budget = import_module(ENGINES[name]).run, Budget(seconds)
    incumbent = _WatchfulIncumbent(plant, budget, gap)
    chosen: dict[str, Any] = {"mip_solver" if x in MIP_SOLVERS else "variant": x for x in options}
    job = Job(plant, budget, incumbent, **chosen)
    if supervise(lambda: run(job), budget):
        raise KeyboardInterrupt
    _require(incumbent.refused is None, f"{engine} gave an invalid {incumbent.refused}")
    _require(not incumbent.warnings, f"{engine} warns: {incumbent.warnings}")
    return incumbent


def _consistent(ends: dict[str, Incumbent], known: int | None) -> str:
    """Judged on what the engines posted, before any refuted proof is withdrawn."""
    costs = [cost for cost in (known, *(b.cost for b in ends.values())) if cost is not None]
    for name, incumbent in ends.items() if costs else ():
        best = min(costs)
        _require(not incumbent.infeasible, f"{name} says infeasible, but a schedule costs {best}")
        over = 0 if incumbent.bound is None else incumbent.bound - best
        _require(over <= TICKS_PER_CENT // 10, f"{name} bounds {over} ticks above a cost of {best}")
    statuses = {incumbent.status() for incumbent in ends.values()}
    if "unknown" in statuses:
        return "unknown"
    if "feasible" in statuses:
        return "unproved"
    return "feasible" if costs else "infeasible"


def _require(holds: bool, otherwise: str) -> None:
    """`assert`, which `python -O` would remove."""
    if not holds:
        raise AssertionError(otherwise)
