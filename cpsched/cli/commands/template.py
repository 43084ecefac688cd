"""Write a workbook to fill in, with its columns explained, drop-downs and an example."""

import argparse
import os

from cpsched.cli import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-o", "--output", required=True, metavar="WORKBOOK", help="ends in .xlsx")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import refusal
    from cpsched.files.store import save_template
    from cpsched.report.terminal import say

    if os.path.isfile(args.output) and os.path.getsize(args.output):
        # An empty template over a filled one would lose a planner's typing.
        raise refusal(args.output, "already exists", "choose another name, or delete it first")
    save_template(args.output)
    if args.json:
        common.emit_json({"output": args.output})
    else:
        say(f"Wrote {args.output}; 'guide' explains every column, and 'example' shows a site")
    return common.YES
