"""The least damage that breaks each rule, so that one rule alone often decides a case.

A slip changes the schedule before the limits are fitted around it. A notch then moves one limit by
a kilogram or an hour. Each function lists the edits that it could make to a draft.
"""

from collections.abc import Callable, Iterator
from datetime import timedelta
from functools import partial
from itertools import pairwise

from cpsched.problem.clock import HOURS_PER_DAY, WEEKDAYS
from cpsched.testing import fitting, works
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
            yield partial(d.rows[table].append, row | {"start": d.steps})
    yield from (_set(row, start=t) for row in d.rows["pickups"] for t in (d.now - 1, d.steps))
    for batch in d.rows["batches"][-1:]:
        yield _set(batch, start=d.steps + 1 - d.recipe(batch)["hours"])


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
            elif table == "deliveries":
                wrong = other_grade or other_site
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
        for t in {d.now, *(t + n for t in busy for n in (-1, 1))} - {*busy, d.now - 1, d.steps}:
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
        if "size_step" in recipe:
            if size > KG and recipe["max_size"] >= 2 * KG and int(size / KG) % 2:
                yield _set(recipe, min_size=0, size_step=2 * KG)
            continue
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
        if loads and min(loads) + 2 <= barge["discharge"]["from"]:
            yield from _narrow(barge["load"], loads)
        if landings and max(landings) > barge["load"]["to"]:
            yield from _narrow(barge["discharge"], landings)


def _close(d: CaseDraft, calendar: str, t: int) -> Callable[[], object]:
    return partial(d.named("calendars", calendar)["closed"].append, {"from": t, "to": t + 1})


def _calendar(d: CaseDraft) -> Edits:
    calendar = d.data["calendar"]
    for point, t in ((x, t) for x in ("gantry", "terminal") for t in fitting.trucks_at(d, x)):
        if name := d.data.get(point, {}).get("open"):
            yield _close(d, name, t)
            continue
        day, hour = d.data["start"] + timedelta(t // d.per_day), t % d.per_day // d.per_hour
        yield _set(calendar, holidays=[*calendar["holidays"], day])
        others = [name for name in calendar["loading_days"] if name != WEEKDAYS[day.weekday()]]
        yield _set(calendar, loading_days=others)
        for first, end in ((hour + 1, HOURS_PER_DAY), (0, hour)) if d.kind != "basic" else ():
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


def _loading_limit(point: str, key: str) -> Callable[[CaseDraft], Edits]:
    needed = fitting.bays_needed if key == "bays" else fitting.slots_needed
    return lambda d: _one_fewer(d.data[point], key, needed(d, point))


def _in_hand(d: CaseDraft) -> Edits:
    if (in_hand := d.data.get("state", {}).get("in_hand")) is None:
        return
    for run in d.rows["production"]:
        if (
            run["start"] + 1 < d.steps
            and run | {"start": run["start"] + 1} not in d.rows["production"]
        ):
            yield _set(in_hand, production=[run | {"start": run["start"] + 1}])
    for row in d.rows["deliveries"]:
        yield _set(in_hand, deliveries=[row | {"start": (row["start"] + 1) % d.steps}])


def _resource(d: CaseDraft) -> Edits:
    for resource in d.data.get("resources", ()):
        for t, load in works.load_of(d, resource).items():
            yield partial(
                resource["periods"].append, {"from": t, "to": t + 1, "capacity": load - KG}
            )
            yield _set(resource, capacity=load - KG)


def _store(d: CaseDraft) -> Edits:
    for store in d.data.get("stores", ()):
        if (most := works.fullest(d, Trace(d), store["tanks"])) > KG:
            yield _set(store, capacity=most - KG)


def _tank_change(d: CaseDraft) -> Edits:
    trace = Trace(d)
    for swing in d.swings:
        if (residue := works.residue_of(trace, swing)) > 0:
            yield _set(swing, max_residue=residue - KG)
        for old, new in pairwise(swing["tanks"]):
            yield _set(
                swing, hours=max(1, min(trace.busy(new), default=d.steps) - new["changed_at"] + 1)
            )
            if trace.busy(old):
                yield _set(new, changed_at=max(trace.busy(old)))


def _supply(d: CaseDraft) -> Edits:
    for supply in d.data.get("supplies", ()):
        steps = fitting.starts(d, "deliveries", supply=supply["name"])
        yield from _one_fewer(supply, "most", len(steps))
        for t in steps:
            yield _set(supply, lead_hours=max(0, t - d.now + 1))
            if "open" in supply:
                yield _close(d, supply["open"], t)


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
        _set(b, capacity=b["rate"] * len(fitting.starts(d, "discharges", barge=b["name"])) - KG)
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
    "gantry-bays": _loading_limit("gantry", "bays"),
    "gantry-slots": _loading_limit("gantry", "slots_per_day"),
    "terminal-bays": _loading_limit("terminal", "bays"),
    "terminal-slots": _loading_limit("terminal", "slots_per_day"),
    "in-hand": _in_hand,
    "shift": lambda d: (
        _close(d, unit["shifts"], t)
        for unit in d.data["units"]
        if "shifts" in unit
        for t, _ in d.work(unit)
    ),
    "min-run": lambda d: (
        _set(product, min_run_hours=steps + 1)
        for unit in d.data["units"]
        for product in unit["makes"]
        if (steps := works.shortest_run(d, unit, product))
    ),
    "resource": _resource,
    "store": _store,
    "tank-change": _tank_change,
    "supply": _supply,
    "service-level": lambda d: (
        _set(grade, forecast={"mean": fitting.sold(d, grade) + KG, "std": 0})
        for grade in d.products()
    ),
}
