"""Hold a schedule to every rule, and give its cost."""

import argparse

from cpsched.cli import common
from cpsched.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="the plant and its orders")
    parser.add_argument("schedule", metavar="SCHEDULE", help="the schedule to check")


def run(args: argparse.Namespace) -> int:
    from cpsched.checker import check
    from cpsched.files.store import load_instance, load_schedule

    instance, schedule = load_instance(args.instance), load_schedule(args.schedule)
    try:
        verdict = check(instance, schedule)
    except InputError as error:
        raise InputError(error.faults, args.schedule) from None
    if args.json:
        common.emit_json(verdict.to_dict())
    else:
        from cpsched.report.overview import show_verdict

        show_verdict(verdict)
    return common.YES if verdict.valid else common.NO
