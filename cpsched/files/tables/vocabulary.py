"""Looks words up in vocabulary.toml."""

import re
import tomllib
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

from cpsched.files.tables.grid import fold

Meaning = Literal[
    "no-order", "return", "quote", "cancelled", "delivered", "closed", "blocked",
    "partly-delivered", "open",
]  # fmt: skip
MEANINGS: tuple[Meaning, ...] = get_args(Meaning)
"""Where two columns say different things of a row, the earlier of these holds."""
_SHORTEST_STEM = 5
_WORDS = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![a-z])")


def listed(text: str) -> tuple[str, ...]:
    """The headers or words in a text that parts them by commas."""
    return tuple(name.strip() for name in text.split(",") if name.strip())


@cache
def _data() -> dict[str, Any]:
    return tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))


@cache
def header_groups(name: str) -> tuple[tuple[str, ...], ...]:
    """The headers of a column, from the surest group to the vaguest."""
    groups = [*map(listed, _data()["headers"][name])]
    nouns = listed(_data()["quantities"]["quantity"])
    for rank, words in enumerate(map(listed, _data()["quantities"].get(name, ()))):
        pairs = [x for a in words for b in nouns for x in (f"{a} {b}", f"{b} {a}")]
        groups[rank : rank + 1] = [(*(groups[rank] if rank < len(groups) else ()), *pairs)]
    return (*groups, qualifiers(name)) if qualifiers(name) else tuple(groups)


def qualifiers(name: str) -> tuple[str, ...]:
    """Words such as `Shipped`, which head a quantity only if figures stand under them."""
    return listed(",".join(_data()["quantities"].get(name, ())))


def is_header(title: object, name: str) -> bool:
    """Whether a title is one of a column's headers."""
    return fold(title) in _folded(name)


@cache
def _folded(name: str) -> frozenset[str]:
    return frozenset(fold(header) for group in header_groups(name) for header in group)


def has_stem(title: object, kind: str) -> bool:
    """Whether a header holds one of the `stems` of a kind, or a word for `quantity`."""
    text = _data()["quantities" if kind == "quantity" else "stems"][kind]
    whole, words = fold(title), {*map(fold, _WORDS.findall(str(title)))}
    stems = map(fold, listed(text))
    return any(x in whole if len(x) >= _SHORTEST_STEM else x in words for x in stems)


def _by_word(section: dict[str, str]) -> dict[str, Meaning]:
    return {fold(word): name for name in MEANINGS for word in listed(section.get(name, ""))}


@cache
def meanings(section: str = "meanings") -> dict[str, Meaning]:
    """By folded word: what a cell says of its row, or with `signs` or `denials`, a header."""
    return _by_word(_data()[section])


@cache
def codes() -> dict[str, dict[str, Meaning]]:
    """What codes say, by folded header."""
    found: dict[str, dict[str, Meaning]] = {}
    for system in _data()["codes"]:
        for header in listed(system["headers"]):
            found.setdefault(fold(header), {}).update(_by_word(system))
    return found
