"""Say whether any valid schedule exists, and if not, why not and what would help."""

import argparse

from cpsched.cli import advice, common
from cpsched.cli.inputs import add_instance, read_instance


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("-o", "--output", metavar="SCHEDULE", help="write the schedule found")
    parser.add_argument("--repairs", type=int, default=3, metavar="N", help="how many to seek [3]")
    advice.add_save_repairs(parser)
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.planning.feasible import feasible
    from cpsched.report.conflict import show_feasibility

    instance = read_instance(args)
    advice.require_outputs(args, None, args.output)
    advice.require_folder(args.save_repairs)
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
    written += advice.save_repairs(answer.repairs, args)
    advice.present(
        args, answer.to_dict(), lambda: show_feasibility(answer, args.repairs > 0), written
    )
    return common.EXIT_CODES[answer.status]
