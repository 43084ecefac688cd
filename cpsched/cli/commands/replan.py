"""Mend the schedule in force after a change, keeping the past and moving little."""

import argparse

from cpsched.cli import advice, common


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_in_force(parser)
    advice.add_now(parser)
    add = parser.add_argument
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    add(
        "--save-instance",
        metavar="INSTANCE",
        help="write the instance here, with its --orders and without what is taken back",
    )
    add(
        "--freeze",
        type=advice.decimal,
        default=0,
        metavar="HOURS",
        help="keep these next hours too [0]",
    )
    advice.add_notice(parser, 0)
    advice.add_pins(parser)
    add("--change-cost", type=float, metavar="PRICE", help="also change what saves more than this")
    advice.add_save_repairs(parser)
    advice.add_limits(parser)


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
            **advice.pins_of(args),
            change_cost=args.change_cost,
            **advice.limits_of(args),
        )
    written = []
    if answer.schedule:
        written = advice.save(
            answer.instance or instance,
            args.save_instance,
            answer.schedule,
            args.output,
            model=args.instance,
        )
    written += advice.save_repairs(answer.repairs, args)
    advice.present(args, answer.to_dict(), lambda: show_replanned(answer), written)
    return common.EXIT_CODES[answer.status]
