"""The tables and the plot of `benchmarks.speed`, from its saved rows."""

from collections import Counter
from itertools import pairwise
from statistics import geometric_mean, mean
from typing import Any

import pandas as pd

from benchmarks import common


def _rows(part: str) -> pd.DataFrame | None:
    path = common.RESULTS / f"speed-{part}.csv"
    return pd.read_csv(path) if path.exists() else None


def _show(value: float, form: str) -> str:
    return "none" if pd.isna(value) else format(value, form)


def _months(rows: pd.DataFrame) -> str:
    rows["excess"] = rows.cost / rows.reference - 1
    forms = {"first": ".1f", "cost": ",.0f", "excess": "+.1%", "bound": ",.0f", "gap": ".1%"}
    lines = [
        [
            row["instance"],
            row["seed"],
            *(_show(row[k], f) for k, f in forms.items()),
            row["megabytes"],
        ]
        for row in rows.to_dict("records")
    ]
    means = (_show(rows[k].mean(skipna=False), f) for k, f in forms.items())
    lines.append(["mean", "", *means, f"{rows.megabytes.mean():.0f}"])
    titles = ["Month", "Seed", "First, s", "Cost", "Against reference", "Bound", "Gap", "MB"]
    return common.markdown(titles, lines)


def _pairs(rows: pd.DataFrame) -> pd.DataFrame:
    mip = rows[rows.engine == "mip"]
    return rows[rows.engine == "auto"].merge(mip, on="instance", suffixes=("", "_mip"))


def _six_days(rows: pd.DataFrame) -> str:
    lines = [
        [r.instance, r.seed, *map(_show, (r.cost, r.gap, r.cost_mip), (",.2f", ".2%", ",.2f"))]
        for r in _pairs(rows).itertuples()
    ]
    return common.markdown(["Case", "Seed", "Cost", "Gap", "MIP's cost"], lines)


def _two_days(rows: pd.DataFrame) -> str:
    rows["proved"] = rows.seconds.where(rows.status == "optimal", rows.limit)
    pairs = _pairs(rows)
    pairs["ratio"] = pairs.proved_mip / pairs.proved
    lines = [
        [
            r.instance,
            r.seed,
            f"{r.proved:.2f}",
            f"{r.proved_mip:.1f}",
            r.status_mip,
            f"{r.ratio:.0f}",
        ]
        for r in pairs.itertuples()
    ]
    lines.append(["geometric mean", "", "", "", "", f"{geometric_mean(pairs.ratio):.0f}"])
    return common.markdown(["Case", "Seed", "Proved, s", "MIP, s", "MIP's status", "Ratio"], lines)


def _lot_sizing(rows: pd.DataFrame) -> str:
    lines = [
        [r.instance, r.seed, f"{r.reference:,.0f}", _show(r.cost, ",.0f"), f"{r.seconds:.1f}"]
        for r in rows.itertuples()
    ]
    return common.markdown(["Instance", "Seed", "Optimum", "Cost", "Seconds"], lines)


def _firsts(rows: pd.DataFrame) -> str:
    lines = [
        [r["instance"], _show(r["first"], ".1f"), r["megabytes"]] for r in rows.to_dict("records")
    ]
    return common.markdown(["Instance", "First, s", "MB"], lines)


def _stages(rows: pd.DataFrame) -> str:
    return common.markdown(list(rows.columns), rows.itertuples(index=False))


def report() -> str:
    tables = {"months": _months, "stages": _stages, "six-days": _six_days, "two-days": _two_days}
    tables |= {"lot-sizing": _lot_sizing, "long": _firsts, "unseen": _firsts, "doubled": _firsts}
    found = ((part, table, _rows(part)) for part, table in tables.items())
    return "\n\n".join(
        f"{part}\n\n{table(rows)}" for part, table, rows in found if rows is not None
    )


def stages(histories: list[dict[str, Any]]) -> list[dict[str, str]]:
    """What each stage took off the cost of the first schedule."""
    savings = []
    for history in histories:
        costs = [(cost, stage) for _, cost, _, stage in history["points"] if cost is not None]
        savings.append(Counter[str]())
        for (before, _), (after, stage) in pairwise(costs):
            if after < before:
                savings[-1][stage] += (before - after) / costs[0][0]
    return [
        {
            "Stage": stage,
            "Mean saving": f"{mean(saved[stage] for saved in savings):.2%}",
            "Largest": f"{max(saved[stage] for saved in savings):.2%}",
        }
        for stage, _ in sum(savings, Counter[str]()).most_common()
    ]


def plot(histories: list[dict[str, Any]]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 7), layout="constrained")
    grid = figure.subplots(3, 3, sharex=True)
    for axes, history, name in zip(grid.flat, histories, common.SCENARIOS, strict=True):
        for index, label, colour in ((1, "cost", "#0072B2"), (2, "bound", "#D55E00")):
            points = [(p[0], p[index]) for p in history["points"] if p[index] is not None]
            if points:
                seconds, values = zip(*points, (60, points[-1][1]), strict=True)
                axes.step(seconds, values, where="post", label=label, color=colour)
        axes.axhline(common.reference_cost(name), label="reference", color="grey", linestyle=":")
        axes.set_title(name, fontsize=10)
        axes.set_xlim(0, 60)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    figure.supxlabel("seconds")
    figure.savefig(common.IMAGES / "speed.png", dpi=90)
