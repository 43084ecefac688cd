"""A question that is being worked on, and what the side panel says of it."""

import re
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Literal

from pydantic import BaseModel

import cpsched
from cpsched.desk.plan import Plan
from cpsched.problem.about import fields_of
from cpsched.problem.instance import Instance

Lists = Sequence[tuple[str, Sequence[str]]]
Figures = Sequence[tuple[str, str]]
_FLAG = re.compile(r"(?<![\w-])--([a-z]+(?:-[a-z]+)*)(?: [A-Z]{4,}(?:=[A-Z]+)?\b)?")
# The fields whose names are not those of their flags.
_FIELDS = {
    "column": "columns",
    "days": "days_to_plan_ahead",
    "notice": "hours_of_notice",
    "orders": "open",
    "replace_orders": "all_orders:_replace_the_present_ones",
}


@dataclass(frozen=True)
class Proposal:
    """A checked plan that the planner can look at, and then take or leave."""

    title: str
    plan: Plan
    changes: Sequence[cpsched.Change] = ()
    verb: str = "Accept"
    figures: Figures = ()
    afterwards: "Answer | None" = None
    """What to say once it is taken."""


@dataclass(frozen=True)
class Answer:
    """`plan` takes effect at once, and `proposals` wait."""

    tone: Literal["yes", "no", "open"]
    title: str
    text: str = ""
    lists: Lists = ()
    proposals: Sequence[Proposal] = ()
    offers: str = ""
    """A heading, if the proposals are alternatives to choose from."""
    plan: Plan | None = None
    changes: Sequence[cpsched.Change] = ()
    figures: Figures = ()


@dataclass
class Question:
    """It runs in a thread of its own, for at most `seconds`, and the planner can stop it."""

    title: str
    seconds: float
    show: Callable[[Plan], None] = lambda plan: None
    """Puts the best plan so far on the desk."""
    stop: threading.Event = field(default_factory=threading.Event)
    started: float = field(default_factory=time.monotonic)
    costs: list[tuple[float, Decimal]] = field(default_factory=list)
    gap: float | None = None


def noted(title: str, notes: list[str]) -> Answer | None:
    """What a reader skipped or assumed, if anything."""
    return Answer("open", title, lists=[("Notes", notes)]) if notes else None


def options_in(text: str) -> list[str]:
    """The fields for the command line's flags in a message."""
    names = (match[1].replace("-", "_") for match in _FLAG.finditer(text))
    return [_FIELDS.get(name, name) for name in names]


def in_words(text: str) -> str:
    """A message of the library, with the label of a field in place of each flag."""
    return _FLAG.sub(lambda match: f"“{label(options_in(match[0])[0])}”", text)


def _keys(model: type[BaseModel]) -> Iterator[str]:
    for x in fields_of(model):
        yield x.key
        if x.record:
            yield from _keys(x.record)


_PLANT_KEYS = frozenset(_keys(Instance))
# A word in quotes, or within a longer name, is the user's own.
_KEY = re.compile(r"(?<![\w'./-])[a-z]+(?:_[a-z]+)+(?![\w'/-]|\.\w)")


def advice_in_words(text: str) -> str:
    """As `in_words`, and with the titles of the plant's tables for keys such as `start_cost`."""
    return _KEY.sub(lambda x: f"“{label(x[0])}”" if x[0] in _PLANT_KEYS else x[0], in_words(text))


def label(name: str) -> str:
    """`Date order` for `date_order`."""
    return name.replace("_", " ").strip().capitalize()


def sentence(text: str | None) -> str:
    """The first word is left as it is when it could be a name, such as `pH7`."""
    if not text:
        return ""
    first = text.split()[0]
    text = text[0].upper() + text[1:] if first.isalpha() and first.islower() else text
    return text if text.endswith(".") else f"{text}."
