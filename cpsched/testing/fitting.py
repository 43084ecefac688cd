"""Sets a draft's limits around its schedule, most of them with nothing to spare."""

from collections import Counter
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from cpsched.problem.clock import HOURS_PER_DAY, WEEKDAYS
from cpsched.testing import works
from cpsched.testing.draft import KG, WASTE, WASTE_TANK, CaseDraft, Data
from cpsched.testing.trace import Trace


def fit(d: CaseDraft) -> None:
    """Give the draft every limit that it lacks."""
    looseness = d.random.choice((0, 30, 70))
    trace = Trace(d)
    if d.works:
        works.join_swings(d, trace)
    for tank in d.data["tanks"]:
        _fit_tank(d, trace, tank, looseness)
    for grade in d.products():
        _fit_grade(d, trace, grade, looseness)
    for unit in d.data["units"]:
        _fit_unit(d, unit, looseness)
    for barge in d.data["barges"]:
        _fit_barge(d, barge, looseness)
    for order in d.data["orders"]:
        _fit_order(d, order, looseness)
    _fit_site(d, looseness)
    if d.works:
        works.fit_works(d, trace, looseness)
    if "state" in d.data:
        works.fit_state(d)
    if d.works:
        works.fit_min_runs(d)


def sold(d: CaseDraft, grade: Data) -> Decimal:
    """The tonnes of a grade that are picked up."""
    lifts = (row for row in d.rows["pickups"] if d.now <= row["start"] < d.steps)
    drawn = (d.drawn(row["order"]) for row in lifts)
    return sum((tonnes for name, tonnes in drawn if name == grade["name"]), Decimal(0))


def starts(d: CaseDraft, table: str, **match: str) -> list[int]:
    """The hours of the rows that have these values."""
    return [row["start"] for row in d.rows[table] if match.items() <= row.items()]


def trucks_at(d: CaseDraft, point: str) -> list[int]:
    """The step of each truck at the `gantry` or the `terminal`."""
    site = "onsite" if point == "gantry" else "offsite"
    trucks = (x for x in d.rows["pickups"] if "vessel_rate" not in d.named("orders", x["order"]))
    return [row["start"] for row in trucks if d.named("tanks", row["tank"])["site"] == site]


def bays_needed(d: CaseDraft, point: str) -> int:
    """The most trucks that load there at once."""
    return most_alike(
        t + n for t in trucks_at(d, point) for n in range(d.per_hour) if t + n < d.steps
    )


