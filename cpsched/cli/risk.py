"""The simulator's options, which `simulate`, `tradeoff` and every `--robust` share."""

from __future__ import annotations

import argparse
from dataclasses import replace
from typing import Any

from cpsched.cli import common
from cpsched.errors import Fault, InputError

_DISTURBANCES = {
    "truck_shift_days": (int, "DAYS", "the most that a truck is early or late [2]"),
    "barge_late_chance": (float, "FRACTION", "that a barge or a vessel is late [0.25]"),
    "barge_late_hours": (int, "HOURS", "the most that a barge or a vessel is late [24]"),
    "breakdown_days": (float, "DAYS", "of breakdown in a unit's mean month [1]"),
    "breakdown_hours": (int, "HOURS", "the mean length of a breakdown [12]"),
    "wait_days": (int, "DAYS", "that a truck or a loading barge waits [2]"),
}
_PENALTIES = {
    "stop_cost": (float, "PRICE", "a day of forced stop [by idle_cost, or 100000]"),
    "demurrage_cost": (float, "PRICE", "a day of a barge's overstay [10000]"),
    "missed_truck_cost": (float, "PRICE", "a truck that leaves empty [2000]"),
    "shortfall_cost": (float, "PRICE", "a tonne short of a handshake or min_final [60]"),
    "lost_sale_cost": (float, "PRICE", "a tonne not delivered [the grade's own, or 60]"),
}
_SWITCHES = ("random_demand", "switch_tanks")


def add_simulation(parser: argparse.ArgumentParser, runs: str = "months to play [1000]") -> None:
    """Add `--runs`, the disturbances and the prices."""
    chance = parser.add_argument_group("disturbances")
    chance.add_argument("--runs", type=common.positive_integer, metavar="N", help=runs)
    chance.add_argument(
        "--no-disturbances", action="store_true", default=None, help="none but those that are named"
    )
    chance.add_argument(
        "--random-demand",
        action=argparse.BooleanOptionalAction,
        help="draw demand from the forecast [yes]",
    )
    chance.add_argument(
        "--switch-tanks",
        action="store_true",
        default=None,
        help="when its tank is full, a unit goes on into another of the grade",
    )
    prices = parser.add_argument_group("prices of trouble")
    for group, flags in ((chance, _DISTURBANCES), (prices, _PENALTIES)):
        for name, (kind, metavar, text) in flags.items():
            group.add_argument(_flag(name), type=kind, metavar=metavar, help=text)


def add_robust(parser: argparse.ArgumentParser) -> None:
    """Add `--robust`, and the options that go with it."""
    parser.add_argument(
        "--robust", action="store_true", help="lower the expected cost of a month with trouble"
    )
    add_simulation(parser, "months in which --robust measures its plan [1000]")


def simulation_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `add_simulation`'s flags stand for."""
    from cpsched.risk.assumptions import Disturbances, Penalties

    usual = Disturbances.none() if args.no_disturbances else Disturbances()
    return _given(args, "runs") | {
        "disturbances": replace(usual, **_given(args, *_SWITCHES, *_DISTURBANCES)),
        "penalties": Penalties(**_given(args, *_PENALTIES)),
    }


def robust_options(args: argparse.Namespace) -> dict[str, Any]:
    """The same for `add_robust`. Raises `InputError` for a flag that would do nothing."""
    if args.robust:
        return {"robust": True} | simulation_options(args)
    if given := _given(args, "runs", "no_disturbances", *_SWITCHES, *_DISTURBANCES, *_PENALTIES):
        raise InputError(Fault(_flag(name), "has no effect here", "add --robust") for name in given)
    return {}


def _flag(name: str) -> str:
    return f"--{name.replace('_', '-')}"


def _given(args: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(args, name)) is not None}
