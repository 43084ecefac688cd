"""A linear model that is built term by term, and the two ways in which HiGHS solves it."""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from cpsched.budget.budget import Budget

Terms = list[tuple[int, float]]
Values = NDArray[np.float64]
Label = tuple[str, str]
"""What a row or an upper bound stands for, in a planner's words: a topic, and its subject."""

INF = math.inf
_STATUS = highspy.HighsModelStatus
# Beyond this ratio between coefficients, HiGHS's own word is not taken as a proof.
_WIDEST_RANGE = 1e9
# Iterations times columns between two looks at the budget: about a second.
_SLICE = 20_000_000
# What a repeatable budget is charged for an iteration, and how many it takes to start a solve.
_ITERATION_SECONDS_A_COLUMN, _START_ITERATIONS = 5e-8, 50
# HiGHS's pricing rule that is quickest to start again from a basis.
_DEVEX = 1
# The local search finds schedules far sooner than HiGHS's heuristics would, so those are off.
_BRANCHING: dict[str, Any] = {
    "mip_rel_gap": 1e-6,
    "mip_pscost_minreliable": 1,
    "mip_allow_restart": False,
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_heuristic_run_feasibility_jump": False,
}
FINDING: dict[str, Any] = {name: True for name, value in _BRANCHING.items() if value is False} | {
    "mip_heuristic_effort": 0.05,
    "mip_pscost_minreliable": 8,
}
"""HiGHS's own settings, for a model whose solutions are schedules."""


def less_tolerance(bound: float) -> float:
    """A bound from `branch`, less a margin for the solver's tolerances."""
    return bound if bound == INF else bound - 2e-7 * abs(bound) - 1e-4


def scaled(columns: Iterable[int], weight: float = 1.0) -> Terms:
    """The columns, each with the same weight."""
    return [(column, weight) for column in columns]


def times(terms: Terms, factor: float) -> Terms:
    """The terms, each multiplied by a factor."""
    return [(column, weight * factor) for column, weight in terms]


def value_of(terms: Terms, values: Values) -> float:
    """The sum of the terms at a solution."""
    return float(sum(values[column] * weight for column, weight in terms))


class LinearModel:
    """Columns and rows, numbered as they are made. Every column has finite bounds."""

    def __init__(self) -> None:
        self.offset = 0.0
        self.cost: list[float] = []
        self.lower: list[float] = []
        self.upper: list[float] = []
        self.rows: list[dict[int, float]] = []
        self.row_lower: list[float] = []
        self.row_upper: list[float] = []
        self.row_labels: dict[int, Label] = {}
        self.upper_labels: dict[int, Label] = {}

    def column(self, upper: float, cost: float = 0.0, lower: float = 0.0) -> int:
        """Add a column, and return its number."""
        self.cost.append(cost)
        self.lower.append(lower)
        self.upper.append(upper)
        return len(self.cost) - 1

    def row(
        self, terms: Terms, lower: float = -INF, upper: float = INF, label: Label | None = None
    ) -> int:
        """Add a row, and return its number."""
        self.rows.append({})
        self.row_lower.append(lower)
        self.row_upper.append(upper)
        row = len(self.rows) - 1
        if label:
            self.row_labels[row] = label
        self.add(row, terms)
        return row

    def add(self, row: int, terms: Terms) -> None:
        """Add terms to a row."""
        entries = self.rows[row]
        for column, weight in terms:
            if weight:
                entries[column] = entries.get(column, 0.0) + weight

    def most(self, terms: Terms) -> float:
        """The most that terms with positive weights can come to."""
        return sum(self.upper[column] * weight for column, weight in terms)

    def total(self, terms: Terms) -> int:
        """A new column that equals the sum of terms with positive weights."""
        column = self.column(self.most(terms))
        self.row([*terms, (column, -1.0)], 0, 0)
        return column

    def running(self, daily: Iterable[list[int]]) -> list[int]:
        """New columns that each equal the sum of the days' columns so far."""
        totals: list[int] = []
        for columns in daily:
            totals.append(self.total(scaled(totals[-1:] + columns)))
        return totals

    def limit(self, column: int, done: float, more: float) -> None:
        """Keep a column from `done` to `done + more`. Where its bounds would cross, a row fails."""
        least, most = max(done, self.lower[column]), min(done + more, self.upper[column])
        if least > most:
            self.row([(column, 1.0)], least)
        self.lower[column], self.upper[column] = min(least, most), most

    def matrix(self, first: int = 0) -> "csr_array[np.float64]":
        """The rows from `first` on."""
        rows = self.rows[first:]
        weights = np.array([weight for row in rows for weight in row.values()], dtype=np.float64)
        columns = np.array([column for row in rows for column in row], dtype=np.int32)
        starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)
        return csr_array((weights, columns, starts), shape=(len(rows), len(self.cost)))

    def highs(self, **options: Any) -> Any:
        """A solver that holds the model, with every column continuous."""
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in ({"output_flag": False, "threads": 1} | options).items():
            highs.setOptionValue(name, value)
        highs.changeObjectiveOffset(self.offset)
        self.update(highs)
        return highs

    def update(self, highs: Any) -> None:
        """Give a solver the columns and rows that it does not have yet."""
        first, last = highs.getNumCol(), len(self.cost)
        highs.addVars(last - first, np.array(self.lower[first:]), np.array(self.upper[first:]))
        highs.changeColsCost(last - first, np.arange(first, last), np.array(self.cost[first:]))
        first = highs.getNumRow()
        new = self.matrix(first)
        limits = np.array(self.row_lower[first:]), np.array(self.row_upper[first:])
        highs.addRows(new.shape[0], *limits, new.nnz, new.indptr[:-1], new.indices, new.data)


