"""Arguments and output that the advice commands share."""

from __future__ import annotations

import argparse
import os
import re
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.cli import common
from cpsched.cli.inputs import add_instance, add_schedule, import_orders, read_schedule, show_notes
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.files.sheets import Sheet
    from cpsched.planning.answers import Repair
    from cpsched.problem.instance import Instance
    from cpsched.problem.schedule import Schedule


def moment(word: str) -> int | Decimal | str:
    """An hour number, or text that the library reads as a date or a time."""
    if re.fullmatch(r"-?\d+\.\d+", word):
        return Decimal(word)
    return int(word) if word.removeprefix("-").isdecimal() else word


def pin(word: str) -> tuple[str | None, int | Decimal | str]:
    """`TIME`, or `UNIT@TIME`."""
    unit, _, time = word.rpartition("@")
    return unit or None, moment(time)


def decimal(word: str) -> Decimal:
    """A quantity, read exactly."""
    try:
        return Decimal(word)
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number such as 24.5") from None


def add_in_force(parser: argparse.ArgumentParser) -> None:
    """INSTANCE and SCHEDULE."""
    add_instance(parser)
    add_schedule(parser, "the schedule in force")


def read_in_force(args: argparse.Namespace) -> tuple[Instance, Schedule]:
    """Both files. `--replace-orders` leaves the trucks that loaded before `--now` in place."""
    from cpsched.files.store import load_instance
    from cpsched.planning.shipped import with_shipped

    own, schedule = load_instance(args.instance), read_schedule(args)
    if (imported := import_orders(own, args)) is None:
        return own, schedule
    now = own.as_of if args.now is None else args.now
    if not args.replace_orders or now is None:
        return imported.instance, schedule
    instance, notes = with_shipped(own, imported.instance, schedule, now)
    show_notes(args.orders, notes)
    return instance, schedule


def add_now(parser: argparse.ArgumentParser) -> None:
    """`--now`."""
    words = "what lies before this stays [the last update, or the start]"
    parser.add_argument("--now", type=moment, metavar="TIME", help=words)


def add_notice(parser: argparse.ArgumentParser, usual: int) -> None:
    """`--notice`."""
    words = f"call no truck in, and bring none forward, within these hours [as last, or {usual}]"
    parser.add_argument("--notice", type=decimal, metavar="HOURS", help=words)


def add_pins(parser: argparse.ArgumentParser) -> None:
    """An option for each kind of pin."""
    words = "each may be repeated; the rows stay pinned in the schedule that is written"
    add = parser.add_argument_group("pins", words).add_argument
    for flag, kind, name, words in (
        ("--pin-run", pin, "[UNIT@]TIME", "keep the run that is under way then"),
        ("--pin-batch", pin, "[UNIT@]TIME", "keep the batch that is under way then"),
        ("--pin-barge", str, "NAME", "keep this barge's voyage"),
        ("--pin-pickup", str, "ORDER", "keep this order's hour and tank"),
    ):
        add(flag, type=kind, action="append", default=[], metavar=name, help=words)
    add("--unpin", action="store_true", help="first release the rows that the schedule has pinned")


