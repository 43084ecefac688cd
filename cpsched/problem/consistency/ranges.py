"""No minimum is above its maximum, and no window is empty."""

from functools import lru_cache
from itertools import chain

from cpsched.problem.clock import Clock, parse_time
from cpsched.problem.consistency import raw
from cpsched.problem.consistency.raw import Found, Raw, number, walk, walk_units

_ORDERED = (
    ("grades[]", "min_production", "max_production"),
    ("tanks[]", "initial", "capacity"),
    ("tanks[]", "min_final", "capacity"),
    ("tanks[]", "heel", "capacity"),
    ("unit.cleaning", "hours_since", "after_hours"),
    ("units[].cleaning", "hours_since", "after_hours"),
    ("units[].recipes[]", "min_size", "max_size"),
)


def ranges(data: Raw) -> Found:
    """Numbers that must not pass one another."""
    for pattern, low, high in _ORDERED:
        for path, record in walk(data, pattern):
            least, most = number(record, low), number(record, high)
            if least is not None and most is not None and least > most:
                yield (*path, low), f"{least} is above {high} {most}; correct one of them"
    for path, recipe in walk(data, "units[].recipes[]"):
        hours = number(recipe, "hours")
        for place, output in walk(recipe, "outputs[]", *path):
            if hours and (after := number(output, "after_hours") or 0) > hours:
                fault = f"{after} is past the recipe's {hours} hours; correct one of them"
                yield (*place, "after_hours"), fault
    for path, opening in walk(data, "calendar.loading_hours"):
        first, end = number(opening, "from") or 0, number(opening, "to")
        if first >= (24 if end is None else end):
            yield (*path, "to"), "the hours are empty or reversed; put `to` after `from`, up to 24"


def windows(data: Raw) -> Found:
    """Windows that are empty, and barges that discharge before they have loaded."""
    try:
        start = parse_time(data.get("start"))
    except ValueError:
        return
    if isinstance(start, int):
        return
    clock = Clock(start)

    @lru_cache(maxsize=None, typed=True)
    def hour(value: object, key: str) -> int | None:
        try:
            time = parse_time(value)
        except ValueError:
            return None
        return clock.step(time) if key == "from" else clock.end_step(time)

    def edge(record: Raw, key: str) -> int | None:
        try:
            return hour(raw.value_of(record, key), key)
        except TypeError:  # A list or an object, which cannot be a cache's key.
            return None

    patterns = ("orders[]", "tanks[].outages[]", "barges[].load", "barges[].discharge")
    for path, record in chain(walk_units(data, "downtime[]"), *(walk(data, x) for x in patterns)):
        first, end = edge(record, "from"), edge(record, "to")
        if first is not None and end is not None and end <= first:
            yield (*path, "to"), "the window is empty or reversed; put `to` after `from`"
    for path, barge in walk(data, "barges[]"):
        loaded = edge(raw.record(barge.get("load")), "to")
        arrives = edge(raw.record(barge.get("discharge")), "from")
        if loaded is not None and arrives is not None and arrives < loaded:
            yield (*path, "discharge"), "starts before `load` ends; move it later"
