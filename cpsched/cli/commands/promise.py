"""Say whether the schedule in force can take one more order."""

import argparse

from cpsched.cli import advice, common


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_in_force(parser)
    add = parser.add_argument
    add("--grade", required=True, metavar="G", help="a grade or a blend")
    add("--volume", type=advice.decimal, required=True, metavar="T", help="tonnes, in one truck")
    add("--from", dest="from_", type=advice.moment, required=True, metavar="DATE", help="or a time")
    add("--to", type=advice.moment, required=True, metavar="DATE", help="includes that day")
    add("--id", metavar="ID", help="of the new order [NEW-1]")
    add("--onsite-only", action="store_true", help="not from the terminal")
    advice.add_now(parser)
    add("-o", "--output", metavar="SCHEDULE", help="write the new schedule here")
    add("--save-instance", metavar="INSTANCE", help="write the instance with the new order here")
    advice.add_limits(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.planning.promise import promise
    from cpsched.report.advice import show_promise

    instance, schedule = advice.read_in_force(args)
    advice.require_outputs(args, args.save_instance, args.output)
    with common.live_line() as show:
        show("fitting the order in")
        answer = promise(
            instance,
            schedule,
            grade=args.grade,
            volume=args.volume,
            from_=args.from_,
            to=args.to,
            order_id=args.id,
            onsite_only=args.onsite_only,
            now=args.now,
            **advice.limits_of(args),
        )
    written = []
    if offer := answer.offer:
        written = advice.save(
            offer.instance, args.save_instance, offer.schedule, args.output, model=args.instance
        )
    advice.present(args, answer.to_dict(), lambda: show_promise(answer), written)
    return common.EXIT_CODES[answer.status]
