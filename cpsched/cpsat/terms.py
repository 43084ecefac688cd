"""Sums of CP-SAT's variables and plain numbers."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from ortools.sat.python import cp_model

# A variable, a linear expression or a constant. OR-Tools' own aliases reject these mixtures.
Expr: TypeAlias = Any
# Gives an expression's value in a solution.
Value = Callable[[Expr], int]


def total(terms: Iterable[Expr]) -> Expr:
    """The sum, which is a plain number if every term is."""
    listed = list(terms)
    if all(isinstance(term, int) for term in listed):
        return sum(listed)
    return listed[0] if len(listed) == 1 else cp_model.LinearExpr.sum(listed)


def weighted(terms: Iterable[tuple[int, Expr]]) -> Expr:
    """The sum of the products."""
    return total(weight * term for weight, term in terms)
