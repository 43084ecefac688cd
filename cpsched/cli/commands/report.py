"""Draw a schedule as one HTML page that works offline."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from cpsched.cli import common
from cpsched.cli.inputs import add_instance, add_schedule, read_instance, read_schedule
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.problem.instance import Instance
    from cpsched.problem.schedule import Schedule
    from cpsched.report.html.document import Report

_RISK_SECONDS = 10.0


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    add_schedule(parser, "valid or not, as JSON or xlsx")
    parser.add_argument("-o", "--output", required=True, metavar="PAGE", help="such as plan.html")
    parser.add_argument(
        "--runs",
        type=lambda word: 0 if word == "0" else common.positive_integer(word),
        default=200,
        metavar="N",
        help="random months for the risk section; 0 leaves it out [200]",
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="varies those months [0]")


def run(args: argparse.Namespace) -> int:
    from cpsched.report.terminal import amount, say

    require_page(args.output, args.instance, args.schedule, args.orders)
    instance, schedule = read_instance(args), read_schedule(args)
    try:
        report = write_report(instance, schedule, args.output, args.runs, args.seed, _RISK_SECONDS)
    except InputError as error:
        raise InputError(error.faults, error.source or args.schedule or args.instance) from None
    verdict = report.verdict
    if args.json:
        common.emit_json({"output": args.output} | report.to_dict())
    elif verdict.valid:
        say(f"Wrote {args.output}: a valid schedule, cost {amount(verdict.cost)}")
    else:
        say(f"Wrote {args.output}: an invalid schedule, with each breach marked", "bold red")
    return common.YES if verdict.valid else common.NO


def require_page(path: str, *others: str | None) -> None:
    """Refuse now a page that cannot be written, or that would replace another of the files."""
    from cpsched.files.disk import require_apart, require_writable

    require_writable(path)
    require_apart(path, *others)


def write_report(
    instance: Instance, schedule: Schedule, path: str, runs: int, seed: int, seconds: float
) -> Report:
    """With a risk section of `runs` months, or as many as fit in `seconds`."""
    from cpsched.checker import check
    from cpsched.planning.simulation import simulate
    from cpsched.report.html.document import build_report

    risk = None
    if runs and check(instance, schedule).valid:
        risk = simulate(instance, schedule, runs=runs, seed=seed, time_limit=seconds)
    report = build_report(instance, schedule, risk=risk)
    report.save(path)
    return report
