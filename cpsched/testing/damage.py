"""The least damage that breaks each rule, so that one rule alone often decides a case.

A slip changes the schedule before the limits are fitted around it. A notch then moves one limit by
a kilogram or an hour. Each function lists the edits that it could make to a draft.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial

from cpsched.problem.clock import WEEKDAYS
from cpsched.testing import fitting
from cpsched.testing.draft import KG, TABLES, WASTE_TANK, CaseDraft, Data
from cpsched.testing.schedules import waste_run
from cpsched.testing.trace import Trace

Edits = Iterator[Callable[[], object]]


def _set(record: Data, **changes: object) -> Callable[[], object]:
    return partial(record.update, changes)


def _repeat(d: CaseDraft, table: str) -> Edits:
    return (partial(d.rows[table].append, dict(row)) for row in d.rows[table])


def _drop(d: CaseDraft, table: str) -> Edits:
    return (partial(d.rows[table].remove, row) for row in d.rows[table])


def _horizon(d: CaseDraft) -> Edits:
    for table in ("production", "transfers"):
        for row in d.rows[table][-1:]:
            yield partial(d.rows[table].append, row | {"start": d.hours})
    yield from (_set(row, start=t) for row in d.rows["pickups"] for t in (-1, d.hours))
    for batch in d.rows["batches"][-1:]:
        yield _set(batch, start=d.hours + 1 - d.recipe(batch)["hours"])


def _route(d: CaseDraft) -> Edits:
    """Each kind of row is as likely as any other, however few there are of it."""
    table = d.some([table for table in TABLES if d.rows[table]])
    for row in d.rows.get(table, ()):
        yield from _misfed(d, row)
        if table == "batches":
            continue
        key = "to" if table == "transfers" else "tank"
        old = d.named("tanks", row[key])
        for tank in d.tanks() if row[key] != WASTE_TANK else ():
            other_grade, other_site = tank["grade"] != old["grade"], tank["site"] != old["site"]
            if table == "pickups":
                wrong = other_grade
            elif table == "transfers":
                wrong = other_grade or other_site or tank["name"] == row["from"]
            else:
                wrong = other_site and not other_grade
            if wrong:
                yield _set(row, **{key: tank["name"]})


def _misfed(d: CaseDraft, row: Data) -> Edits:
    """A feed or an output goes without its tank, or gets a wrong one, or the unit is wrong."""
    for key in ("feeds", "into") if d.kind == "site" and "unit" in row else ():
        if key in row and (tank := d.some(d.tanks())):
            yield _set(row, **{key: [*row[key], tank["name"]]})
            if row[key]:
                yield _set(row, **{key: row[key][1:]})
                yield _set(row, **{key: [*row[key][1:], tank["name"]]})
    for unit in d.data["units"] if "unit" in row and "tank" in row else ():
        if not d.making(unit["name"], d.grade_in(row["tank"]))["rate"]:
            yield _set(row, unit=unit["name"], feeds=[])


def _one_at_a_time(d: CaseDraft) -> Edits:
    for run in d.rows["production"]:
        for tank in d.tanks("onsite", d.grade_in(run["tank"])):
            yield partial(d.rows["production"].append, run | {"tank": tank["name"]})
    for batch in d.rows["batches"]:
        last_hour = batch["start"] + d.recipe(batch)["hours"] - 1
        yield partial(d.rows["batches"].append, batch | {"start": last_hour})


def _waste(d: CaseDraft) -> Edits:
    runs = d.rows["production"]
    yield from (partial(runs.remove, run) for run in runs if run["tank"] == WASTE_TANK)
    if "waste" in d.data:
        busy = fitting.starts(d, "production", unit=d.data["waste"]["unit"])
        for t in {0, *(t + step for t in busy for step in (-1, 1))} - {*busy, -1, d.hours}:
            yield partial(runs.append, waste_run(d, t))


def _barge_line(d: CaseDraft) -> Edits:
    for rows in (d.rows["loads"], d.rows["discharges"]):
        for row in rows:
            others = (other for other in rows if other is not row)
            yield from (_set(row, start=o["start"]) for o in others if o["barge"] == row["barge"])


def nudge(d: CaseDraft) -> Edits:
    """A small change that may break any rule, or none."""
    for table in TABLES:
        yield from _drop(d, table)
        for row in d.rows[table]:
            yield from (_set(row, start=row["start"] + step) for step in (-1, 1))
            if "tank" in row:
                yield _set(row, tank=d.random.choice(d.data["tanks"])["name"])


SLIPS: dict[str, Callable[[CaseDraft], Edits]] = {
    "horizon": _horizon,
    "route": _route,
    "one-at-a-time": _one_at_a_time,
    "rate": lambda d: (_set(run, rate=d.rate(run) + KG) for run in d.rows["production"]),
    "waste": _waste,
    "transfer": lambda d: _repeat(d, "transfers"),
    "barge-line": _barge_line,
    "barge-balance": lambda d: _drop(d, d.random.choice(("discharges", "loads"))),
    "order-once": lambda d: d.random.choice((_repeat, _drop))(d, "pickups"),
}


def _changeovers(d: CaseDraft) -> Iterator[tuple[Data, Data, int]]:
    """Each listed changeover that is made, with its unit and the hours that it is given."""
    for unit in d.data["units"]:
        listed = {(c["from"], c["to"]): c for c in unit["changeovers"]}
        changes = d.changes(unit)
        yield from ((unit, listed[a, b], gap) for a, b, gap in changes if (a, b) in listed)


def _sequence(d: CaseDraft) -> Edits:
    for unit, listed, _ in _changeovers(d):
        others = [c for c in unit["changeovers"] if c is not listed]
        yield _set(unit, changeovers=others, unlisted_changeovers="forbidden")


def _batch_size(d: CaseDraft) -> Edits:
    for batch in d.rows["batches"]:
        recipe, size = d.recipe(batch), batch["size"]
        yield _set(recipe, min_size=size + KG, max_size=max(size + KG, recipe["max_size"]))
        if size > KG:
            yield _set(recipe, min_size=0, max_size=size - KG)


def _cleaning(d: CaseDraft) -> Edits:
    for unit in d.data["units"]:
        kept = fitting.cleaning_for(d, unit)
        if kept["after_hours"] > max(1, kept["hours_since"]):
            yield _set(unit, cleaning=kept | {"after_hours": kept["after_hours"] - 1})


def _handshake(d: CaseDraft) -> Edits:
    trace = Trace(d)
    for grade in d.products():
        made = trace.made[grade["name"]]
        yield _set(grade, min_production=made + KG, max_production=None)
        if made:
            yield _set(grade, min_production=0, max_production=made - KG)


def _tanks(d: CaseDraft) -> Iterator[tuple[Data, Trace]]:
    trace = Trace(d)
    return ((tank, trace) for tank in d.data["tanks"])


def _no_heel(tank: Data) -> Data:
    return {"heel": 0} if "heel" in tank else {}


def _heel(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        if (lowest := trace.lowest_fall(tank)) is not None and tank["name"] != WASTE_TANK:
            yield _set(tank, heel=lowest + KG)


def _stock(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        if (lowest := min(trace.gains(tank))) < 0 and tank["name"] != WASTE_TANK:
            yield _set(tank, initial=-lowest - KG, min_final=0, **_no_heel(tank))


def _ullage(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        if (highest := max(trace.gains(tank))) > KG:
            yield _set(tank, capacity=tank["initial"] + highest - KG, min_final=0, **_no_heel(tank))


def _test_hold(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        if (wait := trace.shortest_wait(tank)) is not None:
            yield _set(tank, test_hours=wait, **({"tested": True} if "tested" in tank else {}))
        if draws := trace.draws[tank["name"]]:
            yield _set(tank, held_until=min(draws) + 1)


def _outage(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        for t in sorted(trace.busy(tank)):
            yield _set(tank, outages=[*tank.get("outages", ()), {"from": t, "to": t + 1}])


def _final_stock(d: CaseDraft) -> Edits:
    for tank, trace in _tanks(d):
        least = tank["initial"] + trace.gains(tank)[-1] + KG
        yield _set(tank, min_final=least, capacity=max(least, tank["capacity"]))


def _narrow(window: Data, hours: list[int]) -> Edits:
    if hours:
        yield _set(window, **{"from": min(hours) + 1, "to": max(window["to"], min(hours) + 2)})
        yield _set(window, **{"from": min(window["from"], max(hours) - 1), "to": max(hours)})


def _barge_window(d: CaseDraft) -> Edits:
    for barge in fitting.used_barges(d):
        loads, landings = (fitting.starts(d, t, barge=barge["name"]) for t in TABLES[2:4])
        if min(loads) + 2 <= barge["discharge"]["from"]:
            yield from _narrow(barge["load"], loads)
        if max(landings) > barge["load"]["to"]:
            yield from _narrow(barge["discharge"], landings)


def _calendar(d: CaseDraft) -> Edits:
    calendar = d.data["calendar"]
    for t in fitting.starts(d, "pickups"):
        day = d.data["start"] + timedelta(t // 24)
        yield _set(calendar, holidays=[*calendar["holidays"], day])
        others = [name for name in calendar["loading_days"] if name != WEEKDAYS[day.weekday()]]
        yield _set(calendar, loading_days=others)
        for first, end in ((t % 24 + 1, 24), (0, t % 24)) if d.kind != "basic" else ():
            if first < end:
                yield _set(calendar, loading_hours={"from": first, "to": end})


def _order_window(d: CaseDraft) -> Edits:
    for order in d.data["orders"]:
        hours = [row["start"] for row in fitting.lifts_of(d, order)]
        yield from _narrow(order, hours)
        if any(t >= order["to"] for t in hours):
            yield _set(order, late_cost=None)


def _one_fewer(record: Data, key: str, need: int) -> Edits:
    if need:
        yield _set(record, **{key: need - 1})


NOTCHES: dict[str, Callable[[CaseDraft], Edits]] = {
    "batch-size": _batch_size,
    "downtime": lambda d: (
        partial(unit["downtime"].append, {"from": t, "to": t + 1})
        for unit in d.data["units"]
        for t, _ in d.work(unit)
    ),
    "sequence": _sequence,
    "changeover": lambda d: (
        _set(c, idle_hours=gap - c["waste_hours"] + 1) for _, c, gap in _changeovers(d)
    ),
    "min-campaign": lambda d: (
        _set(grade, min_campaign_hours=hours + 1)
        for grade in d.products()
        if (hours := fitting.shortest_campaign(d, grade))
    ),
    "cleaning": _cleaning,
    "handshake": _handshake,
    "stock": _stock,
    "ullage": _ullage,
    "heel": _heel,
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
    "order-window": _order_window,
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
