"""The requests that the page makes. Each that changes something answers with the new state."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Literal, TypeVar
from uuid import uuid4

from flask import Blueprint, abort, current_app, request
from pydantic import BaseModel, Field

import cpsched
from cpsched import examples
from cpsched.desk import options, questions, sections, sources, table_edits, tables, view
from cpsched.desk.answers import Answer, Proposal, Question, noted, sentence
from cpsched.desk.edits import RowEdit, edited, pin_toggled, unpinned
from cpsched.desk.open_plan import ConflictError, OpenPlan
from cpsched.desk.plan import Json, Plan, carried_over, fitted
from cpsched.desk.sources import PlanFiles
from cpsched.desk.table_edits import TableEdit
from cpsched.desk.work import UnmergeableError
from cpsched.errors import InputError
from cpsched.files import store
from cpsched.files.disk import read_bytes, refusal
from cpsched.planning.explanation import explain_runs
from cpsched.problem.units import plural

api = Blueprint("api", __name__, url_prefix="/api")
Model = TypeVar("Model", bound=BaseModel)


class _Opening(BaseModel):
    kind: Literal["file", "example", "draft", "new"]
    name: str


class _Options(questions.WithTable):
    """The single values that some requests carry."""

    name: str | None = None
    confirmed: bool = False
    keep: bool = False
    replace: bool = False
    answered: int = -1
    proposal: int = Field(0, ge=0)


def _desk() -> OpenPlan:
    desk: OpenPlan = current_app.config["DESK"]
    return desk


def _body(model: type[Model]) -> Model:
    return model.model_validate(request.get_json())


def _changes(change: Callable[[OpenPlan, str], Json | None]) -> Callable[[], Json]:
    """A request that may change the plan, and so must come from a tab that has seen it."""

    @api.post(f"/{change.__name__.strip('_')}")
    @wraps(change)
    def handle() -> Json:
        desk, seen = _desk(), request.headers.get("X-Revision", -1, type=int)
        with desk.lock:
            desk.require_current(seen)
            more = change(desk, request.headers.get("X-Tab", ""))
            return view.state(desk, seen) | (more or {})

    return handle


@api.get("/state")
def state() -> Json:
    with _desk().lock:
        _desk().look_at_disk()
        return view.state(_desk(), request.headers.get("X-Revision", -1, type=int))


@api.get("/choices")
def choices() -> Json:
    """What can be opened."""
    desk = _desk()
    with desk.lock:
        return {
            "folder": str(desk.folder),
            "files": list(sources.listed(desk.folder)),
            "examples": list(examples.INSTANCES.items()),
            "drafts": [(name, source.title) for name, source in desk.drafts.waiting()],
        }


@_changes
def open_(desk: OpenPlan, tab: str) -> Json | None:
    asked = _body(_Opening)
    if asked.kind == "new":
        desk.open_new(table_edits.new_plant(), tab)
    elif asked.kind == "draft" and (source := dict(desk.drafts.waiting()).get(asked.name)):
        desk.open(source, tab, draft=asked.name)
    elif asked.kind == "example" and asked.name in examples.INSTANCES:
        plan = f"{asked.name}-plan"
        schedule = examples.path_of(plan) if plan in examples.OTHERS else None
        desk.open(PlanFiles("example", examples.path_of(asked.name), schedule), tab)
    elif asked.kind == "file" and (path := sources.listed(desk.folder).get(asked.name)):
        return _take(desk, PlanFiles("file", path), tab)
    else:
        raise refusal(asked.name, "is not one of the files on offer")
    return None


@_changes
def discard(desk: OpenPlan, tab: str) -> None:
    if (name := _body(_Options).name or "") not in dict(desk.drafts.waiting()):
        raise refusal(name, "is not among the unsaved work")
    desk.drafts.discard(name)


@_changes
def upload(desk: OpenPlan, tab: str) -> Json | None:
    """A browser does not tell a file's path, so one in the desk's folder is known by its bytes."""
    name, data = request.args.get("name", ""), request.get_data()
    if request.args.get("as") == "table":
        return _held(desk.drafts.upload(name, data))
    if request.args.get("as") == "again" and desk.work.source.kind == "upload":
        _merge(desk, PlanFiles("upload", desk.drafts.upload(name, data)), tab)
        return None
    own = sources.listed(desk.folder).get(name)
    if own and own.stat().st_size == len(data) and read_bytes(own) == data:
        return _take(desk, PlanFiles("file", own), tab)
    return _take(desk, PlanFiles("upload", desk.drafts.upload(name, data)), tab)


def _take(desk: OpenPlan, source: PlanFiles, tab: str) -> Json | None:
    """Open a plant, lay a schedule on the one that is open, or hold a table for the next form."""
    path, held = source.instance, store.contents(source.instance)
    if "instance" in held:
        desk.open(source, tab)
    elif "schedule" in held:
        instance = desk.plan.instance
        schedule, notes = fitted(instance, cpsched.load_schedule(path))
        desk.change(f"load {path.name}", desk.plan.followed_by(None, schedule), tab)
        desk.say(noted(f"Loaded {path.name}", notes))
    elif desk.current is None:
        raise refusal(path, "holds no plant", "open a workbook or an example, and then add orders")
    else:
        return _held(path)
    return None


def _held(path: Path) -> Json:
    """The page knows a table by a key, so that no request ever names a path."""
    key = uuid4().hex
    current_app.config["TABLES"][key] = path
    return {"table": {"upload": key, "name": path.name}}


def _uploaded(key: str | None) -> Path:
    path: Path | None = current_app.config["TABLES"].get(key)
    if path is None:
        raise InputError("That table is no longer here. Drop it in again.")
    return path


@_changes
def orders(desk: OpenPlan, tab: str) -> None:
    plan, form = desk.plan, _body(_Options)
    if form.replace and plan.now:
        raise InputError(
            "Trucks have loaded already. Give the open orders to the morning's update."
        )
    path = _uploaded(form.upload)
    read = cpsched.add_orders(plan.instance, path, replace=form.replace, options=form.options)
    schedule, dropped = carried_over(read.instance, plan.schedule)
    desk.change(f"take the orders of {path.name}", plan.followed_by(read.instance, schedule), tab)
    title = f"Read {plural(read.added, 'order')} from {path.name}"
    desk.say(Answer("yes", title, lists=[("Notes", [*read.notes, *dropped])]))


@_changes
def forecast(desk: OpenPlan, tab: str) -> None:
    plan, form = desk.plan, _body(_Options)
    found = cpsched.forecast(plan.instance, path := _uploaded(form.upload), options=form.options)
    schedule, dropped = carried_over(found.instance, plan.schedule)
    desk.change(f"forecast from {path.name}", plan.followed_by(found.instance, schedule), tab)
    grades = [
        f"{x.name}: {x.mean:,.0f} ± {x.std:,.0f} t; {plural(x.orders_added, 'likely order')} added"
        for x in found.grades
        if x.mean is not None
    ]
    lists = [("Demand", grades), ("Doubts", found.warnings), ("Notes", [*found.notes, *dropped])]
    desk.say(Answer("open" if found.warnings else "yes", "The forecast is in", lists=lists))


@_changes
def reread(desk: OpenPlan, tab: str) -> None:
    source = desk.work.source
    if source.kind != "file":
        raise InputError(f"The desk has only a copy of {source.title}. Choose the file again.")
    _merge(desk, source, tab)


def _merge(desk: OpenPlan, source: PlanFiles, tab: str) -> None:
    try:
        desk.take_in(source, tab)
    except UnmergeableError as error:
        raise refusal(source.title, f"cannot be merged: {error}", "open it by itself") from None


@_changes
def revert(desk: OpenPlan, tab: str) -> None:
    desk.revert(tab)


@_changes
def save(desk: OpenPlan, tab: str) -> None:
    form = _body(_Options)
    if desk.answer and desk.answer.proposals and not form.confirmed:
        raise ConflictError("unconfirmed", "A proposal is still open, and would not be saved.")
    if desk.plan.baseline:
        raise InputError("This is a what-if. Keep it or go back, and then save.")
    desk.save(form.name)


@api.post("/preview")
def preview() -> Json:
    """An edit's effect, while the bar is still being dragged."""
    return view.outline(edited(_desk().plan, _body(RowEdit)))


