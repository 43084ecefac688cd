"""Show a few plans from the cheapest to the safest, with what each risks."""

import argparse
from pathlib import Path

from cpsched.cli import common, inputs, risk

_PICTURES = (".png", ".svg", ".pdf")


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    inputs.add_instance(parser)
    parser.add_argument(
        "-o", "--output", metavar="FOLDER", help="write plan-1.json and so on, and tradeoff.png"
    )
    parser.add_argument("--plot", metavar="PICTURE", help="draw the plans here, as png, svg or pdf")
    common.add_limits(parser)
    risk.add_simulation(parser, "months in which each plan is measured [1000]")


def run(args: argparse.Namespace) -> int:
    """Run the command, and give its exit code."""
    from cpsched.files.disk import refusal, require_writable
    from cpsched.files.store import save_schedule
    from cpsched.planning.robust import tradeoff
    from cpsched.report.overview import show_result
    from cpsched.report.terminal import say, say_all
    from cpsched.report.tradeoff import save_tradeoff_plot, show_tradeoff

    options, instance = risk.simulation_options(args), inputs.read_instance(args)
    folder = Path(args.output) if args.output else None
    if args.plot and Path(args.plot).suffix.lower() not in _PICTURES:
        raise refusal(args.plot, "is not a picture", f"end its name in {', '.join(_PICTURES)}")
    if folder:
        try:
            folder.mkdir(exist_ok=True)
        except OSError as error:
            raise refusal(folder, f"cannot be a folder: {error.strerror}") from None
    picture = args.plot or (folder and folder / "tradeoff.png")
    if picture:
        require_writable(picture)
        # Loaded now, so that its start comes out of the time limit.
        import matplotlib.figure  # noqa: F401
    with common.live_line() as show:
        found = tradeoff(
            instance,
            time_limit=common.seconds_left(args),
            seed=args.seed,
            workers=args.workers,
            on_progress=lambda progress: show(common.progress_line(progress)),
            **options,
        )
    cheapest, written = found.plans[0], []
    say_all(cheapest.warnings, "warning: ", "yellow")
    for n, plan in enumerate(found.plans, 1):
        if folder and plan.schedule:
            written.append(folder / f"plan-{n}.json")
            save_schedule(plan.schedule, written[-1], instance)
    if picture and cheapest.risk:
        save_tradeoff_plot(found, picture)
        written.append(picture)
    if args.json:
        common.emit_json(found.to_dict())
    elif cheapest.risk:
        show_tradeoff(found)
        for path in written:
            say(f"Wrote {path}")
    else:
        show_result(instance, cheapest)
    return common.EXIT_CODES[cheapest.status]
