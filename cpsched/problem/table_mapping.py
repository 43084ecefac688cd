"""The options for reading a kind of table, kept with the plant."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from cpsched.problem import limits
from cpsched.problem.fields import Count, Name, Record


def _pair(text: str) -> str:
    left, equals, _ = text.partition("=")
    if not equals or not left.strip():
        raise ValueError(f"{text!r} is not two words joined by =; write one such as volume=Tonnage")
    return text


_Pairs = Annotated[
    tuple[Annotated[Name, AfterValidator(_pair)], ...], Field(max_length=limits.MAX_EXTRA_COLUMNS)
]


class TableMapping(Record):
    """How a plant's exports of one kind are read, so that tomorrow's needs no options.

    Attributes:
        table: `orders` or `history`.
        sheet: The sheet that holds the table.
        columns: Pairs such as `volume=Tonnage`.
        encoding: Of a text file.
        decimal: `point` or `comma`.
        date_order: `dmy`, `mdy` or `ymd`.
        unit: Of quantities that name none.
        only: Pairs such as `Status=Open`. Other rows are skipped.
        skip: Pairs such as `Status=Z9`. These rows are skipped.
        days_early: Days by which an order with one date may load before it.
        days_late: Days by which it may load after it.
    """

    table: Literal["orders", "history"]
    sheet: Name | None = None
    columns: _Pairs = ()
    encoding: Name | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    unit: Literal["t", "kg", "lb", "l", "m3"] | None = None
    only: _Pairs = ()
    skip: _Pairs = ()
    days_early: Count | None = None
    days_late: Count | None = None
