"""Past liftings: read from a table, with blends turned into their grades, and cut into months."""

from __future__ import annotations

import calendar
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import date, timedelta
from functools import partial
from typing import NamedTuple

from cpsched.demand.options import number_faults
from cpsched.errors import Fault, InputError
from cpsched.files.exports import product_columns, read_export
from cpsched.files.order_lines import fill_down
from cpsched.files.tables import Table, TableOptions, TableSource
from cpsched.files.tables.columns import known_column
from cpsched.problem import limits
from cpsched.problem.instance import Instance
from cpsched.problem.plant import blend_volume_kg
from cpsched.problem.units import kg

# By this many days a first or last month must fall short of the others to count as cut off.
_SLACK_DAYS = 4


class Lifting(NamedTuple):
    grade: str
    volume_kg: int
    ordered: date
    picked_up: date


Months = dict[date, list[Lifting]]
"""Liftings by the first day of the month of their pickup, oldest month first."""


def read_history(
    instance: Instance, source: TableSource, options: TableOptions | None = None
) -> tuple[list[Lifting], Table]:
    """Raises `InputError` with every fault in the table."""
    waste = instance.waste.grade if instance.waste else None
    blends = {blend.name: blend for blend in instance.blends}
    names = (*(grade.name for grade in instance.grades if grade.name != waste), *blends)
    columns = [
        *product_columns(instance, names),
        known_column("ordered", "time", required=True),
        known_column(
            "picked_up", "time", "shipped_on", "loading_date", "delivery_date", required=True
        ),
    ]
    prepare = partial(fill_down, lead="ordered", dates=["picked_up"])
    table = read_export(instance, "history", source, columns, options, prepare)
    if faults := table.all_faults(_senseless(table)):
        raise InputError(faults, table.source)
    liftings = []
    for row in table.rows:
        grade, volume_kg = row["grade"], kg(row["volume"])
        if blend := blends.get(grade):
            grade, volume_kg = blend.grade, blend_volume_kg(row["volume"], blend.fraction)
        if volume_kg:
            liftings.append(Lifting(grade, volume_kg, _day(row["ordered"]), _day(row["picked_up"])))
    return liftings, table


def _senseless(table: Table) -> Iterator[Fault]:
    for i, row in enumerate(table.rows):
        for fault in number_faults("", row.get("volume", 0), most=limits.MAX_TONNES, decimals=3):
            yield table.fault(i, "volume", fault.cause, fault.fix)
        if {"ordered", "picked_up"} <= row.keys():
            ordered, picked_up = _day(row["ordered"]), _day(row["picked_up"])
            if ordered > picked_up:
                cause = f"ordered on {ordered}, after its pickup on {picked_up}"
                yield table.fault(i, "ordered", cause, "correct one of the dates")


def _day(time: date) -> date:
    return date(time.year, time.month, time.day)


def days_in(month: date) -> int:
    return calendar.monthrange(month.year, month.month)[1]


def whole_months(
    liftings: Iterable[Lifting], since: date | None, until: date
) -> tuple[Months, list[str]]:
    """The months that lie between two days, and a warning for others that were left out.

    A month that the table holds only part of would mislead: its early trucks were mostly ordered
    ahead, and its late ones mostly were not.
    """
    found: Months = defaultdict(list)
    for lifting in liftings:
        found[lifting.picked_up.replace(day=1)].append(lifting)
    found = dict(sorted(found.items()))
    recent = [month for month in found if since is None or month >= _day(since)]
    past = [month for month in recent if month + timedelta(days_in(month)) <= until]
    warnings = []
    if late := sum(len(found[month]) for month in recent[len(past) :]):
        warnings.append(
            f"months that do not end by the instance's start are left out; "
            f"they hold {late:,} of the history's rows"
        )
    for month in _cut_off(found):
        if month in past:
            past.remove(month)
            warnings.append(f"{month:%Y-%m} is left out, as the history holds only part of it")
    return {month: found[month] for month in past}, warnings


def _cut_off(months: Months) -> Iterator[date]:
    """The first month if it starts later than the others do, and the last if it ends earlier."""
    if len(months) < 3:
        return
    days = {month: [row.picked_up.day for row in rows] for month, rows in months.items()}
    first, *between, last = months
    if min(days[first]) > max(min(days[month]) for month in between) + _SLACK_DAYS:
        yield first
    spare = {month: days_in(month) - max(days[month]) for month in months}
    # One short month, such as a December, must not hide a cut.
    usual = sorted(spare[month] for month in between)[len(between) * 9 // 10]
    if spare[last] > usual + _SLACK_DAYS:
        yield last


def shares_ordered_ahead(months: Months, grade: str, cutoff_day: int | None) -> list[float]:
    """For each month in which the grade sold, the share that was ordered by the cut-off."""
    shares = []
    for month, liftings in months.items():
        eve = month - timedelta(days=1)
        cutoff = eve.replace(day=min(eve.day, cutoff_day or eve.day))
        own = [row for row in liftings if row.grade == grade]
        if own:
            ahead_kg = sum(row.volume_kg for row in own if row.ordered <= cutoff)
            shares.append(ahead_kg / sum(row.volume_kg for row in own))
    return shares
