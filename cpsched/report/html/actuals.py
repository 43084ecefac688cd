"""What was really made, loaded and gauged, against the plan, week by week."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import date, timedelta
from decimal import Decimal

from markupsafe import Markup

from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance
from cpsched.problem.log import Log
from cpsched.report.page import asset, fragment

_FLOWS = ("Grade", "To make", "Made", "Difference", "To load", "Loaded", "Difference")
_READINGS = ("Tank", "Readings", "Last expected", "Last read", "Difference", "All differences")
_Entry = tuple[date, str, Decimal, Decimal]
"""A day, a grade or a tank, and the planned and the actual tonnes."""
_Weeks = dict[tuple[date, str], list[tuple[Decimal, Decimal]]]


def actuals_section(instance: Instance) -> Markup:
    """Empty until an update has recorded something."""
    log, clock = instance.log or Log(), instance.clock
    made, loaded = (
        _by_week((x.day, x.grade, x.planned, x.tonnes) for x in days)
        for days in (log.made, log.loaded)
    )
    gauged = _by_week(
        (clock.moment(clock.step(x.at)).date(), x.tank, x.planned, x.tonnes) for x in log.gauged
    )
    flows = [
        (_week(monday), grade, [*_sums(made[monday, grade]), *_sums(loaded[monday, grade])])
        for monday, grade in sorted({*made, *loaded})
    ]
    readings = [
        (_week(monday), tank, [f"{len(pairs):,}", *_sums(pairs[-1:]), _sums(pairs)[-1]])
        for (monday, tank), pairs in sorted(gauged.items())
    ]
    tables = [(_FLOWS, flows), (_READINGS, readings)]
    return fragment(asset("actuals.html"), tables=tables) if flows or readings else Markup()


def _by_week(entries: Iterable[_Entry]) -> _Weeks:
    weeks: _Weeks = defaultdict(list)
    for day, name, planned, actual in entries:
        weeks[day - timedelta(day.weekday()), name].append((planned, actual))
    return weeks


def _week(monday: date) -> str:
    return Clock(monday).show_day(0)


def _sums(pairs: list[tuple[Decimal, Decimal]]) -> list[str]:
    planned, actual = (sum(pair[n] for pair in pairs) for n in (0, 1))
    difference = f"{actual - planned:+,.1f}" if round(actual - planned, 1) else ""
    return [f"{planned:,.1f}", f"{actual:,.1f}", difference] if pairs else [""] * 3
