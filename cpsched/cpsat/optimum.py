"""Minimises the exact model, and posts its schedules and proofs on a job's incumbent."""

from collections import defaultdict
from itertools import count
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import SatParameters

from cpsched.cpsat import solver
from cpsched.cpsat.build import build
from cpsched.cpsat.model import Model, total
from cpsched.cpsat.rows import hint
from cpsched.cpsat.scope import exact_scope
from cpsched.cpsat.tanks import daily_counts
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.solving.budget import Budget
from cpsched.solving.incumbent import OPTIMAL_GAP
from cpsched.solving.job import Job

_STAGE = "exact model"
# With sizes in kilograms, each of these searches can lose itself in a dive that moves by one
# kilogram a step. So they take turns: one finds, one raises the bound, and one proves.
# Each has its seconds, which grow from round to round.
_BATCH_SEARCHES: tuple[tuple[float, dict[str, Any]], ...] = (
    (0.7, {"search_branching": SatParameters.LP_SEARCH}),
    (0.7, {"optimize_with_lb_tree_search": True}),
    (3.5, {"search_branching": SatParameters.PARTIAL_FIXED_SEARCH, "cut_level": 0}),
)


def exact(job: Job, budget: Budget) -> None:
    """Solve the model that admits every valid schedule, until it is settled or `budget` ends."""
    m = build(exact_scope(job.plant), budget)
    daily_counts(m)
    objective = solver.minimize(m, m.costs)
    job.incumbent.details["variables"] = len(m.cp.proto.variables)
    job.incumbent.details["constraints"] = len(m.cp.proto.constraints)
    if any(x.min_kg < x.max_kg for unit in job.plant.units for x in unit.recipes):
        _with_batch_sizes(job, m, objective, budget)
        return
    if start := job.incumbent.best or job.start:
        hint(m, start)

    def on_bound(bound: float) -> None:
        # With no schedule, a bound may be the solver on its way to a false "infeasible".
        if job.incumbent.best is not None:
            job.incumbent.raise_bound(objective.ticks(bound), _STAGE)

    answer = _solve(
        job,
        m,
        budget,
        on_bound=on_bound,
        # Substitution would remove the daily counts that proofs branch on.
        presolve_substitution_level=0,
        subsolvers=["max_lp"] if job.workers == 2 else [],
    )
    _post(job, objective, answer)


def _post(job: Job, objective: solver.Objective, answer: solver.SolverAnswer) -> None:
    if answer.infeasible:
        job.incumbent.prove_infeasible(
            "the exact model, which admits every valid schedule, has none"
        )
    elif answer.bound is not None:
        job.incumbent.raise_bound(objective.ticks(answer.bound), _STAGE)


def _with_batch_sizes(job: Job, m: Model, objective: solver.Objective, budget: Budget) -> None:
    """Ask only for schedules that beat the best by the gap that counts as optimal.

    The last cents lie in how amounts round to kilograms. They would take most of a proof's time,
    so they are looked for only afterwards.
    """
    incumbent, gap = job.incumbent, 0.9 * OPTIMAL_GAP
    _branch_on_counts(m)
    turn = 0
    for attempt in count():
        if budget.over() or incumbent.settled():
            return
        cutoff = None
        if (cost := incumbent.cost) is not None:
            cents = int(gap * abs(cost)) // TICKS_PER_CENT
            cutoff = objective.at_most(m, cost - max(1, cents * TICKS_PER_CENT))
        rounds, search = divmod(turn, len(_BATCH_SEARCHES))
        seconds, options = _BATCH_SEARCHES[search]
        answer = _solve(
            job,
            m,
            budget.part(seconds * 1.5**rounds),
            attempt,
            relative_gap_limit=gap / 2,
            cp_model_presolve=False,
            add_lp_constraints_lazily=False,
            **options,
        )
        # A proof is wasted while better schedules are still easy to find.
        turn += answer.rows is None
        if cutoff is None:
            _post(job, objective, answer)
        elif answer.infeasible:
            incumbent.raise_bound(objective.ticks(cutoff + 1), _STAGE)
        elif answer.bound is not None:
            incumbent.raise_bound(objective.ticks(min(answer.bound, cutoff + 1)), _STAGE)
        if answer.infeasible or answer.optimal:
            if not gap:
                return
            gap = 0


def _branch_on_counts(m: Model) -> None:
    """First how many batches of each recipe, then when. Either leaves the sizes to the LP."""
    by_recipe = defaultdict(list)
    for row, batch in m.batches.items():
        by_recipe[row.unit, row.recipe].append(batch.on)
    counts = [m.integer(len(literals)) for literals in by_recipe.values()]
    for number, literals in zip(counts, by_recipe.values(), strict=True):
        m.cp.add(number == total(literals))
    m.cp.add_decision_strategy(counts, cp_model.CHOOSE_FIRST, cp_model.SELECT_LOWER_HALF)
    in_time = [m.batches[row].on for row in sorted(m.batches)]
    m.cp.add_decision_strategy(in_time, cp_model.CHOOSE_FIRST, cp_model.SELECT_MAX_VALUE)


def _solve(
    job: Job, m: Model, budget: Budget, attempt: int = 0, **options: Any
) -> solver.SolverAnswer:
    def offer(rows: Activities) -> bool:
        if not job.incumbent.offer(rows, _STAGE):
            job.incumbent.warnings.append("the checker rejected a schedule from the CP-SAT model")
        return job.incumbent.settled()

    answer = solver.prove(
        m,
        budget,
        seed=job.seed + attempt,
        workers=job.workers,
        on_rows=offer,
        until=job.incumbent.settled,
        **options,
    )
    job.incumbent.details["work"] = job.incumbent.details.get("work", 0.0) + answer.work
    return answer
