"""Calendars, resources, swing tanks, vessels and the state, where their values contradict."""

from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Found, Raw, items, number, text, value_of, walk


def periods(data: Raw) -> Found:
    """A period is a calendar or a window, and changes something."""
    for path, period in walk(data, "resources[].periods[]"):
        edges = [key for key in ("from", "to") if value_of(period, key) is not None]
        if period.get("calendar") is not None and edges:
            yield (*path, edges[0]), "stands beside `calendar`; keep one, or make two periods"
        elif period.get("calendar") is None and len(edges) < 2:
            yield path, "has no time; give it a `calendar`, or both `from` and `to`"
        if period.get("capacity") is None and period.get("price") is None:
            yield path, "changes nothing; give it a `capacity` or a `price`"


def sizes(data: Raw) -> Found:
    """A recipe has some size, and a vessel is no truck."""
    for path, recipe in walk(data, "units[].recipes[]"):
        step, most = number(recipe, "size_step"), number(recipe, "max_size")
        least = number(recipe, "min_size") or 0
        if step and most and least <= most and not most // step * step >= (least or step):
            fault = f"no multiple of {step} is from {least} to {most}; correct one of them"
            yield (*path, "size_step"), fault
    for path, order in walk(data, "orders[]"):
        if order.get("vessel_rate") is not None and order.get("truck_size") is not None:
            yield (*path, "truck_size"), "a vessel has none; remove it, or `vessel_rate`"


def swings(data: Raw) -> Found:
    """A swing tank is on site, holds no waste, and takes no receipts."""
    waste, grades = text(raw.record(data.get("waste")), "grade"), {}
    for path, tank in walk(data, "tanks[]"):
        if tank.get("swing") is None:
            continue
        held = raw.grades_of(tank)
        grades[text(tank, "name")] = held
        if not raw.onsite(tank):
            yield (*path, "swing"), "a swing tank is on site; remove this, or `site`"
        if waste is not None and text(tank, "grade") == waste:
            yield (*path, "swing"), "the waste tank keeps its grade; remove this"
        if len(held) == 1 and "grades" in raw.record(tank["swing"]):
            yield (*path, "swing", "grades"), "has no grade but the tank's own; add one"
    for path, receipt in walk(data, "receipts[]"):
        if text(receipt, "tank") in grades:
            yield (*path, "tank"), "a swing tank takes no receipts; use a supply, or another tank"


def state(data: Raw) -> Found:
    """The state fits the plant."""
    if data.get("state") is None:
        return
    grades = {text(x, "name"): raw.grades_of(x) for _, x in walk(data, "tanks[]")}
    for pattern in ("state.tanks[]", "state.units[].outputs[]", "state.in_hand.tank_changes[]"):
        for path, row in walk(data, pattern):
            tank, grade = text(row, "tank"), text(row, "grade")
            if tank in grades and grade not in grades[tank]:
                yield (*path, "grade"), f"{tank} cannot hold {grade!r}; add it to its swing grades"
    recipes = {
        text(unit, "name"): {text(x, "name") for _, x in walk(unit, "recipes[]")}
        for _, unit in walk(data, "units[]")
    }
    for path, unit in walk(data, "state.units[]"):
        name = text(unit, "unit")
        if name is None and items(data, "units"):
            yield (*path, "unit"), "is missing; name one of the units"
        for place, batch in walk(unit, "batch", *path):
            if (name in recipes or not recipes) and text(batch, "recipe") not in recipes.get(
                name, ()
            ):
                yield (*place, "recipe"), "the unit has no such recipe; name one of its own"
