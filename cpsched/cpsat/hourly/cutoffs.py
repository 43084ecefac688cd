"""Minimises a plant whose batches have free sizes.

Plain minimising would gain one kilogram a step there. So each search asks for any schedule within
a cutoff. If there is one, its batches get their best sizes. If there is none, the bound rises.
Searches that the LP leads find schedules, and those that count batches first refute cutoffs.
"""

import math
from collections import defaultdict
from functools import partial
from itertools import count
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import SatParameters

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import OPTIMAL_GAP, Incumbent
from cpsched.budget.job import Job
from cpsched.cpsat.hourly.answers import SolverAnswer
from cpsched.cpsat.hourly.exact_model import ExactModel
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.terms import total
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS_PER_CENT

# Seconds at first for a search that the LP leads, for one under a cutoff, and for sizing batches.
_LP_SECONDS, _CUTOFF_SECONDS, _SIZING_SECONDS = 0.5, 2.5, 0.3
# A search that runs out of time is followed by longer ones, with other seeds.
_SECONDS_GROWTH = 1.3
# The first cutoff lies this share above the bound: near enough to prune nearly every branch.
_FIRST_STEP = 0.004
# A search for schedules asks to close this share of the gap, and after a miss for a part of that.
_FIRST_AIM, _AIM_DECAY = 0.8, 0.5
# A wider gap than this most likely lies in the best schedule, and not in the bound.
_WIDE_GAP = 0.02
# A step that would end within this many steps of the best schedule goes all the way to it.
_LAST_STEPS = 1.5
# Within the gap that counts as optimal, with room for rounding to cents.
_PROOF_GAP = 0.9 * OPTIMAL_GAP
_LED_BY_LP: dict[str, Any] = {
    "search_branching": SatParameters.LP_SEARCH,
    "add_lp_constraints_lazily": False,
}
_LED_BY_COUNTS: dict[str, Any] = {
    "search_branching": SatParameters.PARTIAL_FIXED_SEARCH,
    "add_lp_constraints_lazily": False,
    "cut_level": 0,
    "stop_after_first_solution": True,
}


def minimise_by_cutoffs(job: Job, budget: Budget) -> None:
    """Until the job's incumbent is settled, or `budget` ends. Several threads may run this."""
    incumbent, model = job.incumbent, ExactModel(job, budget)
    _branch_on_counts(model.m)
    step, aim, patience = _FIRST_STEP, _FIRST_AIM, 1.0
    # Whether the last search ran out of time: one led by counts, or one led by the LP.
    stuck = missed = False

    def search(attempt: int, cutoff: int | None, seconds: float, **options: Any) -> SolverAnswer:
        if cutoff is not None:
            model.cut_off(cutoff)
        part = budget.part(patience * seconds)
        answer = model.solve(part, attempt, cp_model_presolve=False, **options)
        model.post_proof(answer)
        if answer.rows is not None and not incumbent.settled():
            size_batches(model, answer.rows, budget)
        return answer

    for attempt in count():
        if budget.over() or incumbent.settled():
            return
        cost, bound = incumbent.cost, incumbent.bound
        gap = math.inf if cost is None or bound is None else cost - bound
        size = max(abs(bound or 0), abs(cost or 0))
        if stuck or (gap > _WIDE_GAP * size and not missed):
            cutoff = _cutoff(incumbent, (1 - aim) * gap)
            search(attempt, cutoff, _LP_SECONDS, **_LED_BY_LP)
            stuck, missed = False, not _is_answered(incumbent, cutoff)
            aim *= _AIM_DECAY if missed else 1
            continue
        rise = max(TICKS_PER_CENT, step * size)
        cutoff = _cutoff(incumbent, rise if _LAST_STEPS * rise < gap else math.inf)
        answered = partial(_is_answered, incumbent, cutoff)
        if search(attempt, cutoff, _CUTOFF_SECONDS, until=answered, **_LED_BY_COUNTS).infeasible:
            step *= 2
        stuck, missed = not answered(), False
        if stuck:
            step, patience = step / 2, patience * _SECONDS_GROWTH


def _cutoff(incumbent: Incumbent, rise: float) -> int | None:
    """The most that the next schedule may cost: `rise` above the bound, and below the best.

    The last cents lie in how amounts round to kilograms. They would take most of a proof's time,
    so they are looked for only once the best schedule counts as optimal.
    """
    cost, bound = incumbent.cost, incumbent.bound
    if cost is None:
        return None
    gap = 0 if incumbent.within(OPTIMAL_GAP) else _PROOF_GAP
    last = cost - max(1, int(gap * abs(cost)) // TICKS_PER_CENT * TICKS_PER_CENT)
    return last if bound is None else int(min(last, bound + rise))


def _is_answered(incumbent: Incumbent, cutoff: int | None) -> bool:
    """Whether any thread has found a schedule within the cutoff, or proved that there is none."""
    cost, bound = incumbent.cost, incumbent.bound
    if cost is None or cutoff is None:
        return cost is not None
    return cost <= cutoff or (bound is not None and bound > cutoff)


def size_batches(model: ExactModel, rows: Activities, budget: Budget) -> None:
    """The best schedule with none but these batches. So narrow a model proves nothing."""
    chosen = {x._replace(size_kg=0) for x in rows.batches}
    for row, batch in model.m.batches.items():
        if row not in chosen:
            model.m.cp.add_hint(batch.on, False)
    model.solve(
        budget.part(_SIZING_SECONDS),
        fix_variables_to_their_hinted_value=True,
        relative_gap_limit=_PROOF_GAP / 4,
        **_LED_BY_LP,
    )
    model.m.cp.clear_hints()  # type: ignore[no-untyped-call]


def _branch_on_counts(m: Model) -> None:
    """First how many batches of each recipe, then when, and last their sizes, by halves."""
    by_recipe = defaultdict(list)
    for row, batch in m.batches.items():
        by_recipe[row.unit, row.recipe].append(batch.on)
    counts = [m.integer(len(literals)) for literals in by_recipe.values()]
    for number, literals in zip(counts, by_recipe.values(), strict=True):
        m.cp.add(number == total(literals))
    in_time = [m.batches[row] for row in sorted(m.batches)]
    for variables, values in (
        (counts, cp_model.SELECT_LOWER_HALF),
        ([x.on for x in in_time], cp_model.SELECT_MAX_VALUE),
        ([x.size for x in in_time], cp_model.SELECT_UPPER_HALF),
    ):
        m.cp.add_decision_strategy(variables, cp_model.CHOOSE_FIRST, values)
