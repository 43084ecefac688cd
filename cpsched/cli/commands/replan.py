"""Mend the schedule in force after a change, keeping the past and moving little."""

import argparse

from cpsched.cli import advice, common


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_schedule(parser)
    advice.add_now(parser, required=True)
    add = parser.add_argument
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    add("--save-instance", metavar="INSTANCE", help="write the instance with its --orders here")
    add("--freeze", type=int, default=0, metavar="HOURS", help="keep these next hours too [0]")
    words = "call no truck in, and bring none forward, within these next hours [0]"
    add("--notice", type=int, default=0, metavar="HOURS", help=words)
    for flag, kind, name, words in (
        ("--pin-run", advice.pin, "[UNIT@]TIME", "keep the run that is under way then"),
        ("--pin-batch", advice.pin, "[UNIT@]TIME", "keep the batch that is under way then"),
        ("--pin-barge", str, "NAME", "keep this barge's voyage"),
        ("--pin-pickup", str, "ORDER", "keep this order's hour and tank"),
    ):
        words += "; may be repeated"
        add(flag, type=kind, action="append", default=[], metavar=name, help=words)
    add("--change-cost", type=float, metavar="PRICE", help="also change what saves more than this")
    advice.add_save_repairs(parser)
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.planning.replan import replan
    from cpsched.report.advice import show_replanned

    instance, schedule = advice.read_in_force(args)
    advice.require_outputs(args, args.save_instance, args.output)
    advice.require_folder(args.save_repairs)
    with common.live_line() as show:
        show("mending the schedule")
        answer = replan(
            instance,
            schedule,
            now=args.now,
            freeze_hours=args.freeze,
            notice_hours=args.notice,
            pin_runs=args.pin_run,
            pin_batches=args.pin_batch,
            pin_barges=args.pin_barge,
            pin_pickups=args.pin_pickup,
            change_cost=args.change_cost,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
        )
    written = []
    if answer.schedule:
        written = advice.save(
            instance, args.save_instance, answer.schedule, args.output, model=args.instance
        )
    written += advice.save_repairs(answer.repairs, args)
    advice.present(args, answer.to_dict(), lambda: show_replanned(answer), written)
    return common.EXIT_CODES[answer.status]
