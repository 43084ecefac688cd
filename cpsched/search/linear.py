"""A linear model that is built term by term and handed to HiGHS."""

import math
from collections.abc import Iterable

import highspy
import numpy as np

Terms = Iterable[tuple[int, float]]
INF = math.inf
# Beyond this ratio between coefficients, floating point is not trusted with a proof.
_WIDEST_RANGE = 1e9


class Linear:
    """Columns and rows are numbered in the order in which they are made."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.whole: set[int] = set()
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.rows: list[dict[int, float]] = []

    def column(
        self, upper: float = INF, cost: float = 0.0, lower: float = 0.0, whole: bool = False
    ) -> int:
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        if whole:
            self.whole.add(len(self.cost) - 1)
        return len(self.cost) - 1

    def row(self, terms: Terms = (), lower: float = -INF, upper: float = INF) -> int:
        self.rows.append({})
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        self.add(len(self.rows) - 1, terms)
        return len(self.rows) - 1

    def add(self, row: int, terms: Terms) -> None:
        entries = self.rows[row]
        for column, weight in terms:
            if weight:
                entries[column] = entries.get(column, 0.0) + weight

    def fit_for_proof(self) -> bool:
        sizes = [abs(weight) for row in self.rows for weight in row.values() if weight]
        return bool(sizes) and max(sizes) <= _WIDEST_RANGE * min(sizes)

    def highs(self, seed: int = 0, relaxed: bool = False, **options: float | str) -> highspy.Highs:
        lp = highspy.HighsLp()
        lp.num_col_, lp.num_row_, lp.offset_ = len(self.cost), len(self.rows), self.offset
        lp.col_cost_ = np.array(self.cost)
        lp.col_lower_, lp.col_upper_ = self.lower, self.upper
        lp.row_lower_, lp.row_upper_ = self.row_lower, self.row_upper
        lp.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        lp.a_matrix_.start_ = np.cumsum([0, *map(len, self.rows)]).tolist()
        lp.a_matrix_.index_ = [column for row in self.rows for column in row]
        lp.a_matrix_.value_ = [weight for row in self.rows for weight in row.values()]
        if self.whole and not relaxed:
            kinds = highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger
            lp.integrality_ = [kinds[column in self.whole] for column in range(lp.num_col_)]
        solver = highspy.Highs()  # type: ignore[no-untyped-call]
        settings = {"output_flag": False, "threads": 1, "random_seed": seed} | options
        for name, value in settings.items():
            solver.setOptionValue(name, value)
        solver.passModel(lp)
        return solver


def scaled(columns: Iterable[int], weight: float = 1.0) -> list[tuple[int, float]]:
    return [(column, weight) for column in columns]


def times(terms: Terms, factor: float) -> list[tuple[int, float]]:
    return [(column, weight * factor) for column, weight in terms]
