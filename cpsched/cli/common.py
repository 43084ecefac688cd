"""Arguments, exit codes and output that commands share."""

from __future__ import annotations

import argparse
import json
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from cpsched.budget.options import COMPILING

if TYPE_CHECKING:
    from cpsched.budget.progress import Progress

YES, NO, BAD_INPUT, NO_ANSWER = 0, 1, 2, 3
CRASH = 70
EXIT_CODES = {"optimal": YES, "feasible": YES, "infeasible": NO, "unknown": NO_ANSWER}
DEFAULT_SECONDS = 60.0
# Kept back from the limit for starting Python, and for checking and writing the answer.
_RESERVE_SECONDS = 0.3


def positive_number(word: str) -> float:
    try:
        value = float(word)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"{word!r} is not a number above zero")
    return value


def positive_integer(word: str) -> int:
    if not word.isdecimal() or int(word) < 1:
        raise argparse.ArgumentTypeError(f"{word!r} is not a whole number above zero")
    return int(word)


def add_limits(parser: argparse.ArgumentParser, scope: str = "the whole command") -> None:
    parser.add_argument(
        "--time-limit", type=positive_number, metavar="SECONDS", help=f"for {scope} [60]"
    )
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="varies the search [0]")
    parser.add_argument(
        "--workers", type=positive_integer, metavar="N", help="cores to use [all of them]"
    )


def seconds_left(args: argparse.Namespace) -> float:
    """What remains of `--time-limit` after the command's own start and reading."""
    limit: float = args.time_limit or DEFAULT_SECONDS
    spent: float = time.monotonic() - args.started
    return max(0.0, limit - spent - min(_RESERVE_SECONDS, limit / 20))


def emit_json(data: dict[str, Any]) -> None:
    print(json.dumps(data, indent=2, allow_nan=False))


@contextmanager
def live_line() -> Iterator[Callable[[str], None]]:
    """A line on standard error that rewrites itself, shown only in a terminal."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from cpsched.report.terminal import console, text

    with console(stderr=True).status(text("starting")) as status:
        yield lambda line: status.update(text(line))


def progress_line(progress: Progress) -> str:
    from cpsched.report.terminal import amount, percent

    if progress.cost is None and progress.stage == COMPILING:
        return f"{progress.seconds:5.1f} s  compiling the search, once for this machine"
    if progress.cost is None:
        return f"{progress.seconds:5.1f} s  no schedule yet  bound {amount(progress.bound)}"
    return f"{progress.seconds:5.1f} s  cost {amount(progress.cost)}  gap {percent(progress.gap)}"
