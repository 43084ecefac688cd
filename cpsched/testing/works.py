"""Adds calendars, resources, swing tanks, stores and the state to a draft, around its schedule."""

from collections import Counter
from collections.abc import Iterable
from decimal import Decimal
from math import gcd

from cpsched.problem.clock import WEEKDAYS
from cpsched.testing.draft import KG, WASTE, WASTE_TANK, CaseDraft, Data
from cpsched.testing.trace import Trace


def calendar_around(d: CaseDraft, needed: Iterable[int]) -> str:
    """A new calendar that is open in these steps, and closed in many others."""
    first, end = (d.random.randint(0, d.per_day) for _ in range(2))
    days = d.random.sample(WEEKDAYS, d.random.choice((7, 7, 4, 0)))
    name, shut = f"c{len(d.data.setdefault('calendars', []))}", d.random.randint(0, d.steps - 1)
    needed = set(needed)
    closed = sorted(set(range(shut, shut + d.random.choice((0, 1, 3, 9)))) - needed)
    calendar = {
        "name": name,
        "weekly": [{"days": days, "from": first, "to": end}],
        "open": [{"from": t, "to": t + 1} for t in sorted(needed)],
        "closed": [{"from": t, "to": t + 1} for t in closed],
    }
    d.data["calendars"].append(calendar)
    return name


