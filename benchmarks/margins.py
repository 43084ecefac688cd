"""What safety margins cost, and how much risk they remove: `python -m benchmarks.margins`.

It solves the realistic example with four sizes of margin, and simulates each schedule over the
same months. `margin_cost` only steers the solver and is paid to nobody, so costs leave it out.
"""

import argparse
from decimal import Decimal
from functools import partial

from matplotlib.figure import Figure

from benchmarks.common import IMAGES, machine, markdown, write_csv
from benchmarks.plant_options import REALISTIC, with_margins
from cpsched.demand.assumptions import Disturbances
from cpsched.demand.risk import Risk
from cpsched.demand.simulation import simulate
from cpsched.files.store import load_instance
from cpsched.report.page import ALARM, BLUE, INK
from cpsched.solving.solve import solve

PERCENTS = (0, 10, 20, 30)


def measure(percent: int, args: argparse.Namespace) -> tuple[Risk, Risk] | None:
    """The risk by default, and if the unit may switch tanks."""
    instance = load_instance(REALISTIC)
    result = solve(
        with_margins(instance, Decimal(percent) / 100),
        time_limit=args.time_limit,
        workers=args.workers,
    )
    if result.schedule is None:
        return None
    # Played on the instance without margins, which takes their charge out.
    play = partial(simulate, with_margins(instance, Decimal(0)), result.schedule, runs=args.runs)
    return play(), play(disturbances=Disturbances(switch_tanks=True))


def row(percent: int, risks: tuple[Risk, Risk] | None) -> dict[str, object]:
    if risks is None:
        return {"Margins": f"{percent}%", "Planned cost": "no schedule in time"}
    risk, switching = risks
    low, high = risk.expected_cost_interval
    return {
        "Margins": f"{percent}%",
        "Planned cost": f"{risk.planned_cost:,.0f}",
        "Expected cost": f"{risk.expected_cost:,.0f} ± {(high - low) / 2:,.0f}",
        "Forced stop": f"{risk.stop_probability:.1%}",
        "Hours stopped": f"{risk.stop_hours:.1f}",
        "Missed trucks": f"{risk.missed_trucks:.2f}",
        "Service level": f"{risk.service_level:.2%}",
        "Hours stopped with --switch-tanks": f"{switching.stop_hours:.1f}",
    }


def plot(risks: dict[int, Risk]) -> None:
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    axes = figure.subplots()
    labels = [
        f"{percent}%\n{r.stop_probability:.0%} of months stop" for percent, r in risks.items()
    ]
    planned = [float(r.planned_cost) / 1000 for r in risks.values()]
    beyond = [float(r.expected_cost - r.planned_cost) / 1000 for r in risks.values()]
    error = [float(r.expected_cost_interval[1] - r.expected_cost) / 1000 for r in risks.values()]
    lower = axes.bar(labels, planned, 0.55, color=BLUE, label="Planned cost")
    upper = axes.bar(
        labels,
        beyond,
        0.55,
        bottom=planned,
        yerr=error,
        ecolor=INK,
        capsize=4,
        color=ALARM,
        label="Expected cost beyond the plan, with its 95% interval",
    )
    axes.bar_label(lower, fmt="{:,.0f}", label_type="center", color="white")
    axes.bar_label(upper, [f"+{value:,.0f}" for value in beyond], padding=2, color=ALARM)
    axes.set_xlabel("Safety stock and ullage, as a share of each grade's on-site capacity")
    axes.set_ylabel("Thousand € a month")
    axes.margins(y=0.1)
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    IMAGES.mkdir(parents=True, exist_ok=True)
    figure.savefig(IMAGES / "margins.png", dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-limit", type=float, default=50, help="for each margin")
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    risks = {percent: measure(percent, args) for percent in PERCENTS}
    rows = [row(percent, risk) for percent, risk in risks.items()]
    write_csv("margins", rows)
    columns = list(max(rows, key=len))
    table = markdown(columns, ([found.get(name, "-") for name in columns] for found in rows))
    print(table, machine(), sep="\n\n")
    if solved := {percent: pair[0] for percent, pair in risks.items() if pair}:
        plot(solved)


if __name__ == "__main__":
    main()
