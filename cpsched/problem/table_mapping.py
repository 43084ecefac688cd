"""The options for reading a kind of table, kept with the plant."""

from typing import Annotated, Literal

from pydantic import AfterValidator

from cpsched.problem.about import About
from cpsched.problem.fields import Count, Name, Record


def _pair(text: str) -> str:
    left, equals, _ = text.partition("=")
    if not equals or not left.strip():
        raise ValueError(f"{text!r} is not two words joined by =; write one such as volume=Tonnage")
    return text


_Pairs = tuple[Annotated[Name, AfterValidator(_pair)], ...]
# Enough for every status and header of a large system.
_MOST = 500


class TableMapping(Record):
    """How a plant's exports of one kind are read, so that tomorrow's needs no options."""

    table: Annotated[Literal["orders", "history"], About("The kind of export")]
    sheet: Annotated[Name | None, About("The sheet that holds the table")] = None
    columns: Annotated[_Pairs, About("Our names and your headers: volume=Tonnage", most=_MOST)] = ()
    encoding: Annotated[Name | None, About("Of a text file, such as cp1251")] = None
    decimal: Annotated[Literal["point", "comma"] | None, About("The decimal mark")] = None
    date_order: Annotated[Literal["dmy", "mdy", "ymd"] | None, About("Of day, month and year")] = (
        None
    )
    unit: Annotated[
        Literal["t", "kg", "lb", "l", "m3"] | None, About("Of quantities that name none", "t")
    ] = None
    only: Annotated[_Pairs, About("The rows to read: Status=A; Status=B", "all", most=_MOST)] = ()
    skip: Annotated[_Pairs, About("The rows to leave out: Status=Z9", most=_MOST)] = ()
    means: Annotated[_Pairs, About("Your own words: Z1=cancelled; Ute=delivered", most=_MOST)] = ()
    days_early: Annotated[
        Count | None, About("An order with one date may load this many days before it", "0")
    ] = None
    days_late: Annotated[Count | None, About("And this many days after it", "0")] = None
