"""Finds hours and tanks for trucks while the unit and the barges stay as they are."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from cpsched.advice.situation import Situation
from cpsched.checker import replay
from cpsched.checker.finding import mask
from cpsched.problem.activities import Activities, Lift


class Seats:
    """The trucks of a schedule. What it suggests is still put to the checker."""

    def __init__(self, s: Situation, rows: Activities) -> None:
        self._plant, self._rows = s.standing, rows
        plant, played, hours = self._plant, replay(s.plant, rows), np.arange(s.plant.hours)
        self._level_kg = played.level_kg[:, 1:].copy()
        self._open = []
        loading = np.repeat(plant.loading_days, 24) & (hours >= s.now)
        for tank, filled in zip(plant.tanks, played.filled, strict=True):
            free = np.maximum.accumulate(np.where(filled, hours + tank.test_hours + 1, 0))
            closed = mask(plant, tank.outage) | (hours < free) | (hours < tank.held_until)
            self._open.append(loading & ~closed)
        self._at_gantry = np.zeros(plant.hours, np.int64)
        for lift in rows.pickups:
            self._at_gantry[lift.start] += plant.tanks[lift.tank].onsite
        self.lifts = {lift.order: lift for lift in rows.pickups}
        self._pinned = {lift.order: lift.tank for lift in s.pinned.pickups}

    def rows(self) -> Activities:
        return replace(self._rows, pickups=tuple(sorted(self.lifts.values())))

    def spare_kg(self, k: int, mind_bays: bool = True) -> NDArray[np.int64]:
        """For each hour, what one more truck could take without leaving a later one short."""
        plant, usable = self._plant, self._open[k]
        if plant.tanks[k].onsite and plant.bays is not None and mind_bays:
            usable = usable & (self._at_gantry < plant.bays)
        if plant.tanks[k].onsite and plant.slots_per_day is not None:
            daily = self._at_gantry.reshape(-1, 24).sum(axis=1)
            usable = usable & np.repeat(daily < plant.slots_per_day, 24)
        return np.where(usable, np.minimum.accumulate(self._level_kg[k, ::-1])[::-1], -1)

    def tanks_for(self, o: int) -> list[int]:
        order = self._plant.orders[o]
        tanks = self._plant.tanks_of(order.grade, order.onsite_only or None)
        return [k for k in tanks if self._pinned.get(o, k) == k]

    def places(self, o: int, mind_bays: bool = True) -> list[Lift]:
        order = self._plant.orders[o]
        window = self._plant.clip(order.window)
        return [
            Lift(window.start + hour, o, k)
            for k in self.tanks_for(o)
            for hour in np.flatnonzero(
                self.spare_kg(k, mind_bays)[window.start : window.stop] >= order.volume_kg
            ).tolist()
        ]

    def book(self, lift: Lift, sign: int = 1) -> None:
        self._level_kg[lift.tank, lift.start :] -= sign * self._plant.orders[lift.order].volume_kg
        self._at_gantry[lift.start] += sign * self._plant.tanks[lift.tank].onsite
        if sign > 0:
            self.lifts[lift.order] = lift
        else:
            del self.lifts[lift.order]

    def move(self, lift: Lift, aim: Lift, exactly: bool, mind_bays: bool = True) -> bool:
        """Move a truck to `aim`, or as near as it can get, unless its old tank would overflow."""
        self.book(lift, -1)
        places = [x for x in self.places(lift.order, mind_bays) if x == aim or not exactly]
        for place in sorted(places, key=lambda x: _distance(x, aim))[:8]:
            self.book(place)
            if self._level_kg[lift.tank].max() <= self._plant.tanks[lift.tank].capacity_kg:
                return True
            self.book(place, -1)
        self.book(lift)
        return False

    def crowded(self, lift: Lift) -> bool:
        bays, onsite = self._plant.bays, self._plant.tanks[lift.tank].onsite
        return onsite and bays is not None and bool(self._at_gantry[lift.start] > bays)


def _distance(lift: Lift, aim: Lift | None) -> tuple[int, bool]:
    return (abs(lift.start - aim.start), lift.tank != aim.tank) if aim else (lift.start, False)


def seat_missing(s: Situation, rows: Activities) -> Activities:
    """Add the firm orders, those of the old schedule, and what the service levels still need."""
    plant, seats = s.standing, Seats(s, rows)
    homes = {lift.order: lift for lift in s.old.pickups}
    sold: Counter[int] = Counter()
    for o in seats.lifts:
        sold[plant.orders[o].grade] += plant.orders[o].volume_kg
    missing = [(o, order) for o, order in enumerate(plant.orders) if o not in seats.lifts]
    missing.sort(
        key=lambda x: (not x[1].firm, x[0] not in homes, x[1].window.stop, -x[1].volume_kg)
    )
    for o, order in missing:
        wanted = order.firm or o in homes or sold[order.grade] < plant.grades[order.grade].target_kg
        if wanted and (places := seats.places(o)):
            seats.book(min(places, key=lambda lift: _distance(lift, homes.get(o))))
            sold[order.grade] += order.volume_kg
    return seats.rows()


def send_home(s: Situation, rows: Activities) -> Activities:
    """Put back every truck that can have its old hour and tank after all."""
    homes = {lift.order: lift for lift in s.old.pickups}
    # Trucks that hold each other's bays can only go back together, so first overbook the bays.
    for mind_bays in (False, True):
        seats, moved = Seats(s, rows), True
        while moved:
            away = [x for o, x in seats.lifts.items() if homes.get(o, x) != x]
            moved = sum(seats.move(x, homes[x.order], True, mind_bays) for x in away) > 0
        guests = [x for o, x in seats.lifts.items() if homes.get(o) != x]
        for lift in guests:
            if seats.crowded(lift):
                seats.move(lift, lift, False)
        if not any(map(seats.crowded, seats.lifts.values())):
            return seats.rows()
    return rows


def cheapest_seat(s: Situation, o: int) -> Activities | None:
    """The old schedule with one more truck and nothing moved, where it saves most holding."""
    seats, plant = Seats(s, s.old), s.plant

    def saving(lift: Lift) -> tuple[int, int]:
        return plant.tanks[lift.tank].holding * (plant.days - lift.start // 24), -lift.start

    if not (places := seats.places(o)):
        return None
    seats.book(max(places, key=saving))
    return seats.rows()


def seats_in_exchange(s: Situation, o: int) -> Iterator[Activities]:
    """The old schedule with one more truck, in the place of another.

    First come those where the other finds a new place, then those that drop one that is not firm.
    """
    seats, orders = Seats(s, s.old), s.plant.orders
    pinned, dropped = {lift.order for lift in s.pinned.pickups}, []
    for lift in s.old.pickups:
        related = orders[lift.order].grade == orders[o].grade or lift.start in orders[o].window
        if lift.start < s.now or lift.order in pinned or not related:
            continue
        seats.book(lift, -1)
        # A tank's first hour saves most holding, and its last leaves most for the other truck.
        places = seats.places(o)
        firsts, lasts = ({x.tank: x for x in some}.values() for some in (places[::-1], places))
        for place in dict.fromkeys([*firsts, *lasts]):
            seats.book(place)
            if others := seats.places(lift.order):
                other = min(others, key=lambda x: _distance(x, lift))
                seats.book(other)
                yield seats.rows()
                seats.book(other, -1)
            elif not orders[lift.order].firm:
                dropped.append(seats.rows())
            seats.book(place, -1)
        seats.book(lift)
    yield from dropped
