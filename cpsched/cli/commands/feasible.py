"""Say whether any valid schedule exists, and if not, why not and what would help."""

import argparse
from pathlib import Path

from cpsched.cli import advice, common
from cpsched.cli.inputs import add_instance, read_instance
from cpsched.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("-o", "--output", metavar="SCHEDULE", help="write the schedule found")
    parser.add_argument("--repairs", type=int, default=3, metavar="N", help="how many to seek [3]")
    parser.add_argument(
        "--save-repairs", metavar="FOLDER", help="write each repair's instance and schedule here"
    )
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.advice.feasible import feasible
    from cpsched.report.advice import show_feasibility

    instance = read_instance(args)
    advice.require_outputs(args, None, args.output)
    if args.save_repairs:
        try:
            Path(args.save_repairs).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            cause = f"cannot be made a folder: {error.strerror}; name another"
            raise InputError(cause, args.save_repairs) from None
    with common.live_line() as show:
        show("looking for a schedule, or a proof that there is none")
        answer = feasible(
            instance,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
            repairs=args.repairs,
        )
    written = advice.save(instance, None, answer.schedule, args.output) if answer.schedule else []
    for number, repair in enumerate(answer.repairs if args.save_repairs else (), 1):
        stem = Path(args.save_repairs, f"repair-{number}")
        written += advice.save(
            repair.instance, f"{stem}.instance.json", repair.schedule, f"{stem}.schedule.json"
        )
    advice.present(
        args, answer.to_dict(), lambda: show_feasibility(answer, args.repairs > 0), written
    )
    return common.EXIT_CODES[answer.status]
