"""Draws an odd plant with no limits yet, and a schedule on it."""

from datetime import date, timedelta
from decimal import ROUND_FLOOR, Decimal
from itertools import permutations

from cpsched.testing.draft import KG, Data, Draft, Trace

_RATES = "10 10 19.001 2.5 7 0.333 250.007"
_PRICES = "1 0 0.4 7.25 0.0001 3.1416"
_NAMES = ("A", "Öl", "Neo 25", "x", "=B", "0")


def draw_plant(d: Draft) -> None:
    random, data = d.random, d.data
    data.update(
        start=date(2027, 3, 1) + timedelta(random.randint(0, 6)),
        days=random.choice(d.size.days),
        grades=[_grade(d, name) for name in _NAMES[: random.randint(1, d.size.grades)]],
        tanks=[],
        barges=[],
        orders=[],
        blends=[],
    )
    for grade in data["grades"]:
        sites = ["onsite"] * random.choice((1, 1, 1, 2, 2, 2, 2, 0))
        for site in sites + ["offsite"] * random.choice((0, 1, 1) if d.size.shut else (0, 1, 1, 2)):
            data["tanks"].append(_tank(d, f"T{len(data['tanks'])}", grade["name"], site))
    names = [grade["name"] for grade in data["grades"]]
    if d.chance(60):
        _add_waste(d, random.choice(data["grades"]))
    if d.chance(50):
        data["transfer_rate"] = d.number("5 7 19.001 50")
    if d.chance(25):
        fraction = d.number("0.5 0.3 1 0.3333 0.0005")
        data["blends"].append({"name": "mix", "grade": random.choice(names), "fraction": fraction})
    data["unit"] = {
        "last_grade": random.choice([None, *names, *names]),
        "idle_cost": d.number("3 0.0001 40") if d.chance(30) else 0,
        "changeovers": [
            {
                "from": old,
                "to": new,
                "idle_hours": random.choice((0, 1, 1, 3)),
                "waste_hours": random.choice((0, 1, 1, 2)) if "waste" in data else 0,
                "cost": d.number("0 0 25 0.0051"),
            }
            for old, new in permutations(names, 2)
        ],
    }


def _grade(d: Draft, name: str) -> Data:
    grade: Data = {"name": name, "rate": d.number(_RATES), "holding_cost": d.number(_PRICES)}
    if d.chance(25):
        grade["other_rates"] = [d.number("5 12.5 0.007 19") for _ in range(d.random.randint(1, 2))]
    if d.chance(25):
        grade["lost_sale_cost"] = d.number("20 0.5 1.0001")
    return grade | _margins(d)


def _margins(d: Draft) -> Data:
    if not d.chance(25):
        return {}
    return {
        "safety_stock": d.number("0 15 40.001"),
        "safety_ullage": d.number("0 8 25.5"),
        "margin_cost": d.number("2 9.0007"),
    }


def _tank(d: Draft, name: str, grade: str, site: str) -> Data:
    tank: Data = {"name": name, "grade": grade, "site": site}
    tank["test_hours"] = d.random.choice(d.size.test_hours)
    return tank | ({"holding_cost": d.number(_PRICES)} if d.chance(30) else {})


def _add_waste(d: Draft, into: Data) -> None:
    most = (into["rate"] / 19).quantize(KG, ROUND_FLOOR)
    blend_rate = min(most, d.number("0.5 1000 0.1 0.001"))
    d.data["waste"] = {"grade": "W", "blend_into": into["name"], "blend_rate": blend_rate}
    rate = d.random.choice((Decimal(8), blend_rate, 2 * blend_rate + KG))
    d.data["grades"].append(
        {"name": "W", "rate": rate, "holding_cost": d.number(_PRICES)} | _margins(d)
    )
    # On the threshold of blending, or a kilogram to either side.
    initial = max(
        Decimal(0), blend_rate * d.random.randint(0, 4) + KG * d.random.choice((0, -1, 1))
    )
    d.data["tanks"].append(_tank(d, "slops", "W", "onsite") | {"initial": initial})


def draw_schedule(d: Draft) -> None:
    """Fills come before the draws that must keep clear of them."""
    _draw_production(d)
    for _ in range(d.random.randint(0, d.size.barges)):
        _draw_voyage(d)
    trace = Trace(d)
    for _ in range(d.random.randint(0, d.size.transfers) if "transfer_rate" in d.data else 0):
        _draw_transfer(d, trace)
    for _ in range(d.random.randint(0, d.size.pickups)):
        _draw_pickup(d, trace)


