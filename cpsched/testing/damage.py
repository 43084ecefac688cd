"""The least damage that breaks each rule, so that one rule alone often decides a case.

A slip changes the schedule before the limits are fitted around it. A notch then moves one limit by
a kilogram or an hour. Each function lists the edits that it could make to a draft.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from cpsched.problem.clock import WEEKDAYS
from cpsched.testing import fitting
from cpsched.testing.draft import KG, TABLES, Data, Draft, Trace

Edits = Iterator[Callable[[], object]]


def _set(record: Data, **changes: object) -> Callable[[], object]:
    return partial(record.update, changes)


def _repeat(d: Draft, table: str) -> Edits:
    return (partial(d.rows[table].append, dict(row)) for row in d.rows[table])


def _drop(d: Draft, table: str) -> Edits:
    return (partial(d.rows[table].remove, row) for row in d.rows[table])


def _horizon(d: Draft) -> Edits:
    for table in ("production", "transfers"):
        for row in d.rows[table][-1:]:
            yield partial(d.rows[table].append, row | {"start": d.hours})
    yield from (_set(row, start=t) for row in d.rows["pickups"] for t in (-1, d.hours))


def _route(d: Draft) -> Edits:
    """Each kind of row is as likely as any other, however few there are of it."""
    table = d.some([table for table in TABLES if d.rows[table]])
    for row in d.rows.get(table, ()):
        key = "to" if table == "transfers" else "tank"
        old = d.named("tanks", row[key])
        for tank in d.tanks() if row[key] != "slops" else ():
            other_grade, other_site = tank["grade"] != old["grade"], tank["site"] != old["site"]
            if table == "pickups":
                wrong = other_grade
            elif table == "transfers":
                wrong = other_grade or other_site or tank["name"] == row["from"]
            else:
                wrong = other_site and not other_grade
            if wrong:
                yield _set(row, **{key: tank["name"]})


def _waste(d: Draft) -> Edits:
    runs, busy = d.rows["production"], fitting.starts(d, "production")
    yield from (partial(runs.remove, run) for run in runs if run["tank"] == "slops")
    if d.waste_tank():
        for t in {0, *(t + step for t in busy for step in (-1, 1))} - {*busy, -1, d.hours}:
            yield partial(runs.append, {"tank": "slops", "start": t})


def _barge_line(d: Draft) -> Edits:
    for rows in (d.rows["loads"], d.rows["discharges"]):
        for row in rows:
            others = (other for other in rows if other is not row)
            yield from (_set(row, start=o["start"]) for o in others if o["barge"] == row["barge"])


def nudge(d: Draft) -> Edits:
    """A small change that may break any rule, or none."""
    for table in TABLES:
        yield from _drop(d, table)
        for row in d.rows[table]:
            yield from (_set(row, start=row["start"] + step) for step in (-1, 1))
            if "tank" in row:
                yield _set(row, tank=d.random.choice(d.data["tanks"])["name"])


SLIPS: dict[str, Callable[[Draft], Edits]] = {
    "horizon": _horizon,
    "route": _route,
    "one-at-a-time": lambda d: (
        partial(d.rows["production"].append, run | {"tank": tank["name"]})
        for run in d.rows["production"]
        for tank in d.tanks("onsite", d.grade_in(run["tank"]))
    ),
    "rate": lambda d: (_set(run, rate=d.rate(run) + KG) for run in d.rows["production"]),
    "waste": _waste,
    "transfer": lambda d: _repeat(d, "transfers"),
    "barge-line": _barge_line,
    "barge-balance": lambda d: _drop(d, d.random.choice(("discharges", "loads"))),
    "order-once": lambda d: d.random.choice((_repeat, _drop))(d, "pickups"),
}


def _changeovers(d: Draft) -> Iterator[tuple[Data, int]]:
    """Each listed changeover that is made, with the hours that it is given."""
    listed = {(c["from"], c["to"]): c for c in d.data["unit"]["changeovers"]}
    return ((listed[old, new], gap) for old, new, _, gap in d.changes())


def _handshake(d: Draft) -> Edits:
    for grade in d.products():
        made = fitting.made(d, grade)
        yield _set(grade, min_production=made + KG, max_production=None)
        if made:
            yield _set(grade, min_production=0, max_production=made - KG)


def _tanks(d: Draft) -> Iterator[tuple[Data, Trace]]:
    trace = Trace(d)
    return ((tank, trace) for tank in d.data["tanks"])


def _stock(d: Draft) -> Edits:
    for tank, trace in _tanks(d):
        if (lowest := min(trace.gains(tank))) < 0 and tank["name"] != "slops":
            yield _set(tank, initial=-lowest - KG, min_final=0)


def _ullage(d: Draft) -> Edits:
    for tank, trace in _tanks(d):
        if (highest := max(trace.gains(tank))) > KG:
            yield _set(tank, capacity=tank["initial"] + highest - KG, min_final=0)


def _test_hold(d: Draft) -> Edits:
    for tank, trace in _tanks(d):
        if (wait := trace.shortest_wait(tank)) is not None:
            yield _set(tank, test_hours=wait)
        if draws := trace.draws[tank["name"]]:
            yield _set(tank, held_until=min(draws) + 1)


def _outage(d: Draft) -> Edits:
    for tank, trace in _tanks(d):
        for t in sorted(trace.busy(tank)):
            yield _set(tank, outages=[*tank.get("outages", ()), {"from": t, "to": t + 1}])


def _final_stock(d: Draft) -> Edits:
    for tank, trace in _tanks(d):
        least = tank["initial"] + trace.gains(tank)[-1] + KG
        yield _set(tank, min_final=least, capacity=max(least, tank["capacity"]))


def _narrow(window: Data, hours: list[int]) -> Edits:
    if hours:
        yield _set(window, **{"from": min(hours) + 1, "to": max(window["to"], min(hours) + 2)})
        yield _set(window, **{"from": min(window["from"], max(hours) - 1), "to": max(hours)})


def _barge_window(d: Draft) -> Edits:
    for barge in fitting.used_barges(d):
        loads, landings = (fitting.starts(d, t, barge=barge["name"]) for t in TABLES[2:4])
        if min(loads) + 2 <= barge["discharge"]["from"]:
            yield from _narrow(barge["load"], loads)
        if max(landings) > barge["load"]["to"]:
            yield from _narrow(barge["discharge"], landings)


def _calendar(d: Draft) -> Edits:
    calendar = d.data["calendar"]
    for t in fitting.starts(d, "pickups"):
        day = d.data["start"] + timedelta(t // 24)
        yield _set(calendar, holidays=[*calendar["holidays"], day])
        others = [name for name in calendar["loading_days"] if name != WEEKDAYS[day.weekday()]]
        yield _set(calendar, loading_days=others)


def _one_fewer(record: Data, key: str, need: int) -> Edits:
    if need:
        yield _set(record, **{key: need - 1})


NOTCHES: dict[str, Callable[[Draft], Edits]] = {
    "downtime": lambda d: (
        partial(d.data["unit"]["downtime"].append, {"from": t, "to": t + 1})
        for t in fitting.starts(d, "production")
    ),
    "sequence": lambda d: (
        partial(d.data["unit"]["changeovers"].remove, listed) for listed, _ in _changeovers(d)
    ),
    "changeover": lambda d: (
        _set(listed, idle_hours=gap - listed["waste_hours"] + 1) for listed, gap in _changeovers(d)
    ),
    "handshake": _handshake,
    "stock": _stock,
    "ullage": _ullage,
    "test-hold": _test_hold,
    "outage": _outage,
    "final-stock": _final_stock,
    "barge-window": _barge_window,
    "barge-capacity": lambda d: (
        _set(b, capacity=b["rate"] * len(fitting.starts(d, "loads", barge=b["name"])) - KG)
        for b in fitting.used_barges(d)
    ),
    "jetty-berths": lambda d: _one_fewer(d.data["jetty"], "berths", fitting.most_moored(d)),
    "jetty-slots": lambda d: _one_fewer(d.data["jetty"], "slots", len(fitting.used_barges(d))),
    "order-window": lambda d: (
        edit
        for order in d.data["orders"]
        for edit in _narrow(order, fitting.starts(d, "pickups", order=order["id"]))
    ),
    "onsite-only": lambda d: (
        _set(d.named("orders", row["order"]), onsite_only=True)
        for row in d.rows["pickups"]
        if d.named("tanks", row["tank"])["site"] == "offsite"
    ),
    "calendar": _calendar,
    "gantry-bays": lambda d: _one_fewer(
        d.data["gantry"], "bays", fitting.most_alike(fitting.at_gantry(d))
    ),
    "gantry-slots": lambda d: _one_fewer(
        d.data["gantry"], "slots_per_day", fitting.most_alike(t // 24 for t in fitting.at_gantry(d))
    ),
    "service-level": lambda d: (
        _set(grade, forecast={"mean": fitting.sold(d, grade) + KG, "std": 0})
        for grade in d.products()
    ),
}
