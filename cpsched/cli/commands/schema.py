"""Print the JSON Schema of an instance or a schedule."""

import argparse
import json

from cpsched.cli import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("kind", choices=("instance", "schedule"))
    parser.add_argument("-o", "--output", metavar="FILE", help="write it here instead")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.disk import write_bytes
    from cpsched.files.schema import json_schema
    from cpsched.report.terminal import say

    schema = json_schema(args.kind)
    if args.output:
        write_bytes(args.output, (json.dumps(schema, indent=2) + "\n").encode())
    if args.json or not args.output:
        common.emit_json(schema)
    else:
        say(f"Wrote {args.output}")
    return common.YES
