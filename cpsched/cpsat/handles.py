"""The interval model's variables as a user gets them: by the instance's own names."""

from dataclasses import dataclass
from typing import Any

from ortools.sat.python.cp_model import IntervalVar, IntVar

from cpsched.cpsat.intervals.barges import stay
from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.unit import arrivals
from cpsched.cpsat.intervals.variables import Arc, Slot, Span
from cpsched.cpsat.terms import weighted


@dataclass(frozen=True, eq=False)
class OptionalInterval:
    """Something that a schedule may do. Times are steps from the horizon's start.

    Attributes:
        interval: For no-overlap and cumulative constraints.
        present: Whether it is done. If not, its times mean nothing.
        start: Its first step.
        end: The step after its last.
        size: Its steps, and 0 if it is not present.
        unit: Of a run, a changeover or a batch. An instance's single `unit` has an empty name.
        tank: That a run fills, or that a pickup draws.
        grade: Of a run, a batch or a pickup, or the one that a changeover leads to.
        recipe: Of a batch.
        barge: Of a stay.
        order: Of a pickup.
    """

    interval: IntervalVar
    present: IntVar
    start: Any
    end: Any
    size: Any
    unit: str | None = None
    tank: str | None = None
    grade: str | None = None
    recipe: str | None = None
    barge: str | None = None
    order: str | None = None


def _handle(span: Span, interval: IntervalVar, **names: str) -> OptionalInterval:
    return OptionalInterval(interval, span.present, span.start, span.end, span.size, **names)


def runs(m: Model) -> list[OptionalInterval]:
    """Each unbroken stretch in which a unit fills one tank with a product."""
    plant = m.plant
    return [
        _handle(
            x,
            x.interval,
            unit=plant.units[x.first.unit].name,
            tank=plant.tanks[x.tank].name,
            grade=plant.grades[x.first.grade].name,
        )
        for x in sorted(m.runs, key=lambda x: x.reach.start)
        if x.first.grade in plant.products
    ]


def changeovers(m: Model) -> tuple[list[OptionalInterval], list[OptionalInterval]]:
    """The waste changeovers, or all on a unit that makes no waste; and all changes of product."""
    wasting, every = [], []
    for u in range(len(m.plant.units)):
        slots = [(slot, [x for x in arcs if x.changes]) for slot, arcs in arrivals(m, u)]
        changes = [_change(m, slot, arcs, "change") for slot, arcs in slots if arcs]
        slots = [(slot, [x for x in arcs if x.terms.waste_steps]) for slot, arcs in slots]
        wasting += [_change(m, slot, arcs, "waste") for slot, arcs in slots if arcs] or changes
        every += changes
    return wasting, every


def _change(m: Model, slot: Slot, arcs: list[Arc], kind: str) -> OptionalInterval:
    """The steps of waste before a slot, if any of these arcs leads to it."""
    name, most = f"{kind} before {slot.name}", max(x.terms.waste_steps for x in arcs)
    size = m.named(f"{name} size", weighted((x.terms.waste_steps, x.on) for x in arcs), most)
    start = m.named(f"{name} start", slot.start - size, slot.reach.stop, slot.reach.start - most)
    span = Span(name, slot.reach, m.any_of(name, (x.on for x in arcs)), start, size, slot.start)
    unit, grade = m.plant.units[slot.unit].name, m.plant.grades[slot.grade].name
    return _handle(span, m.interval(span), unit=unit, grade=grade)


def batches(m: Model) -> list[OptionalInterval]:
    """Each batch."""
    units, grades = m.plant.units, m.plant.grades
    return [
        _handle(
            x,
            m.interval(x),
            unit=units[x.unit].name,
            recipe=units[x.unit].recipes[x.key[2]].name,
            grade=grades[x.grade].name,
        )
        for x in m.table("batches")
    ]


def barge_stays(m: Model) -> list[OptionalInterval]:
    """Each candidate barge's `load` window."""
    return [
        OptionalInterval(
            stay(m, b), used, load.start, load.stop, len(load) * used, barge=m.plant.barges[b].name
        )
        for b, used in m.barges.items()
        for load in [m.plant.clip(m.plant.barges[b].load)]
    ]


def pickups(m: Model) -> list[OptionalInterval]:
    """One for each order and each tank that it could load from."""
    found = []
    for o, pickup in m.pickups.items():
        order = m.plant.orders[o]
        steps = order.steps if order.vessel_kg else m.plant.clock.per_hour
        for k, on in pickup.tanks.items():
            span = Span(on.name, pickup.reach, on, pickup.start, steps * on, pickup.start + steps)
            tank, grade = m.plant.tanks[k].name, m.plant.grades[order.grade].name
            found.append(_handle(span, m.interval(span), order=order.id, tank=tank, grade=grade))
    return found
