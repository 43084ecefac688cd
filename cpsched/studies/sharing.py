"""Lets scenarios borrow each other's schedules, so that luck in one search is no false saving."""

import time
from collections.abc import Mapping
from dataclasses import replace

from cpsched.budget.budget import Budget
from cpsched.budget.incumbent import Incumbent
from cpsched.checker import replay
from cpsched.planning.solve import conclude
from cpsched.problem.activities import known_activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import plant_of
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import TICKS_PER_CENT
from cpsched.studies.study import ScenarioResult
from cpsched.studies.task import TaskResult

# Every scenario tries this many of the cheapest schedules, and the base case tries them all.
_LENDERS = 8


def results_of(
    instances: Mapping[str, Instance], outcomes: Mapping[str, TaskResult], deadline: float
) -> list[ScenarioResult]:
    """Each scenario with its best checked schedule. Borrowing ends at `deadline`."""
    priced = sorted((o.cost or 0, name) for name, o in outcomes.items() if o.schedule)
    found = {name: Schedule.from_dict(outcomes[name].schedule) for _, name in priced}
    # Many scenarios keep the base case's schedule, which need be tried only once.
    firsts: dict[object, str] = {}
    for name, s in found.items():
        firsts.setdefault((s.production, s.transfers, s.loads, s.discharges, s.pickups), name)
    distinct = {name: found[name] for name in firsts.values()}
    few = dict(list(distinct.items())[:_LENDERS])
    return [
        _result(name, instance, outcomes[name], found.get(name), few if n else distinct, deadline)
        for n, (name, instance) in enumerate(instances.items())
    ]


def _result(
    name: str,
    instance: Instance,
    outcome: TaskResult,
    own: Schedule | None,
    lenders: Mapping[str, Schedule],
    deadline: float,
) -> ScenarioResult:
    plant = plant_of(instance)
    incumbent = Incumbent(plant, Budget(0), infeasible=outcome.status == "infeasible")
    if outcome.bound is not None:
        incumbent.bound = int(outcome.bound * 100) * TICKS_PER_CENT
    if own is not None:
        incumbent.offer(known_activities(plant, own)[0], name)
    lender = None
    for other, schedule in lenders.items():
        if incumbent.within(0) or time.monotonic() > deadline:
            break
        trial = Incumbent(plant, incumbent.budget)
        if other != name and trial.offer(known_activities(plant, schedule)[0], other):
            assert trial.best is not None and trial.cost is not None
            if incumbent.cost is None or trial.cost < incumbent.cost:
                incumbent.best, incumbent.cost, lender = trial.best, trial.cost, other
    final = conclude(instance, incumbent, "")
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
        schedule=final.schedule,
    )
    if incumbent.best is None:
        return result
    played = replay(plant, incumbent.best)
    barges = {load.barge for load in incumbent.best.loads}
    return replace(result, barges=len(barges), changeovers=len(played.changes))
