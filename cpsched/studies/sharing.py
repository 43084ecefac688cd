"""Lets scenarios borrow each other's schedules, so that luck in one search is no false saving."""

import math
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent, valid_cost
from cpsched.checker import replay
from cpsched.errors import InputError
from cpsched.planning.solve import conclude
from cpsched.problem.activities import known_activities
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.studies.scenarios import BASE
from cpsched.studies.study import ScenarioResult
from cpsched.studies.task import TaskResult

# Every scenario tries this many of the cheapest schedules, and the base case tries them all.
_LENDERS = 8


def results_of(
    instances: Mapping[str, Instance], outcomes: Mapping[str, TaskResult], deadline: float
) -> list[ScenarioResult]:
    """Each scenario with its cheapest checked schedule.

    Borrowing ends at `deadline`, but every scenario tries the schedule that the base case ends
    with. So one that only loosens the plant is never dearer than the base case.
    """
    priced = sorted((o.cost or 0, name) for name, o in outcomes.items() if o.schedule)
    # Many scenarios keep the base case's schedule, which need be tried only once.
    firsts: dict[Schedule, str] = {}
    for _, name in priced:
        found = Schedule.from_dict(outcomes[name].schedule)
        firsts.setdefault(found.replace(status=None, cost=None, bound=None), name)
    lenders = {name: schedule for schedule, name in firsts.items()}
    base = result_of(BASE, instances[BASE], outcomes[BASE], lenders, deadline)
    few = {base.schedule_from or BASE: base.schedule} if base.schedule else {}
    few |= dict(list(lenders.items())[:_LENDERS]) | few
    others = ((name, instance) for name, instance in instances.items() if name != BASE)
    return [base, *(result_of(name, x, outcomes[name], few, deadline) for name, x in others)]


def result_of(
    name: str,
    instance: Instance,
    outcome: TaskResult,
    lenders: Mapping[str, Schedule],
    deadline: float = math.inf,
) -> ScenarioResult:
    """The cheapest of a scenario's own schedule and the lenders'. The first is always tried."""
    plant = plant_of(instance)
    incumbent = Incumbent(plant, Budget(0), infeasible=outcome.status == "infeasible")
    if outcome.bound is not None:
        incumbent.bound = int(outcome.bound * 100) * TICKS_PER_CENT
    source = None if outcome.schedule is None else Schedule.from_dict(outcome.schedule)
    if source is not None:
        incumbent.offer(known_activities(plant, source)[0], name)
    lender = None
    for n, (other, schedule) in enumerate(lenders.items()):
        if n and (incumbent.within(0) or time.monotonic() > deadline):
            break
        # A schedule may be off the step of a scenario that changes the step.
        with suppress(InputError):
            rows = known_activities(plant, schedule)[0]
            cost = valid_cost(plant, rows)
            if cost is not None and (incumbent.cost is None or cost < incumbent.cost):
                incumbent.offer(rows, other)
                source, lender = schedule, other
    final = conclude(instance, incumbent, "")
    found = final.schedule
    # That the base case's schedule is only a guide to a scenario is no news.
    warnings = [w for w in outcome.warnings if not w.startswith(("start:", "the start "))]
    result = ScenarioResult(
        name=name,
        status=final.status,
        cost=final.cost,
        bound=final.bound,
        conflict=outcome.conflict if final.status == "infeasible" else (),
        schedule_from=lender,
        seconds=outcome.seconds,
        interrupted=outcome.interrupted,
        error=outcome.error,
        reused=outcome.reused,
        warnings=(*warnings, *final.warnings),
        notes=() if final.schedule else outcome.notes,
        instance=instance,
        schedule=found.replace(robust=True) if found and source and source.robust else found,
    )
    if incumbent.best is None:
        return result
    played = replay(plant, incumbent.best)
    barges = {load.barge for load in incumbent.best.loads}
    return replace(result, barges=len(barges), changeovers=len(played.changes))
