"""The tables of `benchmarks.speed`, from its saved rows."""

from collections import Counter
from itertools import pairwise

import pandas as pd

from benchmarks import common

_SAVED = "saved by "
# Each column's title, key and format. A key that ends in `_release` is the release's.
_FIRST, _COST = ("First, s", "first", ".1f"), ("Cost", "cost", ",.0f")
_GAP, _SECONDS = ("Gap", "gap", ".1%"), ("Seconds", "whole", ".2f")
_MEMORY, _ENGINE = ("MB", "megabytes", ".0f"), ("Engine", "engine", "")
_STATUS, _CHANGES = ("Status", "status", ""), ("Changes", "changes", ".0f")
_REFERENCE = ("Against reference", "to_reference", "+.1%")
_RELEASE = ("Against release", "to_release", "+.1%")


def _old(column: tuple[str, str, str]) -> tuple[str, str, str]:
    title, key, form = column
    return f"Release: {title.lower()}", f"{key}_release", form


TABLES = {
    "months": [_FIRST, _COST, _REFERENCE, _GAP],
    "plants": [_FIRST, _COST, _REFERENCE, _GAP],
    "sites": [_FIRST, _COST, _REFERENCE, _GAP, _RELEASE, _old(_FIRST), _old(_GAP)],
    "release": [_FIRST, _old(_FIRST), _RELEASE],
    "batches": [
        *(("Optimum", "reference", ",.0f"), _STATUS, _COST, ("Seconds", "seconds", ".1f")),
        *(("MIP", "mip_status", ""), ("Cost", "mip_cost", ",.0f")),
        ("Seconds", "mip_seconds", ".1f"),
    ],
    "workers": [("Workers", "workers", ".0f"), _COST, ("Against one", "to_reference", "+.1%")],
    "trucks": [_STATUS, ("Seconds late", "whole", ".1f")],
    "works": [_FIRST, _COST, _REFERENCE, _GAP, _MEMORY],
    "half-hours": [
        ("In hours, s", "in_hours", ".2f"),
        ("In half hours, s", "search", ".2f"),
        ("Ratio", "ratio", ".1f"),
    ],
    "real-plants": [_FIRST, _COST, ("Against best published", "to_reference", "+.1%"), _GAP],
    "kondili": [_ENGINE, _STATUS, ("Cost", "cost", ",.2f"), _SECONDS],
    "lines": [_FIRST, _MEMORY],
    "six-days": [_FIRST, _GAP, _SECONDS, _RELEASE, _old(_GAP), _old(_SECONDS)],
    "two-days": [_GAP, _SECONDS, _old(_GAP), _old(_SECONDS)],
    "lot-sizing": [("Above optimum", "to_reference", ".2%"), _SECONDS, _RELEASE, _old(_SECONDS)],
    "long": [_FIRST, _MEMORY, _old(_FIRST)],
    "repeatable": [("Cost", "cost", ",.2f"), _SECONDS, _RELEASE, _old(_SECONDS)],
    "promise": [_STATUS, _CHANGES, _SECONDS, _old(_STATUS), _old(_CHANGES), _old(_SECONDS)],
    "replan": [_STATUS, _CHANGES, ("Repairs", "repairs", ".0f"), _SECONDS],
    "first-run": [_FIRST],
}


def savings(history: list[tuple[float, float | None, float | None, str]]) -> dict[str, float]:
    """What each stage took off, as a share of the last cost."""
    costs = [(cost, stage) for _, cost, _, stage in history if cost]
    saved = Counter[str]()
    for (before, _), (after, stage) in pairwise(costs):
        if after < before:
            saved[_SAVED + stage] += (before - after) / abs(costs[-1][0])
    return {stage: round(share, 5) for stage, share in saved.items()}


def _rows(part: str) -> pd.DataFrame:
    """One for each solve of this tree, with the release's beside it."""
    rows = pd.read_csv(common.RESULTS / f"speed-{part}.csv")
    rows = rows.assign(**{x: None for x in ("cost", "reference") if x not in rows})
    rows = rows.assign(**{x: "" for x in ("engine", "tree") if x not in rows})
    rows = rows.astype({"cost": float, "reference": float})
    rows["turn"] = rows.groupby(["instance", "engine", "tree"]).cumcount()
    old = rows.tree == "release"
    keys = ["instance", "engine", "turn"]
    rows = rows[~old].merge(rows[old], "left", keys, suffixes=("", "_release"))
    for name, peer in {"reference": rows.reference, "release": rows.cost_release}.items():
        rows[f"to_{name}"] = (rows.cost - peer) / peer.abs()
    return rows


def _table(rows: pd.DataFrame, columns: list[tuple[str, str, str]]) -> str:
    def show(value: object, form: str) -> str:
        return "none" if pd.isna(value) else format(value, form)

    lines = [
        [row["instance"], *(show(row[key], form) for _, key, form in columns)]
        for row in rows.to_dict("records")
    ]
    if len(rows) > 3 and rows.engine.nunique() == 1:
        # A missing value counts as the largest, so that a time-out is not averaged away.
        numbers = rows[[key for _, key, form in columns if form]].fillna(float("inf"))
        for name in ("mean", "median"):
            totals = numbers.agg(name).replace(float("inf"), None)
            cells = (show(totals[key], form) if form else "" for _, key, form in columns)
            lines.append([f"**{name}**", *cells])
        ratios = (rows[key] + 1 if key.startswith("to_") else None for _, key, _ in columns)
        means = [
            "" if x is None else show(x.prod(skipna=False) ** (1 / len(x)) - 1, "+.1%")
            for x in ratios
        ]
        lines += [["**geometric mean**", *means]] * any(means)
    return common.markdown(["Instance", *(title for title, _, _ in columns)], lines)


def _stages(parts: dict[str, pd.DataFrame]) -> str:
    means = {
        part: rows.filter(regex=f"^{_SAVED}(?!.*_release)").dropna(axis=1, how="all").fillna(0)
        for part, rows in parts.items()
    }
    table = pd.DataFrame({part: rows.mean() for part, rows in means.items()}).fillna(0)
    lines = [
        [str(stage).removeprefix(_SAVED), *(f"{share:.2%}" for share in row)]
        for stage, row in table.iterrows()
    ]
    return common.markdown(["Stage", *table.columns], lines)


def report() -> str:
    found = {x: _rows(x) for x in TABLES if (common.RESULTS / f"speed-{x}.csv").exists()}
    tables = {part: _table(rows, TABLES[part]) for part, rows in found.items()}
    tables["stages"] = _stages({x: found[x] for x in ("plants", "months", "sites") if x in found})
    return "\n\n".join(f"{part}\n\n{table}" for part, table in tables.items())
