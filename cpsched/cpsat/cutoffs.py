"""Minimises a plant whose batches have free sizes.

Plain minimising would gain one kilogram a step there. So this asks for any schedule a step above
the bound. If there is none, the bound rises and the step doubles. If there is one, its batches are
given their best sizes.
"""

from collections import defaultdict
from functools import partial
from itertools import count
from typing import Any

from ortools.sat.python import cp_model
from ortools.sat.python.cp_model_helper import SatParameters

from cpsched.cpsat.exact_model import ExactModel
from cpsched.cpsat.model import Model, total
from cpsched.cpsat.solver import SolverAnswer
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.solving.budget import Budget
from cpsched.solving.incumbent import OPTIMAL_GAP, Incumbent
from cpsched.solving.job import Job

# Seconds at first for a search that the LP leads, for one under a cutoff, and for sizing batches.
_LP_SECONDS, _CUTOFF_SECONDS, _SIZING_SECONDS = 0.5, 2.0, 0.3
# A search that runs out of time is followed by longer ones, with other seeds.
_SECONDS_GROWTH = 1.3
# The first cutoff lies this share above the bound: near enough to prune nearly every branch.
_FIRST_STEP = 0.004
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
    step, patience, stuck = _FIRST_STEP, 1.0, True

    def search(attempt: int, cutoff: int | None, seconds: float, **options: Any) -> SolverAnswer:
        if cutoff is not None:
            model.cut_off(cutoff)
        part = budget.part(patience * seconds)
        answer = model.solve(part, attempt, cp_model_presolve=False, **options)
        model.post_proof(answer)
        if answer.rows is not None and not incumbent.settled():
            _size_batches(model, answer, budget.part(_SIZING_SECONDS))
        return answer

    for attempt in count():
        if stuck and not budget.over() and not incumbent.settled():
            search(attempt, _cutoff(incumbent), _LP_SECONDS, **_LED_BY_LP)
        if budget.over() or incumbent.settled():
            return
        cutoff = _cutoff(incumbent, step)
        answered = partial(_is_answered, incumbent, cutoff)
        if search(attempt, cutoff, _CUTOFF_SECONDS, until=answered, **_LED_BY_COUNTS).infeasible:
            step *= 2
        if stuck := not answered():
            step, patience = step / 2, patience * _SECONDS_GROWTH


def _cutoff(incumbent: Incumbent, step: float | None = None) -> int | None:
    """The most that the next schedule may cost: `step` above the bound, and below the best.

    The last cents lie in how amounts round to kilograms. They would take most of a proof's time,
    so they are looked for only once the best schedule counts as optimal.
    """
    cost, bound = incumbent.cost, incumbent.bound
    if cost is None:
        return None
    gap = 0 if incumbent.within(OPTIMAL_GAP) else _PROOF_GAP
    last = cost - max(1, int(gap * abs(cost)) // TICKS_PER_CENT * TICKS_PER_CENT)
    if step is None or bound is None:
        return last
    rise = max(TICKS_PER_CENT, step * max(abs(bound), abs(cost)))
    return int(bound + rise) if bound + _LAST_STEPS * rise < last else last


def _is_answered(incumbent: Incumbent, cutoff: int | None) -> bool:
    """Whether any thread has found a schedule within the cutoff, or proved that there is none."""
    cost, bound = incumbent.cost, incumbent.bound
    if cost is None or cutoff is None:
        return cost is not None
    return cost <= cutoff or (bound is not None and bound > cutoff)


def _size_batches(model: ExactModel, answer: SolverAnswer, budget: Budget) -> None:
    """The best schedule with the answer's batches. That narrows the model, so it proves nothing."""
    for batch in model.m.batches.values():
        model.m.cp.add_hint(batch.on, answer.value(batch.on))
    model.solve(
        budget,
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
