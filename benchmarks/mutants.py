"""Drops each rule and cost in turn from each reading, and sees that the properties notice.

python -m benchmarks.mutants
python -m benchmarks.mutants --only 'heel|evaluator'
"""

import argparse
import re
import sys
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import replace
from importlib import import_module
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis.strategies import SearchStrategy

from benchmarks.common import markdown, write_csv
from cpsched.checker import RULES
from cpsched.checker.cost import COMPONENTS
from cpsched.checker.replay import _Ledger
from cpsched.cpsat.intervals import build as intervals
from cpsched.cpsat.intervals.unit import sequence
from cpsched.mip.build import CLOSING, COSTS, ROWS
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.production import FREE, UNLIMITED
from cpsched.testing import Case, assert_evaluator_agrees, assert_readings_agree, damaged, planted


class Mutant(NamedTuple):
    reading: str
    rule: str
    part: str
    """The function that is replaced."""
    applied: AbstractContextManager[Any]
    kind: str | None = None
    """Of the plants that can show it, if its rule does not say."""


_WORKS_COSTS = dict.fromkeys(("production", "resources", "tank_changes", "deliveries"), "works")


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
    dry = patch.object(_Ledger, "blending", lambda self, _: np.zeros(self.plant.steps, np.int64))
    yield Mutant("checker", "blending", "blending", dry)
    for part in COMPONENTS:
        free = patch.dict(COMPONENTS, {part: lambda _: 0})
        yield Mutant("checker", "cost", part, free, _WORKS_COSTS.get(part))


def interval_mutants() -> Iterator[Mutant]:
    """The other rules hold because the model has no variable that could break them."""
    for part in intervals.RULES:
        # The changeovers' gaps keep work apart too, so the no-overlap shows only without them.
        dropped = [part, "changeover"] if part == "one-at-a-time" else [part]
        for rule in part.split(" and "):
            yield Mutant(
                "intervals",
                rule,
                part,
                patch.dict(intervals.RULES, dict.fromkeys(dropped, nothing)),
            )
    for rule, part, stand_in in (
        (
            "sequence",
            "unit.sequence",
            lambda unit, old, new: sequence(unit, old, new) or FREE,
        ),
        ("order-window", "trucks.order_window", lambda m, order: range(m.plant.steps)),
    ):
        module, name = part.split(".")
        yield Mutant("intervals", rule, part, swap(f"cpsat.intervals.{module}", name, stand_in))
    for part in intervals.COSTS:
        free = patch.dict(intervals.COSTS, {part: nothing})
        yield Mutant("intervals", "cost", part, free, _WORKS_COSTS.get(part))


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


def _with_near_rates(unit):
    """The model has no variable for another rate, so dropping the rule means adding some."""
    return [*unit.modes, *(replace(mode, rate_kg=mode.rate_kg + 1) for mode in unit.modes)]


def _any_size(m, recipe, on):
    size = m.integer(_HUGE)
    m.cp.add(size <= _HUGE * on)
    return size


def _any_sequence(m, u, old, new):
    return m.plant.units[u].changeovers.get((old, new), FREE)


