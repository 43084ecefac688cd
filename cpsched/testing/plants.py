"""Draws an odd plant with no limits yet."""

from datetime import date, timedelta
from decimal import ROUND_FLOOR, Decimal
from itertools import permutations

from cpsched.testing.draft import KG, WASTE, WASTE_TANK, CaseDraft, Data

_RATES = "10 10 19.001 2.5 7 0.333 250.007"
_PRICES = "1 0 0.4 7.25 0.0001 3.1416"
_FRACTIONS = "1 0.5 0.75 0.95 0.3333 1.2 0.0001"
_NAMES = ("A", "Öl", "Neo 25", "x", "=B", "0")


def draw_plant(d: CaseDraft) -> None:
    """Grades, tanks and units. Capacities and other limits are left to `fit`."""
    random, data = d.random, d.data
    data.update(
        start=date(2027, 3, 1) + timedelta(random.randint(0, 6)),
        days=random.choice(d.size.days),
        grades=[
            _grade(d, name)
            for name in _NAMES[: random.randint(1 + (d.kind == "site"), d.size.grades)]
        ],
        tanks=[],
        barges=[],
        orders=[],
        blends=[],
    )
    if d.extended(45):
        data |= {"step_minutes": random.choice((30, 30, 15, 12)), "days": min(d.size.days)}
    if d.extended(25):
        data["costing_days"] = random.choice((2, 2, 3))
    if d.extended(55):
        data["resources"] = [
            {"name": name, "price": d.number("10 0 0.0003")}
            for name in ("crew", "steam")[: random.randint(1, 2)]
        ]
    for grade in data["grades"]:
        sites = ["onsite"] * random.choice((1, 1, 1, 2, 2, 2, 2, 0))
        for site in sites + ["offsite"] * random.choice((0, 1, 1) if d.size.shut else (0, 1, 1, 2)):
            data["tanks"].append(_tank(d, f"T{len(data['tanks'])}", grade["name"], site))
    names = [grade["name"] for grade in data["grades"]]
    count = random.randint(2, d.size.units) if d.kind == "site" else 1
    data["units"] = [_unit(d, f"U{u}", names) for u in range(count)]
    maker = d.some([unit for unit in data["units"] if unit["makes"]])
    if maker and d.chance(35 if d.kind == "site" else 60):
        _add_waste(d, maker)
    if d.chance(50):
        data["transfer_rate"] = d.number("5 7 19.001 50")
    if d.chance(25):
        fraction = d.number("0.5 0.3 1 0.3333 0.0005")
        data["blends"].append({"name": "mix", "grade": random.choice(names), "fraction": fraction})
    if d.operating(30):
        data["later_orders"] = "deferred"


def _unit(d: CaseDraft, name: str, grades: list[str]) -> Data:
    unit: Data = {"name": name, "makes": [], "recipes": []}
    if d.kind != "site":
        unit["makes"] = [_product(d, grade) for grade in grades]
    elif d.chance(50):
        unit["recipes"] = [_recipe(d, f"r{r}", grades) for r in range(d.random.randint(1, 2))]
    else:
        unit["makes"] = [_product(d, grade) for grade in _few(d, grades, 1)]
    if unit["makes"] and d.operating(40):
        unit["start_cost"] = d.number("10 0.0003 40")
    if d.operating(25):
        unit["unlisted_changeovers"] = "free"
    return unit | {
        "last_grade": d.random.choice([None, *grades, *grades]),
        "idle_cost": d.number("3 0.0001 40") if d.chance(30) else 0,
        "changeovers": [
            {
                "from": old,
                "to": new,
                "idle_hours": d.random.choice((0, 1, 1, 3)),
                "waste_hours": 0,
                "cost": d.number("0 0 25 0.0051"),
            }
            for old, new in permutations(grades, 2)
        ],
    }


def _few(d: CaseDraft, names: list[str], least: int) -> list[str]:
    return d.random.sample(names, min(len(names), d.random.randint(least, 2)))


