"""The instance that a command works on."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from cpsched.problem.instance import Instance


def add_instance(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instance", metavar="INSTANCE", help="the plant and its orders")


def read_instance(args: argparse.Namespace) -> Instance:
    from cpsched.files.store import load_instance

    return load_instance(args.instance)
