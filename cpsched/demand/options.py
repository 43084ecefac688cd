"""Checks of the numbers that users give."""

from collections.abc import Iterator

from cpsched.errors import Fault
from cpsched.problem.numbers import bounded


def number_faults(
    place: str, value: object, *, most: int, decimals: int = 20, positive: bool = False
) -> Iterator[Fault]:
    try:
        bounded(value, decimals=decimals, most=most, positive=positive)
    except ValueError as error:
        cause, _, fix = str(error).partition("; ")
        yield Fault(place, cause, fix)
