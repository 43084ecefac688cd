"""The entry point."""

import argparse
import io
import os
import sys
import time
from collections.abc import Sequence
from importlib import import_module
from pkgutil import iter_modules
from typing import NoReturn

from cpsched import __version__
from cpsched.cli import commands
from cpsched.cli.common import BAD_INPUT, NO_ANSWER, emit_json
from cpsched.errors import InputError


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cpsched",
        description="Schedule a chemical plant: one unit, its tanks, trucks and barges.",
        epilog="Exit codes: 0 yes, 1 a proved no, 2 bad input, 3 no answer within the limit.",
    )
    parser.add_argument("--version", action="version", version=f"cpsched {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for found in iter_modules(commands.__path__):
        module = import_module(f"{commands.__name__}.{found.name}")
        # An abbreviation that works today would break when a later release adds a flag.
        sub = subparsers.add_parser(
            found.name, help=module.__doc__, description=module.__doc__, allow_abbrev=False
        )
        module.configure(sub)
        sub.add_argument("--json", action="store_true", help="print one JSON object instead")
        sub.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    started = time.monotonic()
    args = build_parser().parse_args(argv)
    args.started = started
    try:
        return int(args.run(args))
    except InputError as error:
        from cpsched.report.terminal import say_all

        say_all(error.lines(), "error: ", "red")
        if args.json:
            emit_json({"errors": error.lines()})
        return BAD_INPUT
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return NO_ANSWER


def run() -> NoReturn:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        code = main()
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(141)
    except Exception:
        import traceback

        # Python's own code for a crash is 1, which would read as a proved no.
        traceback.print_exc()
        print("cpsched failed; this is a fault in the program, not an answer", file=sys.stderr)
        code = 70
    sys.stderr.flush()
    if _solver_still_running():
        os._exit(code)
    sys.exit(code)


def _solver_still_running() -> bool:
    """A normal exit would wait for it, past the time limit."""
    import threading

    return any(thread.name.startswith("cpsched-") for thread in threading.enumerate())