def slots_needed(d: CaseDraft, point: str) -> int:
    """The most trucks that load there in a day."""
    return most_alike(t // d.per_day for t in trucks_at(d, point))


def most_alike(items: Iterable[int]) -> int:
    """How often the commonest item occurs."""
    return max(Counter(items).values(), default=0)


def aboard(d: CaseDraft, barge: Data) -> int:
    """The steps of loading that a barge has behind it."""
    return sum(x["barge"] == barge["name"] for x in d.data.get("state", {}).get("cargo", ()))


def used_barges(d: CaseDraft) -> list[Data]:
    """The barges that carry anything."""
    return [x for x in d.data["barges"] if starts(d, "loads", barge=x["name"]) or aboard(d, x)]


def most_moored(d: CaseDraft) -> int:
    """The most barges and vessels at the jetty in one step."""
    stays = [range(barge["load"]["from"], barge["load"]["to"]) for barge in used_barges(d)]
    vessels = (x for x in d.rows["pickups"] if "vessel_rate" in d.named("orders", x["order"]))
    stays += [range(x["start"], x["start"] + len(d.draws(x["order"]))) for x in vessels]
    return most_alike(t for stay in stays for t in stay if d.now <= t < d.steps)


def lifts_of(d: CaseDraft, order: Data) -> list[Data]:
    """The pickups of an order's trucks."""
    return [row for row in d.rows["pickups"] if d.named("orders", row["order"]) is order]


def shortest_campaign(d: CaseDraft, grade: Data) -> int | None:
    """The hours of the grade's shortest campaign that is held to a minimum."""
    lengths = []
    for unit in d.data["units"]:
        before = d.state_of(unit).get("campaign_hours")
        made = [unit["last_grade"]] * (before or 0)
        made += (work.grade for work in d.work(unit) if work.grade != WASTE)
        campaigns = [(name, len(list(hours))) for name, hours in groupby(made)][:-1]
        if campaigns and campaigns[0][0] == unit["last_grade"] and not before:
            del campaigns[0]
        lengths += [hours for name, hours in campaigns if name == grade["name"]]
    return min(lengths, default=None)


def cleaning_for(d: CaseDraft, unit: Data) -> Data:
    """A cleaning rule that the unit just keeps."""
    stop, since = d.random.choice((1, 2, 3, 5)), d.random.choice((0, 0, 1, 4))
    most, worked, last = max(1, since), since, d.free_from(unit) - 1
    stood = d.state_of(unit).get("idle_hours", 0)
    for step, _ in d.work(unit):
        stood += d.open_between(unit.get("shifts"), last + 1, step)
        worked = 1 + (0 if stood >= stop else worked)
        most, last, stood = max(most, worked), step, 0
    return {"after_hours": most, "hours": stop, "hours_since": since}


def batches_of(d: CaseDraft, recipe: Data) -> list[Data]:
    """The batches that follow a recipe."""
    return [batch for batch in d.rows["batches"] if d.recipe(batch) is recipe]


def _closed(d: CaseDraft, busy: set[int], percent: int) -> list[Data]:
    """Windows among the hours that are not busy, right up to those that are."""
    if d.size.shut:
        busy = busy | {d.random.randint(0, d.steps - 1) for _ in range(d.random.randint(0, 1))}
    elif not d.chance(percent):
        return []
    spells = [
        list(run) for used, run in groupby(range(-2, d.steps + 2), busy.__contains__) if not used
    ]
    return [{"from": s[0], "to": s[-1] + 1} for s in spells if d.size.shut or not d.chance(40)]


def _fit_tank(d: CaseDraft, trace: Trace, tank: Data, looseness: int) -> None:
    def spare() -> Decimal:
        return d.number("10 0.001 35.5") if d.chance(looseness) else Decimal(0)

    gains = trace.gains(tank)
    if "initial" not in tank:
        tank["initial"] = spare() - min(gains) + (d.number("5 20") if d.chance(25) else 0)
    tank["capacity"] = max(KG, tank["initial"] + max(gains) + spare())
    if d.chance(35):
        tank["min_final"] = max(Decimal(0), tank["initial"] + gains[-1] - spare())
    swings = any(x is tank for swing in d.swings for x in swing["tanks"])
    if not swings and d.extended(35):
        tank["lab"] = works.calendar_around(d, ())
    if (wait := trace.shortest_wait(tank)) is not None:
        longest = max(0, wait - 1)
        tank["test_hours"] = longest if d.chance(40) else min(longest, tank["test_hours"])
        if not wait and d.kind != "basic":
            tank["tested"] = False
    if tank["name"] != WASTE_TANK and d.operating(35):
        lowest = trace.lowest_fall(tank)
        tank["heel"] = max(0, (tank["capacity"] if lowest is None else lowest) - spare())
    if d.chance(20):
        tank["held_until"] = min(trace.draws[tank["name"]], default=d.random.choice((-3, 5, 99)))
    busy = trace.busy(tank)
    if d.size.shut and tank["name"] == WASTE_TANK and d.chance(70):
        return
    tank["outages"] = _closed(d, busy | ({d.random.randint(0, 3)} if d.size.shut else set()), 20)


def _fit_grade(d: CaseDraft, trace: Trace, grade: Data, looseness: int) -> None:
    made = trace.made[grade["name"]]
    if not d.chance(looseness):
        grade["min_production"] = max(Decimal(0), made - d.number("0 0 0.001 6"))
    if not d.chance(looseness):
        grade["max_production"] = made + d.number("0 0 0.001 12")
    if d.chance(35):
        # A service level of 0.95 adds 1.645 deviations, which is 1,645 kg here after rounding up.
        std = int(sold(d, grade) >= 2 and d.chance(50))
        grade["forecast"] = {"mean": sold(d, grade) - std * Decimal("1.645"), "std": std}
    if d.operating(45):
        grade["min_campaign_hours"] = shortest_campaign(d, grade) or d.random.choice((2, 3, 30))


def _fit_unit(d: CaseDraft, unit: Data, looseness: int) -> None:
    if d.extended(45):
        unit["shifts"] = works.calendar_around(d, (work.hour for work in d.work(unit)))
    changes, kept, free = d.changes(unit), [], "unlisted_changeovers" in unit
    # The models take a shortcut for a unit whose changeovers are all free.
    dropped = 100 if free and d.chance(50) else 50 - looseness // 2
    for listed in unit["changeovers"]:
        gaps = [gap for old, new, gap in changes if (old, new) == (listed["from"], listed["to"])]
        if gaps:
            longest = max(0, min(gaps) - listed["waste_hours"])
            listed["idle_hours"] = longest if d.chance(30) else min(longest, listed["idle_hours"])
        needed = gaps and (listed["waste_hours"] or not free)
        if needed or not d.chance(dropped):
            kept.append(listed)
    unit["changeovers"] = kept
    unit["downtime"] = _closed(d, {work.hour for work in d.work(unit)}, 35)
    if d.operating(40):
        unit["cleaning"] = cleaning_for(d, unit)
        unit["cleaning"]["after_hours"] += d.chance(looseness)
    for recipe in unit["recipes"]:
        sizes = [batch["size"] for batch in batches_of(d, recipe)] or [recipe["max_size"]]
        if d.size.shut or not d.chance(looseness):
            recipe["min_size"] = min(sizes)


def _slack(d: CaseDraft, looseness: int) -> int:
    return d.random.choice((1,) if d.size.shut else (1, 3, 30)) if d.chance(looseness) else 0


def _fit_barge(d: CaseDraft, barge: Data, looseness: int) -> None:
    loads = starts(d, "loads", barge=barge["name"])
    landings = starts(d, "discharges", barge=barge["name"])
    barge["capacity"] = barge["rate"] * max(1, len(loads) + aboard(d, barge)) + (
        d.random.choice((barge["rate"] - KG, barge["rate"])) if d.chance(looseness) else 0
    )
    loads = (
        loads
        or [d.now - 1] * aboard(d, barge)
        or [d.random.choice((-2, 0, 3, d.steps // 2, d.steps - 1))]
    )
    first = max(max(loads) + 1, min(landings, default=max(loads) + 3))
    last = max([first, *landings])
    sails = min(first, max(loads) + 1 + _slack(d, looseness))
    barge["load"] = {"from": min(loads) - _slack(d, looseness), "to": sails}
    arrives = max(sails, first - _slack(d, looseness))
    barge["discharge"] = {"from": arrives, "to": last + 1 + _slack(d, looseness)}


def _fit_order(d: CaseDraft, order: Data, looseness: int) -> None:
    lifts = lifts_of(d, order)
    hours = [row["start"] for row in lifts] or [d.random.choice((-1, 0, 9, d.steps - 1, d.steps))]
    order["from"] = min(hours) - _slack(d, looseness)
    order["to"] = max(hours) + 1 + _slack(d, looseness)
    if not d.size.shut and d.chance(looseness):
        # Orders that are alike in every way, which a model may count rather than name.
        order["from"], order["to"] = min(0, *hours), max(d.steps, max(hours) + 1)
    if d.operating(30):
        order["late_cost"] = d.number("2 0 0.0003 30")
        order["to"] = min(
            order["to"], max(hours) + 1 - d.random.choice((0, 1, 2, d.per_day, d.per_day + 1))
        )
        order["from"] = min(order["from"], order["to"] - 1)
    if d.data.get("later_orders") and order["to"] > d.steps and d.chance(60):
        order["firm"] = True
    if all(d.named("tanks", row["tank"])["site"] == "onsite" for row in lifts) and d.chance(40):
        order["onsite_only"] = True


def _fit_site(d: CaseDraft, looseness: int) -> None:
    def limit(need: int) -> int | None:
        return d.random.choice((None, need + 1)) if d.chance(looseness) else need

    for point in ("gantry", "terminal")[: 1 + d.works]:
        d.data[point] = {
            "bays": limit(bays_needed(d, point)),
            "slots_per_day": limit(slots_needed(d, point)),
        }
        if d.extended(35):
            d.data[point]["open"] = works.calendar_around(d, trucks_at(d, point))
    berths = limit(most_moored(d))
    d.data["jetty"] = {
        "berths": 9 if berths is None else berths,
        "slots": limit(len(used_barges(d))),
    }
    days = [d.data["start"] + timedelta(day) for day in range(d.data["days"])]
    usual = [
        t
        for x in ("gantry", "terminal")
        if "open" not in d.data.get(x, ())
        for t in trucks_at(d, x)
    ]
    needed = {d.data["start"] + timedelta(t // d.per_day) for t in usual}
    weekdays = {day.weekday() for day in days if day in needed or not d.chance(30)}
    d.data["calendar"] = {
        "loading_days": [WEEKDAYS[weekday] for weekday in sorted(weekdays)],
        "holidays": [day for day in days if day not in needed and d.chance(20)],
    }
    if d.operating(40):
        hours = [t % d.per_day // d.per_hour for t in usual] or [8]
        d.data["calendar"]["loading_hours"] = {
            "from": max(0, min(hours) - _slack(d, looseness)),
            "to": min(HOURS_PER_DAY, max(hours) + 1 + _slack(d, looseness)),
        }
