"""Play a schedule through many random months, and show its risks."""

import argparse
from typing import Any

from cpsched.cli import common, inputs
from cpsched.errors import InputError

_DISTURBANCES = {
    "truck_shift_days": (int, "DAYS", "the most that a truck is early or late [2]"),
    "barge_late_chance": (float, "FRACTION", "that a barge is late [0.25]"),
    "barge_late_hours": (int, "HOURS", "the most that a barge is late [24]"),
    "breakdown_days": (float, "DAYS", "of breakdown in the mean month [1]"),
    "breakdown_hours": (int, "HOURS", "the mean length of a breakdown [12]"),
    "wait_days": (int, "DAYS", "that a truck or a loading barge waits [2]"),
}
_PENALTIES = {
    "stop_cost": (float, "PRICE", "a day of forced stop [by idle_cost, or 100000]"),
    "demurrage_cost": (float, "PRICE", "a day of a barge's overstay [10000]"),
    "missed_truck_cost": (float, "PRICE", "a truck that leaves empty [2000]"),
    "lost_sale_cost": (float, "PRICE", "a tonne not delivered [the grade's own, or 60]"),
}


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_instance(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", help="a valid schedule")
    parser.add_argument(
        "--runs", type=common.positive_integer, default=1000, metavar="N", help="months [1000]"
    )
    common.add_limits(parser)
    chance = parser.add_argument_group("disturbances")
    chance.add_argument(
        "--no-disturbances", action="store_true", help="none but those that are named"
    )
    chance.add_argument(
        "--random-demand",
        action=argparse.BooleanOptionalAction,
        help="draw demand from the forecast [yes]",
    )
    chance.add_argument(
        "--switch-tanks",
        action="store_true",
        help="when its tank is full, the unit goes on into another of the grade",
    )
    for group, flags in (
        (chance, _DISTURBANCES),
        (parser.add_argument_group("prices"), _PENALTIES),
    ):
        for name, (kind, metavar, text) in flags.items():
            group.add_argument(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=text)


def run(args: argparse.Namespace) -> int:
    from dataclasses import replace

    from cpsched.checker import check
    from cpsched.demand.assumptions import Disturbances, Penalties
    from cpsched.demand.simulation import simulate
    from cpsched.files.store import load_schedule
    from cpsched.report.overview import show_verdict
    from cpsched.report.risk import show_risk
    from cpsched.report.terminal import say_all

    def given(*names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(args, name)) is not None}

    usual = Disturbances.none() if args.no_disturbances else Disturbances()
    disturbances = replace(usual, **given("random_demand", "switch_tanks", *_DISTURBANCES))
    penalties = Penalties(**given(*_PENALTIES))
    instance, schedule = inputs.read_instance(args), load_schedule(args.schedule)
    try:
        verdict = check(instance, schedule)
    except InputError as error:
        raise InputError(error.faults, args.schedule) from None
    if not verdict.valid:
        say_all(["only a valid schedule can be simulated"], "")
        if args.json:
            common.emit_json(verdict.to_dict())
        else:
            show_verdict(verdict)
        return common.NO
    with common.live_line() as show:
        risk = simulate(
            instance,
            schedule,
            runs=args.runs,
            seed=args.seed,
            disturbances=disturbances,
            penalties=penalties,
            time_limit=common.seconds_left(args),
            on_progress=lambda played: show(f"{played:,} of {args.runs:,} months"),
        )
    say_all(risk.warnings, "warning: ", "yellow")
    if args.json:
        common.emit_json(risk.to_dict())
    else:
        show_risk(risk)
    return common.YES
