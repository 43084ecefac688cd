"""Optional intervals that shrink to a single Boolean when their time is fixed."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from ortools.sat.python import cp_model

# A variable, a linear expression or a constant. OR-Tools' own aliases reject these mixtures.
Expr: TypeAlias = Any


def total(terms: Iterable[Expr]) -> Expr:
    listed = list(terms)
    if all(isinstance(term, int) for term in listed):
        return sum(listed)
    return listed[0] if len(listed) == 1 else cp_model.LinearExpr.sum(listed)


def weighted(terms: Iterable[tuple[int, Expr]]) -> Expr:
    return total(weight * term for weight, term in terms)


@dataclass
class Span:
    """An optional activity."""

    on: Expr
    start: Expr
    length: Expr
    end: Expr
    _interval: cp_model.IntervalVar | None = None

    @property
    def fixed(self) -> bool:
        return isinstance(self.start, int) and isinstance(self.end, int)

    @property
    def hours(self) -> Expr:
        """Its length if it takes place, and otherwise zero."""
        return self.on * self.length if isinstance(self.length, int) else self.length

    def interval(self, cp: cp_model.CpModel) -> cp_model.IntervalVar:
        if self._interval is None:
            self._interval = cp.new_optional_interval_var(
                self.start, self.length, self.end, self.on, ""
            )
        return self._interval


def span_within(cp: cp_model.CpModel, hours: range, longest: int | None = None) -> Span:
    on = cp.new_bool_var("")
    if len(hours) == 1:
        return Span(on, hours.start, 1, hours.stop)
    start = cp.new_int_var(hours.start, hours.stop - 1, "")
    cp.add(start == hours.start).only_enforce_if(~on)
    if longest == 1:
        return Span(on, start, 1, start + 1)
    most = min(len(hours), longest or len(hours))
    length, end = cp.new_int_var(0, most, ""), cp.new_int_var(hours.start, hours.stop, "")
    cp.add(start + length == end)
    cp.add(length >= on)
    cp.add(length <= most * on)
    return Span(on, start, length, end)


def no_overlap(cp: cp_model.CpModel, spans: Sequence[Span]) -> None:
    if len(spans) < 2:
        return
    if not all(span.fixed for span in spans):
        cp.add_no_overlap([span.interval(cp) for span in spans])
        return
    # The same constraint, in the form that the linear relaxation can use.
    by_hour = defaultdict(list)
    for span in spans:
        for hour in range(span.start, span.end):
            by_hour[hour].append(span.on)
    for literals in by_hour.values():
        if len(literals) > 1:
            cp.add_at_most_one(literals)


def envelope(cp: cp_model.CpModel, hours: range, spans: Sequence[Span]) -> Span:
    """One span that covers each of `spans` that takes place."""
    if len(spans) == 1:
        return spans[0]
    cover = span_within(cp, hours)
    for span in spans:
        cp.add_implication(span.on, cover.on)
        if not cover.fixed:
            cp.add(cover.start <= span.start).only_enforce_if(span.on)
            cp.add(span.end <= cover.end).only_enforce_if(span.on)
    cp.add_bool_or([~cover.on, *(span.on for span in spans)])
    return cover
