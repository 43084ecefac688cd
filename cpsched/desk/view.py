"""The workspace as the JSON that the page shows."""

import time
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import cpsched
from cpsched.checker.cost import cost_ticks
from cpsched.desk.open_plan import OpenPlan
from cpsched.desk.plan import TABLES, Plan
from cpsched.desk.questions import Answer, Question
from cpsched.errors import InputError
from cpsched.problem.cautions import cautions
from cpsched.problem.units import money
from cpsched.report.html.drawing import drawing
from cpsched.report.summary import headlines, horizon

Json = dict[str, Any]
# A table that is wrong all the way down says nothing new after this many faults.
_MOST_FAULTS = 500


def state(desk: OpenPlan, seen: int) -> Json:
    """Small enough to ask for every second: the plan is left out if revision `seen` is current."""
    source = desk.source
    return {
        "revision": desk.revision,
        "author": desk.author,
        "source": source
        and {"title": source.title, "savable": source.savable, "stem": source.instance.stem},
        "unsaved": desk.unsaved,
        "draft_fault": desk.draft_fault,
        "undo": desk.undos[-1].label if desk.undos else None,
        "redo": desk.redos[-1].label if desk.redos else None,
        "task": desk.task and _task(desk.task),
        "answered": desk.answered,
        "answer": desk.answer and _answer(desk.answer),
        "failure": desk.failure and faults(desk.failure),
    } | ({"plan": whole(desk.current)} if desk.current and seen != desk.revision else {})


def outline(plan: Plan) -> Json:
    """What follows a drag: the drawing, the verdict and the cost."""
    judged = plan.judged
    drawn = drawing(judged)
    return {
        "drawing": drawn if plan.planned else drawn | {"breaches": []},
        "planned": plan.planned,
        "valid": judged.verdict.valid,
        # The rules give an invalid plan no cost, but a planner wants to see where it is heading.
        "cost": float(money(sum(cost_ticks(judged.replay).values()))),
        "now": plan.now,
        "pinned": [f"{table}:{i}" for table, i in plan.pinned()],
    }


def whole(plan: Plan) -> Json:
    """The outline, and what the forms offer."""
    instance, r = plan.instance, plan.judged.replay
    plant, rows = r.plant, plan.schedule.to_dict()
    return outline(plan) | {
        "name": instance.name,
        "horizon": horizon(plant),
        "headlines": headlines(r, plan.judged.verdict)[1:],
        "cautions": cautions(plant),
        "rows": {table: rows.get(table, []) for table in TABLES},
        "tanks": [{"name": x.name, "grade": x.grade, "onsite": x.onsite} for x in plant.tanks],
        "units": [
            {
                "name": unit.name,
                "modes": [
                    {"grade": x.grade, "rate": x.rate_kg / 1000, "inputs": _grades(x.inputs)}
                    for x in unit.modes
                ],
                "recipes": [
                    {"name": x.name, "size": x.max_kg / 1000}
                    | {"inputs": _grades(x.inputs), "outputs": _grades(x.outputs)}
                    for x in unit.recipes
                ],
            }
            for unit in plant.units
        ],
        "barges": [barge.name for barge in plant.barges],
        "transfers": plant.transfer_kg is not None,
        "products": [plant.grades[g].name for g in plant.products]
        + [blend.name for blend in instance.blends],
        "orders": [
            {"id": x.id, "grade": x.grade, "tonnes": x.volume_kg / 1000, "from": x.window.start}
            | {"about": list(instance.orders[x.source].extra.values())}
            for x in plant.orders
        ],
    }


def faults(error: InputError) -> Json:
    """Each fault with its place. The folder of an upload would only puzzle the reader."""
    listed = [{"place": x.place, "cause": x.cause, "fix": x.fix} for x in error.faults]
    return {
        "source": PurePath(error.source).name,
        "faults": listed[:_MOST_FAULTS],
        "count": len(listed),
    }


def _grades(portions: Iterable[Any]) -> list[int]:
    return [portion.grade for portion in portions]


def _task(task: Question) -> Json:
    return {
        "title": task.title,
        "elapsed": time.monotonic() - task.started,
        "seconds": task.seconds,
        "stopping": task.stop.is_set(),
        "costs": [(seconds, float(cost)) for seconds, cost in task.costs],
        "gap": task.gap,
    }


def _answer(answer: Answer) -> Json:
    def changes(listed: Iterable[cpsched.Change]) -> list[Json]:
        return [change.to_dict() for change in listed]

    return {
        "tone": answer.tone,
        "title": answer.title,
        "text": answer.text,
        "lists": [(heading, list(lines)) for heading, lines in answer.lists if lines],
        "changes": changes(answer.changes),
        "proposals": [
            {"title": x.title, "verb": x.verb, "changes": changes(x.changes)}
            for x in answer.proposals
        ],
    }
