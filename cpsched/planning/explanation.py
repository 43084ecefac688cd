"""`explain`: whom each run serves, why it is no later, and what the plant's limits cost."""

import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from decimal import Decimal
from typing import Any

from cpsched.budget.job import all_cores
from cpsched.checker import replay
from cpsched.errors import Fault, InputError
from cpsched.explain.repairs import Relaxation
from cpsched.explain.slack import Slack
from cpsched.explain.tracing import Served, Work, served
from cpsched.explain.worth import Appraisal, Trial
from cpsched.planning.answers import repair_of
from cpsched.planning.arguments import budget_of, run_within
from cpsched.planning.commitments import InForce, in_force, solving_goal
from cpsched.problem.activities import Activities, IndexedRun, indexed_rows
from cpsched.problem.clock import Hours
from cpsched.problem.instance import Instance
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import money, plural, show_tonnes, tonnes
from cpsched.search.dayplan.words import listed

# The most of the time that goes on why the runs are no later.
_RUNS_SHARE = 0.4
# Of the rest, what goes on the search. Then each limit's schedule must still be checked.
_LIMITS_SHARE = 0.95


@dataclass(frozen=True)
class RunExplanation:
    """One run or batch of a schedule.

    Attributes:
        table: `production` or `batches`.
        index: Its place in that table of the schedule.
        unit: Its unit, on a site of several.
        grade: What it makes. For a batch, that is its first output.
        tank: Where that goes.
        start: When it starts.
        hours: How long it takes.
        tonnes: What it makes, or the batch's size.
        orders: The ids of the trucks and vessels that get some of it, through later stages too.
            A tank is taken to give out its oldest product first.
        message: The same in words, with what stays in stock.
        why_not_later: What would go wrong if it alone started later, or else how far it could.
    """

    table: str
    index: int
    unit: str | None
    grade: str
    tank: str
    start: datetime
    hours: Hours
    tonnes: Decimal
    orders: tuple[str, ...]
    message: str
    why_not_later: str = ""

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class Limit:
    """A limit that binds, with a cheaper schedule that passed the checker once it was loosened.

    Attributes:
        rule: The rule's name.
        subject: The tank, unit, grade, order or resource, if there is one.
        message: The loosening in words.
        worth: The saving that was found. A longer search may find another.
        cost: The cost of `schedule`.
        cost_without: That of the best schedule found beside it with nothing loosened.
        instance: The whole instance with that change.
        schedule: A valid schedule for it.
    """

    rule: str
    subject: str | None
    message: str
    worth: Decimal
    cost: Decimal
    cost_without: Decimal
    instance: Instance = field(repr=False)
    schedule: Schedule = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


