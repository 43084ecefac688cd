"""Exact units: kilograms for quantities, ticks for money.

A tick is 1e-7 of the currency: a price with four decimals times a kilogram.
"""

from decimal import Decimal

TICKS = 10_000_000
TICKS_PER_CENT = TICKS // 100


def kg(quantity: Decimal) -> int:
    """Tonnes as kilograms."""
    return int(quantity.scaleb(3))


def tonnes(kilograms: int) -> Decimal:
    """Kilograms as tonnes."""
    return Decimal(int(kilograms)) / 1000


def ticks(amount: Decimal) -> int:
    """An amount of money as ticks."""
    return int(amount.scaleb(7))


def ticks_per_kg(price_per_tonne: Decimal) -> int:
    """A price for a tonne, as ticks for a kilogram."""
    return int(price_per_tonne.scaleb(4))


def money(amount_ticks: int) -> Decimal:
    """Round half up to a cent."""
    return Decimal((int(amount_ticks) + TICKS_PER_CENT // 2) // TICKS_PER_CENT).scaleb(-2)


def show_tonnes(kilograms: int) -> str:
    """A quantity as planners write it: `1,213.5 t`."""
    return f"{tonnes(kilograms):,f} t"


def plural(count: int, noun: str) -> str:
    """`1 hour`, `2 hours`."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"
