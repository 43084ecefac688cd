"""`update`: take what really happened up to a time, and mend the plan from there."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import TYPE_CHECKING, Any

from cpsched.budget.budget import Budget
from cpsched.errors import Fault, InputError
from cpsched.files.order_list import order_list
from cpsched.files.tables import TableOptions
from cpsched.planning.arguments import any_step, budget_of, run_within, steps_in
from cpsched.planning.carrying import carried_forward
from cpsched.planning.changes import Change, dropped_pickups
from cpsched.planning.commitments import InForce, in_force, now_of
from cpsched.planning.comparison import CostComparison, compared
from cpsched.planning.events import Event, Fact, events_of_options, reported_events, spelling_of
from cpsched.planning.given_up import LateOrder, taken_back
from cpsched.planning.horizon import plan_ahead
from cpsched.planning.pins import Pin, Pins, unpinned
from cpsched.planning.plan import Plan
from cpsched.planning.rescheduler import Rescheduler, try_length
from cpsched.planning.result import Result
from cpsched.problem import limits
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Time
from cpsched.problem.concessions import TOTALS
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Order, Shipment
from cpsched.problem.log import Log
from cpsched.problem.plain import plain_fields
from cpsched.problem.plant import Plant
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import plural
from cpsched.risk.assumptions import Disturbances, Penalties

if TYPE_CHECKING:
    from cpsched.explain.conflict import Requirement
    from cpsched.files.tables import TableSource

_USUAL_NOTICE_HOURS = 12
# Taking needless changes back ends after this share of a try without a gain.
_PATIENCE_SHARE = 0.15
# A later `now` than this many days past the horizon is taken for a slip of the pen.
_MOST_DAYS_PAST_END = 31
# With `robust`, the rest of the time is kept for the report's months.
_SEARCHING_SHARE = 0.8


@dataclass(frozen=True, kw_only=True)
class Updated(Result):
    """What `update` gives. `instance` and `schedule` belong together, and are the next input.

    The status is `feasible`, or `unknown` if the limit was too short. Only pins can make it
    `infeasible`. `cost` is that of the new instance, which leaves out the days before its start.

    Attributes:
        instance: Starts at today's midnight, and has the plant's real state at now.
        facts: What was taken as having happened.
        shipped: The trucks that have loaded since the last update.
        changes: How the plan from now on differs from the one in force.
        change_size: Hours of work added or removed, and pickups that differ.
        late: The trucks that load after their window, or have no place.
        concessions: The totals and receipts that had to give way.
        taken_back: What an earlier update gave up, and this plan no longer does.
        choices: What the planner can do about `late` and `concessions`.
        conflict: If the status is `infeasible`, the pins that clash and what they break.
        comparison: The cost of the plan before and after, over the same days.
    """

    instance: Instance = field(repr=False, kw_only=True)
    facts: tuple[Fact, ...] = ()
    shipped: tuple[Shipment, ...] = field(default=(), repr=False)
    changes: tuple[Change, ...] = ()
    change_size: int | None = None
    late: tuple[LateOrder, ...] = ()
    concessions: tuple[str, ...] = ()
    choices: tuple[str, ...] = ()
    taken_back: tuple[str, ...] = ()
    conflict: tuple[Requirement, ...] = ()
    comparison: CostComparison | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. It has the keys of `replan` too."""
        keys = "facts shipped changes change_size late concessions choices conflict"
        keys += " taken_back comparison"
        return super().to_dict() | plain_fields(self, keys) | {"repairs": []}


