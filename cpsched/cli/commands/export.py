"""Write the MIP or a CP-SAT model as a file, for another solver."""

import argparse
from typing import TYPE_CHECKING

from cpsched.budget.options import CPSAT_VARIANTS, VARIANTS, VARIANTS_OF
from cpsched.cli import common
from cpsched.cli.inputs import add_instance, read_instance
from cpsched.errors import Fault, InputError

if TYPE_CHECKING:
    from cpsched.planning.user_model import CpExport


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument(
        "-o",
        "--output",
        metavar="MODEL",
        required=True,
        help="a .mps or .lp file, or .pbtxt for CP-SAT",
    )
    parser.add_argument("--engine", choices=("mip", "cpsat"), default="mip", help="[mip]")
    parser.add_argument(
        "--variant", choices=(*VARIANTS, *CPSAT_VARIANTS), help="[full, or intervals for cpsat]"
    )
    parser.add_argument(
        "--min-run-hours",
        type=common.positive_integer,
        metavar="N",
        help="the shortest run in the variants without waste [enough to blend it away]",
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.mip.export import MipExport, export_mip
    from cpsched.planning.request import variant_faults
    from cpsched.report.terminal import say

    variant = args.variant or VARIANTS_OF[args.engine][0]
    faults = variant_faults(args.engine, variant)
    if args.engine == "cpsat" and args.min_run_hours:
        faults.append(Fault("--min-run-hours", "is for the MIP only", "leave it out"))
    if faults:
        raise InputError(faults)
    instance = read_instance(args)
    written: MipExport | CpExport
    if args.engine == "cpsat":
        from cpsched.planning.user_model import export_cpsat

        written = export_cpsat(instance, args.output, variant=variant)
    else:
        written = export_mip(
            instance, args.output, variant=variant, min_run_hours=args.min_run_hours
        )
    if args.json:
        common.emit_json(written.to_dict())
    else:
        say(
            f"Wrote {written.path}: {written.variables:,} variables ({written.binaries:,} binary), "
            f"{written.constraints:,} constraints"
        )
    return common.YES
