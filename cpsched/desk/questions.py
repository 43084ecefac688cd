"""The planner's questions. Each is a call of the public API, put into an `Answer`."""

import threading
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field

import cpsched
from cpsched.desk.plan import Plan
from cpsched.errors import InputError
from cpsched.problem.clock import parse_time
from cpsched.problem.units import plural
from cpsched.report.terminal import amount, percent

# Seconds for a question. Each ends as soon as it has its answer, and the planner can stop it.
_QUESTION_SECONDS = 30.0
_Lists = list[tuple[str, Sequence[str]]]


@dataclass(frozen=True)
class Proposal:
    """A checked plan that the planner can look at, and then take or leave."""

    title: str
    plan: Plan
    changes: Sequence[cpsched.Change] = ()
    verb: str = "Accept"


@dataclass(frozen=True)
class Answer:
    """What the side panel says. `plan` takes effect at once, and `proposals` wait."""

    tone: Literal["yes", "no", "open"]
    title: str
    text: str = ""
    lists: _Lists = field(default_factory=list)
    proposals: Sequence[Proposal] = ()
    plan: Plan | None = None
    changes: Sequence[cpsched.Change] = ()


@dataclass
class Question:
    """A question that is being worked on, in a thread of its own."""

    title: str
    seconds: float = _QUESTION_SECONDS
    show: Callable[[Plan], None] = lambda plan: None
    """Puts the best plan so far on the desk."""
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.monotonic)
    costs: list[tuple[float, Decimal]] = field(default_factory=list)
    gap: float | None = None


class NewOrder(BaseModel):
    """The form "Can we take this order?"."""

    grade: str
    volume: Decimal
    from_: str = Field(alias="from")
    to: str
    order_id: str | None = None
    onsite_only: bool = False
    now: str | None = None


class Morning(BaseModel):
    """The form of the morning's update."""

    now: str
    notice_hours: int = 12
    events: list[dict[str, Any]] = []


def solve(plan: Plan, task: Question) -> Answer:
    """The cheapest plan. Once there is a past or a pin, it is the cheapest that keeps those."""
    if plan.planned and (plan.now or plan.pins):
        return _replan(plan, task, change_cost=0)

    def watch(progress: cpsched.Progress) -> None:
        task.gap = progress.gap
        cost, schedule = progress.cost, progress.schedule
        if schedule and cost is not None and (not task.costs or cost < task.costs[-1][1]):
            task.costs.append((progress.seconds, cost))
            task.show(Plan(plan.instance, schedule))

    result = cpsched.solve(
        plan.instance,
        time_limit=task.seconds,
        start_from=plan.schedule if plan.planned else None,
        on_progress=watch,
        stop=task.stop,
    )
    if result.schedule:
        best = result.status == "optimal"
        text = f"It costs {amount(result.cost)}."
        if not best and result.bound is not None:
            text += f" No plan costs less than {amount(result.bound)}, so at most "
            text += f"{percent(result.gap)} is left to gain."
        title = "This is the cheapest plan" if best else "The plan is ready"
        notes: _Lists = [("Notes", [x for x in result.warnings if "start" not in x[:9]])]
        return Answer("yes", title, text, notes, plan=Plan(plan.instance, result.schedule))
    if task.stop.is_set():
        return _no_answer(task, result.notes)
    task.title, task.seconds, task.started = "Finding out why", _QUESTION_SECONDS, time.monotonic()
    return _explain(plan, task, proved=result.status == "infeasible")


def mend(plan: Plan, task: Question) -> Answer:
    """Keep the past and the pins, and change as little else as the rules ask for."""
    return _replan(plan, task, change_cost=None)


def promise(plan: Plan, task: Question, order: NewOrder) -> Answer:
    """Can the plan take one more order, and what would move?"""
    if not plan.judged.verdict.valid:
        raise InputError("An order can be promised only on a plan that keeps the rules.")
    asked: dict[str, Any] = order.model_dump() | {"now": max(plan.now, _hour(plan, order.now))}
    result = cpsched.promise(
        plan.instance, plan.schedule, **asked, time_limit=task.seconds, stop=task.stop
    )

    def proposal(offer: cpsched.Offer) -> Proposal:
        when = plan.clock.show(plan.clock.step(offer.pickup.start))
        more = f"{amount(abs(offer.extra_cost))} {'less' if offer.extra_cost < 0 else 'more'}"
        title = f"{offer.order.id}: {offer.order.volume:,f} t loads on {when}, "
        title += f"at {offer.pickup.tank}. The plan costs {more}."
        return Proposal(title, plan.followed_by(offer.instance, offer.schedule), offer.changes)

    if result.offer:
        return Answer("yes", "Yes, we can take it", proposals=[proposal(result.offer)])
    others = [proposal(offer) for offer in result.alternatives]
    if result.status == "infeasible":
        return Answer("no", "No, not as asked", _sentence(result.reason), proposals=others)
    return _no_answer(task, result.notes, others)


