"""What a new plan cannot call off, and what becomes of it where it can no longer be done.

Nothing in the past may make a plan impossible. So each commitment is tried: on the rest of the
old plan as the plant would now follow it, or else alone.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

from cpsched.checker import RULES, Replay, replay
from cpsched.planning.disruptions import without_barge
from cpsched.planning.events import Fact
from cpsched.planning.next_state import given
from cpsched.planning.outturn import Outturn, as_booked, followable
from cpsched.planning.times import changed
from cpsched.problem.activities import (
    Activities,
    IndexedDelivery,
    IndexedRun,
    indexed_rows,
    known_activities,
    schedule_of,
)
from cpsched.problem.conversion import plant_of
from cpsched.problem.instance import Instance, Receipt
from cpsched.problem.plant import Plant
from cpsched.problem.records.state import InHand, State, SupplyState
from cpsched.problem.schedule import Schedule
from cpsched.problem.units import show_tonnes, tonnes

# What a later row can mend, or a concession can.
_NOT_YET_BROKEN = {
    *("handshake", "service-level", "final-stock", "barge-balance"),
    *("order-once", "order-window", "supply"),
}


def owed_steps(outturn: Outturn) -> dict[int, int]:
    """By unit, how much longer the run that it is in must last."""
    plant, now, owed = outturn.plant, outturn.now, {}
    state, clock = outturn.instance.state or State(), plant.clock
    for u, unit in enumerate(plant.units):
        runs = [x for x in outturn.done.production if x.unit == u]
        start, k = now, runs[-1].tank if runs else unit.filling
        for run in reversed(runs):
            start = run.start if (run.tank, run.start + run.steps) == (k, start) else start
        if k is not None and (start, k) == (plant.now, unit.filling):
            names = unit.name, plant.tanks[k].name
            own = (x for x in state.in_hand.production if (x.unit or "", x.tank) == names)
            for first, steps in sorted((clock.step(x.start), clock.steps(x.hours)) for x in own):
                start = max(start, first + steps) if first <= start else start
            owed[u] = start - now
        elif k is not None and start < now:
            owed[u] = start + _min_run(plant, u, k) - now
    return owed


def _min_run(plant: Plant, u: int, k: int) -> int:
    return max((x.min_run_steps for x in plant.units[u].modes_of(plant.tanks[k].grade)), default=0)


class Commitments:
    """Writes `state.in_hand`.

    Args:
        instance: With its new state, but nothing in hand.
        schedule: The rest of the old plan.
        owed: By unit, how much longer its run must last.
        vessels: The orders whose vessels are loading.

    Attributes:
        instance: With what is in hand. Cargo or a delivery that cannot land as planned has become
            a receipt, which a new plan can put off.
        schedule: Without the rows of those.
        facts: What could not be kept.
    """

    def __init__(
        self, instance: Instance, schedule: Schedule, owed: dict[int, int], vessels: Collection[str]
    ) -> None:
        self.instance, self.schedule, self._state = instance, schedule, instance.state or State()
        self.facts: list[Fact] = []
        self._plant = plant = plant_of(changed(instance, concessions=()))
        self._rows = followable(plant, known_activities(plant, schedule)[0]).joined()
        self._held = Activities()
        for u in range(len(plant.units)):
            self._keep_work(u, owed.get(u, 0))
        for row in self._rows.pickups:
            if (order := plant.orders[row.order]).id in vessels:
                self._keep(Activities(pickups=(row,)), row.start + order.steps, [row.tank])
        self._keep_deliveries()
        self._keep_cargo()
        for x in (x for x in plant.receipts if plant.tanks[x.tank].swing is not None):
            self._held += self._changes_for([x.tank], x.step)
        rows = schedule_of(
            plant, replace(self._held, tank_changes=(*sorted({*self._held.tank_changes}),))
        )
        if in_hand := given(**{table: getattr(rows, table) for table in InHand.model_fields}):
            self._state = changed(self._state, in_hand=InHand.from_dict(in_hand))
        self.instance = changed(self.instance, state=self._state)

    @cached_property
    def _followed(self) -> Replay:
        follower = as_booked(self._plant, self._rows)
        follower.play_until(self._plant.steps)
        follower.pause()
        return replay(self._plant, follower.done(self._rows))

    def _changes_for(self, tanks: Collection[int], until: int) -> Activities:
        """The changes of grade that bring some tanks into use by a step."""
        sources = {self._plant.tanks[k].source for k in tanks}
        planned = set(self._rows.tank_changes) & set(self._followed.rows.tank_changes)
        own = (
            x for x in planned if x.start < until and self._plant.tanks[x.tank].source in sources
        )
        return Activities(tank_changes=tuple(own))

    def _keep(self, rows: Activities, until: int, tanks: Collection[int]) -> bool:
        rows += self._changes_for(tanks, until)
        held, followed = self._held + rows, self._followed.rows
        held = replace(held, tank_changes=tuple(sorted({*held.tank_changes})))
        is_followed = rows.by_step("production") <= followed.by_step("production")
        is_followed &= {*rows.pickups} <= {*followed.pickups}
        kept = is_followed and self._is_sound(self._followed, until)
        if kept := kept or self._is_sound(replay(self._plant, held), until):
            self._held = held
        return kept

    @staticmethod
    def _is_sound(played: Replay, until: int) -> bool:
        """A level's breach is at a moment, and so may lie at `until` itself."""
        return not any(
            x.span and x.span.start < until + (rule in ("stock", "ullage", "heel", "store"))
            for rule, findings in RULES.items()
            if rule not in _NOT_YET_BROKEN
            for x in findings(played)
        )

    def _keep_work(self, u: int, owed: int) -> None:
        """The rest of a minimum run, or of a waste changeover with the run that it leads to."""
        plant, unit = self._plant, self._plant.units[u]
        states = [x for x in self._state.units if (x.unit or "") == unit.name and x.waste_hours]
        runs = [x for x in self._rows.production if x.unit == u]
        if states:
            first = next((x for x in runs if x.tank != unit.filling), IndexedRun(0, 0, 0, 0))
            owed = first.start + max(1, _min_run(plant, u, first.tank)) - plant.now
        until = plant.now + owed
        rows = Activities(production=tuple(runs)).between(plant.now, until)
        tanks = [k for x in rows.production for k in (x.tank, *x.feeds)]
        unbroken = owed > 0 and sum(x.steps for x in rows.production) == owed
        if (unbroken and self._keep(rows, until, tanks)) or not (states or owed > 0):
            return
        units = (changed(x, waste_hours=0) if x in states else x for x in self._state.units)
        self._state = changed(self._state, units=tuple(units))
        what = "its changeover, which must begin again" if states else "its run before its minimum"
        self.facts.append(Fact("assumed", unit.name, f"{unit.label} has to break off {what}"))

    def _keep_deliveries(self) -> None:
        plant, gone = self._plant, set()
        for i, row in indexed_rows(plant, self.schedule)[0]["deliveries"].items():
            supply, tank = plant.supplies[row.supply], plant.tanks[row.tank]
            if row.start >= plant.now + supply.lead_steps:
                continue
            if row.start >= plant.steps or self._lands(row):
                self._held += Activities(deliveries=(row,)) + self._changes_for(
                    [row.tank], row.start
                )
                continue
            gone.add(i)
            words = f"the delivery of {supply.name} on {plant.clock.show(row.start)}"
            if tank.swing is None:
                self._receive(row.start, row.tank, supply.volume_kg, supply.name)
                counts = Counter({x.supply: x.delivered for x in self._state.supplies})
                counts[supply.name] += 1
                supplies = (SupplyState(supply=name, delivered=n) for name, n in counts.items())
                self._state = changed(self._state, supplies=tuple(supplies))
            fate = (
                "it stays as a receipt, which may have to wait"
                if tank.swing is None
                else "call it off"
            )
            self.facts.append(
                Fact("assumed", supply.name, f"{words} would find no room in {tank.name}: {fate}")
            )
        if gone:
            kept = (x for i, x in enumerate(self.schedule.deliveries) if i not in gone)
            self.schedule = changed(self.schedule, deliveries=tuple(kept))

    def _lands(self, row: IndexedDelivery) -> bool:
        plant, played, k = self._plant, self._followed, row.tank
        level_kg = played.level_kg[:, row.start + 1]
        rooms: list[tuple[tuple[int, ...], int]] = [((k,), plant.tanks[k].capacity_kg)]
        rooms += [(x.tanks, x.capacity_kg) for x in plant.stores if k in x.tanks]
        is_open = played.in_use[k, row.start] and row.start not in plant.tanks[k].outage
        return bool(is_open and all(level_kg[list(tanks)].sum() <= most for tanks, most in rooms))

    def _keep_cargo(self) -> None:
        plant = self._plant
        room_kg = [tank.capacity_kg - tank.initial_kg for tank in plant.tanks]
        for receipt in plant.receipts:
            room_kg[receipt.tank] -= receipt.volume_kg
        for b, barge in enumerate(plant.barges):
            if not barge.aboard:
                continue
            landings = list(self._landings(b, room_kg))
            window = plant.clip(barge.discharge)
            fits = all(
                t in window
                and t not in plant.tanks[k].outage
                and room_kg[k] >= 0
                and kg == barge.rate_kg
                for t, k, kg in landings
            )
            if not fits and not self._is_landed(b):
                self._turn_into_receipts(b, landings)

    def _is_landed(self, b: int) -> bool:
        """Whether the old plan still lands all that a barge has aboard, in its window."""
        plant, barge, landed_kg = self._plant, self._plant.barges[b], Counter[int]()
        for x in self._followed.rows.by_step("discharges"):
            if x.barge == b and x.start in barge.discharge:
                landed_kg[plant.tanks[x.tank].grade] += barge.rate_kg
        return landed_kg >= Counter(barge.aboard)

    def _landings(self, b: int, room_kg: list[int]) -> Iterator[tuple[int, int, int]]:
        """Steps, tanks and kilograms that empty a barge. They use up `room_kg`."""
        plant, barge = self._plant, self._plant.barges[b]
        step = max(plant.now, barge.discharge.start)
        planned = {x.tank for x in self._rows.discharges if x.barge == b}
        for g, left_kg in barge.aboard.items():
            tanks = plant.tanks_of(g, onsite=False) or plant.tanks_of(g)
            while left_kg > 0:
                amount_kg = min(left_kg, barge.rate_kg)
                k = max(
                    tanks,
                    key=lambda k: (
                        step not in plant.tanks[k].outage,
                        room_kg[k] >= amount_kg,
                        k in planned,
                        room_kg[k],
                    ),
                )
                yield step, k, amount_kg
                step, left_kg, room_kg[k] = step + 1, left_kg - amount_kg, room_kg[k] - amount_kg

    def _turn_into_receipts(self, b: int, landings: list[tuple[int, int, int]]) -> None:
        barge, state = self._plant.barges[b], self._state
        for step, k, amount_kg in landings:
            self._receive(step, k, amount_kg, barge.name)
        cargo = tuple(x for x in state.cargo if x.barge != barge.name)
        self._state = changed(state, cargo=cargo, jetty_slots_used=state.jetty_slots_used + 1)
        self.schedule = without_barge(self.schedule, barge.name)
        if self._plant.clip(barge.load):
            barges = tuple(x for x in self.instance.barges if x.name != barge.name)
            self.instance = changed(self.instance, barges=barges)
        cargo_words = f"the {show_tonnes(sum(barge.aboard.values()))} aboard {barge.name}"
        words = "cannot all land within its window and this plan, so it stays as receipts"
        self.facts.append(Fact("assumed", barge.name, f"{cargo_words} {words}"))

    def _receive(self, step: int, k: int, volume_kg: int, source: str) -> None:
        tank, start = self._plant.tanks[k].name, self._plant.clock.moment(step)
        receipt = Receipt(tank=tank, volume=tonnes(volume_kg), start=start, source=source)
        self.instance = changed(self.instance, receipts=(*self.instance.receipts, receipt))