@dataclass(frozen=True)
class Explanation:
    """Why a schedule is as it is.

    Attributes:
        cost: The schedule's cost.
        runs: Its runs and batches, in time order.
        limits: The limits that bind, the one that is worth most first.
        seconds: Wall time.
        interrupted: Whether Ctrl-C or `stop` ended the search.
        notes: A cheaper schedule that needs no loosening, and what the time did not allow.
        warnings: Doubts about the input.
    """

    cost: Decimal
    runs: tuple[RunExplanation, ...]
    limits: tuple[Limit, ...]
    seconds: float
    interrupted: bool = False
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The same as plain JSON values."""
        return plain_fields(self)


def explain_runs(
    instance: Instance, schedule: Schedule, *, only: tuple[str, int] | None = None
) -> tuple[RunExplanation, ...]:
    """Say which orders each run and batch serves, and why it is no later. This needs no search.

    Args:
        instance: The plant and its orders.
        schedule: A valid schedule.
        only: The table and the index of the one row to explain.

    Raises:
        InputError: The schedule breaks a rule, or has no such row.
    """
    runs, slack = _runs(_valid(instance, schedule), schedule)
    chosen = [(row, x) for row, x in runs.items() if only in (None, (x.table, x.index))]
    if only and not chosen:
        fix = "give production or batches, and the place of one of its rows, from 0"
        raise InputError([Fault("only", f"is {only}", fix)])
    return tuple(replace(x, why_not_later=slack.why_not_later(row)) for row, x in chosen)


def explain_schedule(
    instance: Instance,
    schedule: Schedule,
    *,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
) -> Explanation:
    """Explain each run, and rank the limits by what loosening each a little would save.

    The past, the pins and the notice hold in every schedule that is tried.

    Args:
        instance: The plant and its orders.
        schedule: A valid schedule.
        time_limit: In seconds, 60 by default.
        work_limit: Counted work in place of the clock, which makes the answer repeatable.
        seed: Varies the search.
        workers: Cores to use, all by default.
        stop: Set it from another thread to get the answer so far.

    Raises:
        InputError: The schedule breaks a rule.
    """
    budget, held = budget_of(time_limit, workers, work_limit), _valid(instance, schedule)
    runs, slack = _runs(held, schedule)
    rows, cores = held.goal.old, workers or all_cores()
    appraisal = Appraisal(held.instance, solving_goal(held), rows, seed, cores)
    cost = money(appraisal.best[0])

    def work() -> None:
        part = budget.part(_RUNS_SHARE * budget.left())
        for row in list(runs):
            if not part.over():
                runs[row] = replace(runs[row], why_not_later=slack.why_not_later(row))
        appraisal.run(budget.part(_LIMITS_SHARE * budget.left()))

    interrupted = run_within(work, budget, stop)
    limits = sorted((_limit(held, x) for x in list(appraisal.trials)), key=lambda x: -x.worth)
    explained = tuple(runs.values())
    notes = tuple(_notes(explained, appraisal, cost))
    return Explanation(
        cost, explained, tuple(limits), budget.seconds(), interrupted, notes, held.warnings
    )


def _valid(instance: Instance, schedule: Schedule) -> InForce:
    held = in_force(instance, schedule)
    held.require_valid()
    return held


def _runs(held: InForce, schedule: Schedule) -> tuple[dict[Work, RunExplanation], Slack]:
    """The rows stay as the schedule has them, unjoined, so that each has its place in it."""
    plant, (tables, _) = held.plant, indexed_rows(held.plant, schedule)
    rows = Activities(**{table: tuple(own.values()) for table, own in tables.items()})
    played = replay(plant, rows.between(plant.now, plant.steps))
    trails = served(played)
    found = [
        (row, _explained(plant, table, index, row, trails[row]))
        for table in ("production", "batches")
        for index, row in tables[table].items()
        if row in trails
    ]
    return dict(sorted(found, key=lambda x: (x[0].start, x[0].unit))), Slack(played, held.goal)


def _explained(plant: Plant, table: str, index: int, row: Work, trail: Served) -> RunExplanation:
    unit = plant.units[row.unit]
    if isinstance(row, IndexedRun):
        tank, steps, made_kg = plant.tanks[row.tank], row.steps, row.steps * row.rate_kg
    else:
        tank, steps, made_kg = plant.tanks[row.into[0]], unit.recipes[row.recipe].steps, row.size_kg
    ids = tuple(plant.orders[o].id for o in trail.orders)
    message = f"serves {listed(ids)}" if ids else "serves no order within the horizon"
    if trail.left_kg and not (plant.waste and tank.grade == plant.waste.grade):
        message += f"; {show_tonnes(trail.left_kg)} stays in stock"
        message += " and counts towards the handshake" * bool(plant.grades[tank.grade].min_kg)
    return RunExplanation(
        table=table,
        index=index,
        unit=unit.name or None,
        grade=plant.grades[tank.grade].name,
        tank=tank.name,
        start=plant.clock.moment(row.start),
        hours=plant.clock.hours(steps),
        tonnes=tonnes(made_kg),
        orders=ids,
        message=message,
    )


def _limit(held: InForce, trial: Trial) -> Limit:
    found, without = (
        repair_of(held.instance, Relaxation(trial.amounts, trial.rows)),
        money(trial.strict_cost),
    )
    rule, subject = trial.constraint.rule, trial.constraint.subject
    # An order is loosened in its window or its site, and is still picked up once.
    if rule == "order-once":
        rule = "order-window"
    if any(way.kind == "offsite" for way in trial.amounts):
        rule = "onsite-only"
    worth = without - found.cost
    return Limit(
        rule, subject, found.message, worth, found.cost, without, found.instance, found.schedule
    )


def _notes(runs: tuple[RunExplanation, ...], appraisal: Appraisal, cost: Decimal) -> Iterator[str]:
    if (best := money(appraisal.best[0])) < cost:
        yield f"with nothing loosened, a schedule was found that costs {cost - best:,} less"
    if count := sum(not x.why_not_later for x in runs):
        yield f"the time ran out before {plural(count, 'run')} had been tried later"
    if appraisal.untried:
        yield f"the time ran out before {plural(appraisal.untried, 'limit')} had been tried"
