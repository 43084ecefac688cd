"""A random order book, and the handshakes and forecasts that go with it."""

import math
from random import Random
from typing import NamedTuple

from cpsched.generator.thesis_plant import Data, Kind

TRUCK_TONNES = 24.3
"""The mean load."""


class Wish(NamedTuple):
    """An order, with its window in days."""

    grade: str
    volume: float
    first_day: int
    last_day: int
    onsite_only: bool
    firm: bool


def demand_tonnes(kinds: dict[str, Kind], hours: float, random: Random) -> dict[str, float]:
    """A mix of grades, near their usual shares, that keeps the unit busy for `hours`."""
    mix = {name: kind.share * random.uniform(0.9, 1.1) for name, kind in kinds.items()}
    hours_per_unit = sum(mix[name] / kind.rate for name, kind in kinds.items())
    return {name: share * hours / hours_per_unit for name, share in mix.items()}


def order_book(demand: dict[str, float], days: int, size: float, random: Random) -> list[Wish]:
    """`size` is a truck's load against the usual one. The horizon starts on a Monday."""
    workdays = [day for day in range(days) if day % 7 < 5]
    book = []
    for grade, tonnes in demand.items():
        count = max(1, round(tonnes / (TRUCK_TONNES * size)))
        offset = random.random()
        for i in range(count):
            day = workdays[int((i + offset) / count * len(workdays))]
            book.append(_wish(grade, day // 7, days, size, random))
    return book


def _wish(grade: str, week: int, days: int, size: float, random: Random) -> Wish:
    first, last = 7 * week, min(7 * week + 4, days - 1)
    # The further off a week, the more of it is forecast and not yet ordered.
    firm = random.random() < max(0.3, 1 - 0.15 * week)
    if firm and week and last - first > 1 and random.random() < 0.25:
        first = random.randint(first, last - 1)
        last = min(last, first + 2)
    volume = round(random.uniform(21, 27), 1) if firm else 25
    return Wish(
        grade, max(0.001, round(volume * size, 3)), first, last, random.random() < 0.35, firm
    )


def commitments(made: float, sold: float, rate: int, days: int) -> Data:
    """A handshake of 98 to 103% of `made`, and a service target of 98% of `sold`."""
    # Within a week, a truck more or less is a large share of a small grade.
    slack = 25 if days <= 7 else 0
    return {
        "min_production": max(0, math.floor(0.98 * made) - slack),
        "max_production": math.ceil(1.03 * made) + rate,
        "forecast": {
            "mean": math.floor(9.15 * sold) / 10,
            "std": math.floor(0.4 * sold) / 10,
            "service_level": 0.95,
        },
    }
