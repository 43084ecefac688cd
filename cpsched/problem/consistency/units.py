"""What the units make, at which rates and from what, and who makes the waste."""

from collections import defaultdict
from decimal import Decimal

from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Found, Raw, items, number, text, walk, walk_units
from cpsched.problem.faults import Path
from cpsched.problem.numbers import to_decimal


def units(data: Raw) -> Found:
    """A single `unit` takes its rates from the grades. Each of `units` holds its own."""
    if not items(data, "units"):
        for path, grade in walk(data, "grades[]"):
            if grade and grade.get("rate") is None:
                yield (*path, "rate"), "is missing; add it, or list what each of `units` makes"
        return
    if any(value and value != "forbidden" for value in raw.record(data.get("unit")).values()):
        yield ("unit",), "stands beside `units`; move its keys into one of those"
    for path, unit in walk(data, "units[]"):
        if unit.get("makes") and unit.get("recipes"):
            yield (*path, "recipes"), "a unit has `makes` or `recipes`, not both; split it in two"
        elif unit and not unit.get("makes") and not unit.get("recipes"):
            yield (*path, "makes"), "the unit makes nothing; give it `makes` or `recipes`"
        elif unit.get("recipes") and number(unit, "start_cost"):
            yield (*path, "start_cost"), "a batch unit has none; use each recipe's `cost`"
    yield from _stray_rates(data)
    yield from _feed_tanks(data)


def _rates(record: Raw, key: str) -> list[Decimal]:
    given = items(record, key) if key == "other_rates" else [record.get(key)]
    try:
        return [to_decimal(rate) for rate in given]
    except ValueError:
        return []


def _stray_rates(data: Raw) -> Found:
    """A grade may repeat a unit's rate. Any other would be passed over without a word."""
    used: dict[str | None, set[Decimal]] = defaultdict(set)
    for _, product in walk(data, "units[].makes[]"):
        used[text(product, "grade")].update(_rates(product, "rate"), _rates(product, "other_rates"))
    for path, grade in walk(data, "grades[]"):
        for key in ("uses", "cost_per_tonne", "min_run_hours"):
            if grade.get(key):
                yield (
                    (*path, key),
                    "with `units`, this goes on each of `makes` or `recipes`; move it",
                )
        for key in ("rate", "other_rates"):
            if stray := [x for x in _rates(grade, key) if x not in used[text(grade, "name")]]:
                cause = f"no unit makes the grade at {stray[0]}"
                yield (*path, key), f"{cause}; with `units`, rates go in a unit's `makes`"


def _feed_tanks(data: Raw) -> Found:
    grades = {text(grade, "name") for _, grade in walk(data, "grades[]")}
    stored = {
        x for _, tank in walk(data, "tanks[]") if raw.onsite(tank) for x in raw.grades_of(tank)
    }
    lacking = grades - stored - {None}
    for owner in ("makes", "recipes"):
        for path, portion in walk(data, f"units[].{owner}[].inputs[]"):
            if (name := text(portion, "grade")) in lacking:
                yield (*path, "grade"), f"{name!r} has no on-site tank to feed from; add one"


def waste(data: Raw) -> Found:
    """Waste has one tank and one rate, and one continuous unit makes and blends it."""
    record = raw.record(data.get("waste"))
    if data.get("waste") is None:
        for path, listed in walk_units(data, "changeovers[]"):
            if number(listed, "waste_hours"):
                yield (*path, "waste_hours"), "the plant has no waste; add `waste` or set this to 0"
    name = text(record, "grade")
    if name is None or all(text(grade, "name") != name for _, grade in walk(data, "grades[]")):
        return
    tanks = [(path, tank) for path, tank in walk(data, "tanks[]") if text(tank, "grade") == name]
    if len(tanks) != 1 or not raw.onsite(tanks[0][1]):
        yield ("waste", "grade"), f"{name!r} needs exactly one tank, on site; see `tanks`"
    for path, tank in tanks:
        if number(tank, "heel"):
            yield (*path, "heel"), "the waste tank has no heel; remove it"
    if items(data, "units"):
        yield from _waste_unit(data, record)
    else:
        yield from _waste_rates(
            record, {text(x, "name"): (p, x) for p, x in walk(data, "grades[]")}
        )


def _waste_unit(data: Raw, record: Raw) -> Found:
    name, named = text(record, "grade"), text(record, "unit")
    everyone = list(walk(data, "units[]"))
    able = (p for p, x in everyone if x.get("makes") and named in (None, text(x, "name")))
    if (maker := next(able, None)) is None:
        if named is None or any(text(unit, "name") == named for _, unit in everyone):
            yield ("waste", "unit"), "only a continuous unit makes waste; name one with `makes`"
        return
    for path, unit in everyone:
        makes = {text(x, "grade"): (place, x) for place, x in walk(unit, "makes[]", *path)}
        if path == maker:
            if name not in makes:
                yield (*path, "makes"), f"lacks {name!r}, the waste that this unit makes; add it"
            yield from _waste_rates(record, makes)
            continue
        cause = "only the unit that `waste.unit` names makes waste"
        if name in makes:
            yield (*makes[name][0], "grade"), f"{cause}; remove it here"
        for place, listed in walk(unit, "changeovers[]", *path):
            if number(listed, "waste_hours"):
                yield (*place, "waste_hours"), f"{cause}; count these as `idle_hours`"


def _waste_rates(record: Raw, rates: dict[str | None, tuple[Path, Raw]]) -> Found:
    path, made = rates.get(text(record, "grade"), ((), {}))
    if items(made, "other_rates"):
        yield (*path, "other_rates"), "waste has one rate; remove these"
    _, product = rates.get(text(record, "blend_into"), ((), {}))
    rate, blend_rate = number(product, "rate"), number(record, "blend_rate")
    if rate and blend_rate and 19 * blend_rate > rate:
        most = int(rate * 1000 / 19) / 1000
        fault = f"{blend_rate} is above 5% of rate + blend_rate; use at most {most}"
        yield ("waste", "blend_rate"), fault