class LinearSolver:
    """Solves a model as an LP, and again from the last basis as it gains rows.

    Attributes:
        bound: Holds even if the last solve was cut short.
        values: The last optimum.
        duals: The multipliers of the rows that gave `bound`.
        ray: Multipliers that prove that there is no solution, if so.
    """

    def __init__(self, lp: LinearModel) -> None:
        self.lp, self.highs = lp, lp.highs(presolve="off")
        self.bound = -INF
        self.values: Values = np.zeros(len(lp.cost))
        self.duals: Values = np.zeros(len(lp.rows))
        self.ray: Values | None = None
        self._transposed = lp.matrix().T

    def dual_bound(self, duals: Values, priced: bool = True) -> float:
        """A bound on the optimum from any multipliers of the rows, however rough (weak duality).

        Args:
            duals: One for each row.
            priced: If false the costs count as zero, so a result above zero proves infeasibility.
        """
        lp = self.lp
        sides = np.where(duals > 0, lp.row_lower, lp.row_upper)
        duals = np.where(np.isfinite(sides), duals, 0.0)
        reduced = priced * np.array(lp.cost) - self._transposed @ duals
        ends = np.where(reduced > 0, lp.lower, lp.upper)
        parts = np.concatenate([duals * np.where(duals, sides, 0.0), reduced * ends])
        # Less a margin for floating point, here and in the model's own coefficients.
        margin = 1e-10 * (np.abs(parts).sum() + np.abs(duals).sum() + priced * abs(lp.offset))
        return float(parts.sum() + priced * lp.offset - margin)

    @contextmanager
    def narrowed(self, limits: Sequence[tuple[int, float, float]]) -> Iterator[None]:
        """Within the block, each column is also within these limits, and the answers hold so."""
        lp, whole = self.lp, (self.bound, self.values, self.ray)
        before = [(column, lp.lower[column], lp.upper[column]) for column, _, _ in limits]
        self.bound = -INF
        try:
            for column, lower, upper in limits:
                self._limit(column, max(lower, lp.lower[column]), min(upper, lp.upper[column]))
            yield
        finally:
            self.bound, self.values, self.ray = whole
            for column, lower, upper in before:
                self._limit(column, lower, upper)

    def _limit(self, column: int, lower: float, upper: float) -> None:
        self.lp.lower[column], self.lp.upper[column] = lower, upper
        self.highs.changeColBounds(column, lower, upper)

    def drop_slack_rows(self, first: int) -> None:
        """Remove the rows from `first` on that the last optimum does not rest on."""
        lp, basic = self.lp, highspy.HighsBasisStatus.kBasic
        statuses = enumerate(self.highs.getBasis().row_status)
        slack = [row for row, status in statuses if row >= first and status == basic]
        self.highs.deleteRows(len(slack), np.array(slack, np.int32))
        for row in reversed(slack):
            del lp.rows[row], lp.row_lower[row], lp.row_upper[row]
        self._transposed = lp.matrix().T

    def solve(self, budget: Budget, on_bound: Callable[[float], object] = lambda _: None) -> bool:
        """Whether the optimum was reached within the budget. `on_bound` hears of the way there."""
        lp, highs = self.lp, self.highs
        if self._transposed.shape != (len(lp.cost), len(lp.rows)):
            lp.update(highs)
            self._transposed = lp.matrix().T
        highs.setOptionValue("simplex_iteration_limit", max(1000, _SLICE // (1 + len(lp.cost))))
        while True:
            highs.setOptionValue("time_limit", highs.getRunTime() + budget.wall_left())
            status, solution = _run(highs), highs.getSolution()
            iterations = _START_ITERATIONS + highs.getInfo().simplex_iteration_count
            budget.charge(_ITERATION_SECONDS_A_COLUMN * len(lp.cost) * iterations)
            if len(solution.row_dual) == len(lp.rows):
                self.duals = np.nan_to_num(solution.row_dual)
                self.bound = max(self.bound, self.dual_bound(self.duals))
                on_bound(self.bound)
            if status != _STATUS.kIterationLimit or budget.over():
                break
        if status == _STATUS.kOptimal:
            self.values = np.array(solution.col_value)
            highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        elif status == _STATUS.kInfeasible:
            # A row without terms needs no solve, and HiGHS then has no ray.
            empty = [(not row) * (low > 0) for row, low in zip(lp.rows, lp.row_lower, strict=True)]
            ray = np.array(empty if any(empty) else highs.getDualRay()[2], dtype=np.float64)
            self.ray = next((r for r in (ray, -ray) if self.dual_bound(r, priced=False) > 0), None)
        return bool(status == _STATUS.kOptimal)


def branch(
    lp: LinearModel,
    whole: Collection[int],
    budget: Budget,
    on_bound: Callable[[float], bool] = lambda _: False,
    on_solution: Callable[[Values], object] = lambda _: None,
    **options: Any,
) -> float | None:
    """Branch and bound. Returns the optimum, `INF` if there is no solution, or None if unsure.

    Args:
        lp: The model.
        whole: The columns that must be whole numbers.
        budget: Charged as the search goes.
        on_bound: Hears of the bound so far, and returns whether to stop.
        on_solution: Hears of each better solution.
        options: For HiGHS.
    """
    sizes = np.abs(lp.matrix().data)
    if not whole or not sizes.any() or sizes.max() > _WIDEST_RANGE * sizes[sizes > 0].min():
        return None
    checks = 0

    def poll(event: Any) -> None:
        nonlocal checks
        # HiGHS asks at fixed points of its search, so counting them is repeatable.
        checks += 1
        budget.charge((4e-6 if checks > 30 else 3e-5) * len(lp.cost))
        bound = min(event.data_out.mip_dual_bound, event.data_out.mip_primal_bound)
        event.interrupt((math.isfinite(bound) and on_bound(bound)) or budget.over())

    # HiGHS has been wrong about infeasibility both with presolve and without, though never on
    # the same model. A wrong "impossible" is the worst answer, so both must say it.
    for presolve in ("off", "on") if options.pop("presolve", "on") == "off" else ("on", "off"):
        if budget.over():
            return None
        highs = lp.highs(time_limit=budget.wall_left(), presolve=presolve, **_BRANCHING | options)
        highs.changeColsIntegrality(len(whole), np.array(sorted(whole)), np.ones(len(whole), "u1"))
        highs.cbMipInterrupt.subscribe(poll)
        highs.cbMipImprovingSolution.subscribe(
            lambda event: on_solution(np.array(event.data_out.mip_solution))
        )
        status = _run(highs)
        if status != _STATUS.kInfeasible:
            return highs.getInfo().mip_dual_bound if status == _STATUS.kOptimal else None
    return INF


def _run(highs: Any) -> highspy.HighsModelStatus:
    if highs.run() == highspy.HighsStatus.kError and highs.getModelStatus() == _STATUS.kNotset:
        # HiGHS refuses a thread on which it has run with another number of cores.
        highs.resetGlobalScheduler(True)
        highs.run()
    status: highspy.HighsModelStatus = highs.getModelStatus()
    return status
