"""Solve many versions of an instance, and set them side by side."""

from __future__ import annotations

import argparse
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from cpsched.budget.options import ENGINES
from cpsched.cli import common, risk
from cpsched.cli.inputs import add_instance, read_instance, table_options
from cpsched.cli.studies import add_study_options, study_options
from cpsched.errors import InputError

if TYPE_CHECKING:
    from cpsched.problem.instance import Instance
    from cpsched.studies.study import Study


def configure(parser: argparse.ArgumentParser) -> None:
    add_instance(parser)
    parser.add_argument("scenarios", metavar="SCENARIOS", help="a JSON list, a workbook or a CSV")
    outputs = "also write .csv, .xlsx, .json, .html, .png, .svg or .pdf, or with no ending a folder"
    add_study_options(parser, "scenario", "out/whatif-SCENARIOS", outputs)
    parser.add_argument(
        "--gap", type=float, default=0.0, metavar="FRACTION", help="stop this close to the bound"
    )
    parser.add_argument("--engine", choices=list(ENGINES), default="auto", help="[auto]")
    parser.add_argument(
        "--simulate",
        type=common.positive_integer,
        nargs="?",
        const=200,
        metavar="RUNS",
        help="add each schedule's risk over this many random months [200]",
    )
    words = "the plan in force, from which the base case starts [the plan in the workbook]"
    parser.add_argument("--start-from", metavar="SCHEDULE", help=words)
    risk.add_robust(parser)
    parser.add_argument("--dry-run", action="store_true", help="check and list the scenarios only")


def run(args: argparse.Namespace) -> int:
    from cpsched.files.sheets import is_xlsx
    from cpsched.files.store import load_schedule
    from cpsched.report.endings import require_outputs
    from cpsched.report.study import show_study
    from cpsched.report.study_files import ENDINGS, REPORTS, save_study
    from cpsched.report.terminal import say, say_all
    from cpsched.studies.cache import make_folder
    from cpsched.studies.whatif import whatif

    instance = read_instance(args)
    months = risk.simulation_options(args) if args.simulate else risk.robust_options(args)
    if args.dry_run:
        return _list(instance, args)
    folders = [path for path in args.output if not Path(path).suffix or Path(path).is_dir()]
    files = [path for path in args.output if path not in folders]
    default = Path("out", f"whatif-{Path(args.scenarios).stem}")
    folders = list(dict.fromkeys(filter(None, [args.folder, *folders]))) or [str(default)]
    reports = [str(make_folder(folder) / name) for folder in folders for name in REPORTS]
    require_outputs([*files, *reports], ENDINGS, [args.instance, args.scenarios])
    in_force = load_schedule(args.start_from) if args.start_from else None
    if in_force is None and is_xlsx(args.instance):
        # The workbook's plan only guides the search, so one that cannot be read stops nothing.
        with suppress(InputError):
            in_force = load_schedule(args.instance)
    with study_options(args) as options:
        study = whatif(
            instance,
            args.scenarios,
            engine=args.engine,
            gap=args.gap,
            simulate=months.get("runs") or args.simulate,
            robust=args.robust,
            disturbances=months.get("disturbances"),
            penalties=months.get("penalties"),
            start_from=in_force,
            folder=folders[0],
            table_options=table_options(args),
            **options,
        )
    say_all(_warnings(study), "warning: ", "yellow")
    for path in (*folders, *files):
        save_study(study, path)
    if args.json:
        common.emit_json(study.to_dict() | {"folder": folders[0]})
    else:
        show_study(study)
        say(f"Wrote {', '.join(REPORTS)} and every schedule to {folders[0]}")
        for path in (*folders[1:], *files):
            say(f"Wrote {path}")
    statuses = {scenario.status for scenario in study.scenarios}
    if "unknown" in statuses or any(scenario.error for scenario in study.scenarios):
        return common.NO_ANSWER
    return common.NO if statuses == {"infeasible"} else common.YES


def _list(instance: Instance, args: argparse.Namespace) -> int:
    from cpsched.report.terminal import say, say_all
    from cpsched.studies.scenarios import prepare

    prepared = prepare(instance, args.scenarios, table_options(args))
    say_all(prepared.warnings, "warning: ", "yellow")
    if args.json:
        rows = [{"name": name, "status": "unknown", "cost": None} for name in prepared.instances]
        common.emit_json({"scenarios": rows, "warnings": list(prepared.warnings)})
    else:
        say("\n".join(prepared.instances))
    return common.YES


def _warnings(study: Study) -> list[str]:
    """One that several scenarios share is said once."""
    uses = Counter(warning for scenario in study.scenarios for warning in set(scenario.warnings))
    lines: dict[str, str] = {}
    for scenario in study.scenarios:
        for warning in scenario.warnings:
            more = f" and {uses[warning] - 1} more" if uses[warning] > 1 else ""
            lines.setdefault(warning, f"{scenario.name}{more}: {warning}")
    return [*study.warnings, *lines.values()]
