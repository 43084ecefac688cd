"""Take what really happened up to now, and mend the plan from there."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from cpsched.cli import advice, common, reports, risk
from cpsched.cli.inputs import add_table_options, table_options
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.planning.update import Updated


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("instance", metavar="INSTANCE", help="the plant and its orders, as JSON or xlsx")
    words = "the schedule in force; without it, INSTANCE holds both and is updated in place"
    add("schedule", nargs="?", metavar="SCHEDULE", help=words)
    words = "the hour up to which things have happened"
    add("--now", type=advice.moment, required=True, metavar="TIME", help=words)
    add("--orders", metavar="TABLE", help="all open orders, which are merged by id")
    words = "call no truck in, and bring none forward, within these next hours [12]"
    add("--notice", type=int, default=12, metavar="HOURS", help=words)
    words = "plan this many days from today [until later orders come near, the end stays]"
    add("--days", type=common.positive_integer, metavar="N", help=words)
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    words = "write its instance here; a workbook that -o names too gets both"
    add("--save-instance", metavar="INSTANCE", help=words)
    add("--dry-run", action="store_true", help="show the answer, and write nothing")
    reports.add_reports(parser)
    risk.add_robust(parser)
    add_table_options(parser)
    common.add_limits(parser)
    words = "a repeatable run on one core; a unit is about a second"
    add("--work-limit", type=common.positive_number, metavar="UNITS", help=words)


def run(args: argparse.Namespace) -> int:
    from cpsched.files.store import load_instance, load_plan, load_schedule
    from cpsched.planning.update import update
    from cpsched.report.update import show_updated

    if args.schedule:
        instance, schedule = load_instance(args.instance), load_schedule(args.schedule)
    else:
        instance, held = load_plan(args.instance)
        if held is None:
            raise InputError("holds no plan; name the schedule in force after it", args.instance)
        schedule = held
        if not args.save_instance:
            args.save_instance = args.output = args.output or args.instance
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
            time_limit=common.seconds_left(args)
            if args.time_limit or not args.work_limit
            else None,
            work_limit=args.work_limit,
            seed=args.seed,
            workers=args.workers,
            **risk.robust_options(args),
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
