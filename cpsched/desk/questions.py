"""The planner's questions. Each is a call of the library, put into an `Answer`."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

import cpsched
from cpsched.desk.answers import Answer, Figures, Lists, Proposal, Question, sentence
from cpsched.desk.options import assumptions
from cpsched.desk.plan import Json, Plan
from cpsched.errors import InputError
from cpsched.planning.diff import diff
from cpsched.planning.explanation import explain_schedule
from cpsched.problem.units import plural
from cpsched.report.terminal import amount, percent

_WHAT_WOULD_WORK = "What would work"


class Timed(BaseModel):
    """The form of any question. Each ends as soon as it has its answer."""

    seconds: float = Field(30, gt=0, le=3600)


class WithTable(Timed):
    """A form that may name an uploaded table, and how to read it."""

    upload: str | None = None
    options: cpsched.TableOptions = cpsched.TableOptions()
    assumed: Json = {}


class Solving(WithTable):
    """The form of Solve. Its table holds the orders of the week after the plan."""

    aim: Literal["robust", "cheapest", "tradeoff"] = "robust"
    look_ahead: bool = False
    cycle: list[str] = []


class Mending(Timed):
    """The options of Mend."""

    now: str | None = None
    notice_hours: Decimal | None = None
    change_cost: float | None = None


class NewOrder(Timed):
    """The form "Can we take this order?"."""

    grade: str
    volume: Decimal
    from_: str = Field(alias="from")
    to: str
    order_id: str | None = None
    onsite_only: bool = False
    now: str | None = None


class Morning(WithTable):
    """The form of the morning's update. Its table holds the open orders."""

    now: str
    notice_hours: Decimal | None = None
    days: int | None = None
    robust: bool = False
    trust_export: bool = False
    events: list[Json] = []
    events_upload: str | None = None


def solve(plan: Plan, task: Question, form: Solving, later: Path | None) -> Answer:
    """The robust plan, the cheapest, or the plans between. All keep the past and the pins."""

    def watch(progress: cpsched.Progress) -> None:
        task.gap = progress.gap if form.aim == "cheapest" else None
        cost, schedule = progress.cost, progress.schedule
        if schedule and cost is not None and (not task.costs or cost != task.costs[-1][1]):
            task.costs.append((progress.seconds, cost))
            if form.aim != "tradeoff" and takes_effect(schedule):
                task.show(plan.followed_by(None, schedule))

    def takes_effect(schedule: cpsched.Schedule) -> bool:
        """The search for a robust plan goes by way of the cheapest."""
        return form.aim == "cheapest" or schedule.robust or not plan.robust

    given: Json = {"time_limit": task.seconds, "on_progress": watch, "stop": task.stop}
    given["start_from"] = plan.schedule.replace(robust=False) if plan.planned else None
    if form.aim != "cheapest":
        given |= assumptions(form.assumed)
    ahead: Iterable[cpsched.Order] | bool = form.look_ahead
    notes: Sequence[str] = ()
    if form.aim == "tradeoff":
        if ahead or later or form.cycle:
            raise InputError("The trade-off can neither look ahead nor follow a wheel.")
        results = cpsched.tradeoff(plan.instance, **given).plans
        if (result := results[0]).schedule:
            return _tradeoff(plan, results)
    else:
        if later:
            read = cpsched.add_orders(plan.instance, later, replace=True, options=form.options)
            ahead, notes = read.instance.orders, read.notes
        robust = form.aim == "robust"
        result = cpsched.solve(
            plan.instance, robust=robust, look_ahead=ahead, cycle=form.cycle, **given
        )
    if not result.schedule:
        return _why_not(plan, task, result)
    new = _solved(plan, result)
    lists = [("Notes", [*notes, *result.warnings, *result.notes])]
    if form.aim == "robust" and not new.robust:
        text = "There was no time to make the plan robust, so it leaves no room for trouble."
        answer = Answer("open", "Only the cheapest plan so far", text, lists)
        if takes_effect(new.schedule):
            return replace(answer, plan=new)
        return replace(answer, proposals=[Proposal(f"It costs {amount(result.cost)}.", new)])
    title, text = "The robust plan is ready", f"It costs {amount(result.cost)}."
    if not new.robust:
        title = "This is the cheapest plan" if result.status == "optimal" else "The plan is ready"
        if result.status != "optimal" and result.bound is not None:
            text += f" No plan costs less than {amount(result.bound)}, so at most "
            text += f"{percent(result.gap)} is left to gain."
    return Answer("yes", title, text, lists, plan=new, figures=_risk(result.risk))