def update(
    plan: Plan, task: Question, form: Morning, orders: Path | None, options: cpsched.TableOptions
) -> Answer:
    """Take in what really happened, and propose the plan from now on."""
    result = cpsched.update(
        plan.instance,
        plan.schedule,
        now=form.now,
        orders=orders,
        events=[cpsched.Event.from_dict(x, f"event {n}") for n, x in enumerate(form.events, 1)],
        notice_hours=form.notice_hours,
        options=options,
        time_limit=task.seconds,
        stop=task.stop,
    )
    if not result.schedule:
        return _no_answer(task, result.notes)
    shipped = plural(len(result.shipped), "truck")
    lists: _Lists = [
        ("Late", [x.message for x in result.late]),
        ("Given up", result.concessions),
        ("Your choices", result.choices),
        ("What happened", [x.message for x in result.facts if x.kind != "shipped"]),
        ("Notes", result.warnings),
    ]
    fits = not (result.late or result.concessions)
    new = plan.followed_by(result.instance, result.schedule)
    return Answer(
        "yes" if fits else "open",
        "Everything still fits" if fits else "Not everything fits",
        f"{shipped} loaded since the last update.",
        lists,
        [Proposal(f"The plan from {new.clock.show(new.now)}", new, result.changes)],
    )


def _explain(plan: Plan, task: Question, proved: bool) -> Answer:
    result = cpsched.feasible(plan.instance, time_limit=task.seconds, stop=task.stop)
    if result.schedule:
        text = f"It costs {amount(result.cost)}. Solve again to make it cheaper."
        return Answer("yes", "The plan is ready", text, plan=Plan(plan.instance, result.schedule))
    repairs = _repairs(plan, result.repairs)
    if proved or result.status == "infeasible":
        lists: _Lists = [("These cannot all hold", [x.message for x in result.conflict])]
        return Answer("no", "No plan is possible", _sentence(result.reason), lists, repairs)
    return _no_answer(task, result.notes, repairs)


def _replan(plan: Plan, task: Question, change_cost: float | None) -> Answer:
    def timed(kind: str) -> list[Any]:
        pins = (x for x in plan.pins if x.kind == kind)
        return [(x.name, x.hour) if x.name else x.hour for x in sorted(pins)]

    result = cpsched.replan(
        plan.instance,
        plan.schedule,
        now=plan.now,
        pin_runs=timed("run"),
        pin_batches=timed("batch"),
        pin_barges=sorted(x.name for x in plan.pins if x.kind == "barge"),
        pin_pickups=sorted(x.name for x in plan.pins if x.kind == "truck"),
        change_cost=change_cost,
        time_limit=task.seconds,
        stop=task.stop,
    )
    if result.schedule:
        new = plan.followed_by(plan.instance, result.schedule)
        title = "The plan is mended" if change_cost is None else "The plan is ready"
        title = title if result.changes else "Nothing needs to change"
        text = f"It costs {amount(result.cost)}."
        return Answer("yes", title, text, plan=new, changes=result.changes)
    repairs = _repairs(plan, result.repairs)
    if result.status != "infeasible":
        return _no_answer(task, result.notes, repairs)
    title = "No plan keeps all the pins" if plan.pins else "No plan is possible"
    text = " ".join(map(_sentence, result.notes))
    lists: _Lists = [("These cannot all hold", [x.message for x in result.conflict])]
    return Answer("no", title, text, lists, repairs)


def _repairs(plan: Plan, repairs: Iterable[cpsched.Repair]) -> list[Proposal]:
    return [
        Proposal(_sentence(x.message), plan.followed_by(x.instance, x.schedule), x.changes, "Apply")
        for x in repairs
    ]


def _no_answer(task: Question, notes: Sequence[str], proposals: Sequence[Proposal] = ()) -> Answer:
    title = "Stopped without an answer" if task.stop.is_set() else "No answer in the time given"
    text = "No plan was found, but that does not prove that there is none."
    return Answer("open", title, text, [("The nearest attempt", notes)], proposals)


def _hour(plan: Plan, time_text: str | None) -> int:
    try:
        return plan.clock.step(parse_time(time_text)) if time_text else 0
    except ValueError as error:
        raise InputError(str(error)) from None


def _sentence(text: str | None) -> str:
    """The first word is left as it is when it could be a name, such as `pH7`."""
    if not text:
        return ""
    first = text.split()[0]
    text = text[0].upper() + text[1:] if first.isalpha() and first.islower() else text
    return text if text.endswith(".") else f"{text}."
