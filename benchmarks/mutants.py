"""Drops each rule and cost in turn from each reading, and sees that the properties notice.

python -m benchmarks.mutants
"""

import argparse
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from cpsched.cpsat.spans import Span, span_within
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.strategies import SearchStrategy

from benchmarks.common import markdown, write_csv
from cpsched.checker import RULES
from cpsched.checker.cost import cost_ticks
from cpsched.cpsat.build import build as build_cpsat
from cpsched.mip.build import CLOSING, COSTS, ROWS
from cpsched.problem.plant import PlantChangeover
from cpsched.testing import Case, assert_readings_agree, damaged, planted


class Mutant(NamedTuple):
    reading: str
    rule: str
    part: str
    """The function that is replaced."""
    applied: AbstractContextManager[Any]


def swap(module: str, name: str, stand_in: Callable[..., Any]) -> AbstractContextManager[Any]:
    return patch.object(import_module(f"cpsched.{module}"), name, stand_in)


def nothing(*_: object) -> None:
    return None


def always(*_: object, **__: object) -> bool:
    return True


def checker_mutants() -> Iterator[Mutant]:
    for rule, function in RULES.items():
        silent = patch.dict(RULES, {rule: lambda _: iter(())})
        yield Mutant("checker", rule, function.__name__, silent)
    dry = swap("checker.replay", "_blend", lambda plant, *_: np.zeros(plant.hours, np.int64))
    yield Mutant("checker", "blending", "_blend", dry)
    for part in COSTS:
        free = swap(
            "solving.incumbent", "cost_ticks", lambda r, part=part: cost_ticks(r) | {part: 0}
        )
        yield Mutant("checker", "cost", part, free)


def mip_mutants() -> Iterator[Mutant]:
    for rule, closes in CLOSING.items():
        wide_open = patch.dict(CLOSING, {rule: lambda plant, line, hours: hours})
        yield Mutant("mip", rule, closes.__name__, wide_open)
    for rule, adds in ROWS.items():
        # Only the variants without waste have a minimum run, and it is no rule of the plant.
        if rule != "minimum-run":
            yield Mutant("mip", rule, adds.__name__, patch.dict(ROWS, {rule: nothing}))
    for part in COSTS:
        yield Mutant("mip", "cost", part, patch.dict(COSTS, {part: nothing}))


