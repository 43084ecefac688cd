"""How often the forecast's target covers the next month: `python -m benchmarks.forecast_coverage`.

Every history is new and synthetic, with a share of 60% ± 4% ordered ahead.
"""

import argparse
from datetime import date, timedelta
from statistics import NormalDist

import numpy as np
import pandas as pd

from benchmarks.common import markdown, write_csv
from benchmarks.make_history import COLUMNS, history, months_before
from cpsched.demand.forecasting import forecast
from cpsched.problem.instance import Instance
from cpsched.risk.totals import wilson_interval

START = date(2027, 3, 1)
SHARE, SPREAD, TONNES = 0.6, 0.04, 1000
# Each grade is a trial of its own, which spreads the cost of reading a table.
GRADES = [f"G{i}" for i in range(10)]


def month_with(firm: np.ndarray) -> Instance:
    window = {"from": START, "to": START + timedelta(30)}
    return Instance.from_dict(
        {
            "start": START,
            "days": 31,
            "grades": [{"name": name, "rate": 10, "holding_cost": 1} for name in GRADES],
            "tanks": [],
            "orders": [
                {"id": name, "grade": name, "volume": round(float(volume), 3), **window}
                for name, volume in zip(GRADES, firm, strict=True)
            ],
        }
    )


def coverage(months: int, level: float, trials: int) -> dict[str, object]:
    """The peer fits the same normal, takes the fit as exact and the total as normal."""
    rng, z = np.random.default_rng([months, round(1000 * level)]), NormalDist().inv_cdf(level)
    grades = dict.fromkeys(GRADES, (TONNES, SHARE, SPREAD))
    covered = plainly = tried = 0
    while tried < trials:
        rows = history(rng, grades, months_before(START, months), truck_tonnes=TONNES)
        totals = TONNES * rng.normal(1, 0.08, len(GRADES))
        instance = month_with(totals * rng.normal(SHARE, SPREAD, len(GRADES)))
        outlook = forecast(instance, pd.DataFrame(rows, columns=COLUMNS), service_level=level)
        for grade, total in zip(outlook.grades, totals, strict=True):
            covered += bool(total <= float(grade.target))
            plain = float(grade.mean) * (1 + z * grade.share_std / grade.share_mean)
            plainly += bool(total <= plain)
            tried += 1
    low, high = wilson_interval(covered, tried)
    return {
        "Months of history": months,
        "Target": f"{level:.0%}",
        "Histories": tried,
        "Covered": f"{covered / tried:.1%}",
        "95% interval": f"{low:.1%} to {high:.1%}",
        "Covered by a plain normal": f"{plainly / tried:.1%}",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=4000, help="a quarter for other cases")
    trials = parser.parse_args().trials
    others = [(36, 0.8), (36, 0.99), (12, 0.95), (6, 0.95)]
    rows = [coverage(36, 0.95, trials)]
    rows += [coverage(months, level, trials // 4) for months, level in others]
    write_csv("forecast_coverage", rows)
    print(markdown(list(rows[0]), (row.values() for row in rows)))


if __name__ == "__main__":
    main()
