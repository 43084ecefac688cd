"""A planner's edits by hand. They may break any rule, but they cannot change the past."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any, Literal

from pydantic import BaseModel, Field

from cpsched.desk.plan import Plan
from cpsched.errors import InputError
from cpsched.problem.fields import Record
from cpsched.problem.plant import Plant
from cpsched.problem.production import Portion
from cpsched.problem.schedule import Batch, Pickup, Pumping, Run, Transfer
from cpsched.problem.units import kg

_ROWS: dict[str, tuple[type[Record], str]] = {
    "production": (Run, "run"),
    "batches": (Batch, "batch"),
    "transfers": (Transfer, "transfer"),
    "loads": (Pumping, "barge's loading"),
    "discharges": (Pumping, "barge's discharge"),
    "pickups": (Pickup, "truck"),
}


class RowEdit(BaseModel):
    """Without an `index` it adds a row, and without `fields` it deletes one."""

    table: Literal["production", "batches", "transfers", "loads", "discharges", "pickups"]
    index: int | None = Field(None, ge=0)
    fields: dict[str, Any] | None = None

    @property
    def label(self) -> str:
        verb = "add" if self.index is None else "delete" if self.fields is None else "change"
        return f"{verb} a {_ROWS[self.table][1]}"


def edited(plan: Plan, edit: RowEdit) -> Plan:
    """The row is pinned, since mending would otherwise just put it back."""
    rows, pins = list(getattr(plan.schedule, edit.table)), set(plan.pins)
    index, old = len(rows), {}
    if edit.index is not None or edit.fields is None:
        row, index = _row(plan, edit), edit.index or 0
        old = row.to_dict()
        pins -= plan.pins_on(edit.table, row)
    rows[index : index + 1] = [] if edit.fields is None else [_new_row(plan, edit, old)]
    if edit.fields is not None and (pin := plan.pin_for(edit.table, rows[index])):
        pins.add(pin)
    unclaimed = {"status": None, "cost": None, "bound": None}
    schedule = plan.schedule.model_copy(update=unclaimed | {edit.table: tuple(rows)})
    new = Plan(plan.instance, schedule, frozenset(pins))
    before, after = (x.judged.replay.rows.between(0, plan.now).joined() for x in (plan, new))
    if before != after:
        raise InputError(
            f"The hours before {plan.clock.show(plan.now)} are past. "
            "Report what really happened in the morning's update."
        )
    return new


def pin_toggled(plan: Plan, edit: RowEdit) -> Plan:
    """Pin a row, or let it go."""
    row = _row(plan, edit)
    if held := plan.pins_on(edit.table, row):
        return replace(plan, pins=plan.pins - held)
    if pin := plan.pin_for(edit.table, row):
        return replace(plan, pins=plan.pins | {pin})
    raise InputError("A transfer, or a changeover's waste, cannot be pinned.")


def _row(plan: Plan, edit: RowEdit) -> Any:
    rows = getattr(plan.schedule, edit.table)
    if edit.index is None or edit.index >= len(rows):
        raise InputError("That row is not in the plan.")
    return rows[edit.index]


def _new_row(plan: Plan, edit: RowEdit, old: dict[str, Any]) -> Record:
    given = {key: value for key, value in (old | (edit.fields or {})).items() if value is not None}
    row: Any = _ROWS[edit.table][0].from_dict(given)
    # An hour number would mean another time once an update has moved the start.
    row = row.replace(start=plan.clock.moment(plan.clock.step(row.start)))
    return _with_tanks(plan.judged.replay.plant, row) if isinstance(row, Run | Batch) else row


def _with_tanks(plant: Plant, row: Run | Batch) -> Run | Batch:
    """Another unit, grade or recipe may need other feed tanks, or another rate."""
    grades = {tank.name: tank.grade for tank in plant.tanks}

    def tanks(named: Iterable[str], portions: Iterable[Portion]) -> list[str]:
        names = [*named, *(tank.name for tank in plant.tanks if tank.onsite)]
        found = (next((x for x in names if grades.get(x) == p.grade), None) for p in portions)
        return [name for name in found if name]

    for unit in (x for x in plant.units if x.name == (row.unit or "")):
        if isinstance(row, Batch):
            for recipe in (x for x in unit.recipes if x.name == row.recipe):
                feeds, into = tanks(row.feeds, recipe.inputs), tanks(row.into, recipe.outputs)
                return row.replace(feeds=feeds, into=into)
        elif modes := unit.modes_of(grades.get(row.tank, -1)):
            if row.rate is not None and kg(row.rate) not in (mode.rate_kg for mode in modes):
                row = row.replace(rate=None)
            if row.feeds or modes[0].inputs:
                row = row.replace(feeds=tanks(row.feeds, modes[0].inputs))
    return row