def _with_near_rates(plant, *rest):
    """The model has no variable for another rate, so dropping the rule means adding some."""
    grades = []
    for grade in plant.grades:
        rates = tuple(dict.fromkeys((*grade.rates_kg, *(rate + 1 for rate in grade.rates_kg))))
        blends = tuple(grade.blends_kg[0] * rate // grade.rate_kg for rate in rates)
        grades.append(replace(grade, rates_kg=rates, blends_kg=blends))
    return build_cpsat(replace(plant, grades=tuple(grades)), *rest)


def _double_span(cp, hours):
    """An hour in which a pair of tanks may carry two transfers."""
    span, count = span_within(cp, hours), cp.new_int_var(0, 2, "")
    cp.add(count <= 2 * span.on)
    cp.add(count >= span.on)
    return type("Doubled", (Span,), {"hours": count})(span.on, span.start, span.length, span.end)


_HUGE = 10**10
_FREE = PlantChangeover(0, 0, 0)
_CPSAT = [
    ("horizon", "fixed.horizon", always),
    ("route", "unit.route", always),
    ("route", "tanks.route", always),
    ("route", "barges.route", always),
    ("route", "trucks.route", always),
    ("one-at-a-time", "unit.one_at_a_time", nothing),
    ("rate", "fixed.build", _with_near_rates),
    ("downtime", "unit.downtime", nothing),
    ("sequence", "unit.sequence", lambda m, old, new: m.plant.changeovers.get((old, new), _FREE)),
    ("changeover", "unit.changeover_hours", lambda listed: 0),
    ("waste", "waste.waste", nothing),
    ("blending", "waste.blending", nothing),
    ("handshake", "unit.handshake", nothing),
    ("stock", "tanks.level_range", lambda m, k: (-_HUGE, m.steps(m.plant.tanks[k].capacity_kg))),
    ("ullage", "tanks.level_range", lambda m, k: (0, _HUGE)),
    ("test-hold", "tanks.test_hold", nothing),
    ("test-hold", "tanks.released", lambda m, k: 0),
    ("outage", "tanks.outage", nothing),
    ("final-stock", "tanks.final_stock", nothing),
    ("transfer", "tanks.span_within", _double_span),
    ("barge-window", "barges.barge_window", lambda window, block: block),
    ("barge-line", "barges.barge_line", nothing),
    ("barge-capacity", "barges.barge_capacity", nothing),
    ("barge-balance", "barges.barge_balance", nothing),
    ("jetty-berths", "barges.jetty_berths", nothing),
    ("jetty-slots", "barges.jetty_slots", nothing),
    ("order-once", "trucks.order_once", nothing),
    ("order-window", "trucks.order_window", always),
    ("onsite-only", "trucks.onsite_only", always),
    ("calendar", "trucks.calendar", always),
    ("gantry-bays", "trucks.gantry_bays", nothing),
    ("gantry-slots", "trucks.gantry_slots", nothing),
    ("service-level", "trucks.service_level", nothing),
    ("cost", "objective.holding", nothing),
    ("cost", "objective.barges", nothing),
    ("cost", "objective.changeovers", nothing),
    ("cost", "objective.idle", nothing),
    ("cost", "objective.margins", nothing),
    ("cost", "objective.lost_sales", nothing),
]


def cpsat_mutants() -> Iterator[Mutant]:
    for rule, part, stand_in in _CPSAT:
        module, name = part.split(".")
        yield Mutant("cpsat", rule, part, swap(f"cpsat.{module}", name, stand_in))


def all_mutants() -> list[Mutant]:
    return [*checker_mutants(), *cpsat_mutants(), *mip_mutants()]


# CP-SAT's set-up flow already keeps runs apart, so its no-overlap shows on changeovers. Its waste
# runs follow from the changeovers, so losing their flow shows on the cost.
_AIMS = {"unit.one_at_a_time": "changeover", "waste.waste": "cost"}


class CaughtError(BaseException):
    """Ends the hunt at once. Hypothesis would replay an ordinary exception."""


def hunt(mutant: Mutant, cases: int, run_seed: int = 0) -> int | None:
    """How many cases it takes to catch the mutant, or None if it survives."""
    aim = _AIMS.get(mutant.part, mutant.rule)
    aimed = [damaged(rule=aim) if aim in RULES else planted(), damaged()]
    tried = 0

    def attempt(case: Case) -> None:
        nonlocal tried
        tried += 1
        try:
            with mutant.applied:
                assert_readings_agree(case)
        except AssertionError:
            # It counts only if the code as it stands passes the same case.
            assert_readings_agree(case)
            raise CaughtError from None

    try:
        for strategy in aimed:
            _draw(strategy, attempt, cases, run_seed)
    except CaughtError:
        return tried
    return None


def _draw(strategy: SearchStrategy[Case], use: Callable[[Case], None], cases: int, n: int) -> None:
    quiet = settings(
        max_examples=cases,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    seed(n)(quiet(given(strategy)(lambda case: use(case))))()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=2000, help="the most for each strategy")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    rows = []
    for mutant in all_mutants():
        tried = hunt(mutant, args.cases, args.seed)
        rows.append(dict(zip(("reading", "rule", "part"), mutant, strict=False), cases=tried))
        verdict = "SURVIVED" if tried is None else f"caught by case {tried}"
        print(f"{mutant.reading} {mutant.rule} ({mutant.part}): {verdict}", file=sys.stderr)
    write_csv("mutants", rows)
    table = []
    for reading, count in Counter(row["reading"] for row in rows).items():
        caught = [row["cases"] for row in rows if row["reading"] == reading and row["cases"]]
        table.append((reading, count, len(caught), max(caught, default="-")))
    print(markdown(("Reading", "Mutants", "Caught", "Most cases needed"), table))
    return 0 if all(row["cases"] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