def mend(plan: Plan, task: Question, form: Mending) -> Answer:
    """Keep the past and the pins, and change as little else as the rules ask for."""
    given = form.model_dump(exclude={"seconds"}, exclude_none=True)
    result = cpsched.replan(
        plan.instance, plan.schedule, **given, time_limit=task.seconds, stop=task.stop
    )
    if not result.schedule:
        return _not_mended(plan, task, result)
    mended = result.changes or not plan.judged.verdict.valid
    lists = [("Late", [x.message for x in result.late]), ("Notes", result.warnings)]
    return Answer(
        "open" if result.late else "yes",
        "The plan is mended" if mended else "Nothing needs to change",
        f"It costs {amount(result.cost)}.",
        lists,
        plan=plan.followed_by(result.instance, result.schedule),
        changes=result.changes,
    )


def promise(plan: Plan, task: Question, order: NewOrder) -> Answer:
    """Can the plan take one more order, and what would move?"""
    _require_valid(plan, "An order can be promised")
    given = order.model_dump(exclude={"seconds"})
    result = cpsched.promise(
        plan.instance, plan.schedule, **given, time_limit=task.seconds, stop=task.stop
    )

    def proposal(offer: cpsched.Offer) -> Proposal:
        when = plan.clock.show(plan.clock.step(offer.pickup.start))
        more = f"{amount(abs(offer.extra_cost))} {'less' if offer.extra_cost < 0 else 'more'}"
        title = f"{offer.order.id}: {offer.order.volume:,f} t loads on {when}, "
        title += f"at {offer.pickup.tank}. The plan costs {more}."
        title = " ".join([title, *(sentence(x.message) for x in offer.late)])
        return Proposal(title, plan.followed_by(offer.instance, offer.schedule), offer.changes)

    notes = [("Notes", [*result.warnings, *result.notes])]
    if result.offer:
        return Answer("yes", "Yes, we can take it", "", notes, [proposal(result.offer)])
    others = [proposal(offer) for offer in result.alternatives]
    if result.status == "infeasible":
        reason = sentence(result.reason)
        return Answer("no", "No, not as asked", reason, notes, others, _WHAT_WOULD_WORK)
    return _no_answer(task, result.notes, others)


def update(
    plan: Plan,
    task: Question,
    form: Morning,
    orders: Path | None,
    events: Path | None,
    unread: list[str],
) -> Answer:
    """Take in what really happened, and propose the plan from now on."""
    given: Json = form.model_dump(include={"now", "notice_hours", "days", "robust", "trust_export"})
    typed = [cpsched.Event.from_dict(x, f"event {n}") for n, x in enumerate(form.events, 1)]
    result = cpsched.update(
        plan.instance,
        plan.schedule,
        orders=orders,
        events=[*typed, events] if events else typed,
        options=form.options,
        time_limit=task.seconds,
        stop=task.stop,
        **given,
        **(assumptions(form.assumed) if form.robust else {}),
    )
    if result.status == "infeasible":
        clash = [("These cannot all hold", [x.message for x in result.conflict])]
        return Answer("no", "No plan keeps all the pins", "Unpin, and update again.", clash)
    if not result.schedule:
        return _no_answer(task, result.notes)

    def facts(*kinds: str) -> list[str]:
        return [x.message for x in result.facts if x.kind in kinds]

    apart = {"shipped", "cancelled", "assumed"}
    cancelled = facts("cancelled")
    lists: Lists = [
        ("Not taken in", unread),
        ("Late", [x.message for x in result.late]),
        ("Given up", result.concessions),
        ("Cancelled", cancelled),
        ("Taken back", result.taken_back),
        ("Your choices", result.choices),
        ("Assumed: check these", facts("assumed")),
        ("What happened", facts(*{x.kind for x in result.facts} - apart)),
        ("Notes", [*result.warnings, *result.notes]),
        ("Shipped", facts("shipped")),
    ]
    fits = not (result.late or result.instance.concessions)
    title = "Everything still fits" if fits else "Not everything fits"
    if cancelled:
        title = f"{plural(len(cancelled), 'order')} cancelled"
        title += "; the rest fits" if fits else ", and not everything fits"
    new = plan.followed_by(result.instance, result.schedule)
    figures = [*_risk(result.risk)]
    if same := result.comparison:
        figures[:0] = [
            (f"Cost of the next {plural(same.days, 'day')}", amount(same.after)),
            ("As they were planned", amount(same.before)),
            *[("Tonnes more made in them", f"{same.made:+,f}")] * bool(same.made),
        ]
    when = f"The plan from {new.clock.show(new.now)}"
    return Answer(
        "yes" if fits and not (cancelled or unread) else "open",
        title,
        f"{plural(len(result.shipped), 'truck')} loaded since the last update.",
        lists,
        [Proposal(when, new, result.changes, figures=figures)],
    )


