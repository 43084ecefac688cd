"""`simulate`: a schedule against many random months."""

import math
from collections.abc import Callable

from cpsched.checker import judge, replay
from cpsched.demand.assumptions import Disturbances, Penalties
from cpsched.demand.bill import Tariff
from cpsched.demand.luck import Dice
from cpsched.demand.month import Month
from cpsched.demand.playbook import playbook_of
from cpsched.demand.risk import Risk
from cpsched.demand.tally import Tally
from cpsched.errors import Fault, InputError
from cpsched.problem.activities import activities_of
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, plant_of
from cpsched.problem.schedule import Schedule
from cpsched.solving.budget import Budget
from cpsched.solving.job import supervise


def simulate(
    instance: Instance,
    schedule: Schedule,
    *,
    runs: int = 1000,
    seed: int = 0,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
    time_limit: float | None = None,
    on_progress: Callable[[int], object] | None = None,
) -> Risk:
    """Play a valid schedule through `runs` random months. A seed always gives the same months.

    After `time_limit` seconds, or Ctrl-C, the result covers the months played so far.
    `on_progress` is told their number. Raises `InputError` for a schedule that is not valid.
    """
    _require_sense(runs, time_limit)
    budget = Budget(math.inf if time_limit is None else time_limit)
    disturbances, plant = disturbances or Disturbances(), plant_of(instance)
    rows = activities_of(plant, schedule)
    verdict = judge(replay(plant, rows))
    if verdict.cost is None:
        fix = "only a valid schedule can be simulated"
        raise InputError(Fault(breach.rule, breach.message, fix) for breach in verdict.violations)
    book = playbook_of(plant, rows)
    dice = Dice(book, [grade.forecast for grade in instance.grades], disturbances, seed)
    tally = Tally(plant, Tariff(plant, penalties or Penalties()))
    warnings = _unforecast(instance, plant) if disturbances.random_demand else []

    def play(run: int) -> None:
        tally.add(Month(book, dice.throw(run), disturbances).play())

    def play_on() -> None:
        for run in range(1, runs):
            budget.ensure()
            play(run)

    play(0)
    # In a thread of its own, so that Ctrl-C cannot leave a month half counted.
    interrupted = supervise(play_on, budget, lambda: on_progress and on_progress(len(tally.costs)))
    if (played := len(tally.costs)) < runs:
        cause = "interrupted" if interrupted else "time ran out"
        warnings.append(f"{cause} after {played:,} of {runs:,} months")
    return tally.risk(verdict.cost, seed, disturbances, warnings)


def _unforecast(instance: Instance, plant: Plant) -> list[str]:
    ordered = sorted({order.grade for order in plant.orders})
    names = [plant.grades[g].name for g in ordered if instance.grades[g].forecast is None]
    if not names:
        return []
    return [f"no forecast for {', '.join(names)}, so just the planned trucks come"]


def _require_sense(runs: int, time_limit: float | None) -> None:
    faults = []
    if runs < 1:
        faults.append(Fault("runs", f"is {runs}", "give at least 1"))
    if time_limit is not None and not time_limit >= 0:
        faults.append(Fault("time_limit", f"is {time_limit}", "give a number above zero"))
    if faults:
        raise InputError(faults)
