"""What a rule reports, and how breaches that last for steps become one finding."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.checker.replay import Flags, Ints, Replay
from cpsched.problem.plant import Plant


class Finding(NamedTuple):
    """One breach of a rule: what it is, whom it concerns, its steps and its size."""

    message: str
    subject: str | None = None
    span: range | None = None
    amount_kg: int | None = None


Findings = Iterator[Finding]
Rule = Callable[[Replay], Findings]
DECLARED: list[Rule] = []


def rule(function: Rule) -> Rule:
    """Makes a function the rule of that name."""
    DECLARED.append(function)
    return function


def spells(flags: Flags) -> list[range]:
    """Each unbroken stretch of steps in which `flags` is true."""
    if not flags.any():
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def mask(plant: Plant, steps: Iterable[int]) -> Flags:
    """[step]: whether it is among `steps`."""
    flags = np.zeros(plant.steps, bool)
    flags[list(steps)] = True
    return flags


def tally(plant: Plant, spans: Iterable[range]) -> Ints:
    """How many of the spans cover each step."""
    count = np.zeros(plant.steps, np.int64)
    for span in map(plant.clip, spans):
        count[span.start : span.stop] += 1
    return count


def during(plant: Plant, span: range) -> str:
    """`on Tue 9 Mar 14:00`, with the length if it is more than a step."""
    length = f", for {plant.clock.show_hours(len(span))}" if len(span) > 1 else ""
    return f"on {plant.clock.show(span.start)}{length}"


def between(plant: Plant, window: range) -> str:
    """A window in words."""
    return f"{plant.clock.show(window.start)} to {plant.clock.show(window.stop)}"
