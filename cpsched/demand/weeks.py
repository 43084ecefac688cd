"""Demand over the weeks of a month: whether it was even, and orders that make it so."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from itertools import count, groupby

from scipy import stats

from cpsched.demand.history import Months, days_in
from cpsched.demand.share import LEAST_EXPECTED
from cpsched.problem.clock import WEEKDAYS
from cpsched.problem.instance import Calendar, Order
from cpsched.problem.plant import Plant, PlantOrder
from cpsched.problem.units import tonnes


def uniformity_p(months: Months, grade: str, calendar: Calendar) -> float | None:
    """A chi-square test of trucks on days 1 to 7, 8 to 14 and so on, against loading days."""
    holidays = set(calendar.holidays)
    seen: Counter[int] = Counter()
    expected = [0.0] * 5
    for month, liftings in months.items():
        days = (month.replace(day=day) for day in range(1, days_in(month) + 1))
        weeks = {
            day: (day.day - 1) // 7
            for day in days
            if WEEKDAYS[day.weekday()] in calendar.loading_days and day not in holidays
        }
        own = [weeks[r.picked_up] for r in liftings if r.grade == grade and r.picked_up in weeks]
        seen.update(own)
        for week in weeks.values():
            expected[week] += len(own) / len(weeks)
    used = [week for week, trucks in enumerate(expected) if trucks]
    if len(used) < 2 or seen.total() < LEAST_EXPECTED * len(used):
        return None
    return float(stats.chisquare([seen[w] for w in used], [expected[w] for w in used]).pvalue)


def loading_days_of(plant: Plant, order: PlantOrder) -> list[int]:
    return _loading_days(plant, plant.clip(order.window))


def _loading_days(plant: Plant, window: range) -> list[int]:
    """The days of a window on which a truck can load, at either site."""
    steps = (t for t in window if plant.gantry.open[t] or plant.terminal.open[t])
    return list(dict.fromkeys(t // plant.steps_per_day for t in steps))


def working_weeks(plant: Plant) -> list[list[int]]:
    """The loading days of each calendar week."""
    days = _loading_days(plant, range(plant.steps))
    return [list(week) for _, week in groupby(days, lambda d: d - plant.clock.day(d).weekday())]


def soft_orders(plant: Plant, loads_kg: Mapping[int, list[int]]) -> list[Order]:
    """An order that is not firm for each load of each grade.

    Each goes to the week that has the least of its grade for a loading day. Firm orders crowd the
    first weeks, and it is the total that is even.
    """
    weeks, ids = working_weeks(plant), _new_ids(order.id for order in plant.orders)
    orders = []
    for g, loads in loads_kg.items():
        booked_kg = _booked_kg(plant, g, weeks)
        placed = []
        for load_kg in loads:
            after = [(booked_kg[w] + load_kg / 2) / len(days) for w, days in enumerate(weeks)]
            w = after.index(min(after))
            booked_kg[w] += load_kg
            placed.append((w, load_kg))
        orders += [
            Order.from_dict(
                {
                    "id": next(ids),
                    "grade": plant.grades[g].name,
                    "volume": tonnes(load_kg),
                    "from": plant.clock.day(weeks[w][0]),
                    "to": plant.clock.day(weeks[w][-1]),
                    "firm": False,
                    "placeholder": True,
                }
            )
            for w, load_kg in sorted(placed)
        ]
    return orders


def _booked_kg(plant: Plant, g: int, weeks: list[list[int]]) -> list[float]:
    by_day = [0.0] * plant.days
    for order in plant.orders:
        for day in (days := loading_days_of(plant, order) if order.grade == g else []):
            by_day[day] += order.volume_kg / len(days)
    return [sum(by_day[day] for day in week) for week in weeks]


def _new_ids(taken: Iterable[str]) -> Iterator[str]:
    used = set(taken)
    return (name for number in count(1) if (name := f"FC-{number:04d}") not in used)
