"""The requests that the page makes. Each that changes something answers with the new state."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial, wraps
from pathlib import Path
from typing import Any, Literal, TypeVar

from flask import Blueprint, abort, current_app, request
from pydantic import BaseModel, Field

import cpsched
from cpsched import examples
from cpsched.desk import questions, sources, view
from cpsched.desk.edits import RowEdit, edited, pin_toggled
from cpsched.desk.open_plan import ConflictError, OpenPlan, noted
from cpsched.desk.plan import Plan, fitted
from cpsched.desk.questions import Answer, Proposal, Question
from cpsched.desk.sources import PlanFiles
from cpsched.desk.view import Json
from cpsched.errors import InputError
from cpsched.files import store
from cpsched.files.disk import read_bytes, refusal
from cpsched.problem.units import plural
from cpsched.report.html import sheets
from cpsched.report.html.flow_sheet import flow_sheet
from cpsched.report.html.totals import totals_section
from cpsched.report.page import styled
from cpsched.report.risk import risk_section

api = Blueprint("api", __name__, url_prefix="/api")
Model = TypeVar("Model", bound=BaseModel)
# As many months as `cpsched report` plays, in a time that one will wait for a tab.
_RISK_RUNS, _RISK_SECONDS = 200, 8.0
_SHEETS = {
    "orders": sheets.order_sheet,
    "operator": sheets.operator_sheet,
    "dispatcher": sheets.dispatcher_sheet,
    "stocks": sheets.stock_sheet,
}


class _Opening(BaseModel):
    kind: Literal["file", "example", "draft"]
    name: str


class _Table(BaseModel):
    """An uploaded table, and how to read it."""

    upload: str | None = None
    options: cpsched.TableOptions = cpsched.TableOptions()
    replace: bool = False


class _Options(BaseModel):
    """The single values that some requests carry."""

    seconds: float = Field(60, gt=0, le=3600)
    name: str | None = None
    confirmed: bool = False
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
    if asked.kind == "draft" and (source := dict(desk.drafts.waiting()).get(asked.name)):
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
def upload(desk: OpenPlan, tab: str) -> Json | None:
    """A browser does not tell a file's path, so one in the desk's folder is known by its bytes."""
    name, data = request.args.get("name", ""), request.get_data()
    if request.args.get("as") == "table":
        return _held(desk.drafts.upload(name, data))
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
        desk.change(f"load {path.name}", Plan(instance, schedule), tab)
        desk.say(noted(f"Loaded {path.name}", notes))
    elif desk.current is None:
        raise refusal(path, "holds no plant", "open a workbook or an example, and then add orders")
    else:
        return _held(path)
    return None


def _held(path: Path) -> Json:
    """The page knows a table by a key, so that no request ever names a path."""
    key = str(len(tables := current_app.config["TABLES"]))
    tables[key] = path
    return {"table": {"upload": key, "name": path.name}}


def _uploaded(table: _Table) -> Path:
    path: Path | None = current_app.config["TABLES"].get(table.upload)
    if path is None:
        raise InputError("That table is no longer here. Drop it in again.")
    return path


@_changes
def orders(desk: OpenPlan, tab: str) -> None:
    plan, table = desk.plan, _body(_Table)
    if table.replace and plan.now:
        raise InputError(
            "Trucks have loaded already. Give the open orders to the morning's update."
        )
    path = _uploaded(table)
    read = cpsched.add_orders(plan.instance, path, replace=table.replace, options=table.options)
    schedule, dropped = fitted(read.instance, plan.schedule)
    desk.change(f"take the orders of {path.name}", plan.followed_by(read.instance, schedule), tab)
    title = f"Read {plural(read.added, 'order')} from {path.name}"
    desk.say(Answer("yes", title, lists=[("Notes", [*read.notes, *dropped])]))


@_changes
def reread(desk: OpenPlan, tab: str) -> None:
    desk.reread(tab)


@_changes
def save(desk: OpenPlan, tab: str) -> None:
    desk.save(_body(_Options).name)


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
    plan = pin_toggled(desk.plan, _body(RowEdit))
    desk.change("pin" if plan.pins > desk.plan.pins else "unpin", plan, tab)


@_changes
def unpin(desk: OpenPlan, tab: str) -> None:
    desk.change("unpin everything", replace(desk.plan, pins=frozenset()), tab)


@_changes
def undo(desk: OpenPlan, tab: str) -> None:
    desk.travel(True, tab, _body(_Options).confirmed)


@_changes
def redo(desk: OpenPlan, tab: str) -> None:
    desk.travel(False, tab, confirmed=False)


@_changes
def solve(desk: OpenPlan, tab: str) -> None:
    desk.ask("solve", Question("Solving", _body(_Options).seconds), questions.solve, tab)


@_changes
def mend(desk: OpenPlan, tab: str) -> None:
    desk.ask("mend", Question("Mending"), questions.mend, tab)


@_changes
def promise(desk: OpenPlan, tab: str) -> None:
    question = partial(questions.promise, order=_body(questions.NewOrder))
    desk.ask("take an order", Question("Fitting the order in"), question, tab)


@_changes
def update(desk: OpenPlan, tab: str) -> None:
    table = _body(_Table)
    question = partial(
        questions.update,
        form=_body(questions.Morning),
        orders=None if table.upload is None else _uploaded(table),
        options=table.options,
    )
    desk.ask("update", Question("Updating"), question, tab)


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
    """The plan as it was before the last change."""
    with _desk().lock:
        return view.whole(_desk().undos[-1].plan if _desk().undos else _desk().plan)


@_changes
def accept(desk: OpenPlan, tab: str) -> None:
    chosen = _proposal(desk)
    desk.change(f"{chosen.verb.lower()} a proposal", chosen.plan, tab)


@_changes
def decline(desk: OpenPlan, tab: str) -> None:
    desk.say(None)


@api.get("/section/<name>")
def section(name: str) -> Json:
    """A section of the report, with the figures that belong in it."""
    judged = _desk().plan.judged
    figures: dict[str, Any] = {}
    if name in _SHEETS:
        html = _SHEETS[name](judged)
    elif name == "plant":
        html = flow_sheet(judged.replay.plant)
    elif name == "totals":
        html, figures = totals_section(judged.replay, judged.verdict)
    elif name != "risk":
        abort(404)
    elif judged.verdict.valid:
        risk = cpsched.simulate(
            judged.instance, judged.schedule, runs=_RISK_RUNS, time_limit=_RISK_SECONDS
        )
        html, figures = risk_section(risk, judged.instance.start)
    else:
        raise InputError("Risk is worked out for a plan that keeps the rules. Solve or mend first.")
    return {"html": html, "figures": styled(figures)}


@api.get("/report")
def report() -> Json:
    plan = _desk().plan
    return {"html": cpsched.build_report(plan.instance, plan.schedule).html}
