"""What a search is asked for, beyond a valid schedule at the least cost."""

from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from statistics import median_low
from typing import Any

from cpsched.problem.activities import LASTING, TABLES, Activities, IndexedDelivery
from cpsched.problem.plant import Plant

# Turning a customer away is worse than asking for another hour.
DROPPED_WEIGHT = 3
# The evaluator keeps a bit for each place on the wheel, in one word.
MOST_CYCLE_PLACES = 60


@dataclass(frozen=True)
class Reserve:
    """Stock and room that a tank should keep at every step. Prices are ticks a kilogram and day."""

    tank: int
    days: range
    stock_kg: int = 0
    stock_price: int = 0
    room_kg: int = 0
    room_price: int = 0


@dataclass(frozen=True)
class Goal:
    """Commitments are hard. Prices are in ticks, and are added to the cost of the rules."""

    old: Activities = field(default_factory=Activities)
    """The schedule in force. The search starts from it, whether or not it is valid."""
    now: int = 0
    """Before this step, exactly what `old` does is done. Lead times count from it."""
    pinned: Activities = field(default_factory=Activities)
    """Later rows of `old` that must stay. A pinned run does not grow either."""
    pinned_barges: frozenset[int] = frozenset()
    """These also do nothing beyond their pinned rows."""
    notice_until: int = 0
    """Before this step no truck or vessel is called in, and none comes sooner than in `old`."""
    change_cost: int = 0
    """For each of `changes`."""
    cycle: tuple[int, ...] = ()
    """Grades. Campaigns follow this wheel, from any point on it."""
    reserves: tuple[Reserve, ...] = ()
    latest: Mapping[int, int] = field(default_factory=dict, hash=False)
    """By order, the last step in which its pickup may start."""

    @cached_property
    def past(self) -> Activities:
        return self.old.between(0, self.now).joined()

    @cached_property
    def pin_edges(self) -> frozenset[tuple[int, int, int]]:
        """Each unit, step and tank whose filling would make a pinned run longer."""
        edges = {
            (run.unit, step, run.tank)
            for run in self.pinned.production
            for step in (run.start - 1, run.start + run.steps)
        }
        return frozenset(edges - _filled(self.old) - _filled(self.pinned) if edges else ())

    @cached_property
    def _called_at(self) -> dict[int, int]:
        return {pickup.order: pickup.start for pickup in self.old.pickups}

    @property
    def free(self) -> bool:
        """Whether every valid schedule is allowed."""
        committed = self.now or self.notice_until or self.pinned_barges or self.cycle or self.latest
        return not committed and self.pinned == Activities()

    def wheel(self, products: Collection[int]) -> list[int]:
        """The cycle of a unit that makes only these grades."""
        wheel = [g for g, _ in groupby(g for g in self.cycle if g in products)]
        return wheel[:-1] if len(wheel) > 1 and wheel[0] == wheel[-1] else wheel

    def first_step(self, plant: Plant) -> int:
        """The first step in which anything is still to be decided."""
        return max(self.now, plant.now)

    def first_delivery(self, plant: Plant, supply: int) -> int:
        """A supply's deliveries before this step have been called, or no longer can be."""
        return self.first_step(plant) + plant.supplies[supply].lead_steps

    def called_deliveries(self, plant: Plant, rows: Activities) -> list[IndexedDelivery]:
        """Those of `rows` that come before `first_delivery`, in order."""
        return sorted(x for x in rows.deliveries if x.start < self.first_delivery(plant, x.supply))

    def window(self, plant: Plant, order: int) -> range:
        """The steps in which an order's pickup may start, unless it is past or pinned."""
        window = plant.pickup_window(plant.orders[order])
        first = max(window.start, self.now, self._earliest(order))
        return range(first, max(first, min(window.stop, self.latest.get(order, window.stop) + 1)))

    def broken(self, plant: Plant, rows: Activities) -> Iterator[str]:
        """Each commitment that the rows break, but for the cycle."""
        if self.free:
            return
        if rows.between(0, self.now).joined() != self.past:
            yield "the past is changed"
        if not self._keeps_pins(rows, plant.steps):
            yield "something that is pinned is moved"
        fixed = {*self.pinned.pickups, *plant.in_hand.pickups}
        coming = [x for x in rows.pickups if x.start >= self.now and x not in fixed]
        if any(x.start < self._earliest(x.order) for x in coming):
            yield "a truck is called in with too little notice"
        if any(x.start > self.latest.get(x.order, x.start) for x in coming):
            yield "an order that is late gets later"
        if self.now > plant.now and (
            self.called_deliveries(plant, rows) != self.called_deliveries(plant, self.old)
        ):
            yield "a delivery is changed within its lead time"

    def kept_by(self, plant: Plant, rows: Activities) -> bool:
        """Whether the rows keep every commitment, but for the cycle."""
        return next(self.broken(plant, rows), None) is None

    def changes(self, plant: Plant, rows: Activities) -> int:
        """How far the rows are from `old`.

        Each step of work, delivery and tank change that is added or removed counts 1. So does a
        pickup that is added or moved, and one that is dropped counts `DROPPED_WEIGHT`.
        """
        old = self.old
        count = sum(len(old.by_step(x).keys() ^ rows.by_step(x).keys()) for x in LASTING)
        batches = set(old.batches) ^ set(rows.batches)
        count += sum(plant.units[x.unit].recipes[x.recipe].steps for x in batches)
        count += len(set(old.tank_changes) ^ set(rows.tank_changes))
        before, after = Counter(old.deliveries), Counter(rows.deliveries)
        count += (before - after).total() + (after - before).total()
        dropped = self._called_at.keys() - {x.order for x in rows.pickups}
        return count + len(set(rows.pickups) - set(old.pickups)) + DROPPED_WEIGHT * len(dropped)

    def _earliest(self, order: int) -> int:
        return min(self.notice_until, self._called_at.get(order, self.notice_until))

    def _keeps_pins(self, rows: Activities, steps: int) -> bool:
        def parts(rows: Activities, table: str) -> Counter[Any]:
            return rows.by_step(table) if table in LASTING else Counter(getattr(rows, table))

        def pumping(rows: Activities) -> int:
            listed = rows.loads + rows.discharges
            return sum(x.steps for x in listed if x.barge in self.pinned_barges)

        pinned = self.pinned.between(0, steps)
        return (
            all(parts(pinned, x) <= parts(rows, x) for x in TABLES if getattr(pinned, x))
            and not (self.pin_edges and self.pin_edges & _filled(rows))
            and pumping(rows) == pumping(self.old.between(0, steps))
        )


def step_kg(plant: Plant) -> int:
    """What a unit typically makes in a step, which sets the scale of a breach."""
    rates = [mode.rate_kg for unit in plant.units for mode in unit.modes]
    rates += [x.max_kg // x.steps for unit in plant.units for x in unit.recipes]
    return max(1, median_low(rates or [1]))


def _filled(rows: Activities) -> set[tuple[int, int, int]]:
    return {(x.unit, x.start, x.tank) for x in rows.by_step("production")}
