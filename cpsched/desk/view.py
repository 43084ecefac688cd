"""The workspace as the JSON that the page shows."""

import time
from collections.abc import Iterable
from pathlib import PurePath
from typing import Any

import cpsched
from cpsched.checker.cost import cost_ticks
from cpsched.desk.answers import Answer, Question, advice_in_words, in_words, options_in
from cpsched.desk.open_plan import OpenPlan
from cpsched.desk.plan import TABLES, Json, Plan
from cpsched.desk.table_edits import MOST_FAULTS, faults_in
from cpsched.desk.work import plant_differences
from cpsched.errors import Fault, InputError
from cpsched.planning.diff import diff
from cpsched.planning.given_up import given_up, late_orders
from cpsched.problem.cautions import cautions
from cpsched.problem.plant import PlantOrder
from cpsched.problem.units import money, tonnes
from cpsched.report.html.drawing import drawing
from cpsched.report.summary import headlines, horizon, late_trucks


def state(desk: OpenPlan, seen: int) -> Json:
    """Small enough to ask for every second: the plan is left out if revision `seen` is current."""
    own: Json = {
        "revision": desk.revision,
        "opened": desk.opened,
        "author": desk.author,
        "draft_fault": desk.draft_fault,
        "task": desk.task and _task(desk.task),
        "answered": desk.answered,
        "answer": desk.answer and _answer(desk.answer),
        "failure": desk.failure and faults(desk.failure),
    }
    if (work := desk.current) is None:
        return own
    source = work.source
    own["source"] = {"title": source.title, "savable": source.savable, "kind": source.kind}
    own["source"]["stem"] = (
        source.kind == "new" and work.plan.instance.name
    ) or source.instance.stem
    own |= {"unsaved": work.unsaved, "assumed": work.assumed, "disk": _disk(desk)}
    own["undo"], own["redo"] = (x[-1].label if x else None for x in (work.undos, work.redos))
    return own | ({"plan": whole(work.plan)} if seen != desk.revision else {})


def outline(plan: Plan) -> Json:
    """What follows a drag: the drawing, the verdict and the cost."""
    judged = plan.judged
    drawn, cost = drawing(judged), judged.verdict.cost
    return {
        "drawing": drawn if plan.planned else drawn | {"breaches": []},
        "planned": plan.planned,
        "valid": judged.verdict.valid,
        # The rules give an invalid plan no cost, but a planner wants to see where it is heading.
        "cost": float(money(sum(cost_ticks(judged.replay).values())) if cost is None else cost),
        "now": plan.now,
        "pinned": [f"{table}:{i}" for table, i in plan.pinned()],
    }


def whole(plan: Plan) -> Json:
    """The outline, what the side panel says of the plan, and what the forms offer."""
    instance, plant, rows = plan.instance, plan.plant, plan.schedule.to_dict()
    verdict, show = plan.judged.verdict, plan.clock.show
    any_late = verdict.valid and late_trucks(plan.judged.replay)
    late = late_orders(instance, plan.schedule) if any_late else []
    return outline(plan) | {
        "name": instance.name,
        "horizon": horizon(plant),
        "robust": plan.robust,
        "faults": faults_in(plan) or None,
        "what_if": plan.baseline and _what_if(plan.baseline, plan),
        "headlines": headlines(plan.judged.replay, verdict)[1:],
        "cautions": [*map(advice_in_words, cautions(plant))],
        "given_up": given_up(instance),
        "late": [x.message for x in late if x.pickup],
        "rows": {table: rows.get(table, []) for table in TABLES},
        "tanks": [{"name": x.name, "grade": x.grade, "onsite": x.onsite} for x in plant.tanks],
        "units": [
            {
                "name": unit.name,
                "modes": [
                    {"grade": x.grade, "rate": _tonnes(x.hourly_kg), "inputs": _grades(x.inputs)}
                    for x in unit.modes
                ],
                "recipes": [
                    {"name": x.name, "size": _tonnes(x.max_kg)}
                    | {"inputs": _grades(x.inputs), "outputs": _grades(x.outputs)}
                    for x in unit.recipes
                ],
            }
            for unit in plant.units
        ],
        "barges": [barge.name for barge in plant.barges],
        "supplies": [{"name": x.name, "grade": x.grade} for x in plant.supplies],
        "transfers": plant.transfer_kg is not None,
        "products": [plant.grades[g].name for g in plant.products]
        + [blend.name for blend in instance.blends],
        "orders": [_order(plan, order) for order in plant.orders],
        "shipped": [
            {"id": x.id, "about": list(x.extra.values())}
            | {"shipped": f"shipped on {show(plan.clock.step(x.start))}"}
            for x in instance.shipped
        ],
    }


def faults(error: InputError) -> Json:
    """Each fault with its place. The folder of an upload would only puzzle the reader."""

    def fault(x: Fault) -> Json:
        options = [
            *options_in(f"{x.cause} {x.fix}"),
            *(k for k in x.path[:1] if isinstance(k, str)),
        ]
        words = {"place": x.place, "cause": x.cause, "fix": x.fix}
        return {key: in_words(text) for key, text in words.items()} | {"options": options}

    listed = [fault(x) for x in error.faults[:MOST_FAULTS]]
    return {"source": PurePath(error.source).name, "faults": listed, "count": len(error.faults)}


def _disk(desk: OpenPlan) -> Json | None:
    title, fault = desk.work.source.title, desk.disk_fault
    if isinstance(fault, InputError):
        return faults(fault) | {"source": "", "message": f"{title} cannot be read as it now is"}
    message = f"{title} has changed, and cannot be merged: {fault}"
    return {"message": message, "unmerged": True} if fault else None


def _what_if(before: Plan, after: Plan) -> Json:
    old, new = (dict(headlines(x.judged.replay, x.judged.verdict)) for x in (before, after))
    return {
        "plant": plant_differences(before, after),
        "figures": [(name, old.get(name, "–"), new.get(name, "–")) for name in old | new],
        "changes": _changes(diff(after.instance, before.schedule, after.schedule).changes),
    }


def _order(plan: Plan, order: PlantOrder) -> Json:
    """`from` is the first step in which it could load."""
    plant, onsite = plan.plant, order.onsite_only or order.vessel_kg is not None
    window = plant.clip(order.window)
    steps = (x for x in window if order.vessel_kg or plant.gantry.open[x])
    return {
        "id": order.id,
        "grade": order.grade,
        "tonnes": _tonnes(order.volume_kg),
        "onsite_only": onsite,
        "from": next(steps, min(max(plan.now, window.start), plant.steps - 1)),
        "to": window.stop,
        "about": list(plan.instance.orders[order.source].extra.values()),
    }


def _tonnes(kilograms: int) -> float:
    return float(tonnes(kilograms))


def _grades(portions: Iterable[Any]) -> list[int]:
    return [portion.grade for portion in portions]


def _changes(listed: Iterable[cpsched.Change]) -> list[Json]:
    return [change.to_dict() for change in listed]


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
    return {
        "tone": answer.tone,
        "title": answer.title,
        "text": advice_in_words(answer.text),
        "lists": [
            (heading, [*map(advice_in_words, lines)]) for heading, lines in answer.lists if lines
        ],
        "figures": answer.figures,
        "changes": _changes(answer.changes),
        "offers": answer.offers,
        "proposals": [
            {"title": x.title, "verb": x.verb, "figures": x.figures, "changes": _changes(x.changes)}
            for x in answer.proposals
        ],
    }
