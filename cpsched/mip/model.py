"""A linear model in whole numbers: kilograms, counts and ticks. It knows no solver."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from cpsched.errors import Fault, InputError

Terms = dict[int, int]
"""A coefficient for each column."""

# About 3 GB of memory, and several times the size of a 310-day model of the thesis's plant.
MAX_ENTRIES = 30_000_000


class Column(NamedTuple):
    """A variable."""

    name: str
    binary: bool
    in_kg: bool
    lower: int | None
    whole: bool = False
    """A solver must keep it to whole kilograms. Other quantities are whole by themselves."""


class Row(NamedTuple):
    """A constraint, with the rule, subject and hour that a message names."""

    rule: str
    terms: Terms
    least: int | None
    most: int | None
    subject: str | None
    hour: int | None
    sets: int | None
    """The auxiliary column that follows from this row, once its other columns are known."""
    implied: bool = False
    """It only ties auxiliary columns together, so it fails only in another rule's wake."""


@dataclass
class Model:
    """Columns, rows and a cost, as they are added."""

    pause: Callable[[], object] = lambda: None
    """Called now and then, so that a budget can abandon the building."""
    columns: list[Column] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    cost: Terms = field(default_factory=dict)
    constant_cost: int = 0
    rule: str = ""
    """The rule that new rows belong to."""
    _entries: int = 0

    def binary(self, name: str) -> int:
        """A new column that is 0 or 1."""
        return self._column(Column(name, True, False, 0))

    def count(self, name: str, lower: int | None = None) -> int:
        """A new column that counts hours or resources."""
        return self._column(Column(name, False, False, lower))

    def whole_kg(self, name: str) -> int:
        """A new column for a batch's size or flow."""
        return self._column(Column(name, False, True, 0, whole=True))

    def quantity(self, name: str, lower: int | None = None) -> int:
        """A new column in kilograms."""
        return self._column(Column(name, False, True, lower))

    def row(
        self,
        terms: Terms,
        *,
        least: int | None = None,
        most: int | None = None,
        equal: int | None = None,
        subject: str | None = None,
        hour: int | None = None,
        sets: int | None = None,
    ) -> None:
        """Add a row, unless it has no terms and holds."""
        if equal is not None:
            least = most = equal
        if terms or (least or 0) > 0 or (most or 0) < 0:
            self.rows.append(Row(self.rule, terms, least, most, subject, hour, sets))
            self._grow(len(terms) + 3)

    def implied(self, terms: Terms, **bounds: Any) -> None:
        """A row that a schedule cannot break by itself."""
        count = len(self.rows)
        self.row(terms, **bounds)
        self.rows[count:] = [row._replace(implied=True) for row in self.rows[count:]]

    def charge(self, terms: Terms, price: int) -> None:
        """Add a price on the terms to the cost."""
        for column, coefficient in terms.items():
            self.cost[column] = self.cost.get(column, 0) + price * coefficient

    def _column(self, column: Column) -> int:
        self.columns.append(column)
        self._grow(3)
        return len(self.columns) - 1

    def _grow(self, entries: int) -> None:
        before, self._entries = self._entries, self._entries + entries
        if before >> 14 != self._entries >> 14:
            self.pause()
            if self._entries > MAX_ENTRIES:
                cause = f"the hourly MIP would have over {MAX_ENTRIES:,} entries"
                raise InputError([Fault("", cause, "shorten the horizon or the orders' windows")])


def each(columns: Iterable[int], coefficient: int = 1) -> Terms:
    """The same coefficient for every column."""
    return dict.fromkeys(columns, coefficient)


def times(terms: Terms, factor: int) -> Terms:
    """The terms, scaled."""
    return {column: factor * coefficient for column, coefficient in terms.items()}


def total(parts: Iterable[Terms]) -> Terms:
    """The sum of parts that may share columns."""
    summed: Terms = {}
    for part in parts:
        for column, coefficient in part.items():
            summed[column] = summed.get(column, 0) + coefficient
    return {column: coefficient for column, coefficient in summed.items() if coefficient}
