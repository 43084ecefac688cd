"""The instance that a command works on, and the options for reading a table."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import TYPE_CHECKING

from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.files.orders import OrderImport
    from cpsched.files.tables import TableOptions
    from cpsched.problem.instance import Instance
    from cpsched.problem.schedule import Schedule


def add_instance(parser: argparse.ArgumentParser) -> None:
    """INSTANCE, `--orders`, and the table options."""
    parser.add_argument(
        "instance", metavar="INSTANCE", help="the plant and its orders, as JSON or xlsx"
    )
    add_orders_options(parser)


def read_instance(args: argparse.Namespace) -> Instance:
    from cpsched.files.store import load_instance

    instance = load_instance(args.instance)
    imported = import_orders(instance, args)
    return imported.instance if imported else instance


def add_schedule(parser: argparse.ArgumentParser, words: str) -> None:
    """SCHEDULE, which may be left out if INSTANCE is a workbook that holds it too."""
    words += " [the plan in the workbook INSTANCE]"
    # With nargs="?", argparse would refuse a SCHEDULE that follows an option.
    parser.add_argument("schedule", metavar="[SCHEDULE]", help=words).required = False


def read_schedule(args: argparse.Namespace) -> Schedule:
    """Afterwards `args.schedule` names the file that it came from."""
    from cpsched.files.store import contents, load_schedule

    if args.schedule is None:
        if "schedule" not in contents(args.instance):
            raise InputError("holds no plan; name a schedule after it", args.instance)
        args.schedule = args.instance
    return load_schedule(args.schedule)


def add_orders_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--orders", metavar="TABLE", help="add the orders in a CSV, TSV or xlsx")
    parser.add_argument(
        "--replace-orders", action="store_true", help="drop the instance's own orders first"
    )
    add_table_options(parser)


def import_orders(instance: Instance, args: argparse.Namespace) -> OrderImport | None:
    if args.orders is None:
        if args.replace_orders:
            raise InputError("--replace-orders has nothing to put in their place; add --orders")
        return None
    from cpsched.files.orders import add_orders

    options = table_options(args)
    imported = add_orders(instance, args.orders, replace=args.replace_orders, options=options)
    show_notes(args.orders, imported.notes)
    return imported


def add_table_options(parser: argparse.ArgumentParser) -> None:
    """What settles a table that is open to doubt. A second call adds nothing."""
    if parser.get_default("column") is not None:
        return
    group = parser.add_argument_group("reading a table", "needed only when a message asks for one")
    group.add_argument("--sheet", metavar="NAME", help="the sheet that holds the table")
    group.add_argument(
        "--column",
        type=_mapping,
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help="such as volume=Tonnage; may be repeated",
    )
    group.add_argument("--encoding", metavar="NAME", help="of a text file, such as cp1251")
    group.add_argument("--decimal", choices=("point", "comma"), help="settles 1.000")
    group.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="settles 03/04/2027")
    group.add_argument(
        "--unit", choices=("t", "kg", "lb", "l", "m3"), help="of quantities that name none [t]"
    )
    for flag, words in (
        ("--only-rows", "read just these rows, such as Status=A,B"),
        ("--skip-rows", "leave these rows out, such as Status=Z9"),
    ):
        group.add_argument(
            flag, type=_filter, action="append", default=[], metavar="HEADER=VALUE", help=words
        )
    words = 'what a word of the export means, such as "Status: Z1=cancelled"; may be repeated'
    group.add_argument(
        "--means", type=_filter, action="append", default=[], metavar="WORD=MEANING", help=words
    )
    for flag, side in (("--days-early", "before"), ("--days-late", "after")):
        words = f"an order with one date may load this many days {side} it [0]"
        group.add_argument(flag, type=int, metavar="N", help=words)
    group.add_argument(
        "--keep-mapping", action="store_true", help="store these options in the saved instance"
    )
    group.add_argument(
        "--ignore-mapping", action="store_true", help="do without the options that it has stored"
    )


def table_options(args: argparse.Namespace) -> TableOptions:
    from cpsched.files.exports import grouped, word_and_meaning
    from cpsched.files.tables import TableOptions

    saves = args.command in ("convert", "forecast", "roll") and args.output
    if args.keep_mapping and not (saves or getattr(args, "save_instance", None)):
        raise InputError("--keep-mapping needs an instance to be saved; use it with `convert`")
    return TableOptions(
        sheet=args.sheet,
        columns=dict(args.column),
        encoding=args.encoding,
        decimal=args.decimal,
        date_order=args.date_order,
        unit=args.unit,
        only_rows=grouped(args.only_rows),
        skip_rows=grouped(args.skip_rows),
        means=dict(map(word_and_meaning, args.means)),
        days_early=args.days_early,
        days_late=args.days_late,
        keep_mapping=args.keep_mapping,
        ignore_mapping=args.ignore_mapping,
    )


def show_notes(source: str, notes: Iterable[str]) -> None:
    """What a table's reader skipped or assumed, on standard error."""
    from cpsched.report.terminal import say_all

    say_all([f"{source}: {note}" for note in notes], "note: ")


def _filter(word: str) -> str:
    if "=" not in word.strip()[1:]:
        raise argparse.ArgumentTypeError(f"{word!r} is not HEADER=VALUE, such as Status=Open")
    return word


def _mapping(word: str) -> tuple[str, str]:
    name, _, header = word.partition("=")
    if not name.strip() or not header.strip():
        raise argparse.ArgumentTypeError(f"{word!r} is not NAME=HEADER, such as volume=Tonnage")
    return name.strip().lower().replace("-", "_"), header