_HUGE = 10**9
_HOURLY = [
    ("in-hand", "goal.in_hand", nothing),
    ("horizon", "fixed.horizon", always),
    ("route", "production.route", lambda m, grade: m.plant.tanks_of(grade)),
    ("route", "tanks.route", always),
    ("route", "barges.route", always),
    ("route", "trucks.route", always),
    ("one-at-a-time", "unit.one_at_a_time", nothing),
    ("rate", "production.rate", _with_near_rates),
    ("batch-size", "production.batch_size", _any_size),
    ("downtime", "production.downtime", nothing),
    ("sequence", "unit.sequence", _any_sequence),
    ("changeover", "unit.changeover", lambda listed: 0),
    ("min-campaign", "unit.min_campaign", nothing),
    ("cleaning", "unit.cleaning", nothing),
    ("waste", "waste.waste", nothing),
    ("blending", "waste.blending", nothing),
    ("handshake", "production.handshake", nothing),
    ("stock", "tanks.stock", lambda m, k: -_HUGE),
    ("ullage", "tanks.ullage", lambda m, k: _HUGE),
    ("heel", "tanks.heel", lambda m, k: 0),
    ("test-hold", "tanks.test_hold", nothing),
    ("test-hold", "tanks.released", always),
    ("outage", "tanks.outage", nothing),
    ("final-stock", "tanks.final_stock", nothing),
    ("transfer", "tanks.transfer", lambda m: m.integer(2)),
    ("barge-window", "barges.barge_window", lambda window, hours: hours),
    ("barge-line", "barges.barge_line", nothing),
    ("barge-capacity", "barges.barge_capacity", nothing),
    ("barge-balance", "barges.barge_balance", nothing),
    ("jetty-berths", "barges.jetty_berths", nothing),
    ("jetty-slots", "barges.jetty_slots", nothing),
    ("order-once", "trucks.order_once", nothing),
    ("order-window", "trucks.order_window", lambda m, order: range(m.plant.steps)),
    ("onsite-only", "trucks.onsite_only", always),
    ("calendar", "trucks.calendar", always),
    ("gantry-bays", "trucks.gantry_bays", nothing),
    ("gantry-slots", "trucks.gantry_slots", nothing),
    ("service-level", "trucks.service_level", nothing),
    *(("cost", f"objective.{part}", nothing) for part in COSTS if part != "cargo_holding"),
]


def hourly_mutants() -> Iterator[Mutant]:
    for rule, part, stand_in in _HOURLY:
        module, name = part.split(".")
        package = "cpsat" if module == "fixed" else "cpsat.hourly"
        yield Mutant("hourly", rule, part, swap(f"{package}.{module}", name, stand_in))


def _each(table: str, change: Callable[[Any], dict[str, Any]]) -> Callable[[Plant], Plant]:
    """Changes some fields of each of a plant's tanks, grades, orders or units."""
    return lambda plant: replace(
        plant, **{table: tuple(replace(x, **change(x)) for x in getattr(plant, table))}
    )


def _recipes(change: Callable[[Any], dict[str, Any]]) -> Callable[[Plant], Plant]:
    return _each("units", lambda u: {"recipes": tuple(replace(x, **change(x)) for x in u.recipes)})


def _unfed(unit):
    modes = (replace(x, inputs=tuple(p._replace(parts=0) for p in x.inputs)) for x in unit.modes)
    return {"modes": tuple(modes)}


def _cleaning(**changes: int) -> Callable[[Plant], Plant]:
    return _each("units", lambda u: {"cleaning": u.cleaning and u.cleaning._replace(**changes)})


def _modes(**changes: Any) -> Callable[[Plant], Plant]:
    return _each("units", lambda u: {"modes": tuple(replace(x, **changes) for x in u.modes)})


def _point(name: str, change: Callable[[Plant], dict[str, Any]]) -> Callable[[Plant], Plant]:
    return lambda plant: replace(plant, **{name: replace(getattr(plant, name), **change(plant))})


def _always_open(plant: Plant) -> dict[str, Any]:
    return {"open": tuple(t >= plant.now for t in range(plant.steps))}


def _whole_opening(unit):
    pairs = {g: unit.changeovers.get((unit.last_grade, g), FREE) for g in unit.opening}
    return {"opening": pairs}


def _daily_costs(plant: Plant) -> Plant:
    day = plant.steps_per_day
    return replace(plant, costing_days=1, costing_moments=range(day, plant.steps + 1, day))


def _none_deferred(plant: Plant) -> Plant:
    def firm(order):
        return {"firm": order.firm or (order.window.stop > plant.steps and not order.lost_cost)}

    return _each("orders", firm)(plant)


