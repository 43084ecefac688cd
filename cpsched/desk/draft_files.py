"""How a draft is stored: a short file that names parts, so that only new parts are written."""

import hashlib
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel

from cpsched.desk.plan import TABLES, Json, Plan
from cpsched.desk.sources import PlanFiles
from cpsched.desk.work import UndoStep, Work
from cpsched.files.disk import write_bytes
from cpsched.problem.instance import Instance
from cpsched.problem.schedule import Schedule

Part = TypeVar("Part")
# Each step that is kept is read again at a restart.
_MOST_STEPS = 30
_KEY_DIGITS = 24


def key_of(data: bytes) -> str:
    """A file name that stands for some bytes."""
    return hashlib.sha256(data).hexdigest()[:_KEY_DIGITS]


class Head(BaseModel):
    """What is needed to list a draft."""

    source: PlanFiles
    unsaved: bool = True
    """If not, the draft is there for its history alone."""


class _StoredPlan(BaseModel):
    instance: str
    schedule: str
    typed: str | None
    baseline: "_StoredPlan | None"


class _Draft(Head):
    plan: _StoredPlan
    saved: _StoredPlan | None
    base: _StoredPlan | None
    undos: list[tuple[str, _StoredPlan]]
    redos: list[tuple[str, _StoredPlan]]
    assumed: Json


class _FirstDraft(Head):
    """The first layout: one plan, and pins beside it as (kind, unit or name, hour)."""

    instance: Instance
    schedule: Schedule
    pins: list[tuple[str, str, int]]


class DraftFile:
    """`NAME.draft`, and the folder `NAME.parts` beside it."""

    def __init__(self, path: Path) -> None:
        self.path, self.parts = path, path.with_suffix(".parts")
        self._known: dict[int, tuple[object, str]] = {}

    def read(self) -> Work:
        """Raises `ValueError` or `OSError` if it is damaged."""
        data = json.loads(self.path.read_bytes())
        if "pins" in data:
            return _from_first(_FirstDraft.model_validate(data))
        draft, loaded = _Draft.model_validate(data), dict[tuple[str, object], Any]()

        def part(key: str, build: Callable[[Any], Part]) -> Part:
            if (key, build) not in loaded:
                loaded[key, build] = build(json.loads((self.parts / key).read_bytes()))
            found: Part = loaded[key, build]
            return found

        def plan(x: _StoredPlan) -> Plan:
            pair = part(x.instance, Instance.from_dict), part(x.schedule, Schedule.from_dict)
            typed = part(x.typed, dict[str, Any]) if x.typed else None
            return Plan(*pair, typed, plan(x.baseline) if x.baseline else None)

        undos, redos = (
            [UndoStep(label, "", plan(x)) for label, x in steps]
            for steps in (draft.undos, draft.redos)
        )
        saved, base = (plan(x) if x else None for x in (draft.saved, draft.base))
        return Work(draft.source, plan(draft.plan), saved, base, undos, redos, draft.assumed)

    def write(self, work: Work) -> None:
        known = dict[int, tuple[object, str]]()
        self.parts.mkdir(exist_ok=True)
        there = {path.name for path in self.parts.iterdir()}

        def part(value: Instance | Schedule | Json) -> str:
            _, key = known.get(id(value)) or self._known.get(id(value), (None, ""))
            if key not in there:
                data = json.dumps(value if isinstance(value, dict) else value.to_dict()).encode()
                there.add(key := key_of(data))
                write_bytes(self.parts / key, data)
            known[id(value)] = value, key
            return key

        def plan(x: Plan) -> _StoredPlan:
            return _StoredPlan(
                instance=part(x.instance),
                schedule=part(x.schedule),
                typed=None if x.typed is None else part(x.typed),
                baseline=plan(x.baseline) if x.baseline else None,
            )

        draft = _Draft(
            source=work.source,
            unsaved=work.unsaved,
            plan=plan(work.plan),
            saved=plan(work.saved) if work.saved else None,
            base=plan(work.base) if work.base else None,
            undos=[(x.label, plan(x.plan)) for x in work.undos[-_MOST_STEPS:]],
            redos=[(x.label, plan(x.plan)) for x in work.redos[-_MOST_STEPS:]],
            assumed=work.assumed,
        )
        write_bytes(self.path, draft.model_dump_json().encode())
        self._known = known
        for name in there - {key for _, key in known.values()}:
            (self.parts / name).unlink()


def _from_first(draft: _FirstDraft) -> Work:
    plan = Plan(draft.instance, draft.schedule)
    rows = {table: list(getattr(draft.schedule, table)) for table in TABLES}
    for pin in draft.pins:
        for table, i in _held_by(plan, *pin):
            rows[table][i] = rows[table][i].replace(pinned=True)
    pinned = draft.schedule.replace(**{table: x for table, x in rows.items() if x})
    saved = None if draft.unsaved else plan
    return Work(draft.source, Plan(draft.instance, pinned), saved, saved)


def _held_by(plan: Plan, kind: str, name: str, hour: int) -> list[tuple[str, int]]:
    """A pin on a run held the last one to start of those that covered its hour."""
    schedule, step = plan.schedule, plan.clock.step
    if kind == "truck":
        return [("pickups", i) for i, x in enumerate(schedule.pickups) if x.order == name]
    if kind == "barge":
        voyages = (("loads", schedule.loads), ("discharges", schedule.discharges))
        return [(t, i) for t, rows in voyages for i, x in enumerate(rows) if x.barge == name]
    if kind == "batch":
        batches = enumerate(schedule.batches)
        return [("batches", i) for i, x in batches if (x.unit, step(x.start)) == (name, hour)]
    covering = [
        (step(x.start), i)
        for i, x in enumerate(schedule.production)
        if (x.unit or "") == name and 0 <= hour - step(x.start) < x.hours
    ]
    return [("production", max(covering)[1])] if covering else []
