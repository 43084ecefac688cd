"""Forecast a month's demand from history, and add orders to meet it."""

import argparse
from datetime import date

from cpsched.cli import common, inputs


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_instance(parser)
    parser.add_argument(
        "history", metavar="HISTORY", help="a table of grade, volume, ordered and picked_up"
    )
    parser.add_argument(
        "-o", "--output", metavar="INSTANCE", help="write the instance with its forecast here"
    )
    parser.add_argument(
        "--since", type=_month_or_day, metavar="DATE", help="drop months that start before this"
    )
    parser.add_argument(
        "--cutoff-day",
        type=int,
        metavar="DAY",
        help="the day of the month before on which you plan [its last]",
    )
    parser.add_argument(
        "--service-level",
        type=float,
        metavar="FRACTION",
        help="the share of months to cover [each grade's own, or 0.95]",
    )
    parser.add_argument(
        "--truck-size", type=float, metavar="TONNES", help="of added orders [the usual load]"
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.demand.forecasting import forecast
    from cpsched.files.disk import require_writable
    from cpsched.files.store import save_instance
    from cpsched.report.outlook import show_outlook
    from cpsched.report.terminal import say, say_all

    instance = inputs.read_instance(args)
    if args.output:
        require_writable(args.output)
    outlook = forecast(
        instance,
        args.history,
        since=args.since,
        cutoff_day=args.cutoff_day,
        service_level=args.service_level,
        truck_size=args.truck_size,
        options=inputs.table_options(args),
    )
    inputs.show_notes(args.history, outlook.notes)
    say_all(outlook.warnings, "warning: ", "yellow")
    if args.output:
        save_instance(outlook.instance, args.output)
    if args.json:
        common.emit_json(outlook.to_dict())
    else:
        show_outlook(outlook)
        say(f"\nWrote {args.output}" if args.output else "\nNothing is saved without -o INSTANCE.")
    return common.YES


def _month_or_day(word: str) -> date:
    try:
        return date.fromisoformat(f"{word}-01" if word.count("-") == 1 else word)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{word!r} is not like 2025-01 or 2025-01-01") from None
