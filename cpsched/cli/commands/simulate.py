"""Play a schedule through many random months, and show its risks."""

import argparse

from cpsched.cli import common, inputs, risk
from cpsched.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    inputs.add_instance(parser)
    inputs.add_schedule(parser, "a valid schedule")
    parser.add_argument(
        "--replan", action="store_true", help="let update correct the plan each morning"
    )
    common.add_limits(parser)
    risk.add_simulation(parser, "months to play [1000, or 20 with --replan]")


def run(args: argparse.Namespace) -> int:
    """Run the command, and give its exit code."""
    from cpsched.checker import check
    from cpsched.planning.simulation import simulate
    from cpsched.report.overview import show_verdict
    from cpsched.report.risk import show_risk
    from cpsched.report.terminal import say_all

    options = risk.simulation_options(args)
    instance, schedule = inputs.read_instance(args), inputs.read_schedule(args)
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
    # A replanned month takes seconds, so the usual limit would cut most runs short.
    timed = args.time_limit or not args.replan
    with common.live_line() as show:
        found = simulate(
            instance,
            schedule,
            seed=args.seed,
            time_limit=common.seconds_left(args) if timed else None,
            on_progress=lambda played: show(f"{played:,} months played"),
            replan=args.replan,
            workers=args.workers,
            **options,
        )
    say_all(found.warnings, "warning: ", "yellow")
    if args.json:
        common.emit_json(found.to_dict())
    else:
        show_risk(found)
    return common.YES
