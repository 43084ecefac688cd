"""Turn an instance or a schedule from JSON into a workbook, or back; add a table of orders."""

import argparse
from pathlib import Path

from cpsched.cli import common
from cpsched.cli.inputs import add_orders_options, import_orders
from cpsched.errors import InputError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("source", metavar="SOURCE", help="an instance or a schedule")
    parser.add_argument(
        "-o", "--output", required=True, metavar="TARGET", help="ends in .json or .xlsx"
    )
    parser.add_argument(
        "--instance", metavar="INSTANCE", help="of a schedule: adds the verdict and hand-outs"
    )
    add_orders_options(parser)


def run(args: argparse.Namespace) -> int:
    from cpsched.files import store
    from cpsched.files.sheets import is_xlsx
    from cpsched.problem.instance import Instance
    from cpsched.problem.units import plural
    from cpsched.report.terminal import say

    store.require_savable(args.output)
    # A workbook may hold both, and then `--instance` asks for its plan.
    plan = args.instance and "schedule" in store.contents(args.source)
    source = store.load_schedule(args.source) if plan else store.load_either(args.source)
    facts: dict[str, object] = {}
    if isinstance(source, Instance):
        if args.instance:
            raise InputError("is an instance itself; leave out --instance", args.source)
        imported = import_orders(source, args)
        instance = imported.instance if imported else source
        if is_xlsx(args.output) and "schedule" in store.contents(args.source):
            written = store.save_plan(instance, store.load_schedule(args.source), args.output)
        else:
            written = store.save_instance(instance, args.output)
        facts |= {"kind": "instance", "orders": len(instance.orders)}
        facts |= imported.to_dict() if imported else {}
        what = f"an instance with {plural(len(instance.orders), 'order')}"
        what += f", {imported.added:,} of them from {args.orders}" if imported else ""
    else:
        if args.orders or args.replace_orders:
            raise InputError("is a schedule; orders are added to an instance", args.source)
        plant = store.load_instance(args.instance) if args.instance else None
        try:
            written = store.save_schedule(source, args.output, plant)
        except InputError as error:
            raise InputError(error.faults, error.source or args.source) from None
        facts["kind"], what = "schedule", "a schedule"
    output = args.output if written == Path(args.output) else str(written)
    if args.json:
        common.emit_json({"output": output} | facts)
    else:
        say(f"Wrote {output}: {what}")
    return common.YES
