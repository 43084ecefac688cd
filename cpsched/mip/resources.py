"""The five renewable resources: a balance variable in `full`, a plain inequality otherwise."""

from collections.abc import Iterable

from cpsched.mip.model import Terms, times, total
from cpsched.mip.network import Network

Steps = Iterable[tuple[int | None, Terms]]
"""Each step's hour, if it has one, and its tasks."""


def occupy(net: Network, name: str, capacity: int, in_use: Steps) -> None:
    """A task holds a unit of the resource while it is in use, and then gives it back."""
    if not net.variant.balances:
        for hour, terms in in_use:
            net.model.row(terms, most=capacity, hour=hour)
        return
    changes: list[tuple[int | None, Terms]] = []
    before: Terms = {}
    for hour, terms in in_use:
        changes.append((hour, total([terms, times(before, -1)])))
        before = terms
    _balance(net, name, capacity, changes)


def use_up(net: Network, name: str, capacity: int, taken: Steps, hour: int | None = None) -> None:
    """A task takes a unit of the resource for good."""
    if net.variant.balances:
        _balance(net, name, capacity, taken)
    else:
        net.model.row(total(terms for _, terms in taken), most=capacity, hour=hour)


def _balance(net: Network, name: str, capacity: int, taken: Steps) -> None:
    model, before = net.model, None
    for step, (hour, terms) in enumerate(taken):
        if terms:
            left = model.count(f"{name}_{step}" if hour is None else f"{name}_h{hour}")
            carried: Terms = {} if before is None else {before: -1}
            opening = capacity if before is None else 0
            model.row({left: 1} | terms | carried, equal=opening, hour=hour, sets=left)
            model.row({left: 1}, least=0, hour=hour)
            before = left
