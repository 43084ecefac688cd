"""Holds a user's own model against the checker."""

from collections import Counter
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from hypothesis import HealthCheck, given, seed as seeded, settings

from cpsched.budget.incumbent import OPTIMAL_GAP
from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS_PER_CENT, money
from cpsched.testing.draft import Case
from cpsched.testing.strategies import Kind, SizeName, planted

Model = Callable[[Instance], Any]
"""Gives a `Schedule`, a `Result`, or None if it finds nothing."""
_CENT = money(TICKS_PER_CENT)


def assert_model_agrees(
    model: Model,
    *,
    cases: int = 100,
    size: SizeName = "small",
    kind: Kind | None = None,
    complete: bool = False,
    seed: int = 0,
) -> Counter[str]:
    """Try a model on planted cases, and shrink the first on which it disagrees with the checker.

    It disagrees if the checker rejects its schedule or its `cost`, or if the planted schedule
    refutes its `infeasible`, `optimal` or `bound`. It also fails if it schedules no case at all.

    Args:
        model: A function from an `Instance` to a `Schedule`, a `Result` or None.
        cases: How many to try.
        size: As for `planted`.
        kind: As for `planted`.
        complete: Whether it must find a schedule for every case. Each has one.
        seed: Varies the cases.

    Returns:
        How many cases were `feasible`, and how many `unknown`.

    Raises:
        AssertionError: With the smallest case found, as JSON.
    """
    found: Counter[str] = Counter()

    @seeded(seed)
    @settings(
        max_examples=cases,
        deadline=None,
        database=None,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    @given(planted(size=size, kind=kind))
    def holds(case: Case) -> None:
        word = judged(case.instance, model(case.instance), case.schedule)
        if complete and word == "unknown":
            raise AssertionError(f"the model finds no schedule, but there is one: {case}")
        found[word] += 1

    holds()
    if not found["feasible"]:
        raise AssertionError(f"the model scheduled none of {found.total()} feasible cases")
    return found


def claimed_bound(instance: Instance, answer: Any) -> Decimal | None:
    """The cost below which a model's answer says that there is no schedule."""
    schedule = getattr(answer, "schedule", answer)
    if getattr(answer, "status", None) == "optimal" and getattr(answer, "bound", None) is None:
        cost = check(instance, schedule).cost
        return None if cost is None else cost - abs(cost) * Decimal(str(OPTIMAL_GAP))
    return getattr(answer, "bound", None)


def judged(instance: Instance, answer: Any, known: Schedule | None = None) -> str:
    """`feasible`, `infeasible` or `unknown`, unless the checker or a known schedule refutes it."""
    schedule = getattr(answer, "schedule", answer)
    if not isinstance(schedule, Schedule | None):
        raise TypeError(
            f"the model gave a {type(answer).__name__}; give a Schedule, a Result or None"
        )
    status, cost = (getattr(answer, x, None) for x in ("status", "cost"))
    best = check(instance, known).cost if known else None
    faults = []
    if schedule is not None and status != "infeasible":
        try:
            verdict = check(instance, schedule)
            faults += [f"breaks {x.rule}: {x.message}" for x in verdict.violations]
        except InputError as error:
            raise AssertionError(f"the model's schedule cannot be read: {error}") from None
        if verdict.cost is not None and cost is not None and abs(cost - verdict.cost) > _CENT:
            faults.append(f"costs {verdict.cost}, and not {cost}")
    if best is not None and status == "infeasible":
        faults.append(f"is `infeasible`, but a schedule costs {best}")
    bound = claimed_bound(instance, answer)
    if best is not None and bound is not None and bound > best + _CENT:
        faults.append(f"rules out any cost below {bound:.2f}, but a schedule costs {best}")
    if faults:
        shown = Case(instance, schedule or known or Schedule())
        raise AssertionError(f"the model's answer {'; '.join(faults)}\n{shown}")
    return "infeasible" if status == "infeasible" else "feasible" if schedule else "unknown"
