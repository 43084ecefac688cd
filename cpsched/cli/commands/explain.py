"""Say whom each run serves and why it is no later, and what loosening each limit would save."""

import argparse

from cpsched.cli import advice, common, inputs


def configure(parser: argparse.ArgumentParser) -> None:
    inputs.add_instance(parser)
    inputs.add_schedule(parser, "the schedule to explain")
    common.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.planning.explanation import explain_schedule
    from cpsched.report.explanation import show_explanation

    instance, schedule = inputs.read_instance(args), inputs.read_schedule(args)
    with common.live_line() as show:
        show("loosening each limit in turn")
        answer = explain_schedule(
            instance,
            schedule,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
        )
    advice.present(args, answer.to_dict(), lambda: show_explanation(answer), [])
    return common.YES