def draw_state(d: CaseDraft) -> None:
    """The state's time, and where each unit is in its work."""
    now = d.random.choice((0, 0, 1, 5, d.per_day // 2, d.per_day - 2))
    state = d.data["state"] = {"at": now, "units": [], "in_hand": {}}
    for unit in d.data["units"]:
        own: Data = {"unit": unit["name"], "idle_hours": d.random.choice((0, 0, 1, 2, 4))}
        if d.chance(60):
            own["campaign_hours"] = d.random.choice((1, 2, 5))
        if (recipe := d.some(unit["recipes"])) and d.chance(50):
            until = now + d.random.randint(1, recipe["hours"])
            batch = {"recipe": recipe["name"], "size": 1, "start": until - recipe["hours"]}
            own |= {"idle_hours": 0, "batch": batch | {"until": until}}
            own["outputs"] = [
                {
                    "tank": tank["name"],
                    "grade": x["grade"],
                    "volume": Decimal(3),
                    "start": until - 1,
                }
                for x in recipe["outputs"]
                if (tank := d.some(d.tanks("onsite", x["grade"])))
            ]
        state["units"].append(own)


def fit_state(d: CaseDraft) -> None:
    """Let some of what the limits allow have been used already, and put some rows in hand."""
    state = d.data["state"]
    for grade in d.products():
        if d.chance(40):
            done = d.number("7 0.001 30")
            state.setdefault("grades", []).append(
                {"grade": grade["name"], "made": done, "sold": done}
            )
            for record, key in (
                (grade, "min_production"),
                (grade, "max_production"),
                (grade.get("forecast", {}), "mean"),
            ):
                if record.get(key) is not None:
                    record[key] += done
    for point in ("gantry", "terminal", "jetty"):
        record, key = d.data.get(point, {}), "slots" if point == "jetty" else "slots_per_day"
        if record.get(key) is not None and d.chance(50):
            record[key] += 1
            state[f"{point}_slots_used"] = 1
    for supply in d.data.get("supplies", ()):
        if supply.get("most") is not None and d.chance(50):
            supply["most"] += 2
            state.setdefault("supplies", []).append({"supply": supply["name"], "delivered": 2})
    if d.data.get("costing_days"):
        state["costing_days_passed"] = d.random.randint(0, 2)
    for unit in d.data["units"]:
        _fit_work_in_hand(d, unit, state["in_hand"])
    vessels = (x for x in d.rows["pickups"] if "vessel_rate" in d.named("orders", x["order"]))
    state["in_hand"]["pickups"] = [dict(x) for x in vessels if not d.slipped and d.chance(30)]


def _fit_work_in_hand(d: CaseDraft, unit: Data, in_hand: Data) -> None:
    own, work = d.state_of(unit), d.work(unit)
    runs = sorted(
        (x for x in d.rows["production"] if x["unit"] == unit["name"]), key=lambda x: x["start"]
    )
    if not runs or d.slipped or not d.chance(70):
        return
    own["filling"] = runs[0]["tank"]
    first = next((n for n, x in enumerate(work) if x.grade != WASTE), 0)
    pair = unit["last_grade"], work[first].grade
    listed = next((x for x in unit["changeovers"] if (x["from"], x["to"]) == pair), None)
    wastes = d.data.get("waste", {}).get("unit") == unit["name"]
    if listed and wastes and [x[:2] for x in d.changes(unit)].count(pair) == 1:
        own["waste_hours"] = 1
        listed["waste_hours"] += 1
    in_hand.setdefault("production", []).extend(map(dict, runs[: first + d.random.randint(0, 2)]))


def join_swings(d: CaseDraft, trace: Trace) -> None:
    """Make one swing tank of tanks that are used one after another, each starting empty."""
    fixed = {x["tank"] for x in d.data.get("receipts", ())}
    free = [x for x in d.tanks("onsite") if x["name"] not in fixed and x["name"] != WASTE_TANK]
    hours = d.random.choice((1, 1, 2))
    while free and len(d.products()) > 1 and d.chance(70):
        chain = [free.pop(d.random.randrange(len(free)))]
        busy = trace.busy(chain[0])
        if busy and min(trace.gains(chain[0])) >= 0 and min(busy) - hours >= d.now and d.chance(70):
            chain[0]["changed_at"] = d.random.choice((d.now, min(busy) - hours))
            chain.insert(0, _unused_tank(d, trace, chain[0]))
        while d.chance(70):
            first = max(
                d.now, max(busy, default=-1) + 1, chain[-1].get("changed_at", -hours) + hours
            )
            later = [
                x
                for x in free
                if x["grade"] != chain[-1]["grade"]
                and min(trace.gains(x)) >= 0
                and min(trace.busy(x), default=-1) >= first + hours
            ]
            if first + hours > d.steps or len(chain) > 3:
                break
            chain.append(d.some(later) or _unused_tank(d, trace, chain[-1]))
            free = [x for x in free if x is not chain[-1]]
            busy = trace.busy(chain[-1])
            chain[-1]["changed_at"] = d.random.choice((first, min(busy, default=d.steps) - hours))
        if len(chain) > 1:
            for tank in chain[1:]:
                tank["initial"] = Decimal(0)
            d.swings.append({"tanks": chain, "hours": hours})


def _unused_tank(d: CaseDraft, trace: Trace, beside: Data) -> Data:
    grade = d.random.choice([x["name"] for x in d.products() if x["name"] != beside["grade"]])
    tank = {
        "name": f"T{len(d.data['tanks'])}+",
        "grade": grade,
        "site": "onsite",
        "test_hours": beside["test_hours"],
    }
    d.data["tanks"].append(tank)
    return tank


def levels_of(d: CaseDraft, trace: Trace, tank: Data) -> list[Decimal]:
    """At every moment, with a residue written off."""
    levels = [tank["initial"] + gain for gain in trace.gains(tank)[1:]]
    for swing in d.swings:
        for old, new in zip(swing["tanks"], swing["tanks"][1:], strict=False):
            if old is tank:
                levels[new["changed_at"] + 1 :] = [Decimal(0)] * (d.steps - new["changed_at"])
    return levels


def fullest(d: CaseDraft, trace: Trace, names: Iterable[str]) -> Decimal:
    """The most that some tanks hold together after a step."""
    levels = (levels_of(d, trace, d.named("tanks", name)) for name in names)
    return max(
        map(sum, list(zip(*levels, strict=True))[d.now + 1 :]), default=Decimal(0)
    ) + Decimal(0)


def residue_of(trace: Trace, swing: Data) -> Decimal:
    """The most that a change of a swing tank writes off."""
    return Decimal(max(x["initial"] + trace.gains(x)[-1] for x in swing["tanks"][:-1]))


def load_of(d: CaseDraft, resource: Data) -> dict[int, Decimal]:
    """What the units take of a resource, by step."""
    work = [
        (d.making(x["unit"], d.grade_in(x["tank"])), [x["start"]]) for x in d.rows["production"]
    ]
    work += [
        (d.recipe(x), [*range(x["start"], x["start"] + d.recipe(x)["hours"])])
        for x in d.rows["batches"]
    ]
    for unit in d.data["units"]:
        if batch := d.state_of(unit).get("batch"):
            work.append((d.recipe(batch | {"unit": unit["name"]}), [*range(d.now, batch["until"])]))
    load: dict[int, Decimal] = {}
    for job, steps in work:
        for use in job.get("uses", ()):
            for t in steps if use["resource"] == resource["name"] else ():
                load[t] = load.get(t, Decimal(0)) + use["amount"]
    return load


def shortest_run(d: CaseDraft, unit: Data, product: Data) -> int | None:
    """The steps of the unit's shortest stretch of a product into one tank."""
    own = (x for x in d.rows["production"] if x["unit"] == unit["name"])
    filled = {(x["tank"], x["start"]) for x in own if d.grade_in(x["tank"]) == product["grade"]}
    lengths = [
        next(n for n in range(1, d.steps + 3) if (tank, t + n) not in filled)
        for tank, t in sorted(filled)
        if (tank, t - 1) not in filled and (tank, t) != (d.state_of(unit).get("filling"), d.now)
    ]
    return min(lengths, default=None)


def fit_works(d: CaseDraft, trace: Trace, looseness: int) -> None:
    """Set the limits of swing tanks, stores, resources, work and supplies."""

    def spare() -> Decimal:
        return d.number("0.001 2") if d.chance(looseness) else Decimal(0)

    for swing in d.swings:
        swing |= {"cost": d.number("0 40 0.0007"), "residue_cost": d.number("0 5 1.0001")}
        swing["max_residue"] = max(Decimal(0), residue_of(trace, swing)) + spare()
    groups = [[x["name"] for x in swing["tanks"]] for swing in d.swings]
    groups += [[x["name"]] for x in d.data["tanks"] if all(x["name"] not in y for y in groups)]
    if groups and d.chance(40):
        names = [
            x for y in d.random.sample(groups, min(len(groups), d.random.randint(1, 3))) for x in y
        ]
        capacity = max(KG, fullest(d, trace, names) + spare())
        d.data["stores"] = [{"name": "shed", "tanks": names, "capacity": capacity}]
    for resource in d.data.get("resources", ()):
        _fit_resource(d, resource, spare())
    for unit in d.data["units"]:
        for recipe in unit["recipes"]:
            sizes = [int(x["size"] / KG) for x in d.rows["batches"] if d.recipe(x) is recipe]
            if d.chance(50):
                recipe["size_step"] = KG * gcd(*sizes or [int(recipe["max_size"] / KG)])
    for supply in d.data.get("supplies", ()):
        _fit_supply(d, supply, looseness)


def fit_min_runs(d: CaseDraft) -> None:
    """Comes after the state, which can exempt a first run."""
    for unit in d.data["units"]:
        for product in unit["makes"]:
            if d.chance(45):
                product["min_run_hours"] = shortest_run(d, unit, product) or d.random.choice((2, 3))


def _fit_resource(d: CaseDraft, resource: Data, spare: Decimal) -> None:
    load, periods = load_of(d, resource), resource.setdefault("periods", [])
    peak = max(load.values(), default=Decimal(0))
    if not d.chance(20):
        resource["capacity"] = peak + spare
    if d.chance(50):
        first = d.random.choice((0, *load))
        span = range(first, first + d.random.choice((1, 2, 7)))
        most = max(load.get(t, Decimal(0)) for t in span)
        periods.append({"from": span.start, "to": span.stop, "capacity": most})
    if d.chance(50):
        dear = calendar_around(d, d.random.sample(sorted(load), min(2, len(load))))
        periods.append({"calendar": dear, "price": d.number("30 0 0.0003")})


def _fit_supply(d: CaseDraft, supply: Data, looseness: int) -> None:
    rows = [x for x in d.rows["deliveries"] if x["supply"] == supply["name"]]
    if "state" in d.data and rows and not d.slipped and d.chance(40):
        called = min(rows, key=lambda x: x["start"])
        d.data["state"]["in_hand"].setdefault("deliveries", []).append(dict(called))
        rows = [x for x in rows if x is not called]
        count = len(rows) + 1
    else:
        count = len(rows)
    steps = Counter(x["start"] for x in rows)
    if not d.chance(looseness):
        supply["lead_hours"] = max(0, min(steps, default=d.now + 3) - d.now)
    if d.size.shut or not d.chance(looseness):
        supply["most"] = count
    if d.chance(40):
        supply["open"] = calendar_around(d, steps)
