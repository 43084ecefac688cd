"""Looks words up in vocabulary.toml."""

import re
import tomllib
from collections.abc import Collection, Iterable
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
STOPS: tuple[Meaning, ...] = ("cancelled", "blocked")
_SHORTEST_STEM = 5
_BETWEEN_WORDS = re.compile(r"[\W_º]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])|(?<=\D)(?=\d)")
_ENDING = re.compile(r"(?<=\w{4})(?:[aeiouy]+s?|s)$")
"""Of gender and number: `annulées`, `anulada`, `returns`."""
Words = tuple[str, ...]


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


def total_words() -> tuple[str, ...]:
    return listed(_data()["wording"]["total"])


def is_header(title: object, name: str) -> bool:
    """Whether a title is one of a column's headers."""
    return fold(title) in _folded(name)


@cache
def _folded(name: str) -> frozenset[str]:
    return frozenset(fold(header) for group in header_groups(name) for header in group)


def has_stem(title: object, kind: str) -> bool:
    """Whether a header holds one of the `stems` of a kind, or a word for `quantity`."""
    text = _data()["quantities" if kind == "quantity" else "stems"][kind]
    whole, words = fold(title), _split(str(title))
    stems = map(fold, listed(text))
    return any(x in whole if len(x) >= _SHORTEST_STEM else x in words for x in stems)


def _split(text: str) -> list[str]:
    return [*filter(None, map(fold, _BETWEEN_WORDS.split(text[:200])))]


@cache
def _wording(kind: str) -> frozenset[str]:
    return frozenset(map(fold, listed(_data()["wording"][kind])))


@cache
def _long_forms() -> dict[str, str]:
    pairs = _data()["abbreviations"].items()
    return {fold(short): fold(word) for word, shorts in pairs for short in listed(shorts)}


def header_words(title: object) -> Words:
    """The same for `Req dely dt` and `Date of requested delivery`."""
    words = (_long_forms().get(x, x) for x in _split(str(title)) if x not in _wording("filler"))
    return tuple(sorted(words))


def without(words: Iterable[str], *kinds: str) -> Words:
    """The words that are in none of those lists of `wording`."""
    return tuple(x for x in words if not any(x in _wording(kind) for kind in kinds))


def _stems(words: Iterable[str]) -> Words:
    return tuple(sorted(_ENDING.sub("", x) for x in without(words, "filler")))


@cache
def _by_stems() -> dict[Words, Meaning]:
    found: dict[Words, set[Meaning]] = {}
    for name in MEANINGS:
        for phrase in listed(_data()["meanings"][name]):
            found.setdefault(_stems(_split(phrase)), set()).add(name)
    return {stems: min(names) for stems, names in found.items() if len(names) == 1}


def phrase_meaning(text: str) -> Meaning | None:
    """Of a phrase that is made of known words, such as `Commandes annulées` or `Not yet done`."""
    words = _split(text)
    if meaning := meanings().get(fold(text)) or _by_stems().get(_stems(words)):
        return meaning
    said = {kind for kind in ("not", "partly", "fully") if not _wording(kind).isdisjoint(words)}
    rest = without(words, "subject", *said)
    if said == {"not"} and (plain := _by_stems().get(_stems(["not", *rest]))):
        return plain
    meaning = _by_stems().get(_stems(rest))
    if said <= {"fully"}:
        stopped = _by_stems().get(_stems(without(rest, "cause")))
        return meaning or (stopped if stopped in STOPS else None)
    if said == {"not"} and meaning in ("delivered", "closed", "cancelled", "blocked"):
        return "open"
    return "partly-delivered" if said == {"partly"} and meaning == "delivered" else None


def without_subject(title: str) -> str:
    """`OpenLine` is `open`."""
    return "".join(without(_split(title), "subject", "filler"))


def mentions(text: str, wanted: Collection[Meaning]) -> bool:
    """Whether any one word of a text has such a meaning."""
    return any(meanings().get(word) in wanted for word in _split(text))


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
