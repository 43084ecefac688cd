"""The entry point."""

import argparse
import gc
import io
import logging
import os
import signal
import sys
import time
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from pkgutil import iter_modules
from typing import NoReturn

from cpsched import __version__
from cpsched.cli import commands
from cpsched.cli.common import BAD_INPUT, CRASH, NO_ANSWER, YES, emit_json
from cpsched.errors import InputError
from cpsched.files.disk import watching

# At Python's own 700, collecting takes a third of the time on a large order book.
_COLLECT_AFTER_OBJECTS = 100_000
_CRASHED = "cpsched failed; this is a fault in the program, not an answer"


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="cpsched",
        description="Schedule a chemical plant: its units, tanks, trucks and barges.",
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
        with watching():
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
    """The program. Exit code 1 is a proved no, so no crash may end with it, as Python's would."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    _print_each_note_once()
    gc.set_threshold(_COLLECT_AFTER_OBJECTS)
    code = CRASH
    with _native_exit_aborts():
        try:
            code = main()
            sys.stdout.flush()
        except BrokenPipeError:
            os._exit(141)
        except KeyboardInterrupt:
            code = NO_ANSWER
        except BaseException as error:
            # Only argparse may end the program itself: after `--help`, or at a fault of usage.
            if isinstance(error, SystemExit) and error.code in (YES, BAD_INPUT):
                raise
            code = CRASH
            with suppress(BaseException):
                traceback.print_exc()
                print(_CRASHED, file=sys.stderr)
    with suppress(Exception):
        sys.stderr.flush()
    if _solver_still_running():
        os._exit(code)
    sys.exit(code)


def _print_each_note_once() -> None:
    """A workbook that holds both plant and plan is read twice."""
    printed: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in printed
        printed.add(record.getMessage())
        return new

    if logging.lastResort:
        logging.lastResort.addFilter(is_new)


@contextmanager
def _native_exit_aborts() -> Iterator[None]:
    """Turn a C library's `exit(1)`, as OpenBLAS calls when memory runs out, into an abort."""
    with suppress(Exception):  # Windows has no such C library.
        import ctypes

        libc = ctypes.CDLL(None)
        libc["__cxa_atexit"](libc["raise"], ctypes.c_void_p(signal.SIGABRT), None)
    try:
        yield
    finally:
        # The handler cannot be taken back, so its signal is ignored from here on.
        with suppress(ValueError):
            signal.signal(signal.SIGABRT, signal.SIG_IGN)


def _solver_still_running() -> bool:
    """A normal exit would wait for it, past the time limit."""
    import threading

    return any(thread.name.startswith("cpsched-") for thread in threading.enumerate())
