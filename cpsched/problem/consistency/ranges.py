"""No minimum is above its maximum."""

from cpsched.problem.clock import HOURS_PER_DAY
from cpsched.problem.consistency.raw import Found, Raw, number, walk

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
        if first >= (HOURS_PER_DAY if end is None else end):
            yield (*path, "to"), "the hours are empty or reversed; put `to` after `from`"
