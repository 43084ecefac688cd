"""Make a synthetic instance: the thesis's plant, or a site with several units."""

import argparse
import os

from cpsched.cli import common
from cpsched.errors import Fault, InputError

_LEVELS = ("low", "medium", "high")


def configure(parser: argparse.ArgumentParser) -> None:
    add, count = parser.add_argument, common.positive_integer
    add("-o", "--output", metavar="INSTANCE", required=True, help="write the instance here")
    add("--demand", choices=_LEVELS, default="medium", help="unit 65, 85 or 95%% busy [medium]")
    add("--stock", choices=_LEVELS, default="medium", help="tanks 20, 40 or 60%% full [medium]")
    add("--days", type=count, default=31, metavar="N", help="[31]")
    add("--seed", type=int, default=0, metavar="N", help="the same seed gives the same file [0]")
    add("--grades", type=count, default=4, metavar="N", help="products, without waste [4]")
    add("--tanks", type=count, metavar="N", help="with the waste tank [11 for 4 grades, 21 for 8]")
    add("--orders", type=count, metavar="N", help="split the demand among about N trucks")
    add("--planted", action="store_true", help="build the orders around a valid schedule")
    add("--save-schedule", metavar="SCHEDULE", help="write that schedule here; implies --planted")
    add = parser.add_argument_group("a site", "any of these makes a feasible site").add_argument
    add("--lines", type=int, metavar="N", help="continuous units [enough for the stages]")
    add("--batch-units", type=int, default=0, metavar="N", help="in the first stages [0]")
    add("--stages", type=count, default=1, metavar="N", help="units that feed one another [1]")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import require_writable
    from cpsched.files.store import save_instance, save_schedule
    from cpsched.generator.scenario import generate
    from cpsched.problem.units import plural
    from cpsched.report.terminal import amount, say

    paths = [args.output, *([args.save_schedule] if args.save_schedule else [])]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError([Fault("--save-schedule", "is the same file as -o", "name another")])
    for path in paths:
        require_writable(path)
    made = generate(
        demand=args.demand,
        stock=args.stock,
        days=args.days,
        seed=args.seed,
        grades=args.grades,
        tanks=args.tanks,
        orders=args.orders,
        planted=args.planted or bool(args.save_schedule),
        lines=args.lines,
        batch_units=args.batch_units,
        stages=args.stages,
    )
    save_instance(made.instance, args.output)
    if made.schedule and args.save_schedule:
        save_schedule(made.schedule, args.save_schedule, made.instance)
    facts = made.to_dict()
    if args.json:
        common.emit_json(facts)
        return common.YES
    sizes = (plural(facts[f"{noun}s"], noun) for noun in ("day", "unit", "grade", "tank", "order"))
    say(f"Wrote {args.output}: {', '.join(sizes)}")
    if made.schedule:
        say(f"It is feasible: the planted schedule costs {amount(made.planted_cost)}")
    if args.save_schedule:
        say(f"Wrote {args.save_schedule}")
    return common.YES
