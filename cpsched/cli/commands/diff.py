"""Say how one schedule differs from another."""

import argparse

from cpsched.cli import advice, common
from cpsched.cli.inputs import add_instance, read_instance


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("old", metavar="OLD", help="the earlier schedule")
    parser.add_argument("new", metavar="NEW", help="the later one, which INSTANCE belongs to")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.store import load_schedule
    from cpsched.planning.diff import diff
    from cpsched.report.advice import show_diff

    answer = diff(read_instance(args), load_schedule(args.old), load_schedule(args.new))
    advice.present(args, answer.to_dict(), lambda: show_diff(answer), [])
    return common.YES