def _parts(d: CaseDraft, grades: list[str]) -> list[Data]:
    return [{"grade": grade, "fraction": d.number(_FRACTIONS)} for grade in grades]


def _inputs(d: CaseDraft, *outputs: str) -> list[Data]:
    """Now and then a unit takes back a grade that it gives."""
    if d.kind != "site":
        return []
    barred = () if d.chance(20) else outputs
    stored = dict.fromkeys(x["grade"] for x in d.tanks("onsite") if x["grade"] not in barred)
    return _parts(d, _few(d, list(stored), 0))


def _product(d: CaseDraft, grade: str) -> Data:
    product = {"grade": grade, "rate": d.number(_RATES), "inputs": _inputs(d, grade)}
    if d.chance(25):
        product["other_rates"] = [
            d.number("5 12.5 0.007 19") for _ in range(d.random.randint(1, 2))
        ]
    return product | _work(d)


def _work(d: CaseDraft) -> Data:
    work: Data = {"cost_per_tonne": d.number("2 0.0001")} if d.extended(30) else {}
    if used := [x["name"] for x in d.data.get("resources", ()) if d.chance(70)]:
        work["uses"] = [{"resource": x, "amount": d.number("1 2.5 0.001")} for x in used]
    return work


def _recipe(d: CaseDraft, name: str, grades: list[str]) -> Data:
    hours, outputs = d.random.randint(1, d.size.run_hours), _parts(d, _few(d, grades, 1))
    for output in outputs:
        if d.chance(30):
            output["after_hours"] = d.random.randint(1, hours)
    return {
        "name": name,
        "hours": hours,
        "max_size": d.number("20 7.5 19.001 0.003"),
        "cost": d.number("0 50 0.0007"),
        "inputs": _inputs(d, outputs[0]["grade"]),
        "outputs": outputs,
    } | _work(d)


def _grade(d: CaseDraft, name: str) -> Data:
    grade: Data = {"name": name, "holding_cost": d.number(_PRICES)}
    if d.chance(25):
        grade["lost_sale_cost"] = d.number("20 0.5 1.0001")
    if d.operating(30):
        grade["final_value"] = d.number("2 -1 10.0001 0.3")
    return grade | _margins(d)


def _margins(d: CaseDraft) -> Data:
    if not d.chance(25):
        return {}
    return {
        "safety_stock": d.number("0 15 40.001"),
        "safety_ullage": d.number("0 8 25.5"),
        "margin_cost": d.number("2 9.0007"),
    }


def _tank(d: CaseDraft, name: str, grade: str, site: str) -> Data:
    tank: Data = {"name": name, "grade": grade, "site": site}
    tank["test_hours"] = d.random.choice(d.size.test_hours)
    if d.operating(25):
        tank["tested"] = False
    return tank | ({"holding_cost": d.number(_PRICES)} if d.chance(30) else {})


def _add_waste(d: CaseDraft, unit: Data) -> None:
    into = d.random.choice(unit["makes"])
    most = (into["rate"] / 19).quantize(KG, ROUND_FLOOR)
    blend_rate = min(most, d.number("0.5 1000 0.1 0.001"))
    d.data["waste"] = {
        "grade": WASTE,
        "blend_into": into["grade"],
        "blend_rate": blend_rate,
        "unit": unit["name"],
    }
    rate = d.random.choice((Decimal(8), blend_rate, 2 * blend_rate + KG))
    unit["makes"].append({"grade": WASTE, "rate": rate, "inputs": _inputs(d)} | _work(d))
    for listed in unit["changeovers"]:
        listed["waste_hours"] = d.random.choice((0, 1, 1, 2))
    d.data["grades"].append({"name": WASTE, "holding_cost": d.number(_PRICES)} | _margins(d))
    # On the threshold of blending, or a kilogram to either side.
    initial = max(
        Decimal(0), blend_rate * d.random.randint(0, 4) + KG * d.random.choice((0, -1, 1))
    )
    d.data["tanks"].append(_tank(d, WASTE_TANK, WASTE, "onsite") | {"initial": initial})
