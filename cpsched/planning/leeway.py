"""What a search may give up, and the prices that make it give up little."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from cpsched.explain.prices import late_price
from cpsched.problem.concessions import Concession, conceded
from cpsched.problem.plant import Plant, PlantOrder

# Leaving a truck out weighs as much as loading it this many days late.
_UNPLACED_DAYS = 40


@dataclass(frozen=True)
class Leeway:
    """One rung between keeping everything and keeping only the rules of the plant.

    Attributes:
        concessions: Given up for nothing.
        latest: The trucks that may be late at a price, each with its last step.
        optional: The owed trucks that may be left out, at a higher price.
        totals: Whether handshakes, service targets and closing stocks bind at all.
    """

    concessions: tuple[Concession, ...]
    latest: Mapping[int, int]
    optional: frozenset[int]
    totals: bool = True

    def plant(self, typed: Plant, owed: Collection[int]) -> Plant:
        """The plant to search. Lateness has a high price, unless the order names its own."""
        plant, price = conceded(typed, self.concessions), late_price(typed)

        def priced(o: int, order: PlantOrder) -> PlantOrder:
            if o in self.latest or (o in owed and order.late_cost is not None):
                order = replace(order, late_cost=order.late_cost or price)
            if o in self.optional:
                return replace(order, firm=False, lost_cost=_UNPLACED_DAYS * price)
            return replace(order, firm=True) if o in owed and not order.firm else order

        plant = replace(plant, orders=tuple(priced(o, x) for o, x in enumerate(plant.orders)))
        if self.totals:
            return plant
        return replace(
            plant,
            grades=tuple(replace(x, min_kg=0, max_kg=None, target_kg=0) for x in plant.grades),
            tanks=tuple(replace(x, min_final_kg=0) for x in plant.tanks),
            swings=tuple(replace(x, min_final_kg=0) for x in plant.swings),
        )
