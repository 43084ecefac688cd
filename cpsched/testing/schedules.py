"""Draws a schedule on a plant that has no limits yet, with its barges, orders and receipts."""

from itertools import permutations

from cpsched.testing.draft import KG, WASTE, CaseDraft, Data
from cpsched.testing.trace import Trace


def draw_schedule(d: CaseDraft) -> None:
    """Fills come before the draws that must keep clear of them."""
    for unit in d.data["units"]:
        _draw_production(d, unit)
    if d.data["tanks"] and d.operating(35):
        d.data["receipts"] = [_receipt(d) for _ in range(d.random.randint(1, 2))]
    if d.tanks("onsite") and d.extended(45):
        _draw_deliveries(d)
    for _ in range(d.random.randint(0, d.size.barges)):
        _draw_voyage(d)
    trace = Trace(d)
    for _ in range(d.random.randint(0, d.size.transfers) if "transfer_rate" in d.data else 0):
        _draw_transfer(d, trace)
    for _ in range(d.random.randint(0, d.size.pickups)):
        _draw_pickup(d, trace)


def _receipt(d: CaseDraft) -> Data:
    return {
        "tank": d.random.choice(d.data["tanks"])["name"],
        "volume": d.number("12 0.5 19.001"),
        "start": d.random.choice((0, 2, 5, 11, d.per_day - 1, d.steps - 1, d.steps, -1)),
    }


def _draw_deliveries(d: CaseDraft) -> None:
    grade = d.random.choice(d.tanks("onsite"))["grade"]
    terms = {"volume": d.number("12 0.5 19.001"), "cost": d.number("100 0 0.0051")}
    d.data["supplies"] = [{"name": "tanker", "grade": grade} | terms]
    for _ in range(d.random.randint(0, 3)):
        tank = d.random.choice(d.tanks("onsite", grade))["name"]
        start = min(d.steps - 1, d.now + d.random.choice((0, 1, 1, 4, d.per_day)))
        d.rows["deliveries"].append({"supply": "tanker", "tank": tank, "start": start})


def _tanks_for(d: CaseDraft, parts: list[Data]) -> list[str]:
    return [d.random.choice(d.tanks("onsite", part["grade"]))["name"] for part in parts]


def _run(d: CaseDraft, unit: Data, product: Data) -> Data:
    (tank,) = _tanks_for(d, [product])
    run = {"unit": unit["name"], "tank": tank, "feeds": _tanks_for(d, product["inputs"])}
    rate = d.random.choice([None, *product.get("other_rates", ())])
    return run | ({"rate": rate} if rate else {})


def _batch(d: CaseDraft, unit: Data, recipe: Data) -> Data:
    full = recipe["max_size"]
    smaller = (full - KG,) if d.size.shut else (full - KG, (full / 3).quantize(KG), KG)
    return {
        "unit": unit["name"],
        "recipe": recipe["name"],
        "size": d.random.choice((full, full, *smaller)),
        "feeds": _tanks_for(d, recipe["inputs"]),
        "into": _tanks_for(d, recipe["outputs"]),
    }


