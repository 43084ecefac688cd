"""Take what really happened up to now, and mend the plan from there."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from cpsched.cli import advice, common, reports, risk
from cpsched.cli.inputs import add_schedule, add_table_options, read_schedule, table_options
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.planning.update import Updated


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="the plant and its orders, as JSON or xlsx")
    add_schedule(parser, "the schedule in force; without it, INSTANCE is updated in place")
    words = "the time up to which things have happened"
    add("--now", type=advice.moment, required=True, metavar="TIME", help=words)
    add("--orders", metavar="TABLE", help="all open orders, which are merged by id")
    words = "take the export even if it is empty, cancels most orders or is older than the last"
    add("--trust-export", action="store_true", help=words)
    advice.add_notice(parser, 12)
    words = "plan this many days from today [until later orders come near, the end stays]"
    add("--days", type=common.positive_integer, metavar="N", help=words)
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    words = "write its instance here; a workbook that -o names too gets both"
    add("--save-instance", metavar="INSTANCE", help=words)
    add("--dry-run", action="store_true", help="show the answer, and write nothing")
    reports.add_reports(parser)
    advice.add_pins(parser)
    risk.add_robust(parser)
    add("--no-robust", action="store_true", help="do not keep a robust plan robust")
    add_table_options(parser)
    advice.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.files.store import load_instance
    from cpsched.planning.update import update
    from cpsched.report.update import show_updated

    in_place = args.schedule is None and not args.save_instance
    instance, schedule = load_instance(args.instance), read_schedule(args)
    if in_place:
        args.save_instance = args.output = args.output or args.instance
    if args.robust and args.no_robust:
        raise InputError("--robust and --no-robust exclude each other; keep one")
    args.robust = args.robust or (schedule.robust and not args.no_robust)
    robust = risk.robust_options(args) or {"robust": False}
    advice.require_outputs(args, args.save_instance, args.output)
    with common.live_line() as show:
        show("mending the plan")
        answer = update(
            instance,
            schedule,
            now=args.now,
            orders=args.orders,
            events=reports.events_of(args),
            levels=reports.levels_of(args, instance),
            notice_hours=args.notice,
            days=args.days,
            options=table_options(args),
            trust_export=args.trust_export,
            **advice.pins_of(args),
            **advice.limits_of(args),
            **robust,
        )
    written = [] if args.dry_run else _save(args, answer)
    data = answer.to_dict()
    if written and not (args.output and args.save_instance):
        data["warnings"].append(
            "the new schedule and the new instance belong together; write both, with -o and "
            "--save-instance"
        )
    advice.present(args, data, lambda: show_updated(answer, bool(written)), written)
    return common.EXIT_CODES[answer.status]


def _save(args: argparse.Namespace, answer: Updated) -> list[str]:
    from cpsched.planning.event_sheet import recorded_sheet

    if answer.schedule is None:
        return []
    sheet = recorded_sheet(args.instance, answer.instance.as_of)
    return advice.save(
        answer.instance,
        args.save_instance,
        answer.schedule,
        args.output,
        model=args.instance,
        keep_previous=True,
        sheets=[sheet],
    )
