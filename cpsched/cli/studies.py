"""The flags and progress line that `compare` and `whatif` share."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from cpsched.cli import common

if TYPE_CHECKING:
    from cpsched.studies.runner import StudyProgress


def add_study_options(
    parser: argparse.ArgumentParser, piece: str, folder: str, outputs: str
) -> None:
    parser.add_argument(
        "-o", "--output", action="append", default=[], metavar="FILE", help=f"{outputs}; repeatable"
    )
    parser.add_argument(
        "--time-each",
        type=common.positive_number,
        metavar="SECONDS",
        help=f"for each {piece}; lifts the default --time-limit [a share of --time-limit]",
    )
    common.add_limits(parser)
    parser.add_argument("--cluster", metavar="ADDRESS", help="run on this Dask scheduler")
    parser.add_argument("--folder", metavar="FOLDER", help=f"where results are kept [{folder}]")
    parser.add_argument("--fresh", action="store_true", help="solve again what is already kept")


@contextmanager
def study_options(args: argparse.Namespace) -> Iterator[dict[str, Any]]:
    """Keyword arguments for `compare` or `whatif`, with a live progress line."""
    from cpsched.studies.runner import started_at

    with common.live_line() as show, started_at(args.started):
        yield {
            "time_each": args.time_each,
            "time_limit": args.time_limit,
            "seed": args.seed,
            "workers": args.workers,
            "cluster": args.cluster,
            "fresh": args.fresh,
            "on_progress": _reporter(show),
        }


def _reporter(show: Callable[[str], None]) -> Callable[[StudyProgress], None]:
    def report(now: StudyProgress) -> None:
        running = ", ".join(now.running[:2]) + (", ..." if len(now.running) > 2 else "")
        show(f"{now.seconds:5.0f} s  {now.done} of {now.total} done  {running}")

    return report