def update(
    instance: Instance,
    schedule: Schedule,
    *,
    now: Time | str,
    orders: Iterable[Order] | TableSource | None = None,
    events: Iterable[Event | TableSource] | TableSource = (),
    no_shows: Collection[str] = (),
    down: Iterable[Sequence[Time | str]] = (),
    levels: Mapping[str, float | Decimal] | None = None,
    notice_hours: float | Decimal | None = None,
    days: int | None = None,
    options: TableOptions | None = None,
    time_limit: float | None = None,
    work_limit: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    stop: threading.Event | None = None,
    robust: bool | None = None,
    runs: int = 1000,
    disturbances: Disturbances | None = None,
    penalties: Penalties | None = None,
    pin_runs: Collection[Pin] = (),
    pin_batches: Collection[Pin] = (),
    pin_barges: Collection[str] = (),
    pin_pickups: Collection[str] = (),
    unpin: bool = False,
    trust_export: bool = False,
) -> Updated:
    """Take what happened up to `now`, and change as little of the rest as will do.

    What is not reported went as planned. Where not everything fits, the horizon's totals are
    lowered and orders load late, and the result lists both. What an earlier update gave up is
    taken back if it fits again.

    Args:
        instance: The instance in force, such as the last update's.
        schedule: The schedule in force.
        now: The time up to which things have happened.
        orders: All open orders, as records, a table's path or a frame. They are merged by id. One
            that is missing is shipped or cancelled, and one that should have loaded did not come.
        events: What did not go as planned, as records, tables' paths or frames.
        no_shows: Trucks that did not come.
        down: Stops, as `(from, to)` or `(unit, from, to)`.
        levels: Gauge readings at now, in tonnes by tank.
        notice_hours: No truck is called in, or forward, within this time. By default that of the
            last update, or else 12. It binds later commands too.
        days: The new length, from today. By default the end stays until later orders come near.
        options: Settles what the table of orders leaves open.
        time_limit: In seconds: 60 by default, or none if there is a `work_limit`.
        work_limit: Makes the run repeatable. A unit is about a second on one core.
        seed: Varies the search.
        workers: Cores. By default, all.
        stop: Setting it ends the search, as Ctrl-C does.
        robust: Also make the changes that lower the expected cost, and report that as `risk`.
            This takes about ten seconds more, if the limit allows. By default, if the schedule
            is `robust`.
        runs: With `robust`, the months of that report, or 0 for none.
        disturbances: With `robust`, what goes wrong.
        penalties: With `robust`, what trouble costs.
        pin_runs: Runs to keep exactly, each by a time within it, or by a unit's name and such a
            time. They stay pinned in later commands.
        pin_batches: Batches to keep, named likewise.
        pin_barges: Barges whose voyages stay as they are.
        pin_pickups: Orders that keep their hour and tank.
        unpin: Release the rows that the schedule has pinned.
        trust_export: Take `orders` even if the list is empty, cancels most orders, or is older
            than the last one.
    """
    budget, plant = budget_of(time_limit, workers, work_limit), plant_of(instance)
    step = _step_of(plant, instance, now)
    if days is not None and not 1 <= days <= limits.MAX_DAYS:
        raise InputError([Fault("days", f"is {days}", f"give 1 to {limits.MAX_DAYS:,}")])
    if notice_hours is None:
        notice_hours = instance.log.notice_hours if instance.log else None
    notice = steps_in(
        plant, _USUAL_NOTICE_HOURS if notice_hours is None else notice_hours, "notice"
    )
    options, warnings = options or TableOptions(), list[str]()
    if (listed := order_list(instance, orders, options, trusted=trust_export)) is not None:
        warnings += [f"orders: {note}" for note in listed.notes]
        instance, options = listed.mapping_in(instance), spelling_of(options)
    reported = reported_events(instance, step, events, options, warnings)
    reported += events_of_options(no_shows, down, levels or {})
    schedule = unpinned(schedule) if unpin else schedule
    after = carried_forward(instance, schedule, step, reported, listed, days)
    end = plant.clock.day(instance.days)
    new, notes = plan_ahead(_with_notice(after.instance, notice), after.schedule, end, days)
    held = in_force(new, after.schedule, pins=Pins(pin_runs, pin_batches, pin_barges, pin_pickups))
    kept = {row.order for row in after.schedule.pickups} | {x.id for x in after.shipped}
    robust = schedule.robust if robust is None else robust
    held = replace(held, robust=robust, gone=tuple(dropped_pickups(plant, schedule, kept, step)))
    absent = [o for o, order in enumerate(held.plant.orders) if order.id in after.absent]
    cores = 1 if budget.repeatable else workers
    found = Rescheduler(held, seed, cores, promised=absent, for_cost=robust)
    conflict: list[Requirement] = []
    assumed = None
    if robust:
        from cpsched.planning.robust import assumptions, make_robust, with_risk

        assumed = assumptions(disturbances, penalties, runs)

    def work() -> None:
        if not stands:
            _mend(found, held, own)
        if found.clash:
            from cpsched.planning.clashes import broken_rules, clashing_pins

            conflict.extend(broken_rules(found.clash))
            conflict.extend(clashing_pins(found.clash, own))
        if assumed:
            found.refine(
                lambda plan, plant, goal: make_robust(
                    plan.instance, plant, goal, plan.rows, assumed, own, seed, found.workers
                )
            )

    stands = found.stands()
    with budget.phase(budget.left() * (_SEARCHING_SHARE if assumed and runs else 1)) as own:
        interrupted = (robust or not stands) and run_within(work, own, stop)
    fields: dict[str, Any] = dict.fromkeys(("schedule", "verdict", "cost"))
    fields |= {"status": "unknown", "instance": new, "changes": held.gone}
    notes += after.notes
    if plan := found.plan():
        if (shared := min((end - new.start).days, new.days)) > 0:
            calm = carried_forward(instance, schedule, step) if reported or listed else after
            before = calm.instance, calm.schedule
            fields["comparison"] = compared(before, (plan.instance, plan.schedule), shared)
        fields |= plan.fields() | {
            "status": "feasible",
            "instance": plan.instance,
            "taken_back": tuple(taken_back(new, plan.instance)),
            "choices": tuple(_choices(held, plan, found.cause)),
        }
    elif clash := found.clash:
        fields |= {"status": "infeasible", "conflict": tuple(conflict)}
        fields["choices"] = ("release the pins, and update again",)
        notes += [clash.proof or "", *(x.message for x in conflict if x.rule == "pin")]
    else:
        notes += found.shortfalls
    result = Updated(
        engine="update",
        bound=None,
        seconds=budget.seconds(),
        first_schedule_seconds=(found.first_seconds or 0.0) if plan else None,
        interrupted=interrupted,
        warnings=(*warnings, *after.warnings, *held.warnings),
        notes=tuple(notes),
        facts=tuple(after.facts),
        shipped=tuple(after.shipped),
        **fields,
    )
    if assumed and not interrupted:
        result = with_risk(result, result.instance, assumed, seed, budget.wall_left())
    return replace(result, seconds=budget.seconds())


