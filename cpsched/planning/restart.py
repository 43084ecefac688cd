"""An instance that starts at a recent midnight and has the plant's real state at now.

What happened before that midnight is in the opening stocks, the holds and the totals left. What
happened after it stays in the schedule as far as the rules allow, so that they count today's
trucks, and a changeover or a batch that is under way. The rest goes into the opening stocks too.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cpsched.checker import RULES, replay
from cpsched.checker.finding import Finding
from cpsched.checker.replay import Replay
from cpsched.explain.requirements.edits import lowered
from cpsched.planning.actuals import (
    Actuals,
    PlannedStep,
    outputs_of,
    receipt_of,
    rows_of,
    steps_of,
    tanks_of,
)
from cpsched.planning.barges import fleet_of
from cpsched.planning.order_book import Booking
from cpsched.planning.times import changed, with_units
from cpsched.planning.units import UnitState, waste_receipts
from cpsched.problem.activities import Activities, IndexedBatch, IndexedPickup, IndexedPumping
from cpsched.problem.instance import Grade, Instance, Receipt, Tank
from cpsched.problem.plant import Plant, PlantReceipt, plant_of
from cpsched.problem.units import tonnes

TOTALS = ("handshake", "service-level", "final-stock")
"""The rules that judge the horizon as a whole."""
# An ERP that still lists a truck after so long has given its number to a new order.
_LOGGED_DAYS = 92


@dataclass(frozen=True)
class Restart:
    """A restarted instance, and the schedule in force in its terms.

    Attributes:
        instance: The new instance.
        plant: Its plant.
        now: The hour of the update, from the new start.
        rows: The past that is kept, and what was planned from now on.
        least: The past that is kept, and what must follow it.
        unseen_trucks: Whether trucks have used slots today that `rows` does not show.
        notes: What is under way.
    """

    instance: Instance
    plant: Plant
    now: int
    rows: Activities
    least: Activities
    unseen_trucks: bool
    notes: tuple[str, ...]


def past_breaches(played: Replay, until: int) -> Iterator[tuple[str, Finding]]:
    """What the rows break before an hour, and no later row could mend."""
    for rule, findings in RULES.items():
        if rule not in (*TOTALS, "order-once", "barge-balance"):
            yield from ((rule, x) for x in findings(played) if not x.span or x.span.start < until)


def restart(actuals: Actuals, end: int, rolling: bool = False) -> Restart:
    """Restart an instance.

    Args:
        actuals: The plant's state.
        end: The new horizon's end, in hours from the old start.
        rolling: Start at now, which is a midnight, and keep no rows.
    """
    builder = _Builder(actuals, end, rolling)
    while True:
        built, blamed = builder.attempt()
        if built is not None and (not blamed or not builder.leave_out(blamed)):
            return built
        if built is None and not builder.leave_out(blamed):
            raise RuntimeError(f"no restart holds the levels of {sorted(map(str, blamed))}")


class _Builder:
    """Starts with all the recent past as rows, and leaves out whatever the checker refuses."""

    def __init__(self, actuals: Actuals, end: int, rolling: bool) -> None:
        self.actuals, self.plant, self.now = actuals, actuals.plant, actuals.now
        self.end, self.rolling, book = end, rolling, actuals.book
        self.units = [UnitState(actuals, u) for u in range(len(self.plant.units))]
        self.fleet = fleet_of(actuals)
        first = 24 * (min(unit.needed_from for unit in self.units) // 24)
        self.origin = self.now if rolling else first
        self.kept_from = [self.now + 1 if rolling else first] * len(self.units)
        self.folded: set[str] = set()
        """The tanks whose past trucks, transfers and receipts are left out, and single trucks."""
        self.folded |= {x for x, y in book.loaded().items() if y.loaded or x in book.logged}

    def leave_out(self, blamed: set[str | None]) -> bool:
        """Keep less of the past around the subjects of some breaches. Says if there was any."""
        if fresh := {
            x for x in blamed - self.folded if x in self.actuals.index or x in self._trucks()
        }:
            self.folded |= fresh
            return True
        kept = self._unit_steps()
        busy = [u for u, steps in enumerate(kept) if steps]
        names = [
            {self.plant.units[u].name} | {self.plant.tanks[k].name for x in steps for k in _used(x)}
            for u, steps in enumerate(kept)
        ]
        for u in [u for u in busy if names[u] & blamed] or busy:
            needed_from = self.units[u].needed_from
            self.kept_from[u] = needed_from if kept[u][0].row.start < needed_from else self.now + 1
        if not busy and not self.folded >= self.actuals.index.keys():
            self.folded |= self.actuals.index.keys()
            return True
        return bool(busy)

    def attempt(self) -> tuple[Restart | None, set[str | None]]:
        """The restart, unless an opening stock is out of range, and what it gets wrong."""
        actuals, plant = self.actuals, self.plant
        by_unit, trucks = self._unit_steps(), self._trucks()
        kept = [x for steps in by_unit for x in steps] + self._transfers()
        described = [
            unit.restarted(steps, self.origin, self.rolling)
            for unit, steps in zip(self.units, by_unit, strict=True)
        ]
        waste = [step for _, steps, _ in described for step in steps]
        receipts = self._receipts(kept, waste)
        played = self._play(kept, trucks, receipts)
        tanks = [self._tank(k, played) for k in range(len(plant.tanks))]
        if unfit := {x.name for x in tanks if not 0 <= x.initial <= x.capacity}:
            return None, {*unfit}
        instance = with_units(actuals.instance, [record for record, _, _ in described])
        instance = self._instance(instance, tanks, played, trucks, receipts)
        new = plant_of(instance)
        future = [x for x in steps_of(actuals.future) if not isinstance(x.row, IndexedPumping)]
        future = [x for x in future if x not in waste] + self.fleet.steps
        booked = {x: y for x, y in actuals.book.bookings.items() if y.hour >= self.now}
        rest = [
            x for u, s in zip(self.units, by_unit, strict=True) for x in u.rest_of_changeover(s)
        ]
        least, now = self._rows(new, kept + rest, trucks), self.now - self.origin
        today = (x for x, y in actuals.book.loaded().items() if y.hour // 24 == self.now // 24)
        built = Restart(
            instance=instance,
            plant=new,
            now=now,
            rows=self._rows(new, kept + future, trucks | booked),
            least=least,
            unseen_trucks=any(x not in trucks for x in today),
            notes=(*self.fleet.notes, *(note for _, _, notes in described for note in notes)),
        )
        if self.rolling:
            return built, set()
        checked = replay(new, least)
        until = max([now, *(step.row.start + 1 - self.origin for step in rest + kept)])
        blamed = {x.subject for _, x in past_breaches(checked, until)}
        # Blending depends on the waste tank's level, so it can differ from what `_play` found.
        levels = zip(new.tanks, checked.level_kg[:, now], actuals.level_kg, strict=True)
        return built, blamed | {tank.name for tank, found, real in levels if found != real}

    def _unit_steps(self) -> list[list[PlannedStep]]:
        return [unit.keepable(t) for unit, t in zip(self.units, self.kept_from, strict=True)]

    def _trucks(self) -> dict[str, Booking]:
        loaded = self.actuals.book.loaded().items()
        recent = ((name, x) for name, x in loaded if x.hour >= self.origin)
        return {name: x for name, x in recent if not {name, x.tank} & self.folded}

    def _transfers(self) -> list[PlannedStep]:
        recent = (x for x in self.actuals.past if x.row.start >= self.origin)
        moves = (x for x in recent if x.table == "transfers")
        return [
            x for x in moves if all(self.plant.tanks[k].name not in self.folded for k in _used(x))
        ]

    def _receipts(self, kept: list[PlannedStep], waste: list[PlannedStep]) -> list[Receipt]:
        plant, stays = self.plant, set(kept)
        receipts = [*self.actuals.instance.receipts, *self.fleet.receipts]
        for step in self.actuals.past:
            if isinstance(batch := step.row, IndexedBatch) and step not in stays:
                source = plant.units[batch.unit].name
                receipts += [receipt_of(plant, x, source) for x in outputs_of(plant, batch)]
        receipts += [receipt_of(plant, x, None) for x in waste_receipts(waste)]
        found = []
        for receipt in receipts:
            hour = first = plant.clock.step(receipt.start)
            while hour >= self.now and hour in plant.tanks[self.actuals.index[receipt.tank]].outage:
                hour += 1
            if hour >= (self.now if receipt.tank in self.folded else self.origin):
                moved = changed(receipt, start=plant.clock.moment(hour))
                found.append(receipt if hour == first else moved)
        return found

    def _play(
        self, kept: list[PlannedStep], trucks: dict[str, Booking], receipts: list[Receipt]
    ) -> Replay:
        """What is kept, on the old plant's hours. Only the changes of level mean anything."""
        actuals, plant, index = self.actuals, self.plant, self.actuals.index
        tanks = list(plant.tanks)
        if plant.waste:
            k, levels = plant.waste.tank, actuals.played.level_kg[plant.waste.tank]
            opening_kg = actuals.level_kg[k] - int(levels[self.now] - levels[self.origin])
            tanks[k] = replace(tanks[k], initial_kg=opening_kg)
        flows = [
            PlantReceipt(hour, index[x.tank], int(1000 * x.volume))
            for x in receipts
            if (hour := plant.clock.step(x.start)) < self.now
        ]
        played = replay(replace(plant, tanks=tuple(tanks), receipts=tuple(flows)), rows_of(kept))
        for name, x in trucks.items():
            played.level_kg[index[x.tank], x.hour + 1 :] -= actuals.book.drawn_kg(name, x)
        return played

    def _tank(self, k: int, played: Replay) -> Tank:
        tank, record = self.plant.tanks[k], self.actuals.instance.tanks[k]
        gained_kg = int(played.level_kg[k, self.now]) - played.plant.tanks[k].initial_kg

        def released(some: Replay) -> int:
            fills = some.filled[k, : self.now].nonzero()[0]
            return int(fills[-1]) + tank.hold_steps if len(fills) else 0

        until = max(tank.held_until, released(self.actuals.played))
        held = self.plant.clock.moment(until) if until > max(self.now, released(played)) else None
        return changed(
            record, initial=tonnes(self.actuals.level_kg[k] - gained_kg), held_until=held
        )

    def _grades(self, played: Replay, trucks: dict[str, Booking]) -> Iterator[Grade]:
        actuals, plant, book = self.actuals, self.plant, self.actuals.book
        sold_kg: Counter[int] = Counter()
        draws = [(x.tank, book.drawn_kg(name, x)) for name, x in book.loaded().items()]
        draws += [(x.tank, -book.drawn_kg(name, x)) for name, x in trucks.items()]
        for tank, volume_kg in draws + [(x.tank, -x.volume_kg) for x in book.logged_draws]:
            if tank in actuals.index:
                sold_kg[plant.tanks[actuals.index[tank]].grade] += volume_kg
        for g, row in enumerate(actuals.instance.grades):
            made = tonnes(actuals.played.made_kg[g] + actuals.held_up_kg[g] - played.made_kg[g])
            if made and row.min_production:
                row = changed(row, min_production=max(tonnes(0), row.min_production - made))
            if made and row.max_production is not None:
                row = changed(row, max_production=max(tonnes(0), row.max_production - made))
            if sold_kg[g] and row.forecast:
                row = changed(row, forecast=lowered(row.forecast, sold_kg[g]))
            yield row

    def _instance(
        self,
        instance: Instance,
        tanks: list[Tank],
        played: Replay,
        trucks: dict[str, Booking],
        receipts: list[Receipt],
    ) -> Instance:
        book, slots = self.actuals.book, instance.jetty.slots
        gone = {name: x for name, x in book.loaded().items() if name not in trucks}
        recent = (name for name, x in gone.items() if x.hour >= self.now - 24 * _LOGGED_DAYS)
        changes: dict[str, object] = {
            "start": self.plant.clock.day(self.origin // 24),
            "days": (self.end - self.origin) // 24,
            "grades": list(self._grades(played, trucks)),
            "tanks": tanks,
            "orders": [order for name, order in book.orders.items() if name not in gone],
        }
        if slots is not None:
            changes["jetty"] = changed(instance.jetty, slots=max(0, slots - self.fleet.sailed))
        lists: dict[str, object] = {"barges": self.fleet.barges, "receipts": receipts}
        if not self.rolling or instance.shipped:
            lists["shipped"] = [
                book.shipment(x) for x in sorted(recent, key=lambda x: gone[x].hour)
            ]
        changes |= {key: x for key, x in lists.items() if x or getattr(instance, key)}
        as_of = None if self.rolling else self.plant.clock.moment(self.now)
        return changed(instance, as_of=as_of).replace(**changes)

    def _rows(self, new: Plant, steps: list[PlannedStep], trucks: dict[str, Booking]) -> Activities:
        barges = {barge.name: b for b, barge in enumerate(new.barges)}
        moved = []
        for table, row in steps:
            if isinstance(row, IndexedPumping):
                if (name := self.plant.barges[row.barge].name) not in barges:
                    continue
                row = row._replace(barge=barges[name])
            moved.append(PlannedStep(table, row._replace(start=row.start - self.origin)))
        lifts = tuple(
            IndexedPickup(x.hour - self.origin, o, self.actuals.index[x.tank])
            for o, order in enumerate(new.orders)
            if (x := trucks.get(order.id))
        )
        return (rows_of(moved) + Activities(pickups=lifts)).between(0, new.steps)


def _used(step: PlannedStep) -> tuple[int, ...]:
    drawn, filled = tanks_of(step)
    return drawn + filled
