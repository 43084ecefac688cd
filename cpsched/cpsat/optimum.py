"""Minimises the exact model, and posts its schedules and proofs on a job's incumbent."""

from dataclasses import replace
from functools import partial

from cpsched.budget.budget import Budget
from cpsched.budget.job import Job
from cpsched.budget.threads import together
from cpsched.cpsat.hourly.cutoffs import minimise_by_cutoffs
from cpsched.cpsat.hourly.exact_model import ExactModel
from cpsched.cpsat.hourly.rows import hint
from cpsched.cpsat.size import QUICK_VARIABLES, exact_size

# A thread's attempts count up from its seed, and never get this far.
_SEED_STRIDE = 2**16
# Of the time, to ask for any schedule. A miss must leave time for other ways to find one.
_FINDING_SHARE = 0.3


def any_schedule(job: Job, budget: Budget) -> None:
    """With no schedule yet, ask a small plant's exact model for one at any cost.

    Where tanks must be hit to the kilogram, an objective leads the search to near misses.
    """
    if job.incumbent.best is not None or job.incumbent.settled() or budget.over():
        return
    if exact_size(job.plant) > QUICK_VARIABLES:
        return
    model = ExactModel(job, budget)
    model.m.cp.clear_objective()  # type: ignore[no-untyped-call]
    answer = model.solve(
        budget.part(_FINDING_SHARE * budget.left()),
        until=lambda: job.incumbent.best is not None,
        add_lp_constraints_lazily=False,
    )
    if answer.infeasible:
        model.post_proof(answer)


def exact(job: Job, budget: Budget) -> None:
    """Solve the model that admits every valid schedule, until it is settled or `budget` ends."""
    if job.incumbent.settled() or budget.over() or job.plant.extensions:
        return
    if any(x.min_kg < x.max_kg for unit in job.plant.units for x in unit.recipes):
        seeds = (job.seed + n * _SEED_STRIDE for n in range(job.workers))
        jobs = (replace(job, workers=1, seed=seed) for seed in seeds)
        together([partial(minimise_by_cutoffs, x, budget) for x in jobs], budget)
        return
    model = ExactModel(job, budget)
    if start := job.incumbent.best or job.start:
        hint(model.m, start)

    def on_bound(bound: float) -> None:
        # With no schedule, a bound may be the solver on its way to a false "infeasible".
        if job.incumbent.best is not None:
            model.post_bound(bound)

    answer = model.solve(
        budget,
        on_bound=on_bound,
        # Substitution would remove the daily counts that proofs branch on.
        presolve_substitution_level=0,
        subsolvers=["max_lp"] if job.workers == 2 else [],
    )
    model.post_proof(answer)
