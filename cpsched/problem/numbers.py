"""Reads numbers exactly. Each error is `cause; likely fix`."""

from decimal import Decimal
from numbers import Integral, Real

_NOISE, _RELATIVE_NOISE = Decimal("1e-10"), Decimal("1e-15")


def to_decimal(value: object) -> Decimal:
    if isinstance(value, Decimal):
        number = value
    elif isinstance(value, str):
        raise ValueError(f"{value[:40]!r} is text, not a number; write a number without quotes")
    elif isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("is not a number; write one such as 24.5")
    elif isinstance(value, Integral):
        number = Decimal(int(value))
    else:
        number = Decimal(repr(float(value)))
    if not number.is_finite():
        raise ValueError(f"{number} is not a finite number; write one, or leave the key out")
    return number


def bounded(value: object, *, decimals: int, most: int, positive: bool = False) -> Decimal:
    """A number from zero to `most`, with no more than `decimals` decimals.

    What binary arithmetic adds, as in `100 * 1.1`, does not count as decimals.
    """
    number = to_decimal(value)
    if number.copy_abs() <= most and (rounded := round(number, decimals)) != number:
        noise = max(_NOISE, number.copy_abs() * _RELATIVE_NOISE)
        number = rounded + 0 if abs(rounded - number) <= noise else number
    if number < 0:
        raise ValueError(f"{number} is negative; remove the sign")
    if positive and not number:
        raise ValueError("is zero; give a number above zero")
    if number > most:
        raise ValueError(f"{number:.12g} is past the limit of {most:,}; check the unit")
    rounded = round(number, decimals)
    if rounded != number:
        if not decimals:
            raise ValueError(f"{number} is not a whole number; round it")
        raise ValueError(f"{number} has more than {decimals} decimals; round it to {rounded:f}")
    return Decimal(int(rounded)) if rounded == int(rounded) else rounded.normalize()


def to_json(number: Decimal | int) -> int | float:
    """The limits keep numbers within the 15 digits that a float repeats exactly."""
    return int(number) if number == int(number) else float(number)