def pins_of(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `add_pins`'s flags stand for."""
    return {
        "pin_runs": args.pin_run,
        "pin_batches": args.pin_batch,
        "pin_barges": args.pin_barge,
        "pin_pickups": args.pin_pickup,
        "unpin": args.unpin,
    }


def add_limits(parser: argparse.ArgumentParser) -> None:
    """The usual limits, and `--work-limit`."""
    common.add_limits(parser)
    words = "a repeatable run on one core; a unit is about a second"
    parser.add_argument("--work-limit", type=common.positive_number, metavar="UNITS", help=words)


def limits_of(args: argparse.Namespace) -> dict[str, Any]:
    """The keyword arguments that `add_limits`'s flags stand for."""
    timed = args.time_limit or not args.work_limit
    return {
        "time_limit": common.seconds_left(args) if timed else None,
        "work_limit": args.work_limit,
        "seed": args.seed,
        "workers": args.workers,
    }


def require_outputs(
    args: argparse.Namespace, instance_path: str | None, schedule_path: str | None
) -> None:
    """Only a workbook may hold both an instance and a schedule, and no output replaces a table."""
    from cpsched.files.disk import refusal, require_apart
    from cpsched.files.sheets import is_xlsx
    from cpsched.files.store import require_savable

    schedules = [schedule_path, getattr(args, "schedule", None)]
    instances = [instance_path, args.instance, getattr(args, "next", None)]
    tables = [getattr(args, name, None) for name in ("orders", "events", "levels")]
    faults: list[str] = []
    for path, others in ((instance_path, schedules), (schedule_path, instances)):
        if not path:
            continue
        try:
            require_savable(path)
            if not is_xlsx(path):
                require_apart(path, *tables)
                if any(_is_same(path, other) for other in others):
                    cause = "would hold both an instance and a schedule"
                    raise refusal(path, cause, "name another, or a workbook")
        except InputError as error:
            faults += error.lines()
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _is_same(path: str, other: str | None) -> bool:
    return other is not None and os.path.realpath(path) == os.path.realpath(other)


def save(
    instance: Instance,
    instance_path: str | None,
    schedule: Schedule,
    schedule_path: str | None,
    *,
    model: str | None = None,
    keep_previous: bool = False,
    sheets: Sequence[Sheet] = (),
) -> list[str]:
    """Write each that has a path, and return the files that were written.

    Args:
        instance: The plant and its orders.
        instance_path: A workbook that holds a plan, or is `schedule_path` too, gets both.
        schedule: The plan.
        schedule_path: Where it goes.
        model: The workbook from which a new `instance_path` takes what its owner added.
        keep_previous: Keep a copy of each file that is replaced.
        sheets: Further sheets for the instance's workbook.
    """
    from cpsched.files.store import save_pair

    options: dict[str, Any] = {"model": model, "keep_previous": keep_previous, "sheets": sheets}
    written = save_pair(instance, instance_path, schedule, schedule_path, **options)
    return [str(path) for path in written]


def add_save_repairs(parser: argparse.ArgumentParser) -> None:
    """`--save-repairs`."""
    words = "write each repair's instance and schedule here, in the format of the input"
    parser.add_argument("--save-repairs", metavar="FOLDER", help=words)


def require_folder(folder: str | None) -> None:
    """Make a folder before the search, so that a bad name loses no answer."""
    if not folder:
        return
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot be made a folder: {error.strerror}; name another"
        raise InputError(cause, folder) from None


def save_repairs(repairs: Sequence[Repair], args: argparse.Namespace) -> list[str]:
    """Write each repair as the inputs were written. A workbook keeps what its owner added."""
    from cpsched.files.sheets import is_xlsx

    given = {"instance": args.instance, "schedule": getattr(args, "schedule", args.instance)}
    written = []
    for number, repair in enumerate(repairs if args.save_repairs else (), 1):
        instance_path, schedule_path = (
            str(
                Path(
                    args.save_repairs, f"repair-{number}.{kind}.{'xlsx' if is_xlsx(x) else 'json'}"
                )
            )
            for kind, x in given.items()
        )
        paths = repair.instance, instance_path, repair.schedule, schedule_path
        written += save(*paths, model=args.instance)
    return written


def present(
    args: argparse.Namespace, data: dict[str, Any], show: Callable[[], None], written: list[str]
) -> None:
    """Print warnings, and then the answer as JSON or for people."""
    from cpsched.report.terminal import say, say_all

    say_all(data.get("warnings", ()), "warning: ", "yellow")
    if args.json:
        common.emit_json(data)
        return
    show()
    for path in written:
        say(f"Wrote {path}")
