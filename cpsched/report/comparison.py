"""A comparison as tables, as a file of runs, and as a plot of gap against horizon."""

from collections.abc import Iterable
from itertools import cycle

from cpsched.files.disk import FilePath, write_bytes
from cpsched.files.json_text import format_json
from cpsched.files.sheets import Sheet, write_sheets
from cpsched.report.endings import PICTURES, ending_of
from cpsched.report.pictures import COLOURS, new_figure, save_figure, tidy
from cpsched.report.terminal import amount, percent, say, show_table
from cpsched.studies.comparison import Comparison, EngineRun, by_instance
from cpsched.studies.scores import SIMPLIFIED, EngineScore, scores

ENDINGS = (".csv", ".xlsx", ".json", *PICTURES)
_VERDICTS = {True: "valid", False: "invalid", None: "-"}


def save_comparison(comparison: Comparison, path: FilePath) -> None:
    """Write a comparison's runs, or plot them.

    Args:
        comparison: What `compare` gave.
        path: Ends in `.csv`, `.xlsx` or `.json`; for the plot, `.png`, `.svg` or `.pdf`.
    """
    ending = ending_of(path, ENDINGS)
    if ending == ".json":
        write_bytes(path, format_json(comparison.to_dict()))
    elif ending in (".csv", ".xlsx"):
        write_sheets(path, [_sheet(comparison)])
    else:
        plot_gaps(comparison.runs, path, f"{comparison.time_each:g} s for each run")


def _sheet(comparison: Comparison) -> Sheet:
    """Each run carries its instance's contradictions, so that a CSV file cannot lose them."""
    rows = []
    for run in comparison.runs:
        flags = [c for c in comparison.contradictions if c.startswith(f"{run.instance}: ")]
        texts = {"warnings": "; ".join(run.warnings), "contradictions": "; ".join(flags)}
        rows.append(run.to_dict() | {"time_each": comparison.time_each} | texts)
    return Sheet("Runs", list(rows[0]), [list(row.values()) for row in rows])


def show_comparison(comparison: Comparison) -> None:
    columns = ["Engine", "Status", ">Cost", ">Bound", ">Gap", ">First s", ">All s", ">Work"]
    for name, runs in by_instance(comparison.runs).items():
        show_table(name, [*columns, ">Variables", ">Rows", "Checker"], map(_row, runs))
        for run in runs:
            if run.variant in SIMPLIFIED and run.variant_status:
                figures = f"cost {amount(run.variant_cost)}, bound {amount(run.variant_bound)}"
                say(f"By its own rules only, {run.label} is {run.variant_status}: {figures}")
    if len(by_instance(comparison.runs)) > 1:
        show_table("By horizon", SCORE_COLUMNS, map(score_row, scores(comparison.runs)))
        if any(run.variant in SIMPLIFIED for run in comparison.runs):
            say("* by the variant's own rules")
    cores = "1 core" if comparison.cores_each == 1 else f"{comparison.cores_each} cores"
    say(f"\nEach run had {comparison.time_each:g} s on {cores}; --time-each sets that.")
    if reused := sum(run.reused for run in comparison.runs):
        say(f"{reused} of {len(comparison.runs)} were saved earlier; --fresh runs them again.")
    if missing := sum(bool(run.interrupted or run.error) for run in comparison.runs):
        say(f"{missing} did not finish; the same command resumes.", "bold yellow")
    for line in comparison.contradictions:
        say(f"CONTRADICTION {line}", "bold red")
    if not comparison.contradictions:
        say("No run contradicts another.", "bold green")


def _row(run: EngineRun) -> list[str]:
    status: str = "failed" if run.error else run.status
    if run.interrupted:
        status = f"{status}, cut short" if run.seconds else "not run"
    return [
        run.label,
        status,
        amount(run.cost),
        amount(run.bound),
        percent(run.gap),
        amount(run.first_schedule_seconds),
        amount(run.seconds),
        _count(run.work) if run.engine == "mip" else amount(run.work),
        _count(run.variables),
        _count(run.constraints),
        _VERDICTS[run.valid],
    ]


def _count(value: float | None) -> str:
    return "-" if value is None else f"{value:,.0f}"


SCORE_COLUMNS = (
    ">Days",
    "Engine",
    ">Schedules",
    ">Proofs",
    ">Mean gap",
    ">Above best",
    ">First s",
    ">All s",
)


def score_row(score: EngineScore) -> list[str]:
    star = "*" if score.own_rules else ""
    return [
        str(score.days),
        score.label,
        f"{score.schedules} of {score.runs}",
        f"{score.proofs}{star}",
        f"{score.mean_gap:.1%}{star}",
        percent(score.mean_excess),
        amount(score.median_first_seconds),
        amount(score.mean_seconds),
    ]


def plot_gaps(runs: Iterable[EngineRun], path: FilePath, title: str) -> None:
    """Horizons are evenly spaced, so that days and months fit on one axis."""
    found = scores(runs)
    horizons = sorted({score.days for score in found})
    labels = list(dict.fromkeys(score.label for score in found))
    figure = new_figure(10.5, 4.2)
    gaps, valid = figure.subplots(1, 2)
    for n, (label, colour, marker) in enumerate(zip(labels, cycle(COLOURS), cycle("osD^vP"))):
        line = [score for score in found if score.label == label]
        # Set slightly apart, or engines that tie would hide each other.
        at = [horizons.index(s.days) + 0.025 * (n - (len(labels) - 1) / 2) for s in line]
        own = line[0].own_rules
        style = {"color": colour, "marker": marker, "linestyle": "--" if own else "-"}
        name = f"{label} (gap by its own rules)" if own else label
        gaps.plot(at, [100 * s.mean_gap for s in line], label=name)[0].set(**style)
        valid.plot(at, [100 * s.schedules / s.runs for s in line])[0].set(**style)
    gaps.set_yscale("symlog", linthresh=1, linscale=0.5)
    gaps.set_yticks([0, 1, 3, 10, 30, 100], ["0", "1", "3", "10", "30", "100"])
    gaps.set(ylim=(-0.1, 125), ylabel="Mean gap, % (no answer counts as 100)")
    valid.set(ylim=(-4, 104), ylabel="Instances with a valid schedule, %")
    for axes in (gaps, valid):
        axes.set_xticks(range(len(horizons)), [str(days) for days in horizons])
        axes.set(xlabel="Horizon, days", xlim=(-0.3, max(1, len(horizons)) - 0.7))
        tidy(axes)
    figure.suptitle(title)
    if labels:
        figure.legend(loc="outside right center", frameon=False, fontsize="small")
    save_figure(figure, path)
