"""Names, ids, and yes or no."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from datetime import date, time, timedelta

from cpsched.files.tables.grid import CellError, fold, shown, tidy
from cpsched.problem.faults import suggest

_MARKS = frozenset("xX×✓✔☑✅√*•●")
_YES = "yes y true t 1 on ja j wahr waar oui vrai si sim verdadero"
_NO = "no n false f 0 off nein nee falsch onwaar non faux nao falso"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_AS_TEXT = "format the column as text, and enter it again"
_MAX_HINTS = 100


def text_of(cell: object) -> str:
    if isinstance(cell, str):
        if _ROUNDED.fullmatch(cell):
            raise CellError(f"{shown(cell)} has lost digits in a spreadsheet", _AS_TEXT)
        return cell
    if isinstance(cell, date | time | timedelta):
        raise CellError(f"{shown(cell)} is a date or time, where a name belongs", _AS_TEXT)
    if isinstance(cell, float) and abs(cell) >= 1e15:
        raise CellError(f"{shown(cell)} has lost digits in a spreadsheet", _AS_TEXT)
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def chooser(noun: str, choices: Sequence[str]) -> Callable[[object], str]:
    """Reads a cell as one of `choices`, whatever its case, spacing or leading zeros."""
    exact, loose = set(choices), dict[str, list[str]]()
    for choice in exact:
        loose.setdefault(_loosely(choice), []).append(choice)
    misses = 0

    def choose(cell: object) -> str:
        nonlocal misses
        text = text_of(cell)
        if text in exact:
            return text
        if len(alike := loose.get(_loosely(text), [])) == 1:
            return alike[0]
        misses += 1
        fix = suggest(text, choices) if misses <= _MAX_HINTS else "check its spelling"
        raise CellError(f"unknown {noun} {shown(text)}", fix)

    return choose


def _loosely(text: str) -> str:
    return text.lstrip("0") if text.isdecimal() else " ".join(_plain(text).split())


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", tidy(text)).casefold()


def is_mark(cell: object) -> bool:
    return isinstance(cell, str) and cell.rstrip("\ufe0f") in _MARKS


def flag_of(cell: object) -> bool:
    if is_mark(cell):
        return True
    if cell in (0, 1, "0.0", "1.0"):
        return cell in (1, "1.0")
    if cell in ("-", "–", "☐"):
        return False
    if isinstance(cell, str) and cell[0].isalnum() and fold(cell) in _FLAGS:
        return _FLAGS[fold(cell)]
    raise CellError(f"{shown(cell)} is not yes or no", "write one of those")
