"""Names, ids, and yes or no."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime, time, timedelta

from cpsched.files.tables.grid import Broken, CellError, fold, shown, tidy
from cpsched.problem.faults import suggest

_MARKS = frozenset("xX×✓✔☑✅√*•●")
_YES = "yes y true t 1 on ja j wahr waar oui vrai si sim verdadero vero verdadeiro tak"
_NO = "no n false f 0 off nein nee falsch onwaar non faux nao falso nej nei nie"
_FLAGS = dict.fromkeys(_YES.split(), True) | dict.fromkeys(_NO.split(), False)
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")
_AS_TEXT = "format the column as text, and enter it again"
_MAX_HINTS = 100
_CODE_AND_NAME = (
    re.compile(r"[\[(](.+?)[\])] *(.+)"),
    re.compile(r"(.+?)(?: +[-–—/|] +|: +)(.+)"),
    re.compile(r"(.+?) *[\[(]([^\[(]+)[\])]"),
)
_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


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


def plain_text(cell: object) -> str:
    """Any cell as text that can be shown and stored."""
    if isinstance(cell, Broken):
        return ""
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes").removesuffix(" 00:00")
    if isinstance(cell, bool):
        return "yes" if cell else "no"
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return text if text.isprintable() else _CONTROLS.sub(" ", text.replace("\r\n", "\n"))


def chooser(
    noun: str,
    choices: Sequence[str],
    synonyms: Mapping[str, str] | None = None,
    guessed: dict[str, str] | None = None,
) -> Callable[[object], str]:
    """Reads a cell as one of `choices`, whatever its case, spacing or leading zeros.

    Args:
        noun: What a message calls a choice.
        choices: The texts allowed.
        synonyms: Other names, and the choice that each stands for.
        guessed: If given, a cell such as `[A] Technical grade` is matched by either part, and
            noted here.
    """
    exact, loose = set(choices), dict[str, set[str]]()
    for name, choice in (*((x, x) for x in exact), *(synonyms or {}).items()):
        loose.setdefault(loosely(name), set()).add(choice)
    misses = 0

    def choose(cell: object) -> str:
        nonlocal misses
        text = text_of(cell)
        if text in exact:
            return text
        if len(alike := loose.get(loosely(text), set())) == 1:
            return min(alike)
        if guessed is not None and not alike:
            matches = filter(None, (form.fullmatch(text[:400]) for form in _CODE_AND_NAME))
            alike = {
                x for m in matches for part in m.groups() for x in loose.get(loosely(part), ())
            }
            if len(alike) == 1:
                return guessed.setdefault(text, min(alike))
        if alike:
            both = " or ".join(map(repr, sorted(alike)))
            raise CellError(f"{shown(text)} could be {both}", "write just one")
        misses += 1
        fix = suggest(text, choices) if misses <= _MAX_HINTS else "check its spelling"
        raise CellError(f"unknown {noun} {shown(text)}", fix)

    return choose


def loosely(text: str) -> str:
    """The same for names that differ only in case, spacing or leading zeros."""
    return (text.lstrip("0") or "0") if text.isdecimal() else " ".join(_plain(text).split())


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
