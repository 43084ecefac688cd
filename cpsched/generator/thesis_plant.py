"""The thesis's plant, and larger or smaller ones of the same build.

The structure and prices are the thesis's. It gives no sizes, so those are ours.
"""

import math
from itertools import cycle, islice
from random import Random
from typing import Any, NamedTuple

from cpsched.problem.clock import HOURS_PER_DAY

Data = dict[str, Any]
WASTE = "Z"
_LETTERS = "ABCDEFGHIJKLMNOPQRSTUVWXY"


class Kind(NamedTuple):
    rate: int
    share: float
    """Of the tonnes sold."""
    onsite: tuple[int, ...]
    offsite: tuple[int, ...]


# Grades past the fourth repeat these in turn.
KINDS = (
    Kind(10, 0.55, (700, 700, 700), (1000, 1000)),
    Kind(9, 0.11, (600,), ()),
    Kind(10, 0.29, (900,), (700, 700)),
    Kind(8, 0.05, (400,), ()),
)


def products(count: int) -> dict[str, Kind]:
    names = (_LETTERS[g % 25] + "x" * (g // 25) for g in range(count))
    return dict(zip(names, cycle(KINDS)))


def usual_tanks(grades: int) -> int:
    """With the waste tank."""
    return 1 + sum(len(kind.onsite) + len(kind.offsite) for kind in products(grades).values())


def tanks(kinds: dict[str, Kind], count: int, fill: float) -> list[Data]:
    # Every grade's first tank comes first, so that a small plant can still make them all.
    ranked = sorted(
        (rank, g, name, site, capacity)
        for g, (name, kind) in enumerate(kinds.items())
        for rank, (site, capacity) in enumerate(
            [*(("onsite", c) for c in kind.onsite), *(("offsite", c) for c in kind.offsite)]
        )
    )
    chosen = [row[2:] for row in islice(cycle(ranked), count - 1)]
    # The unit's output is shared among the grades, and storage follows by the square-root law.
    shrink = math.sqrt(sum(kind.share for kind in kinds.values()))
    rows = []
    for name, kind in kinds.items():
        own = sorted((row[1:] for row in chosen if row[0] == name), key=lambda r: r[0] != "onsite")
        scale = sum(kind.onsite + kind.offsite) / sum(capacity for _, capacity in own) / shrink
        for number, (site, capacity) in enumerate(own, 1):
            size = max(100, 10 * round(capacity * scale / 10))
            rows.append(_tank(f"{name}{number}", name, site, size, fill))
    rows.append(_tank(f"{WASTE}1", WASTE, "onsite", 35, fill) | {"test_hours": 0})
    return sorted(rows, key=lambda tank: tank["site"] != "onsite")


def _tank(name: str, grade: str, site: str, capacity: int, fill: float) -> Data:
    return {
        "name": name,
        "grade": grade,
        "site": site,
        "capacity": capacity,
        "initial": round(capacity * fill),
        "test_hours": 12 if site == "onsite" else HOURS_PER_DAY,
    }


def changeovers(names: list[str]) -> list[Data]:
    """The first grade joins every other, and makes waste. The rest follow in one direction."""
    return [
        {"from": old, "to": new, "idle_hours": 1, "waste_hours": 2 if 0 in (i, j) else 0}
        for i, old in enumerate(names)
        for j, new in enumerate(names)
        if i < j or i > j == 0
    ]


def barges(days: int, random: Random) -> list[tuple[int, int]]:
    """A candidate every third day: the hour at which it can start to load, and its capacity."""
    return [
        (HOURS_PER_DAY * day + random.choice((2, 6, 10)), random.choice((600, 800)))
        for day in range(1, days - 2, 3)
    ]
