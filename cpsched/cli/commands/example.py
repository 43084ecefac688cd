"""Copy a bundled example: a synthetic plant to try the commands on."""

import argparse
from pathlib import Path

from cpsched.cli import common

_FOLDER = Path(__file__).parents[2] / "examples"


def _bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.*"))}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "name", nargs="?", default="month", choices=list(_bundled()), help="[month]"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="[its own name, if that is free]")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import refusal, write_bytes
    from cpsched.report.terminal import say

    source = _bundled()[args.name]
    target, content = Path(args.output or source.name), source.read_bytes()
    if not args.output and target.is_file() and target.read_bytes() != content:
        raise refusal(target, "already exists", "name the copy with -o")
    if target.suffix.lower() == ".xlsx":
        fix = f"copy it as {source.suffix}, and then use `cpsched convert`"
        raise refusal(target, "the example is not a workbook", fix)
    write_bytes(target, content)
    if args.json:
        common.emit_json({"output": str(target)})
    else:
        say(f"Wrote {target}")
    return common.YES
