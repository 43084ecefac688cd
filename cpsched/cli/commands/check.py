"""Hold a schedule to every rule, and give its cost."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from cpsched.cli import common
from cpsched.cli.inputs import add_instance, add_schedule, read_instance, read_schedule
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.mip.fixed import MipVerdict


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_schedule(parser, "the schedule to check")
    parser.add_argument(
        "--against-mip", action="store_true", help="also list the rows of the MIP that it fails"
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.checker import check

    instance, schedule = read_instance(args), read_schedule(args)
    try:
        verdict = check(instance, schedule)
    except InputError as error:
        raise InputError(error.faults, args.schedule) from None
    mip = None
    if args.against_mip:
        from cpsched.mip.fixed import check_against_mip

        mip = check_against_mip(instance, schedule)
        if mip.cost != verdict.cost:
            raise RuntimeError(f"the MIP and the checker disagree: {mip}, but {verdict}")
    if args.json:
        common.emit_json(verdict.to_dict() | ({"mip": mip.to_dict()} if mip else {}))
    else:
        from cpsched.report.overview import show_verdict

        show_verdict(verdict)
        if mip:
            _show_rows(mip)
    return common.YES if verdict.valid else common.NO


def _show_rows(mip: MipVerdict) -> None:
    from cpsched.report.terminal import amount, say

    if mip.valid:
        say(f"\nThe MIP agrees: every row holds, at cost {amount(mip.cost)}")
        return
    say("\nThe MIP agrees. These rows fail:", "bold")
    for failure in mip.failures:
        say(f"{failure.rule}: {failure.message}")
