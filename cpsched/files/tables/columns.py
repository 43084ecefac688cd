"""What a caller asks of a table, and what a user may say about it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from cpsched.errors import InputError

Kind = Literal["text", "number", "numbers", "share", "tonnes", "time", "end", "flag", "any"]
DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")
UNITS = ("t", "kg")


@dataclass(frozen=True)
class Column:
    """A column to look for. Case, accents, spaces and punctuation in its header do not count.

    | kind | gives |
    |---|---|
    | text | `str`, trimmed, with its leading zeros |
    | number, share | `Decimal`; a share may be written as 95% |
    | numbers | a list of `Decimal`, from a cell such as `6; 8; 13` |
    | tonnes | `Decimal` in tonnes, from t or kg |
    | time | `date` at midnight, otherwise `datetime` |
    | end | the same, where a `date` includes its whole day and 24:00 is an exact midnight |
    | flag | `bool` |
    | any | the cell as it is stored, with text trimmed |
    """

    name: str
    kind: Kind = "text"
    aliases: tuple[str, ...] = ()
    required: bool = False
    """The column must be there, and each of its cells filled unless `blanks` allows otherwise."""
    blanks: bool = False
    choices: tuple[str, ...] | None = None
    """The only texts allowed. A cell in another letter case gets the spelling given here."""
    meaning: str = ""


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Settles what a table leaves open. Each field is the command-line option of that name."""

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    """Our name for a column, and its header in the table."""
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    unit: Literal["t", "kg"] | None = None

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", DECIMALS), ("date_order", DATE_ORDERS), ("unit", UNITS)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} is {value!r}; use one of {', '.join(allowed)}")
