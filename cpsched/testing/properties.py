"""What must hold between the checker, the CP-SAT model and the MIP.

Each function raises `AssertionError`, or returns a word for what kind of case it was. `unproved`
means that an engine ran out of time, so a test should demand a share of the other words.
"""

from collections.abc import Sequence
from importlib import import_module

from hypothesis import assume

from cpsched.checker import check
from cpsched.cpsat import fixed as cpsat_fixed
from cpsched.mip import fixed as mip_fixed
from cpsched.problem.activities import Activities, activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.solving.budget import Budget
from cpsched.solving.incumbent import Incumbent, valid_cost
from cpsched.solving.job import Job, supervise
from cpsched.solving.options import ENGINES
from cpsched.testing import brute
from cpsched.testing.draft import Case

_ENGINES = ("cpsat", "mip", "auto")


def assert_readings_agree(case: Case) -> str:
    """With the schedule fixed, all three readings give the same validity and the same cost.

    Where the checker finds one rule broken, the MIP must name that rule too.
    """
    plant = plant_of(case.instance)
    rows = activities_of(plant, case.schedule)
    broken = sorted(
        {violation.rule for violation in check(case.instance, case.schedule).violations}
    )
    mip_cost, misses = mip_fixed.fix(plant, rows)
    costs = {
        "checker": valid_cost(plant, rows),
        "cpsat": cpsat_fixed.fixed_cost(plant, rows),
        "mip": mip_cost,
    }
    named = sorted({miss.rule for miss in misses})
    _require(len(set(costs.values())) == 1, f"costs {costs}; checker {broken}; MIP {named}")
    if len(broken) == 1:
        _require(broken[0] in named, f"the checker finds {broken}, but the MIP names {named}")
    return "invalid" if broken else "valid"


def assert_engines_reach(
    case: Case, *, engines: Sequence[str] = _ENGINES, seconds: float = 5
) -> str:
    """No engine calls the instance infeasible, or proves anything above the valid schedule."""
    plant = plant_of(case.instance)
    cost = valid_cost(plant, activities_of(plant, case.schedule))
    _require(cost is not None, "the checker rejects the planted schedule")
    return _consistent({name: _search(plant, name, seconds) for name in engines}, cost)


def assert_engines_agree(
    instance: Instance, *, engines: Sequence[str] = _ENGINES, seconds: float = 5
) -> str:
    """No engine's proof is refuted by any engine's schedule, so all optima are the same."""
    plant = plant_of(instance)
    return _consistent({name: _search(plant, name, seconds) for name in engines}, None)


def assert_engines_match_brute_force(
    instance: Instance, *, engines: Sequence[str] = _ENGINES, seconds: float = 5
) -> str:
    """The engines agree with trying every schedule. Hypothesis skips a case that has too many."""
    plant = plant_of(instance)
    assume(brute.schedule_count(plant) <= brute.MOST_SCHEDULES)
    best = brute.cheapest(plant)
    boards = {name: _search(plant, name, seconds) for name in engines}
    for name, incumbent in boards.items():
        if incumbent.cost is not None:
            _require(
                best is not None and best <= incumbent.cost, f"{name} beats brute force, {best}"
            )
    return _consistent(boards, best)


def assert_bound_holds(case: Case, *, seconds: float = 2) -> str:
    """The relaxation's bound is at most the cost of the schedule, and of the best one found."""
    from cpsched.search.dayplan.bound import relaxation_bound

    plant = plant_of(case.instance)
    incumbent = _search(plant, "cpsat", seconds)
    costs = (incumbent.cost, valid_cost(plant, activities_of(plant, case.schedule)))
    best = min((cost for cost in costs if cost is not None), default=None)
    if best is None:
        return "infeasible" if incumbent.infeasible else "unproved"
    bound = relaxation_bound(plant, seconds)
    _require(bound is not None and bound <= best, f"the bound is {bound}; a schedule costs {best}")
    return "feasible"


class _WatchfulBoard(Incumbent):
    """A plain incumbent hides an invalid schedule from users. Here it must show."""

    refused: Activities | None = None

    def offer(self, rows: Activities, stage: str) -> bool:
        valid = super().offer(rows, stage)
        if not valid:
            self.refused = rows
        return valid


def _search(plant: Plant, engine: str, seconds: float) -> Incumbent:
    """`mip:scip:reduced-auxiliary` names the MIP's solver and variant."""
    name, *options = engine.split(":")
    run, budget = import_module(ENGINES[name]).run, Budget(seconds)
    incumbent = _WatchfulBoard(plant, budget)
    job = Job(
        plant, budget, incumbent, **dict(zip(("mip_solver", "variant"), options, strict=False))
    )  # type: ignore[arg-type]
    if supervise(lambda: run(job), budget):
        raise KeyboardInterrupt
    _require(incumbent.refused is None, f"{engine} gave an invalid {incumbent.refused}")
    _require(not incumbent.warnings, f"{engine} warns: {incumbent.warnings}")
    return incumbent


def _consistent(boards: dict[str, Incumbent], known: int | None) -> str:
    """Judged on what the engines posted, before any refuted proof is withdrawn."""
    costs = [cost for cost in (known, *(b.cost for b in boards.values())) if cost is not None]
    for name, incumbent in boards.items() if costs else ():
        best = min(costs)
        _require(not incumbent.infeasible, f"{name} says infeasible, but a schedule costs {best}")
        over = 0 if incumbent.bound is None else incumbent.bound - best
        _require(over <= TICKS_PER_CENT // 10, f"{name} bounds {over} ticks above a cost of {best}")
    if not all(incumbent.status() in ("optimal", "infeasible") for incumbent in boards.values()):
        return "unproved"
    return "feasible" if costs else "infeasible"


def _require(holds: bool, otherwise: str) -> None:
    """`assert`, which `python -O` would remove."""
    if not holds:
        raise AssertionError(otherwise)
