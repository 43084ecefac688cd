"""Mend the schedule in force after a change, keeping the past and moving little."""

import argparse

from cpsched.cli import advice, common
from cpsched.cli.inputs import read_instance


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_schedule(parser)
    advice.add_now(parser, required=True)
    add = parser.add_argument
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    add("--freeze", type=int, default=0, metavar="HOURS", help="keep these next hours too [0]")
    for flag, name, words in (
        ("--pin-run", "TIME", "keep the run that is under way then"),
        ("--pin-barge", "NAME", "keep this barge's voyage"),
        ("--pin-pickup", "ORDER", "keep this order's hour and tank"),
    ):
        add(flag, action="append", default=[], metavar=name, help=f"{words}; may be repeated")
    add("--change-cost", type=float, metavar="PRICE", help="also change what saves more than this")
    advice.add_save_repairs(parser)
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.advice.replan import replan
    from cpsched.files.store import load_schedule
    from cpsched.report.advice import show_replanned

    instance, schedule = read_instance(args), load_schedule(args.schedule)
    advice.require_outputs(args, None, args.output)
    advice.require_folder(args.save_repairs)
    with common.live_line() as show:
        show("mending the schedule")
        answer = replan(
            instance,
            schedule,
            now=args.now,
            freeze_hours=args.freeze,
            pin_runs=[advice.moment(word) for word in args.pin_run],
            pin_barges=args.pin_barge,
            pin_pickups=args.pin_pickup,
            change_cost=args.change_cost,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
        )
    written = advice.save(instance, None, answer.schedule, args.output) if answer.schedule else []
    written += advice.save_repairs(answer.repairs, args.save_repairs)
    advice.present(args, answer.to_dict(), lambda: show_replanned(answer), written)
    return common.EXIT_CODES[answer.status]
