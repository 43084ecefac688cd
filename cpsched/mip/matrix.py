"""The model as solvers take it: floating point, in tonnes and currency.

A kilogram is then 1e-3, a thousand times the solvers' tolerance, and a level of a million tonnes
still has a rounding error a thousand times below it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from cpsched.mip.model import Model, Row
from cpsched.problem.units import TICKS

Floats = NDArray[np.float64]
Indexes = NDArray[np.int32]


@dataclass(frozen=True)
class Matrix:
    """Rows in compressed form. The last column is fixed at 1 and carries the constant cost."""

    lower: Floats
    upper: Floats
    cost: Floats
    binary: NDArray[np.bool_]
    integer: NDArray[np.bool_]
    """The binaries, and batch sizes and flows unless those are relaxed."""
    row_lower: Floats
    row_upper: Floats
    starts: Indexes
    index: Indexes
    value: Floats
    rules: list[str]
    kept: Indexes
    """The model's column behind each but the last. Those that must be zero are left out."""
    units: Floats
    """For each of the model's columns, how many of its units make one of the solver's."""

    def to_model(self, solution: Sequence[float] | Floats) -> list[float]:
        """A solver's solution, in the model's columns and units."""
        values = np.zeros(len(self.units))
        values[self.kept] = np.asarray(solution)[:-1]
        return list((values * self.units).tolist())

    def from_model(self, values: Sequence[int]) -> Floats:
        """The model's values, as a solver's solution."""
        return np.append((np.array(values, float) / self.units)[self.kept], 1.0)

    def with_tasks_of(self, solution: Floats) -> "Matrix":
        """The same matrix with every binary fixed as in a solution."""
        lower, upper = (
            np.where(self.binary, solution.round(), x) for x in (self.lower, self.upper)
        )
        return replace(self, lower=lower, upper=upper)


@dataclass(frozen=True)
class SolverCall:
    """What a solver is asked. Costs and bounds are in currency."""

    seconds: float
    on_solution: Callable[[Floats, float], object]
    on_bound: Callable[[float], object]
    stopped: Callable[[], bool]
    gap: float = 0.0
    seed: int = 0
    workers: int = 1
    start: Floats | None = None
    careful: bool = False
    """No presolve and a tighter tolerance: slower, but a second opinion."""


@dataclass(frozen=True)
class SolverExit:
    """How a solver ended. Its solutions and bounds have gone to the callbacks."""

    infeasible: bool
    iterations: int
    failure: str = ""


def matrix_of(model: Model, relaxed: bool = False) -> Matrix:
    """The matrix of a model.

    Args:
        model: The model.
        relaxed: Let batch sizes and flows be fractions of a kilogram. Each flow keeps the leeway
            that rounding gives it, so a bound on this matrix holds for the model.
    """
    integer = np.array([x.binary or (x.whole and not relaxed) for x in model.columns], bool)
    units = np.where(np.array([x.in_kg for x in model.columns], bool) & ~integer, 1000.0, 1.0)
    lower, upper, rows = _bounds(model)
    keep = (lower != 0) | (upper != 0)
    binary = [column.binary for column in model.columns]
    index: list[int] = []
    value: list[int] = []
    starts, sides, divisors = [0], [], []
    for count, row in enumerate(rows):
        if not count % 1000:
            model.pause()
        index += row.terms
        value += row.terms.values()
        starts.append(len(index))
        divisor, least, most = _scaled(row, all(binary[x] for x in row.terms), units)
        divisors.append(divisor)
        sides.append((least, most))
    columns = np.array(index, np.int32)
    values = np.array(value, float) * units[columns] / np.repeat(divisors, np.diff(starts))
    live = keep[columns] & (values != 0)
    cost = np.zeros(len(units))
    cost[list(model.cost)] = list(model.cost.values())
    row_lower, row_upper = np.array(sides, float).reshape(-1, 2).T
    return Matrix(
        lower=np.append((lower / units)[keep], 1.0),
        upper=np.append((upper / units)[keep], 1.0),
        cost=np.append((cost * units)[keep], model.constant_cost) / TICKS,
        binary=np.append(np.array(binary, bool)[keep], False),
        integer=np.append(integer[keep], False),
        row_lower=row_lower.copy(),
        row_upper=row_upper.copy(),
        starts=np.append(0, live.cumsum())[starts].astype(np.int32),
        index=(keep.cumsum() - 1)[columns[live]].astype(np.int32),
        value=values[live],
        rules=[row.rule for row in rows],
        kept=np.flatnonzero(keep).astype(np.int32),
        units=units,
    )


def _bounds(model: Model) -> tuple[Floats, Floats, list[Row]]:
    """Rows on one column become its bounds, unless those would cross."""
    lower = [-math.inf if column.lower is None else column.lower for column in model.columns]
    upper = [1 if column.binary else math.inf for column in model.columns]
    rows = []
    for row in model.rows:
        if len(row.terms) == 1:
            ((x, coefficient),) = row.terms.items()
            least = lower[x] if row.least is None else max(lower[x], row.least)
            most = upper[x] if row.most is None else min(upper[x], row.most)
            if coefficient == 1 and least <= most:
                lower[x], upper[x] = least, most
                continue
        rows.append(row)
    return np.array(lower, float), np.array(upper, float), rows


def _scaled(row: Row, whole: bool, units: Floats) -> tuple[float, float, float]:
    """What to divide a row by, and its sides after that.

    A sum of binaries is a multiple of its coefficients' divisor, so its sides are rounded inwards
    here, exactly, and the solver's tolerance has no say.
    """
    least = -math.inf if row.least is None else row.least
    most = math.inf if row.most is None else row.most
    if not whole:
        divisor = 1000 if any(units[x] > 1 for x in row.terms) else 1
        return divisor, least / divisor, most / divisor
    step = math.gcd(*row.terms.values()) or 1
    inner = (
        least if row.least is None else -(-row.least // step) * step,
        most if row.most is None else row.most // step * step,
    )
    if inner[0] <= inner[1]:
        least, most = inner
    divisor = step * (1000 if max(row.terms.values(), default=0) > 1000 * step else 1)
    return divisor, least / divisor, most / divisor