@_changes
def edit(desk: OpenPlan, tab: str) -> None:
    asked = _body(RowEdit)
    desk.change(asked.label, edited(desk.plan, asked), tab)


@_changes
def pin(desk: OpenPlan, tab: str) -> None:
    desk.change("pin or unpin", pin_toggled(desk.plan, _body(RowEdit)), tab)


@_changes
def unpin(desk: OpenPlan, tab: str) -> None:
    desk.change("unpin everything", unpinned(desk.plan), tab)


@api.post("/table")
def table() -> Json:
    plan, asked = _desk().work.plan, _body(TableEdit)
    faulty = {fault["table"] for fault in table_edits.faults_in(plan)}
    return tables.view(table_edits.plant_json(plan), asked.table, asked.at, faulty)


@_changes
def cells(desk: OpenPlan, tab: str) -> None:
    plan, notes = table_edits.typed_in(desk.work.plan, _body(TableEdit))
    if plan is not desk.work.plan:
        desk.change("edit the plant's tables", plan, tab)
        desk.say(noted("The plan has lost rows. Undo brings them back", notes))


@_changes
def undo(desk: OpenPlan, tab: str) -> None:
    desk.travel(True, tab, _body(_Options).confirmed)


@_changes
def redo(desk: OpenPlan, tab: str) -> None:
    desk.travel(False, tab, confirmed=False)


