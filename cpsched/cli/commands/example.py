"""Copy a bundled example: a plant to try the commands on."""

import argparse
from pathlib import Path

from cpsched.cli import common
from cpsched.examples import INSTANCES, OTHERS, path_of


def configure(parser: argparse.ArgumentParser) -> None:
    known = INSTANCES | OTHERS
    words = "; ".join(f"{name}: {meaning}" for name, meaning in known.items())
    parser.add_argument(
        "name", nargs="?", default="month", choices=known, metavar="NAME", help=f"{words} [month]"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="[its own name, if that is free]")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import refusal, write_bytes
    from cpsched.report.terminal import say

    source = path_of(args.name)
    target, content = Path(args.output or source.name), source.read_bytes()
    if not args.output and target.is_file() and target.read_bytes() != content:
        raise refusal(target, "already exists", "name the copy with -o")
    if target.suffix.lower() != ".xlsx":
        write_bytes(target, content)
    elif args.name in INSTANCES:
        from cpsched.files.store import load_instance, save_instance

        save_instance(load_instance(source), target)
    else:
        raise refusal(target, "this example is not a workbook", f"copy it as {source.suffix}")
    if args.json:
        common.emit_json({"output": str(target)})
    else:
        say(f"Wrote {target}: {(INSTANCES | OTHERS)[args.name]}")
    return common.YES