def _mend(found: Rescheduler, held: InForce, budget: Budget) -> None:
    length = try_length(budget)
    found.concede(budget)
    found.win_back(budget, length, conceding=True)
    if found.rows != held.goal.old:
        found.polish(budget, _PATIENCE_SHARE * length, length)


def _with_notice(instance: Instance, notice: int) -> Instance:
    clock = instance.clock
    until = clock.moment(clock.step(instance.as_of or 0) + notice)
    log = (instance.log or Log()).replace(notice_hours=clock.hours(notice), notice_until=until)
    return instance.model_copy(update={"log": log})


def _choices(held: InForce, plan: Plan, why: Callable[[], str | None]) -> list[str]:
    clock, now, choices = held.plant.clock, held.plant.now, []
    called = max(now, held.goal.notice_until)
    lowered = any(x.kind in TOTALS for x in plan.instance.concessions)
    if ids := [x.order for x in plan.late if x.pickup]:
        choices.append(f"agree the later times with the customers of {', '.join(ids)}")
    if hurried := [x.order for x in plan.late if now < clock.step(x.due) <= called]:
        choices.append(f"call {', '.join(hurried)} in sooner, with a shorter notice")
    if unplaced := [x.order for x in plan.late if not x.pickup]:
        choices.append(f"plan more days ahead, to find a place for {', '.join(unplaced)}")
    if plan.late:
        choices.append("cancel or cut an order that matters less, and update again")
    if lowered:
        choices.append("accept the new totals, or make the difference up after the plan's end")
    if lowered or any(clock.step(x.due) > called for x in plan.late):
        if not (cause := why()) and held.pins != Activities():
            choices.append("release the pins, which no plan may move")
        choices.append(
            f"remove the cause: {cause}"
            if cause
            else "allow more time: a plan that gives up less is not ruled out"
        )
    return choices


def _step_of(plant: Plant, instance: Instance, now: Time | str) -> int:
    step, first = any_step(plant, now, "now"), now_of(plant, instance)
    if step < first:
        what = "the plan's start" if instance.as_of is None else "the last update"
        fix = f"give {plant.clock.show(first)} or later"
        raise InputError([Fault("now", f"is before {what}", fix)])
    if (past_end := step // plant.steps_per_day - instance.days) > _MOST_DAYS_PAST_END:
        cause = f"is {plural(past_end, 'day')} after the plan's end"
        raise InputError([Fault("now", cause, "check the date")])
    return step