@_changes
def what_if(desk: OpenPlan, tab: str) -> None:
    desk.change(
        "start a what-if", replace(desk.plan, baseline=desk.plan.baseline or desk.plan), tab
    )


@_changes
def end_what_if(desk: OpenPlan, tab: str) -> None:
    if (baseline := desk.work.plan.baseline) is None:
        raise InputError("This is no what-if.")
    if _body(_Options).keep:
        _require_robust(baseline, desk.plan.robust)
        desk.change("keep the what-if", replace(desk.plan, baseline=None), tab)
    else:
        desk.change("go back from the what-if", baseline, tab)


def _require_robust(plan: Plan, stays_robust: bool) -> None:
    """A robust plan gives way to one that is not only on purpose."""
    if plan.robust and not stays_robust and not _body(_Options).confirmed:
        text = "The plan in force is robust. The one in its place would leave no room for trouble."
        raise ConflictError("unconfirmed", text)


def _table_and_risk(desk: OpenPlan, form: questions.WithTable) -> Path | None:
    """Remember what the form assumes of risk, and give the table that it names."""
    options.assumptions(form.assumed)
    desk.work.assumed = form.assumed
    return None if form.upload is None else _uploaded(form.upload)


@api.get("/options")
def options_() -> Json:
    return options.forms()


@_changes
def solve(desk: OpenPlan, tab: str) -> None:
    form = _body(questions.Solving)
    _require_robust(desk.plan, form.aim != "cheapest")
    question = partial(questions.solve, form=form, later=_table_and_risk(desk, form))
    desk.ask("solve", Question("Solving", form.seconds), question, tab)


@_changes
def mend(desk: OpenPlan, tab: str) -> None:
    form = _body(questions.Mending)
    desk.ask("mend", Question("Mending", form.seconds), partial(questions.mend, form=form), tab)


@_changes
def promise(desk: OpenPlan, tab: str) -> None:
    form = _body(questions.NewOrder)
    question = partial(questions.promise, order=form)
    desk.ask("take an order", Question("Fitting the order in", form.seconds), question, tab)


@_changes
def update(desk: OpenPlan, tab: str) -> None:
    form = _body(questions.Morning)
    events = _uploaded(form.events_upload) if form.events_upload else None
    orders, unread = _table_and_risk(desk, form), sources.unread_events(desk.work.source)
    question = partial(questions.update, form=form, orders=orders, events=events, unread=unread)
    desk.ask("update", Question("Updating", form.seconds), question, tab)


@_changes
def limits(desk: OpenPlan, tab: str) -> None:
    task = Question("Loosening each limit", _body(_Options).seconds)
    desk.ask("rank the limits", task, questions.limits, tab)


@_changes
def left_out(desk: OpenPlan, tab: str) -> None:
    form = _body(_Options)
    question = partial(questions.left_out, order=form.name or "")
    desk.ask("ask why", Question("Trying the order", form.seconds), question, tab)


@api.post("/why")
def why() -> Json:
    """Why a run or a batch is where it is."""
    plan, row = _desk().plan, _body(RowEdit)
    (run,) = explain_runs(plan.instance, plan.schedule, only=(row.table, row.index or 0))
    return {"lines": [sentence(run.message), sentence(f"Why no later: {run.why_not_later}")]}


@api.post("/stop")
def stop() -> Json:
    if task := _desk().task:
        task.stop.set()
    return state()


def _proposal(desk: OpenPlan) -> Proposal:
    asked = _body(_Options)
    proposals = desk.answer.proposals if desk.answer and asked.answered == desk.answered else ()
    if asked.proposal >= len(proposals):
        raise ConflictError("stale", "That proposal is no longer open.")
    return proposals[asked.proposal]


@api.post("/proposal")
def proposal() -> Json:
    with _desk().lock:
        return view.whole(_proposal(_desk()).plan)


@api.get("/before")
def before() -> Json:
    """The plan as it was before the what-if, or else before the last change."""
    with _desk().lock:
        work = _desk().work
        return view.whole(work.plan.baseline or (work.undos[-1].plan if work.undos else work.plan))


@_changes
def accept(desk: OpenPlan, tab: str) -> None:
    chosen = _proposal(desk)
    _require_robust(desk.plan, chosen.plan.robust or chosen.plan.baseline is not None)
    desk.change("accept a proposal", chosen.plan, tab)
    desk.say(chosen.afterwards)


@_changes
def decline(desk: OpenPlan, tab: str) -> None:
    desk.say(None)


@api.get("/section/<name>")
def section(name: str) -> Json:
    if name not in sections.NAMES:
        abort(404)
    return sections.section(_desk().plan, name, _desk().work.assumed)


@api.get("/report")
def report() -> Json:
    return {"html": sections.report(_desk().plan, _desk().work.assumed)}
