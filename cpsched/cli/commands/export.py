"""Write the MIP as an MPS or LP file, for another solver."""

import argparse

from cpsched.budget.options import VARIANTS
from cpsched.cli import common
from cpsched.cli.inputs import add_instance, read_instance


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("-o", "--output", metavar="MODEL", required=True, help="a .mps or .lp file")
    parser.add_argument("--variant", choices=VARIANTS, default="full", help="[full]")
    parser.add_argument(
        "--min-run-hours",
        type=common.positive_integer,
        metavar="N",
        help="the shortest run in the variants without waste [enough to blend it away]",
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.mip.export import export_mip
    from cpsched.report.terminal import say

    written = export_mip(
        read_instance(args), args.output, variant=args.variant, min_run_hours=args.min_run_hours
    )
    if args.json:
        common.emit_json(written.to_dict())
    else:
        say(
            f"Wrote {written.path}: {written.variables:,} variables ({written.binaries:,} binary), "
            f"{written.constraints:,} constraints"
        )
    return common.YES