def _equal_trucks(plant: Plant) -> Plant:
    first = {order.source: order.volume_kg for order in reversed(plant.orders)}
    return _each("orders", lambda order: {"volume_kg": first[order.source]})(plant)


def _late_outputs(recipe):
    return {"outputs": tuple(x._replace(after_steps=recipe.steps) for x in recipe.outputs)}


# Many keys have no function of their own, and compiled code has none that can be swapped. So these
# mutants show one reading a plant that lacks the key. Each has the rule that its cases aim at.
_KEYS: list[tuple[str, str, Callable[[Plant], Plant]]] = [
    ("loading_hours", "calendar", _point("gantry", _always_open)),
    ("heel", "heel", _each("tanks", lambda _: {"heel_kg": 0})),
    ("tested", "cost", _each("tanks", lambda _: {"tested": True})),
    ("min_campaign_hours", "min-campaign", _each("grades", lambda _: {"min_campaign_steps": 0})),
    ("cleaning", "cleaning", _each("units", lambda _: {"cleaning": None})),
    ("hours_since", "cleaning", _cleaning(worked=0)),
    ("start_cost", "cost", _each("units", lambda _: {"start_cost": 0})),
    ("late_cost", "cost", _each("orders", lambda _: {"late_cost": None})),
    ("late_cost's price", "cost", _each("orders", lambda x: {"late_cost": x.late_cost and 0})),
    ("truck_size", "cost", _equal_trucks),
    ("later_orders", "cost", _none_deferred),
    ("receipts", "cost", lambda plant: replace(plant, receipts=())),
    ("final_value", "cost", _each("grades", lambda _: {"final_value": 0})),
    ("inputs", "cost", _each("units", _unfed)),
    ("min_size", "batch-size", _recipes(lambda _: {"min_kg": 1})),
    ("after_hours", "cost", _recipes(_late_outputs)),
    ("a recipe's cost", "cost", _recipes(lambda _: {"cost": 0})),
]
_STATE_KEYS = [
    ("in_hand", "in-hand", lambda plant: replace(plant, in_hand=Activities())),
    ("idle_hours", "cost", _each("units", _whole_opening)),
    ("idle_hours for cleaning", "cost", _cleaning(stood=0)),
    ("campaign_hours", "min-campaign", _each("units", lambda _: {"campaign_owed": 0})),
    ("filling", "cost", _each("units", lambda _: {"filling": None})),
    ("cargo", "cost", _each("barges", lambda _: {"aboard": {}})),
]
_WORKS_KEYS = [
    ("shifts", "shift", _each("units", lambda u: {"closed": frozenset(range(u.free_from))})),
    ("lab", "test-hold", _each("tanks", lambda _: {"lab": None})),
    ("terminal open", "calendar", _point("terminal", _always_open)),
    ("terminal bays", "terminal-bays", _point("terminal", lambda _: {"bays": None})),
    ("terminal slots", "terminal-slots", _point("terminal", lambda _: {"slots": None})),
    (
        "capacity",
        "resource",
        _each("resources", lambda x: {"capacity": (UNLIMITED,) * len(x.price)}),
    ),
    ("price", "cost", _each("resources", lambda x: {"price": x.price[:1] * len(x.price)})),
    ("a run's uses", "cost", _modes(uses=())),
    ("a batch's uses", "cost", _recipes(lambda _: {"uses": ()})),
    ("a run's cost_per_tonne", "cost", _modes(cost_per_kg=0)),
    ("a batch's cost_per_tonne", "cost", _recipes(lambda _: {"cost_per_kg": 0})),
    ("min_run_hours", "min-run", _modes(min_run_steps=0)),
    ("size_step", "batch-size", _recipes(lambda _: {"size_step_kg": 1, "min_kg": 1})),
    ("a swing's hours", "tank-change", _each("swings", lambda _: {"steps": 1})),
    (
        "max_residue",
        "tank-change",
        _each("swings", lambda x: {"max_residue_kg": x.max_residue_kg + 1}),
    ),
    ("a swing's cost", "cost", _each("swings", lambda _: {"cost": 0})),
    ("residue_cost", "cost", _each("swings", lambda _: {"residue_cost": 0})),
    ("a swing's min_final", "final-stock", _each("swings", lambda _: {"min_final_kg": 0})),
    ("stores", "store", lambda plant: replace(plant, stores=())),
    ("vessel_rate", "cost", _each("orders", lambda _: {"vessel_kg": None})),
    ("most", "supply", _each("supplies", lambda _: {"most": None})),
    (
        "lead_hours and open",
        "supply",
        lambda p: _each("supplies", lambda _: {"open": frozenset(range(p.steps))})(p),
    ),
    ("a supply's cost", "cost", _each("supplies", lambda _: {"cost": 0})),
    ("costing_days", "cost", _daily_costs),
]
_READERS = {
    "checker": ("testing.properties", "valid_cost"),
    "intervals": ("cpsat.intervals.fixed", "fixed_cost"),
    "hourly": ("cpsat.fixed", "fixed_cost"),
    "mip": ("mip.fixed", "fix"),
    "evaluator": ("search.local_search", "evaluated"),
}


