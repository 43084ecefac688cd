"""Find the cheapest schedule within a time limit."""

import argparse
import os

from cpsched.budget.options import CPSAT_VARIANTS, ENGINES, MIP_SOLVERS, VARIANTS
from cpsched.cli import advice, common, risk
from cpsched.cli.commands.report import require_page, write_report
from cpsched.cli.inputs import add_instance, read_instance, show_notes, table_options

# The report's stress test comes out of the time limit, so it is kept short.
_RISK_RUNS, _RISK_SECONDS = 200, 1.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument(
        "-o", "--output", metavar="SCHEDULE", help="write the schedule here, as JSON or xlsx"
    )
    parser.add_argument("--report", metavar="PAGE", help="write its HTML report here")
    advice.add_limits(parser)
    parser.add_argument(
        "--gap", type=float, default=0.0, metavar="FRACTION", help="stop this close to the bound"
    )
    parser.add_argument(
        "--start-from", metavar="SCHEDULE", help="improve on this schedule, keeping its pins"
    )
    parser.add_argument(
        "--cycle",
        type=lambda text: [name.strip() for name in text.split(",")],
        default=[],
        metavar="A,B,C",
        help="campaigns follow this wheel of grades, from any point on it",
    )
    parser.add_argument(
        "--look-ahead",
        nargs="?",
        const=True,
        default=False,
        metavar="TABLE",
        help="end with stock for the next week's orders: the instance's own, and this table's",
    )
    risk.add_robust(parser)
    parser.add_argument("--engine", choices=list(ENGINES), default="auto", help="[auto]")
    parser.add_argument(
        "--variant", choices=(*VARIANTS, *CPSAT_VARIANTS), help="of the MIP [full], or of cpsat"
    )
    parser.add_argument("--mip-solver", choices=MIP_SOLVERS, default="highs", help="[highs]")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import require_apart
    from cpsched.files.sheets import is_xlsx
    from cpsched.files.store import (
        contents,
        load_schedule,
        require_savable,
        save_pair,
        save_schedule,
    )
    from cpsched.planning.commitments import is_committed
    from cpsched.planning.solve import solve
    from cpsched.report.overview import show_result
    from cpsched.report.terminal import say, say_all

    robust, instance = risk.robust_options(args), read_instance(args)
    later, table = args.look_ahead, None
    if isinstance(later, str):
        from cpsched.files.orders import add_orders

        imported = add_orders(instance, table := later, replace=True, options=table_options(args))
        show_notes(table, imported.notes)
        later = imported.instance.orders
    start = load_schedule(args.start_from) if args.start_from else None
    if start is None and is_xlsx(args.instance) and "schedule" in contents(args.instance):
        # The workbook's own plan counts only where it commits to something.
        start = load_schedule(args.instance)
        start = start if is_committed(instance, start) else None
    if args.output:
        require_savable(args.output)
        # A workbook can take the plan beside its plant, unless the plan is for other orders.
        own_book = is_xlsx(args.output) and not (args.orders or args.replace_orders)
        require_apart(args.output, None if own_book else args.instance, args.orders, table)
    if args.report:
        require_page(args.report, args.instance, args.output, args.orders, args.start_from)
    timed = args.time_limit or not args.work_limit
    seconds = common.seconds_left(args)
    if args.report:
        seconds -= min(2 * _RISK_SECONDS, seconds / 5)
    with common.live_line() as show:
        result = solve(
            instance,
            engine=args.engine,
            time_limit=seconds if timed else None,
            seed=args.seed,
            workers=args.workers,
            gap=args.gap,
            start_from=start,
            work_limit=args.work_limit,
            cycle=args.cycle,
            variant=args.variant,
            mip_solver=args.mip_solver,
            look_ahead=later,
            **robust,
            on_progress=lambda progress: show(common.progress_line(progress)),
        )
    say_all(result.warnings, "warning: ", "yellow")
    if args.output and result.schedule:
        in_place = os.path.realpath(args.output) == os.path.realpath(args.instance)
        if in_place and result.instance:
            pair = result.instance, args.output, result.schedule, args.output
            (args.output,) = save_pair(*pair, keep_previous=True)
        else:
            args.output = save_schedule(
                result.schedule, args.output, instance, keep_previous=in_place
            )
    if args.report and result.schedule and result.risk:
        from cpsched.report.html.document import build_report

        build_report(instance, result.schedule, risk=result.risk).save(args.report)
    elif args.report and result.schedule:
        spare = min(_RISK_SECONDS, common.seconds_left(args) / 2) if timed else _RISK_SECONDS
        runs = 0 if result.interrupted or spare < _RISK_SECONDS / 2 else _RISK_RUNS
        write_report(instance, result.schedule, args.report, runs, args.seed, spare)
    if args.json:
        common.emit_json(result.to_dict())
    else:
        show_result(instance, result)
        for path in (args.output, args.report):
            if path and result.schedule:
                say(f"Wrote {path}")
    return common.EXIT_CODES[result.status]