def limits(plan: Plan, task: Question) -> Answer:
    """Which limits cost most? Each can be tried as a what-if."""
    _require_valid(plan, "Limits are ranked")
    found = explain_schedule(plan.instance, plan.schedule, time_limit=task.seconds, stop=task.stop)
    proposals = [
        Proposal(
            sentence(x.message),
            Plan(x.instance, x.schedule, baseline=plan.baseline or plan),
            diff(x.instance, plan.schedule, x.schedule).changes,
            "Try it",
            [("Saves", amount(x.worth))],
        )
        for x in found.limits
    ]
    title = "What the limits cost" if proposals else "No limit was found to cost anything"
    text = "Each saving is that of a plan that was found. A longer search may find more."
    return Answer("open", title, text, [("Notes", found.notes)], proposals, "The dearest first")


def left_out(plan: Plan, task: Question, order: str) -> Answer:
    """Why does the plan not load an order?"""
    _require_valid(plan, "That is worked out")
    found = cpsched.why_left_out(
        plan.instance, plan.schedule, orders=[order], time_limit=task.seconds, stop=task.stop
    )
    text = " ".join(sentence(x.message) for x in found.orders)
    return Answer("open", f"Why {order} is left out", text, [("Notes", found.warnings)])


def _solved(plan: Plan, result: cpsched.Result) -> Plan:
    assert result.schedule
    return plan.followed_by(result.instance, result.schedule)


def _tradeoff(plan: Plan, results: Sequence[cpsched.Result]) -> Answer:
    best = min(results, key=lambda x: x.risk.expected_cost if x.risk else 0)
    proposals = [
        Proposal(
            f"Plan {n}{': the one to run at these prices' if x is best else ''}",
            _solved(plan, x),
            verb="Take it",
            figures=[("Cost if all goes to plan", amount(x.cost)), *_risk(x.risk)],
        )
        for n, x in enumerate(results, 1)
    ]
    notes = [("Notes", list(dict.fromkeys(note for x in results for note in x.warnings)))]
    return Answer("open", "The trade-off", "", notes, proposals, "From the cheapest to the safest")


def _risk(risk: cpsched.Risk | None) -> Figures:
    if risk is None:
        return ()
    return [
        ("Expected cost", amount(risk.expected_cost)),
        ("Chance of a forced stop", f"{risk.stop_probability:.0%}"),
        ("Service level", f"{risk.service_level:.1%}"),
    ]


def _why_not(plan: Plan, task: Question, solved: cpsched.Result) -> Answer:
    """Solving found nothing: look for the conflict, and for what would work."""
    if task.stop.is_set():
        return _no_answer(task, solved.notes)
    task.title, task.started = "Finding out why", time.monotonic()
    limit: dict[str, Any] = {"time_limit": task.seconds, "stop": task.stop}
    found: cpsched.Replanned | cpsched.Feasibility
    if plan.planned and (plan.now or any(plan.pinned())):
        found = cpsched.replan(plan.instance, plan.schedule, **limit)
    else:
        found = cpsched.feasible(plan.instance, **limit)
    if not found.schedule:
        answer = _not_mended(plan, task, found)
        text = "This plan only shows that the repair works. Solve again to get a good one."
        again = Answer("open", "The repair is applied", text)
        return replace(answer, proposals=[replace(x, afterwards=again) for x in answer.proposals])
    text = "It keeps every rule, but is not what you asked for. Solve for longer to get that."
    proposal = Proposal(f"It costs {amount(found.cost)}.", plan.followed_by(None, found.schedule))
    return Answer(
        "open", "Only a first plan was found", text, [("Notes", solved.notes)], [proposal]
    )


def _not_mended(
    plan: Plan, task: Question, result: cpsched.Replanned | cpsched.Feasibility
) -> Answer:
    repairs = [
        Proposal(sentence(x.message), plan.followed_by(x.instance, x.schedule), x.changes, "Apply")
        for x in result.repairs
    ]
    if result.status != "infeasible":
        return _no_answer(task, result.notes, repairs)
    title = "No plan keeps all the pins" if any(plan.pinned()) else "No plan is possible"
    if isinstance(result, cpsched.Replanned):
        conflict = [x.message for x in result.conflict]
        reasons = [note for note in result.notes if note not in conflict]
    else:
        conflict, reasons = [x.message for x in result.summary], [result.reason or ""]
    lists = [("These cannot all hold", conflict)]
    return Answer("no", title, " ".join(map(sentence, reasons)), lists, repairs, _WHAT_WOULD_WORK)


def _no_answer(task: Question, notes: Sequence[str], proposals: Sequence[Proposal] = ()) -> Answer:
    title = "Stopped without an answer" if task.stop.is_set() else "No answer in the time given"
    text = "No plan was found, but that does not prove that there is none."
    lists = [("The nearest attempt", notes)]
    return Answer("open", title, text, lists, proposals, _WHAT_WOULD_WORK)


def _require_valid(plan: Plan, what: str) -> None:
    if not plan.judged.verdict.valid:
        raise InputError(f"{what} only on a plan that keeps the rules. Solve or mend first.")