def key_mutants() -> Iterator[Mutant]:
    for reading, (module, name) in _READERS.items():
        read = getattr(import_module(f"cpsched.{module}"), name)
        works = [] if reading in ("hourly", "mip") else _WORKS_KEYS
        kinds = {None: _KEYS, "state": _STATE_KEYS, "works": works}
        for kind, (key, rule, without) in ((k, x) for k, keys in kinds.items() for x in keys):

            def blind(plant, rows, read=read, without=without):
                return read(without(plant), rows)

            yield Mutant(reading, rule, f"key {key}", swap(module, name, blind), kind)


def all_mutants() -> list[Mutant]:
    return [
        *checker_mutants(),
        *interval_mutants(),
        *hourly_mutants(),
        *mip_mutants(),
        *key_mutants(),
    ]


class CaughtError(BaseException):
    """Ends the hunt at once. Hypothesis would replay an ordinary exception."""


def hunt(mutant: Mutant, cases: int, run_seed: int = 0) -> int | None:
    """How many cases it takes to catch the mutant, or None if it survives."""
    kind = mutant.kind
    aimed = damaged(rule=mutant.rule, kind=kind) if mutant.rule in RULES else planted(kind=kind)
    holds = assert_evaluator_agrees if mutant.reading == "evaluator" else assert_readings_agree
    tried = 0

    def attempt(case: Case) -> None:
        nonlocal tried
        tried += 1
        try:
            with mutant.applied:
                holds(case)
        except AssertionError:
            # It counts only if the code as it stands passes the same case.
            holds(case)
            raise CaughtError from None

    try:
        for strategy in (aimed, damaged(kind=kind)):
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
    parser.add_argument("--only", default="", help="a pattern for 'reading rule (part)'")
    args = parser.parse_args()
    rows = []
    for mutant in all_mutants():
        name = f"{mutant.reading} {mutant.rule} ({mutant.part})"
        if not re.search(args.only, name):
            continue
        tried = hunt(mutant, args.cases, args.seed)
        rows.append(dict(zip(("reading", "rule", "part"), mutant, strict=False), cases=tried))
        verdict = "SURVIVED" if tried is None else f"caught by case {tried}"
        print(f"{name}: {verdict}", file=sys.stderr)
    if not args.only:
        write_csv("mutants", rows)
    table = []
    for reading, count in Counter(row["reading"] for row in rows).items():
        caught = [row["cases"] for row in rows if row["reading"] == reading and row["cases"]]
        table.append((reading, count, len(caught), max(caught, default="-")))
    print(markdown(("Reading", "Mutants", "Caught", "Most cases needed"), table))
    return 0 if all(row["cases"] for row in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
