"""Sets a draft's limits around its schedule, most of them with nothing to spare."""

from collections import Counter
from collections.abc import Iterable
from datetime import timedelta
from decimal import Decimal
from itertools import groupby

from cpsched.problem.clock import WEEKDAYS
from cpsched.testing.draft import KG, WASTE, WASTE_TANK, CaseDraft, Data
from cpsched.testing.trace import Trace


def fit(d: CaseDraft) -> None:
    """Give the draft every limit that it lacks."""
    looseness = d.random.choice((0, 30, 70))
    trace = Trace(d)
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


def sold(d: CaseDraft, grade: Data) -> Decimal:
    """The tonnes of a grade that are picked up."""
    lifts = (row for row in d.rows["pickups"] if 0 <= row["start"] < d.hours)
    drawn = (d.drawn(row["order"]) for row in lifts)
    return sum((tonnes for name, tonnes in drawn if name == grade["name"]), Decimal(0))


def starts(d: CaseDraft, table: str, **match: str) -> list[int]:
    """The hours of the rows that have these values."""
    return [row["start"] for row in d.rows[table] if match.items() <= row.items()]


def at_gantry(d: CaseDraft) -> list[int]:
    """The hour of each on-site pickup."""
    lifts = d.rows["pickups"]
    return [row["start"] for row in lifts if d.named("tanks", row["tank"])["site"] == "onsite"]


def most_alike(items: Iterable[int]) -> int:
    """How often the commonest item occurs."""
    return max(Counter(items).values(), default=0)


def used_barges(d: CaseDraft) -> list[Data]:
    """The barges that load anything."""
    return [barge for barge in d.data["barges"] if starts(d, "loads", barge=barge["name"])]


def most_moored(d: CaseDraft) -> int:
    """The most barges at the jetty in one hour."""
    windows = (barge["load"] for barge in used_barges(d))
    return most_alike(t for w in windows for t in range(max(0, w["from"]), min(d.hours, w["to"])))


def lifts_of(d: CaseDraft, order: Data) -> list[Data]:
    """The pickups of an order's trucks."""
    return [row for row in d.rows["pickups"] if d.named("orders", row["order"]) is order]


def shortest_campaign(d: CaseDraft, grade: Data) -> int | None:
    """The hours of the grade's shortest campaign that is held to a minimum."""
    lengths = []
    for unit in d.data["units"]:
        made = (work.grade for work in d.work(unit) if work.grade != WASTE)
        campaigns = [(name, len(list(hours))) for name, hours in groupby(made)][:-1]
        if campaigns and campaigns[0][0] == unit["last_grade"]:
            del campaigns[0]
        lengths += [hours for name, hours in campaigns if name == grade["name"]]
    return min(lengths, default=None)


def cleaning_for(d: CaseDraft, unit: Data) -> Data:
    """A cleaning rule that the unit just keeps."""
    stop, since = d.random.choice((1, 2, 3, 5)), d.random.choice((0, 0, 1, 4))
    most, worked, last = max(1, since), since, -1
    for hour, _ in d.work(unit):
        worked = 1 + (0 if hour - last > stop else worked)
        most, last = max(most, worked), hour
    return {"after_hours": most, "hours": stop, "hours_since": since}


def batches_of(d: CaseDraft, recipe: Data) -> list[Data]:
    """The batches that follow a recipe."""
    return [batch for batch in d.rows["batches"] if d.recipe(batch) is recipe]


def _closed(d: CaseDraft, busy: set[int], percent: int) -> list[Data]:
    """Windows among the hours that are not busy, right up to those that are."""
    if d.size.shut:
        busy = busy | {d.random.randint(0, d.hours - 1) for _ in range(d.random.randint(0, 1))}
    elif not d.chance(percent):
        return []
    spells = [
        list(run) for used, run in groupby(range(-2, d.hours + 2), busy.__contains__) if not used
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
    barge["capacity"] = barge["rate"] * max(1, len(loads)) + (
        d.random.choice((barge["rate"] - KG, barge["rate"])) if d.chance(looseness) else 0
    )
    loads = loads or [d.random.choice((-2, 0, 3, d.hours // 2, d.hours - 1))]
    first = max(max(loads) + 1, min(landings, default=max(loads) + 3))
    last = max([first, *landings])
    sails = min(first, max(loads) + 1 + _slack(d, looseness))
    barge["load"] = {"from": min(loads) - _slack(d, looseness), "to": sails}
    arrives = max(sails, first - _slack(d, looseness))
    barge["discharge"] = {"from": arrives, "to": last + 1 + _slack(d, looseness)}


def _fit_order(d: CaseDraft, order: Data, looseness: int) -> None:
    lifts = lifts_of(d, order)
    hours = [row["start"] for row in lifts] or [d.random.choice((-1, 0, 9, d.hours - 1, d.hours))]
    order["from"] = min(hours) - _slack(d, looseness)
    order["to"] = max(hours) + 1 + _slack(d, looseness)
    if not d.size.shut and d.chance(looseness):
        # Orders that are alike in every way, which a model may count rather than name.
        order["from"], order["to"] = min(0, *hours), max(d.hours, max(hours) + 1)
    if d.operating(30):
        order["late_cost"] = d.number("2 0 0.0003 30")
        order["to"] = min(order["to"], max(hours) + 1 - d.random.choice((0, 1, 2, 24, 25)))
        order["from"] = min(order["from"], order["to"] - 1)
    if d.data.get("later_orders") and order["to"] > d.hours and d.chance(60):
        order["firm"] = True
    if all(d.named("tanks", row["tank"])["site"] == "onsite" for row in lifts) and d.chance(40):
        order["onsite_only"] = True


def _fit_site(d: CaseDraft, looseness: int) -> None:
    def limit(need: int) -> int | None:
        return d.random.choice((None, need + 1)) if d.chance(looseness) else need

    trucks = at_gantry(d)
    d.data["gantry"] = {
        "bays": limit(most_alike(trucks)),
        "slots_per_day": limit(most_alike(t // 24 for t in trucks)),
    }
    berths = limit(most_moored(d))
    d.data["jetty"] = {
        "berths": 9 if berths is None else berths,
        "slots": limit(len(used_barges(d))),
    }
    days = [d.data["start"] + timedelta(day) for day in range(d.data["days"])]
    needed = {d.data["start"] + timedelta(t // 24) for t in starts(d, "pickups")}
    weekdays = {day.weekday() for day in days if day in needed or not d.chance(30)}
    d.data["calendar"] = {
        "loading_days": [WEEKDAYS[weekday] for weekday in sorted(weekdays)],
        "holidays": [day for day in days if day not in needed and d.chance(20)],
    }
    if d.operating(40):
        hours = [t % 24 for t in starts(d, "pickups")] or [8]
        d.data["calendar"]["loading_hours"] = {
            "from": max(0, min(hours) - _slack(d, looseness)),
            "to": min(24, max(hours) + 1 + _slack(d, looseness)),
        }
