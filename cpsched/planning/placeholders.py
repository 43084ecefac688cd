"""The orders that stand for forecast demand, until real ones take their place."""

import re
from collections.abc import Iterable
from decimal import Decimal

from cpsched.planning.times import changed
from cpsched.problem.instance import Instance, Order
from cpsched.problem.plant import blend_volume_kg
from cpsched.problem.units import tonnes


def is_placeholder(order: Order) -> bool:
    """Earlier releases marked them only by the id that `forecast` gives."""
    unmarked = not order.firm and re.fullmatch(r"FC-\d{4,}", order.id) is not None
    return order.placeholder or (unmarked and "placeholder" not in order.model_fields_set)


def left_after(instance: Instance, orders: Iterable[Order], real: Order) -> dict[str, Decimal]:
    """The tonnes that remain of each placeholder that a new order uses, nearest window first."""
    clock, grade, wanted = instance.clock, real.grade, real.volume
    if blend := next((x for x in instance.blends if x.name == grade), None):
        grade, wanted = blend.grade, tonnes(blend_volume_kg(wanted, blend.fraction))
    first, stop = clock.step(real.from_), clock.end_step(real.to)

    def distance(order: Order) -> tuple[int, int]:
        begin, end = clock.step(order.from_), clock.end_step(order.to)
        return max(0, begin - stop + 1, first - end + 1), begin

    left = {}
    for order in sorted(
        (x for x in orders if x.grade == grade and is_placeholder(x)), key=distance
    ):
        if wanted > 0 and first < clock.per_day * instance.days:
            left[order.id] = max(Decimal(0), order.volume - wanted)
            wanted -= order.volume
    return left


def use_up_placeholders(instance: Instance, real: Order) -> Instance:
    """The instance with a new order's tonnes taken off its placeholders."""
    left = left_after(instance, instance.orders, real)
    orders = (changed(x, volume=left[x.id]) if x.id in left else x for x in instance.orders)
    return changed(instance, orders=tuple(x for x in orders if x.volume)) if left else instance
