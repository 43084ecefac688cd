"""The options by which a planner tells `update` what did not go as planned."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable
from decimal import Decimal
from typing import TYPE_CHECKING

from cpsched.cli.advice import decimal, moment, pin
from cpsched.cli.inputs import show_notes, table_options

if TYPE_CHECKING:
    from cpsched.planning.events import Event
    from cpsched.problem.instance import Instance

Fields = dict[str, object]


def _span(word: str) -> Fields:
    subject, _, span = word.rpartition("@")
    first, slash, last = span.partition("/")
    if not (first and slash and last) or "/" in last:
        example = "2027-03-24T02:00/2027-03-24T20:00"
        raise argparse.ArgumentTypeError(f"{span!r} is not FROM/TO, such as {example}")
    return {"start": moment(first), "end": moment(last)} | ({"subject": subject} if subject else {})


def _up(word: str) -> Fields:
    subject, time = pin(word)
    return {"start": time} | ({"subject": subject} if subject else {})


def _named(word: str) -> Fields:
    return {"subject": word}


def _no_show(word: str) -> Fields:
    # An order's own id may hold an `@`, and a truck of a split order has a `/` after that.
    _, at, span = word.rpartition("@")
    return _span(word) if at and "/" in span and span[:1].isdecimal() else _named(word)


def _with_figure(key: str, example: str) -> Callable[[str], Fields]:
    def read(word: str) -> Fields:
        subject, _, figure = word.rpartition("=")
        if not subject:
            raise argparse.ArgumentTypeError(f"{word!r} lacks its {key}, as in {example}")
        return {"subject": subject, key: decimal(figure) if key == "tonnes" else moment(figure)}

    return read


def _failed_test(word: str) -> Fields:
    return _with_figure("hours", "A1=24")(word) if "=" in word else _named(word)


# The flag, the kind of event, how the value is read, and its help.
_OPTIONS: tuple[tuple[str, str, Callable[[str], Fields], str, str], ...] = (
    (
        *("--no-show", "no-show", _no_show, "ORDER[@FROM/TO]"),
        "a truck or a barge did not come; FROM/TO is the truck's new window",
    ),
    (
        *("--loaded", "loaded", _with_figure("tonnes", "4500115=21.4"), "ORDER=TONNES"),
        "a truck loaded another amount",
    ),
    ("--cancel", "cancelled", _named, "ORDER", "an order is withdrawn"),
    ("--down", "down", _span, "[UNIT@]FROM/TO", "a unit was, is or will be down [every unit]"),
    (
        "--up",
        "up",
        _up,
        "[UNIT_OR_TANK@]TIME",
        "a stop or an outage ends, or ended, then [every unit]",
    ),
    ("--outage", "outage", _span, "TANK@FROM/TO", "a tank is out of use"),
    (
        *("--late", "late", _with_figure("hours", "barge-2=18"), "BARGE=HOURS"),
        "a barge, or a tank's next delivery, is late",
    ),
    (
        *("--failed-test", "failed-test", _failed_test, "TANK[=HOURS]"),
        "a tank is held from now on [for its test_hours]",
    ),
    (
        *("--level", "level", _with_figure("tonnes", "A1=312.5"), "TANK=TONNES"),
        "a gauge reading, taken now",
    ),
)


def add_reports(parser: argparse.ArgumentParser) -> None:
    """An option for each kind of event, and the two tables."""
    add = parser.add_argument_group(
        "what did not go as planned", "each option but the tables may be repeated"
    ).add_argument
    for flag, kind, read, name, words in _OPTIONS:

        def reported(word: str, kind: str = kind, read: Callable[[str], Fields] = read) -> Fields:
            return {"kind": kind} | read(word)

        add(
            flag,
            type=reported,
            action="append",
            default=[],
            dest="reports",
            metavar=name,
            help=words,
        )
    add("--levels", metavar="TABLE", help="gauge readings, in the columns tank and level")
    add("--events", metavar="TABLE", help="all of these; INSTANCE's sheet `events` is read anyway")


def events_of(args: argparse.Namespace) -> list[Event | str]:
    """The tables of events, and then the options' own."""
    from cpsched.planning.event_sheet import has_event_sheet
    from cpsched.planning.events import events_from

    tables = [args.instance] if has_event_sheet(args.instance) else []
    if args.events and os.path.realpath(args.events) not in map(os.path.realpath, tables):
        tables.append(args.events)
    return [*tables, *events_from(args.reports)]


def levels_of(args: argparse.Namespace, instance: Instance) -> dict[str, Decimal]:
    """The readings in `--levels`."""
    from cpsched.planning.events import spelling_of
    from cpsched.planning.levels import read_levels

    if not args.levels:
        return {}
    options = spelling_of(table_options(args)) if args.orders else table_options(args)
    levels, notes = read_levels(instance, args.levels, options)
    show_notes(args.levels, notes)
    return levels
