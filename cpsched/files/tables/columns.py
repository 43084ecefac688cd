"""What a caller asks of a table, and what a user may say about it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Literal

from cpsched.errors import InputError
from cpsched.files.tables.vocabulary import header_groups

Kind = Literal[
    "text", "names", "number", "numbers", "share", "tonnes",
    "time", "end", "hour", "clock", "flag", "any",
]  # fmt: skip
DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy", "ymd")
UNITS = ("t", "kg", "lb", "l", "m3")
IGNORE, STATUS = "ignore", "status"
"""What a user may say of a header, besides a column's name or a meaning."""
_MOST_DAYS = 365


@dataclass(frozen=True)
class Column:
    """A column to look for. Case, accents, spaces and punctuation in its header do not count.

    | kind | gives |
    |---|---|
    | text | `str`, trimmed, with its leading zeros |
    | names | a list of `str`, from a cell such as `F1; F2` |
    | number, share | `Decimal`; a share may be written as 95% |
    | numbers | a list of `Decimal`, from a cell such as `6; 8; 13` |
    | tonnes | `Decimal` in tonnes, from any weight or volume |
    | time | `date` at midnight, otherwise `datetime` |
    | end | the same, where a `date` includes its whole day and 24:00 is an exact midnight |
    | hour | `Decimal`, the hour of the day, from `6`, `6.5` or `06:30` |
    | clock | a list of one `timedelta` from midnight, or of two from `08:00-12:00` |
    | flag | `bool` |
    | any | the cell as it is stored, with text trimmed |

    Attributes:
        aliases: Other headers for it.
        required: The column must be there, and each of its cells filled.
        blanks: A required column may have empty cells.
        choices: The only texts allowed. A cell in another letter case gets this spelling.
        fallbacks: Groups of vaguer headers. Each counts only if no earlier one is there.
        unless: Another column, which makes this one optional by being there.
        synonyms: Other names of the `choices`, and the choice that each stands for.
        densities: Tonnes in a cubic metre, by the text of the column `grade`.
        rounded: Tonnes are rounded to a kilogram, where otherwise the caller refuses them.
        nulls: What systems write for no date, such as `00.00.0000`, counts as blank.
        reworded: Its headers also count with their words shortened or in another order.
    """

    name: str
    kind: Kind = "text"
    aliases: tuple[str, ...] = ()
    required: bool = False
    blanks: bool = False
    choices: tuple[str, ...] | None = None
    meaning: str = ""
    fallbacks: tuple[tuple[str, ...], ...] = ()
    unless: str | None = None
    synonyms: Mapping[str, str] = field(default_factory=dict, compare=False)
    densities: Mapping[str, Decimal] = field(default_factory=dict, compare=False)
    rounded: bool = False
    nulls: bool = False
    reworded: bool = False


def known_column(name: str, kind: Kind, *fallbacks: str, **more: Any) -> Column:
    """A column with its headers from the vocabulary, and then those of the `fallbacks`."""
    aliases, *vaguer = (group for x in (name, *fallbacks) for group in header_groups(x))
    return Column(name, kind, aliases, fallbacks=tuple(vaguer), reworded=True, **more)


@dataclass(frozen=True, kw_only=True)
class TableOptions:
    """Settles what a table leaves open. Each field is the command-line option of that name.

    Attributes:
        sheet: The sheet that holds the table.
        columns: Our name for a column, and its header in the table.
        encoding: Of a text file, such as `cp1251`.
        decimal: The decimal mark.
        date_order: The order of day, month and year.
        unit: Of quantities that name none.
        only_rows: A header, and the values under it whose rows are read.
        skip_rows: A header, and the values under it whose rows are skipped.
        means: A word of the export, and what it means. For a cell, or `HEADER: CELL`, that is
            `open`, `partly-delivered`, `delivered`, `closed`, `cancelled`, `blocked`, `return`,
            `quote` or `no-order`. For a header it is one of those, which a filled cell then says,
            or our name for the column, or `status`, or `ignore`.
        days_early: Days by which an order with one date may load before it.
        days_late: Days by which it may load after it.
        keep_mapping: Store these options in the instance that is returned.
        ignore_mapping: Do without the options that the instance has stored.
    """

    sheet: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    encoding: str | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    unit: Literal["t", "kg", "lb", "l", "m3"] | None = None
    only_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)
    skip_rows: Mapping[str, Sequence[str]] = field(default_factory=dict)
    means: Mapping[str, str] = field(default_factory=dict)
    days_early: int | None = None
    days_late: int | None = None
    keep_mapping: bool = False
    ignore_mapping: bool = False

    def __post_init__(self) -> None:
        for name, allowed in (("decimal", DECIMALS), ("date_order", DATE_ORDERS), ("unit", UNITS)):
            if (value := getattr(self, name)) not in (None, *allowed):
                raise InputError(f"{name} is {value!r}; use one of {', '.join(allowed)}")
        for name in ("days_early", "days_late"):
            if (value := getattr(self, name)) not in (None, *range(_MOST_DAYS + 1)):
                raise InputError(f"{name} is {value!r}; give whole days, from 0 to {_MOST_DAYS}")
        for name in ("columns", "only_rows", "skip_rows", "means"):
            if not isinstance(value := getattr(self, name), Mapping):
                raise InputError(f"{name} is {value!r}; give a dict")
        for name in ("only_rows", "skip_rows"):
            by_header = {
                header: tuple(map(str, [values] if isinstance(values, str | int) else values))
                for header, values in getattr(self, name).items()
            }
            object.__setattr__(self, name, by_header)