def _draw_production(d: CaseDraft, unit: Data) -> None:
    listed = {(c["from"], c["to"]): c for c in unit["changeovers"]}
    stored = {tank["grade"] for tank in d.tanks("onsite")}
    jobs = [
        job
        for job in unit["makes"] + unit["recipes"]
        if all(part["grade"] in stored for part in job.get("outputs", [job]))
    ]
    last, t = unit["last_grade"], d.free_from(unit)
    for _ in range(d.random.randint(0, d.size.runs) if jobs else 0):
        job = d.random.choice(jobs)
        grade = job.get("outputs", [job])[0]["grade"]
        change = listed.get((last, grade), {"idle_hours": 0, "waste_hours": 0})
        stood = d.state_of(unit).get("idle_hours", 0) if t == d.free_from(unit) else 0
        t += max(0, change["idle_hours"] - stood) + change["waste_hours"]
        # Now and then at the next midnight, which a changeover can straddle.
        t += d.random.choice((0, 0, 0, 1, 4, d.steps // 5, (-1 - t) % d.per_day, -t % d.per_day))
        if t + job.get("hours", 1) > d.steps:
            return
        for s in range(t - change["waste_hours"], t):
            d.rows["production"].append(waste_run(d, s))
        if unit["recipes"]:
            end = t + job["hours"]
            d.rows["batches"].append(_batch(d, unit, job) | {"start": t})
        else:
            end, run = min(d.steps, t + d.random.randint(1, d.size.run_hours)), _run(d, unit, job)
            d.rows["production"] += [run | {"start": s} for s in range(t, end)]
        last, t = grade, end


def waste_run(d: CaseDraft, hour: int) -> Data:
    """An hour of making waste."""
    unit = d.named("units", d.data["waste"]["unit"])
    return _run(d, unit, d.making(unit["name"], WASTE)) | {"start": hour}


def _free_hours(d: CaseDraft, trace: Trace, tank: Data) -> list[int]:
    hold = tank["test_hours"] + 1 if tank.get("tested", True) else 0
    held = {t + i for t in trace.fills[tank["name"]] for i in range(hold)}
    return [t for t in range(d.now, d.steps) if t not in held]


def _pick_hour(d: CaseDraft, free: list[int], like: list[Data]) -> int:
    """Often the first or last of a free spell, or the hour of another such row."""
    hours = set(free)
    edges = [t for t in free if t - 1 not in hours or t + 1 not in hours]
    shared = [row["start"] for row in like if row["start"] in hours]
    return d.random.choice(d.random.choice((free, edges, shared or free)))


def _draw_voyage(d: CaseDraft) -> None:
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
    t = d.random.choice((0, 1, 2, 7, d.steps // 2, d.steps - 6))
    for _ in range(d.random.randint(1, 1 if d.size.shut else 3)):
        tank = d.random.choice(sources)
        t = next((s for s in _free_hours(d, trace, tank) if s >= t), d.steps)
        if t + len(cargo) + 2 > d.steps:
            break
        d.rows["loads"].append({"barge": name, "tank": tank["name"], "start": t})
        cargo.append(tank["grade"])
        t += 1
    if cargo:
        t = d.rows["loads"][-1]["start"] + 1 + d.random.choice((0, 2, 9, d.per_day, d.steps))
        for s, grade in enumerate(reversed(cargo), min(t, d.steps - len(cargo))):
            tank = d.random.choice(d.tanks("offsite", grade))
            d.rows["discharges"].append({"barge": name, "tank": tank["name"], "start": s})
        if "state" in d.data and d.chance(50):
            aboard = d.random.randint(1, len(cargo))
            del d.rows["loads"][-len(cargo) : len(d.rows["loads"]) - len(cargo) + aboard]
            d.data["state"].setdefault("cargo", []).extend(
                {"barge": name, "grade": grade, "volume": d.data["barges"][-1]["rate"]}
                for grade in cargo[:aboard]
            )


def _draw_transfer(d: CaseDraft, trace: Trace) -> None:
    pairs = [(a, b) for a, b in permutations(d.tanks("onsite"), 2) if a["grade"] == b["grade"]]
    if pair := d.some(pairs):
        free = sorted(set(_free_hours(d, trace, pair[0])) & set(_free_hours(d, trace, pair[1])))
        if free:
            start = _pick_hour(d, free, d.rows["transfers"] + d.rows["loads"])
            row = {"from": pair[0]["name"], "to": pair[1]["name"], "start": start}
            d.rows["transfers"] += [] if row in d.rows["transfers"] else [row]


def _draw_pickup(d: CaseDraft, trace: Trace) -> None:
    if not (tank := d.some(d.tanks())):
        return
    blends = [b["name"] for b in d.data["blends"] if b["grade"] == tank["grade"]]
    order: Data = {
        "id": f"o{len(d.data['orders'])}",
        "grade": d.random.choice([tank["grade"], *(blends if tank["site"] == "onsite" else [])]),
        "volume": d.number("10 10 24.3 19.001 0.001 7"),
        "firm": False,
    }
    trucks = [order["id"]]
    if tank["site"] == "onsite" and d.extended(30):
        order["vessel_rate"] = max(KG, (order["volume"] / d.number("1 2 2.5 3")).quantize(KG))
    elif d.operating(25):
        order["truck_size"] = order["volume"]
        order["volume"] += d.random.choice((0, KG, order["volume"]))
        trucks = [
            f"{order['id']}/{n}" for n in (1, 2)[: 1 + (order["volume"] > order["truck_size"])]
        ]
    d.data["orders"].append(order)
    free, stay = _free_hours(d, trace, tank), len(d.draws(trucks[0]))
    free = [t for n, t in enumerate(free) if free[n + stay - 1 : n + stay] == [t + stay - 1]]
    served = [truck for truck in trucks if free and not d.chance(15)]
    for truck in served:
        start = _pick_hour(d, free, d.rows["pickups"] + d.rows["transfers"])
        d.rows["pickups"].append({"order": truck, "tank": tank["name"], "start": start})
    order["firm"] = served == trucks and not d.chance(25)
