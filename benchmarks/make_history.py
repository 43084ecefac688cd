"""Writes the synthetic history in `cpsched/examples`: `python -m benchmarks.make_history`."""

import csv
from collections.abc import Iterator, Mapping
from datetime import date, timedelta

import numpy as np

from benchmarks.common import ROOT
from cpsched.demand.history import days_in

COLUMNS = ("grade", "volume", "ordered", "picked_up")
# Tonnes a month, and the mean and deviation of the share ordered ahead. They suit the firm orders
# of the realistic example.
EXAMPLE = {
    "A": (3100, 0.75, 0.025),
    "B": (580, 0.86, 0.03),
    "C": (1680, 0.81, 0.025),
    "D": (320, 0.90, 0.03),
}
Row = tuple[str, float, date, date]


def months_before(start: date, count: int) -> list[date]:
    first = 12 * start.year + start.month - 1 - count
    return [date((first + i) // 12, (first + i) % 12 + 1, 1) for i in range(count)]


def history(
    rng: np.random.Generator,
    grades: Mapping[str, tuple[float, float, float]],
    months: list[date],
    truck_tonnes: float = 24,
) -> list[Row]:
    """Each month's total varies by 8%, and its share ordered ahead is normal."""
    rows = []
    for month in months:
        for name, (tonnes, share, spread) in grades.items():
            total = tonnes * rng.normal(1, 0.08)
            ahead = total * float(np.clip(rng.normal(share, spread), 0, 1))
            rows += _trucks(rng, name, month, ahead, total - ahead, truck_tonnes)
    return sorted(rows, key=lambda row: row[3])


def _trucks(
    rng: np.random.Generator, grade: str, month: date, ahead: float, late: float, truck: float
) -> Iterator[Row]:
    days = [month + timedelta(day) for day in range(days_in(month))]
    working = [day for day in days if day.weekday() < 5]
    loads = [(load, True) for load in _loads(rng, ahead, truck)]
    loads += [(load, False) for load in _loads(rng, late, truck)]
    picks = rng.integers(len(working), size=len(loads))
    # Trucks come evenly, but those that were ordered ahead tend to come first.
    picks = picks[np.argsort(picks + rng.normal(0, 6, len(loads)))]
    for (load, is_ahead), pick in zip(loads, picks, strict=True):
        day = working[pick]
        if is_ahead:
            yield grade, load, month - timedelta(int(rng.integers(1, 22))), day
        else:
            yield grade, load, max(month, day - timedelta(int(rng.integers(1, 8)))), day


def _loads(rng: np.random.Generator, tonnes: float, truck: float) -> list[float]:
    weights = rng.uniform(0.9, 1.1, max(1, round(tonnes / truck)))
    return [load for load in (tonnes * weights / weights.sum()).round(1).tolist() if load]


def main() -> None:
    rows = history(np.random.default_rng(0), EXAMPLE, months_before(date(2027, 3, 1), 36))
    path = ROOT / "cpsched" / "examples" / "history.csv"
    with open(path, "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([COLUMNS, *rows])
    print(f"Wrote {len(rows):,} rows to {path.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
