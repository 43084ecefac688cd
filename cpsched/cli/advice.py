"""Arguments and output that the advice commands share."""

from __future__ import annotations

import argparse
import os
from collections.abc import Callable, Sequence
from decimal import Decimal, InvalidOperation
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cpsched.cli.common import emit_json
from cpsched.cli.inputs import add_instance
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.advice.concessions import Repair
    from cpsched.problem.instance import Instance
    from cpsched.problem.schedule import Schedule


def moment(word: str) -> int | str:
    """An hour number, or text that the library reads as a date or a time."""
    return int(word) if word.removeprefix("-").isdecimal() else word


def decimal(word: str) -> Decimal:
    try:
        return Decimal(word)
    except InvalidOperation:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number such as 24.5") from None


def add_schedule(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("schedule", metavar="SCHEDULE", help="the schedule in force")


def add_now(parser: argparse.ArgumentParser, required: bool = False) -> None:
    words = "what lies before this stays" + ("" if required else " [the horizon's start]")
    parser.add_argument("--now", type=moment, required=required, metavar="TIME", help=words)


def require_outputs(
    args: argparse.Namespace, instance_path: str | None, schedule_path: str | None
) -> None:
    """A file may replace an input of its own kind, but not one of the other kind."""
    from cpsched.files.disk import refusal
    from cpsched.files.store import require_savable

    schedules = [schedule_path, getattr(args, "schedule", None)]
    instances = [instance_path, args.instance, getattr(args, "next", None)]
    faults: list[str] = []
    for path, others in ((instance_path, schedules), (schedule_path, instances)):
        if not path:
            continue
        try:
            require_savable(path)
            if any(os.path.realpath(path) == os.path.realpath(x) for x in others if x):
                raise refusal(path, "would hold both an instance and a schedule", "name another")
        except InputError as error:
            faults += error.lines()
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def save(
    instance: Instance, instance_path: str | None, schedule: Schedule, schedule_path: str | None
) -> list[str]:
    from cpsched.files.store import save_instance, save_schedule

    if instance_path:
        save_instance(instance, instance_path)
    if schedule_path:
        save_schedule(schedule, schedule_path, instance)
    return [path for path in (instance_path, schedule_path) if path]


def add_save_repairs(parser: argparse.ArgumentParser) -> None:
    words = "write each repair's instance and schedule here"
    parser.add_argument("--save-repairs", metavar="FOLDER", help=words)


def require_folder(folder: str | None) -> None:
    if not folder:
        return
    try:
        Path(folder).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        cause = f"cannot be made a folder: {error.strerror}; name another"
        raise InputError(cause, folder) from None


def save_repairs(repairs: Sequence[Repair], folder: str | None) -> list[str]:
    written = []
    for number, repair in enumerate(repairs if folder else (), 1):
        stem = Path(folder or "", f"repair-{number}")
        instance_path, schedule_path = f"{stem}.instance.json", f"{stem}.schedule.json"
        written += save(repair.instance, instance_path, repair.schedule, schedule_path)
    return written


def present(
    args: argparse.Namespace, data: dict[str, Any], show: Callable[[], None], written: list[str]
) -> None:
    from cpsched.report.terminal import say, say_all

    say_all(data.get("warnings", ()), "warning: ", "yellow")
    if args.json:
        emit_json(data)
        return
    show()
    for path in written:
        say(f"Wrote {path}")
