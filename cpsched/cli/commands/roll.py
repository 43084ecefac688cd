"""Start a new instance at a later midnight, from planned or measured tank levels."""

import argparse
from decimal import Decimal

from cpsched.cli import advice, common
from cpsched.cli.inputs import read_instance, read_schedule, show_notes, table_options


def configure(parser: argparse.ArgumentParser) -> None:
    advice.add_in_force(parser)
    add = parser.add_argument
    add("--to", type=advice.moment, metavar="DATE", help="the new start")
    add("--days", type=common.positive_integer, metavar="N", help="the new length [what is left]")
    add("--next", metavar="INSTANCE", help="carry stocks and open orders into this instance")
    add("--levels", metavar="TABLE", help="measured levels, in the columns tank and level")
    add(
        "--level",
        type=_level,
        action="append",
        default=[],
        metavar="TANK=TONNES",
        help="one measured level; may be repeated",
    )
    add("-o", "--output", required=True, metavar="INSTANCE", help="write the new instance here")
    add("--save-schedule", metavar="SCHEDULE", help="write the rest of the schedule here")


def _level(word: str) -> tuple[str, Decimal]:
    tank, _, level = word.rpartition("=")
    if not tank:
        raise argparse.ArgumentTypeError(f"{word!r} is not TANK=TONNES, such as A1=312.5")
    return tank, advice.decimal(level)


def run(args: argparse.Namespace) -> int:
    from cpsched.files.store import load_instance
    from cpsched.planning.levels import read_levels
    from cpsched.planning.roll import roll_forward
    from cpsched.problem.units import plural
    from cpsched.report.terminal import say

    instance, schedule = read_instance(args), read_schedule(args)
    following = load_instance(args.next) if args.next else None
    advice.require_outputs(args, args.output, args.save_schedule)
    levels: dict[str, Decimal] = {}
    if args.levels:
        levels, notes = read_levels(following or instance, args.levels, table_options(args))
        show_notes(args.levels, notes)
    rolled = roll_forward(
        instance,
        schedule,
        to=args.to,
        levels=levels | dict(args.level),
        days=args.days,
        next_instance=following,
    )

    def show() -> None:
        say(f"rolled to {rolled.instance.start}, for {plural(rolled.instance.days, 'day')}", "bold")
        for note in rolled.notes:
            say(f"  {note}")
        state = "is still valid" if rolled.valid else "no longer suffices: replan it"
        say(f"The rest of the schedule {state}.")

    written = advice.save(
        rolled.instance,
        args.output,
        rolled.schedule,
        args.save_schedule,
        model=args.next or args.instance,
    )
    advice.present(args, rolled.to_dict(), show, written)
    return common.YES
