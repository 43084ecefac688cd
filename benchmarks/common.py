"""Paths, the machine's description and result tables that benchmarks share."""

import csv
import json
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from cpsched.budget.job import all_cores
from cpsched.files.store import load_instance
from cpsched.problem.instance import Instance

ROOT = Path(__file__).parent.parent
RESULTS = ROOT / "benchmarks" / "results"
IMAGES = ROOT / "docs" / "images"
REFERENCE = ROOT / "tests" / "data" / "reference"
LEVELS = ("low", "medium", "high")
SCENARIOS = [f"{demand}-demand-{stock}-stock" for demand in LEVELS for stock in LEVELS]


def instance_path(scenario: str, days: int = 31) -> Path:
    return ROOT / "instances" / f"{scenario}-{days}d.json"


def bundled(scenario: str, days: int = 31) -> Instance:
    return load_instance(instance_path(scenario, days))


def reference(instance: Path) -> float | None:
    """The cost of an instance's reference schedule, if it has one."""
    path = REFERENCE / instance.name
    return float(json.loads(path.read_text())["cost"]) if path.exists() else None


def machine() -> str:
    return (
        f"{all_cores()} cores ({platform.machine()}), Python {platform.python_version()}, "
        f"OR-Tools {version('ortools')}, HiGHS {version('highspy')}"
    )


def write_csv(name: str, rows: Sequence[Mapping[str, object]]) -> None:
    RESULTS.mkdir(exist_ok=True)
    with open(RESULTS / f"{name}.csv", "w", newline="", encoding="utf-8") as file:
        columns = list(dict.fromkeys(key for row in rows for key in row))
        writer = csv.DictWriter(file, columns, lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def markdown(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [columns, ["---"] * len(columns), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)
