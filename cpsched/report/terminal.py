"""Plain building blocks for the terminal. Users' text is never read as markup."""

import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_MAX_LINES = 50


class _Console(Console):
    def on_broken_pipe(self) -> None:
        # rich would exit with 1, which here means a proved no.
        raise BrokenPipeError


def console(stderr: bool = False) -> Console:
    plain = _Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not plain.is_terminal:
        plain.width = 160
    return plain


def text(value: object, style: str = "") -> Text:
    """`value` as it is, with control characters spelled out."""
    shown = (
        repr(c)[1:-1] if c != "\n" and unicodedata.category(c) in ("Cc", "Cs") else c
        for c in str(value)
    )
    return Text("".join(shown), style)


def say(line: object = "", style: str = "", stderr: bool = False) -> None:
    console(stderr).print(text(line, style), soft_wrap=True)


def say_all(lines: Sequence[str], prefix: str, style: str = "") -> None:
    """Messages on standard error, cut short where nobody would read on."""
    for line in lines[:_MAX_LINES]:
        say(prefix + line, style, stderr=True)
    if len(lines) > _MAX_LINES:
        say(f"... and {len(lines) - _MAX_LINES:,} more; --json lists them all", style, stderr=True)


def show_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A column whose name starts with `>` is set to the right. No rows, no table."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for name in columns:
        right = name.startswith(">")
        table.add_column(
            text(name.removeprefix(">")), justify="right" if right else "left", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(text, row))
    if table.row_count:
        say()
        say(title, "bold")
        console().print(table)


def amount(value: Decimal | float | None) -> str:
    return "-" if value is None else f"{value:,.2f}"


def percent(share: float | None) -> str:
    return "-" if share is None else f"{share:.2%}"


def weight(kilograms: int | None) -> str:
    """Tonnes to one decimal, for columns."""
    return "-" if kilograms is None else f"{kilograms / 1000:,.1f}"
