"""How long a table of orders takes to read or refuse, beside pandas reading the same file.

pandas only parses. cpsched also finds the header, settles spellings and validates every order.
"""

import argparse
import random
import tempfile
import time
from collections.abc import Callable
from datetime import timedelta
from functools import partial
from pathlib import Path

import pandas as pd

from benchmarks.common import bundled, machine, markdown, write_csv
from cpsched.errors import InputError
from cpsched.files.orders import add_orders
from cpsched.files.sheets import Sheet, write_sheets
from cpsched.problem.instance import Instance

HEADER = ["Order", "Material", "Quantity", "Earliest", "Latest", "On-site only", "Firm"]
PEERS = {"csv": pd.read_csv, "xlsx": partial(pd.read_excel, engine="calamine")}


def orders(instance: Instance, count: int) -> list[list[object]]:
    rng, grades = random.Random(0), sorted({order.grade for order in instance.orders})
    rows: list[list[object]] = []
    for n in range(count):
        first = instance.start + timedelta(days=rng.randrange(instance.days - 3))
        window = [first, first + timedelta(days=3)]
        flags = [rng.random() < 0.3, rng.random() < 0.6]
        rows.append(
            [f"{n:09d}", rng.choice(grades), rng.randint(2000, 2700) / 100, *window, *flags]
        )
    return rows


def timed(read: Callable[..., object], *args: object, **options: object) -> tuple[float, str]:
    started = time.perf_counter()
    try:
        read(*args, **options)
    except InputError:
        return time.perf_counter() - started, "refused"
    return time.perf_counter() - started, "read"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000)
    instance = bundled("medium-demand-medium-stock")
    good = orders(instance, parser.parse_args().rows)
    cases = [
        ("CSV", "csv", good),
        ("xlsx", "xlsx", good),
        ("CSV, one repeated id in its last row", "csv", [*good[:-1], good[0]]),
        ("CSV, every row wrong", "csv", [["1", "?", -1, "soon", *row[4:]] for row in good]),
    ]
    results = []
    with tempfile.TemporaryDirectory() as folder:
        for name, suffix, rows in cases:
            path = Path(folder) / f"orders.{suffix}"
            write_sheets(path, [Sheet("orders", HEADER, rows)])
            ours, outcome = timed(add_orders, instance, path, replace=True)
            peer, _ = timed(PEERS[suffix], path)
            figures = {"cpsched_s": ours, "pandas_s": peer, "ratio": ours / peer}
            results.append(
                {"table": name, "rows": len(rows), "outcome": outcome}
                | {key: round(value, 2) for key, value in figures.items()}
            )
    write_csv("tables", results)
    columns = ["Table", "Rows", "Outcome", "cpsched s", "pandas s", "Ratio"]
    print(markdown(columns, [list(row.values()) for row in results]))
    print(f"\n{machine()}")


if __name__ == "__main__":
    main()
