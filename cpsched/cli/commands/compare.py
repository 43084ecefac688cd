"""Run engines side by side on the same instances."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from typing import TYPE_CHECKING

from cpsched.budget.options import ENGINES
from cpsched.cli import common
from cpsched.cli.studies import add_study_options, study_options
from cpsched.errors import Fault, InputError

if TYPE_CHECKING:
    from cpsched.problem.instance import Instance

_FOLDER = os.path.join("out", "compare")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("instances", nargs="+", metavar="INSTANCE", help="plants and their orders")
    parser.add_argument(
        "--engines",
        default=",".join(ENGINES),
        metavar="LIST",
        help="such as auto,cpsat:intervals,mip:simplified,mip:full:scip; mip:all is every variant "
        "[%(default)s]",
    )
    outputs = "the runs as .csv, .xlsx or .json, or a plot as .png, .svg or .pdf"
    add_study_options(parser, "run", _FOLDER, outputs)
    parser.add_argument(
        "--cores-each", type=common.positive_integer, default=1, metavar="N", help="of a run [1]"
    )


def run(args: argparse.Namespace) -> int:
    from cpsched.report.comparison import ENDINGS, save_comparison, show_comparison
    from cpsched.report.endings import require_outputs
    from cpsched.report.terminal import say, say_all
    from cpsched.studies.cache import make_folder
    from cpsched.studies.compare import compare

    instances = _read(args.instances)
    folder = make_folder(args.folder or _FOLDER)
    require_outputs(args.output, ENDINGS, args.instances)
    with study_options(args) as options:
        result = compare(
            instances,
            engines=args.engines.split(","),
            cores_each=args.cores_each,
            folder=folder,
            **options,
        )
    failures = [f"{r.label} on {r.instance} failed: {r.error}" for r in result.runs if r.error]
    say_all([*result.warnings, *failures], "warning: ", "yellow")
    for path in args.output:
        save_comparison(result, path)
    if args.json:
        common.emit_json(result.to_dict())
    else:
        show_comparison(result)
        for path in args.output:
            say(f"Wrote {path}")
    if result.contradictions:
        return common.NO
    return common.YES if result.complete else common.NO_ANSWER


def _read(paths: list[str]) -> dict[str, Instance]:
    """Each by its own name, or by its path where names are missing or shared."""
    from cpsched.files.store import load_instance

    read, faults = {}, []
    for path in dict.fromkeys(paths):
        try:
            read[path] = load_instance(path)
        except InputError as error:
            faults += [Fault("", line) for line in error.lines()]
    if faults:
        raise InputError(faults)
    uses = Counter([*read, *(instance.name for instance in read.values())])
    return {i.name if i.name and uses[i.name] == 1 else path: i for path, i in read.items()}
