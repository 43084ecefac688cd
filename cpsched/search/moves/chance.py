"""Random numbers that are part of the state, so that a seed repeats a search on any thread."""

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled


@compiled
def uniform(s: State) -> float:
    """In (0, 1), by Marsaglia's xorshift."""
    x = s.annealing.random
    x ^= x << 13
    x ^= (x >> 7) & ((1 << 57) - 1)
    x ^= x << 17
    s.annealing.random = x
    return ((x & ((1 << 52) - 1)) + 0.5) * 2.0**-52


@compiled
def chance(s: State, probability: float) -> bool:
    return uniform(s) < probability


@compiled
def between(s: State, first: int, end: int) -> int:
    """From `first` up to, but not including, `end`."""
    return first + int(uniform(s) * (end - first))


@compiled
def exponential(s: State) -> float:
    """With a mean of 1. A table is quicker than a logarithm, and the same on every machine."""
    return s.exponentials[between(s, 0, len(s.exponentials))]


@compiled
def about(s: State, mean: float) -> int:
    """From 0 up, exponentially distributed."""
    return int(mean * exponential(s))


@compiled
def about_hours(s: State, mean: float) -> int:
    """The same as a number of steps, for a mean in hours."""
    return about(s, mean * s.plant.per_hour)
