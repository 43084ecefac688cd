"""A planner's edits by hand. They may break any rule, but they cannot change the past."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Annotated, Any

from pydantic import BaseModel, Field

from cpsched.desk.plan import TABLES, Json, Plan, with_rows
from cpsched.errors import InputError
from cpsched.problem.about import fields_of
from cpsched.problem.production import Portion
from cpsched.problem.schedule import Batch, Pickup, Run, Schedule
from cpsched.problem.units import kg

_RECORDS: dict[str, Any] = {x.name: x.record for x in fields_of(Schedule)}


class RowEdit(BaseModel):
    """Without an `index` it adds a row, and without `fields` it deletes one."""

    table: Annotated[str, Field(pattern=f"^({'|'.join(TABLES)})$")]
    index: int | None = Field(None, ge=0)
    fields: Json | None = None

    @property
    def label(self) -> str:
        verb = "add to" if self.index is None else "delete from" if not self.fields else "change"
        return f"{verb} the {self.table.replace('_', ' ')}"


def edited(plan: Plan, edit: RowEdit) -> Plan:
    """The row is pinned, since mending would otherwise just put it back."""
    rows = list(getattr(plan.schedule, edit.table))
    index, old = len(rows), {}
    if edit.index is not None or edit.fields is None:
        old, index = _row(plan, edit).to_dict(), edit.index or 0
    rows[index : index + 1] = [] if edit.fields is None else [_new_row(plan, edit, old)]
    new = replace(plan, schedule=with_rows(plan.schedule, **{edit.table: tuple(rows)}))
    before, after = (x.judged.replay.rows.between(0, plan.now).joined() for x in (plan, new))
    if before != after:
        raise InputError(
            f"The hours before {plan.clock.show(plan.now)} are past. "
            "Report what really happened in the morning's update."
        )
    return new


def pin_toggled(plan: Plan, edit: RowEdit) -> Plan:
    """Pin a row, or let it go."""
    row, rows = _row(plan, edit), list(getattr(plan.schedule, edit.table))
    if _is_waste(plan, row) and not row.pinned:
        raise InputError("A changeover's waste follows its product, so pin that run.")
    rows[edit.index or 0] = _pinned(row, not row.pinned)
    return replace(plan, schedule=plan.schedule.model_copy(update={edit.table: tuple(rows)}))


def unpinned(plan: Plan) -> Plan:
    """The plan without any pin."""
    tables = {
        table: tuple(_pinned(row, False) for row in getattr(plan.schedule, table))
        for table in dict(plan.pinned())
    }
    return replace(plan, schedule=plan.schedule.model_copy(update=tables))


def _pinned(row: Any, pinned: bool) -> Any:
    fields = {key: value for key, value in row.to_dict().items() if key != "pinned"}
    return row.from_dict(fields | ({"pinned": True} if pinned else {}))


def _is_waste(plan: Plan, row: object) -> bool:
    waste = plan.plant.waste
    return isinstance(row, Run) and bool(waste and plan.plant.tanks[waste.tank].name == row.tank)


def _row(plan: Plan, edit: RowEdit) -> Any:
    rows = getattr(plan.schedule, edit.table)
    if edit.index is None or edit.index >= len(rows):
        raise InputError("That row is not in the plan.")
    return rows[edit.index]


def _new_row(plan: Plan, edit: RowEdit, old: Json) -> object:
    given = {key: value for key, value in (old | (edit.fields or {})).items() if value is not None}
    row = _RECORDS[edit.table].from_dict(given)
    # An hour number would mean another time once an update has moved the start.
    row = row.replace(start=plan.clock.moment(plan.clock.step(row.start)))
    if isinstance(row, Run):
        row = _fitted_run(plan, row)
    elif isinstance(row, Batch):
        row = _fitted_batch(plan, row)
    loaded = {x.order for x in plan.schedule.pickups} - {old.get("order")}
    if isinstance(row, Pickup) and row.order in loaded:
        raise InputError(f"{row.order} is in the plan already. Move it instead.")
    return _pinned(row, not _is_waste(plan, row))


def _fitted_run(plan: Plan, run: Run) -> Run:
    """Another unit or grade may need other feed tanks, or another rate."""
    plant, step = plan.plant, plan.clock.step
    unit = next((x for x in plant.units if x.name == (run.unit or "")), None)
    grades = [x.grade for x in plant.tanks if x.name == run.tank]
    if unit is None or not grades:
        return run
    changes = sorted(
        (step(x.start), x.grade) for x in plan.schedule.tank_changes if x.tank == run.tank
    )
    held = [grade for start, grade in changes if start <= step(run.start)][-1:]
    grades.sort(key=lambda g: plant.grades[g].name not in held)
    modes = next(filter(None, map(unit.modes_of, grades)), None)
    if not modes:
        raise InputError(f"{unit.label} cannot make {plant.grades[grades[0]].name}.")
    if run.rate is not None and kg(run.rate) not in (mode.hourly_kg for mode in modes):
        run = run.replace(rate=None)
    if run.feeds or modes[0].inputs:
        run = run.replace(feeds=_tanks(plan, run.feeds, modes[0].inputs))
    return run


def _fitted_batch(plan: Plan, batch: Batch) -> Batch:
    """Another unit or recipe may need other tanks."""
    for unit in (x for x in plan.plant.units if x.name == batch.unit):
        recipe = next((x for x in unit.recipes if x.name == batch.recipe), None)
        if recipe is None:
            raise InputError(f"{unit.name} has no recipe {batch.recipe}.")
        feeds = _tanks(plan, batch.feeds, recipe.inputs)
        return batch.replace(feeds=feeds, into=_tanks(plan, batch.into, recipe.outputs))
    return batch


def _tanks(plan: Plan, named: Iterable[str], portions: Iterable[Portion]) -> list[str]:
    """For each portion a tank that can hold it: one of those named, if any can."""
    plant = plan.plant
    names = [*named, *(tank.name for tank in plant.tanks if tank.onsite)]
    found = (next((x for x in names if (x, p.grade) in plant.tank_index), None) for p in portions)
    return [name for name in found if name]
