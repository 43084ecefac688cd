"""Say why a schedule leaves out orders that are not firm."""

import argparse

from cpsched.cli import advice, common


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_in_force(parser)
    parser.add_argument(
        "--order", action="append", metavar="ID", help="only this order; may be repeated"
    )
    advice.add_now(parser)
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.planning.left_out import why_left_out
    from cpsched.report.advice import show_left_out

    instance, schedule = advice.read_in_force(args)
    with common.live_line() as show:
        show("trying each order")
        answer = why_left_out(
            instance,
            schedule,
            orders=args.order,
            now=args.now,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
        )
    advice.present(args, answer.to_dict(), lambda: show_left_out(answer), [])
    return common.NO_ANSWER if any(x.reason == "unknown" for x in answer.orders) else common.YES