def _draw_production(d: Draft) -> None:
    listed = {(c["from"], c["to"]): c for c in d.data["unit"]["changeovers"]}
    last, t = d.data["unit"]["last_grade"], 0
    for _ in range(d.random.randint(0, d.size.runs) if d.tanks("onsite") else 0):
        tank = d.random.choice(d.tanks("onsite"))
        change = listed.get((last, tank["grade"]), {"idle_hours": 0, "waste_hours": 0})
        t += change["idle_hours"] + change["waste_hours"]
        # Now and then at the next midnight, which a changeover can straddle.
        t += d.random.choice((0, 0, 0, 1, 4, d.hours // 5, (23 - t) % 24, (25 - t) % 24))
        if t >= d.hours:
            return
        rows = [{"tank": "slops", "start": s} for s in range(t - change["waste_hours"], t)]
        rate = d.random.choice([None, *d.named("grades", tank["grade"]).get("other_rates", ())])
        end = min(d.hours, t + d.random.randint(1, d.size.run_hours))
        run = {"tank": tank["name"]} | ({"rate": rate} if rate else {})
        d.rows["production"] += rows + [run | {"start": s} for s in range(t, end)]
        last, t = tank["grade"], end


def _free_hours(d: Draft, trace: Trace, tank: Data) -> list[int]:
    held = {t + i for t in trace.fills[tank["name"]] for i in range(tank["test_hours"] + 1)}
    return [t for t in range(d.hours) if t not in held]


def _pick_hour(d: Draft, free: list[int], like: list[Data]) -> int:
    """Often the first or last of a free spell, or the hour of another such row."""
    hours = set(free)
    edges = [t for t in free if t - 1 not in hours or t + 1 not in hours]
    shared = [row["start"] for row in like if row["start"] in hours]
    return d.random.choice(d.random.choice((free, edges, shared or free)))


def _draw_voyage(d: Draft) -> None:
    name, trace = f"b{len(d.data['barges'])}", Trace(d)
    d.data["barges"].append(
        {
            "name": name,
            "rate": d.number("20 5 19.001"),
            "fixed_cost": d.number("5 0 100.005"),
            "cost_per_tonne": d.number("0.1 0 2.0003"),
        }
    )
    sources = [tank for tank in d.tanks("onsite") if d.tanks("offsite", tank["grade"])]
    if not sources or d.chance(20):
        return
    cargo: list[str] = []
    t = d.random.choice((0, 1, 2, 7, d.hours // 2, d.hours - 6))
    for _ in range(d.random.randint(1, 1 if d.size.shut else 3)):
        tank = d.random.choice(sources)
        t = next((s for s in _free_hours(d, trace, tank) if s >= t), d.hours)
        if t + len(cargo) + 2 > d.hours:
            break
        d.rows["loads"].append({"barge": name, "tank": tank["name"], "start": t})
        cargo.append(tank["grade"])
        t += 1
    if cargo:
        t = d.rows["loads"][-1]["start"] + 1 + d.random.choice((0, 2, 9, 24, d.hours))
        for s, grade in enumerate(reversed(cargo), min(t, d.hours - len(cargo))):
            tank = d.random.choice(d.tanks("offsite", grade))
            d.rows["discharges"].append({"barge": name, "tank": tank["name"], "start": s})


def _draw_transfer(d: Draft, trace: Trace) -> None:
    pairs = [(a, b) for a, b in permutations(d.tanks("onsite"), 2) if a["grade"] == b["grade"]]
    if pair := d.some(pairs):
        free = sorted(set(_free_hours(d, trace, pair[0])) & set(_free_hours(d, trace, pair[1])))
        if free:
            start = _pick_hour(d, free, d.rows["transfers"] + d.rows["loads"])
            row = {"from": pair[0]["name"], "to": pair[1]["name"], "start": start}
            d.rows["transfers"] += [] if row in d.rows["transfers"] else [row]


def _draw_pickup(d: Draft, trace: Trace) -> None:
    if not (tank := d.some(d.tanks())):
        return
    blends = [b["name"] for b in d.data["blends"] if b["grade"] == tank["grade"]]
    order = {
        "id": f"o{len(d.data['orders'])}",
        "grade": d.random.choice([tank["grade"], *(blends if tank["site"] == "onsite" else [])]),
        "volume": d.number("10 10 24.3 19.001 0.001 7"),
        "firm": False,
    }
    d.data["orders"].append(order)
    if (free := _free_hours(d, trace, tank)) and not d.chance(15):
        start = _pick_hour(d, free, d.rows["pickups"] + d.rows["transfers"])
        d.rows["pickups"].append({"order": order["id"], "tank": tank["name"], "start": start})
        order["firm"] = not d.chance(25)
