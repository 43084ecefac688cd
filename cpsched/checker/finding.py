"""What a rule reports, and how breaches that last for hours become one finding."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from cpsched.checker.replay import Flags, Ints
from cpsched.problem.plant import Plant


class Finding(NamedTuple):
    """One breach of a rule: what it is, whom it concerns, its hours and its size."""

    message: str
    subject: str | None = None
    span: range | None = None
    amount_kg: int | None = None


Findings = Iterator[Finding]


def spells(flags: Flags) -> list[range]:
    """Each unbroken stretch of hours in which `flags` is true."""
    if not flags.any():
        return []
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return [range(start, stop) for start, stop in zip(edges[::2], edges[1::2], strict=True)]


def mask(plant: Plant, hours: Iterable[int]) -> Flags:
    """[hour]: whether it is among `hours`."""
    flags = np.zeros(plant.steps, bool)
    flags[list(hours)] = True
    return flags


def tally(plant: Plant, spans: Iterable[range]) -> Ints:
    """How many of the spans cover each hour."""
    count = np.zeros(plant.steps, np.int64)
    for span in map(plant.clip, spans):
        count[span.start : span.stop] += 1
    return count


def during(plant: Plant, span: range) -> str:
    """`on Tue 9 Mar 14:00`, with the length if it is more than an hour."""
    length = f", for {len(span):,} hours" if len(span) > 1 else ""
    return f"on {plant.clock.show(span.start)}{length}"


def between(plant: Plant, window: range) -> str:
    """A window in words."""
    return f"{plant.clock.show(window.start)} to {plant.clock.show(window.stop)}"
