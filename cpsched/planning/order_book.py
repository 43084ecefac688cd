"""Which trucks have loaded and which orders are open, from the plan, the events and the ERP."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from itertools import accumulate, chain, count
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.planning.events import Event, Fact
from cpsched.planning.times import changed, dated, hours_of
from cpsched.problem.activities import Activities
from cpsched.problem.clock import Clock
from cpsched.problem.instance import Instance, Order, Shipment
from cpsched.problem.plant import Plant, blend_volume_kg, trucks_of
from cpsched.problem.units import kg


class Booking(NamedTuple):
    """When and where a truck loads, and its tonnes if they were reported."""

    hour: int
    tank: str
    loaded: Decimal | None = None


class Draw(NamedTuple):
    """What a truck took from a tank."""

    hour: int
    tank: str
    volume_kg: int


def bookings_of(plant: Plant, rows: Activities) -> dict[str, Booking]:
    """The pickups by truck. Of two pickups of one truck, the first counts."""
    lifts = sorted(rows.pickups, reverse=True)
    return {plant.orders[o].id: Booking(hour, plant.tanks[k].name) for hour, o, k in lifts}


def single_trucks(order: Order) -> list[Order]:
    """An order for each truck of a split one, under the truck's name."""
    return [changed(order, id=x, volume=volume, truck_size=None) for x, volume in trucks_of(order)]


class OrderBook:
    """The instance's orders and its shipped trucks together, while reports are applied to them.

    A split order of which a truck has loaded stands as single trucks, so that their names last.

    Args:
        instance: With dated times.
        planned: The pickups of the schedule in force, by truck.
        now: The hour before which a booking has loaded.

    Attributes:
        orders: By id, loaded or not.
        bookings: By truck.
        logged: The bookings of the trucks that were already out of the instance's orders.
        logged_draws: What those took, which the opening stock allows for.
        planned_draws: What the schedule in force has loaded by now.
        absent: The trucks that did not come.
        complete: Whether the ERP's list was given, which confirms the trucks that it leaves out.
        facts: What was found.
    """

    def __init__(self, instance: Instance, planned: dict[str, Booking], now: int) -> None:
        self.clock, self.now = Clock(instance.start), now
        self._blends = {blend.name: blend for blend in instance.blends}
        self.orders = {order.id: order for order in instance.orders}
        self.bookings = dict(planned)
        self.logged: dict[str, Booking] = {}
        self.absent: set[str] = set()
        self.complete = False
        self.facts: list[Fact] = []
        for order in instance.orders:
            if order.truck_size and any(self.has_loaded(name) for name, _ in trucks_of(order)):
                self._split(order.id)
        listed = {name for order in instance.orders for name, _ in trucks_of(order)}
        for x in instance.shipped:
            if x.id not in listed and x.id not in self.orders:
                given = x.model_fields_set & Order.model_fields.keys()
                self.orders[x.id] = Order.model_construct(**{k: getattr(x, k) for k in given})
                self.logged[x.id] = Booking(self.clock.step(x.start), x.tank, x.loaded)
        self.planned_draws = self.draws()
        self.bookings |= self.logged
        self.logged_draws = self._draws(self.logged)

    def has_loaded(self, truck: str) -> bool:
        """Whether a truck's booking lies in the past."""
        return truck in self.bookings and self.bookings[truck].hour < self.now

    def loaded(self) -> dict[str, Booking]:
        """The bookings that lie in the past."""
        return {name: x for name, x in self.bookings.items() if x.hour < self.now}

    def draws(self) -> list[Draw]:
        """What the loaded trucks took."""
        return self._draws(self.loaded())

    def _draws(self, bookings: dict[str, Booking]) -> list[Draw]:
        return [Draw(x.hour, x.tank, self.drawn_kg(name, x)) for name, x in bookings.items()]

    def is_confirmed(self, truck: str) -> bool:
        """Whether more than the plan says that a truck loaded."""
        return self.complete or self.bookings[truck].loaded is not None

    def drawn_kg(self, truck: str, booking: Booking) -> int:
        """What a loaded truck took from its tank."""
        order = self.orders[truck]
        volume, blend = booking.loaded or order.volume, self._blends.get(order.grade)
        return blend_volume_kg(volume, blend.fraction) if blend else kg(volume)

    def shipment(self, truck: str) -> Shipment:
        """The record of a loaded truck."""
        order, booking = self.orders[truck], self.bookings[truck]
        fields = {key: getattr(order, key) for key in order.model_fields_set}
        record = Shipment.model_construct(**fields, tank=booking.tank)
        return changed(record, start=self.clock.moment(booking.hour), loaded=booking.loaded)

    def miss(self, truck: str, why: str, kind: str = "no-show") -> None:
        """Take a truck's booking back."""
        booking = self.bookings.pop(truck)
        self.absent.add(truck)
        self._tell(kind, truck, f"did not load on {self.clock.show(booking.hour)}{why}")

    def apply(self, event: Event) -> None:
        """Take a `no-show`, `loaded` or `cancelled` event about an order."""
        name = event.subject or ""
        if name not in self.orders and (whole := name.rpartition("/")[0]) in self.orders:
            self._split(whole)
        if event.kind == "cancelled":
            for part in [name] if name in self.orders else self._parts()[name]:
                if not self.has_loaded(part):
                    self._cancel(part, "")
                elif part == name:
                    cause = "has loaded, by the plan, so it cannot be cancelled"
                    raise InputError([Fault(name, cause, "report its no-show first")])
        elif name not in self.orders:
            raise InputError([Fault(name, "is reported after it is cancelled", "keep one event")])
        elif event.kind == "loaded":
            self._load(name, event)
        else:
            if name in self.bookings:
                self.miss(name, "")
            if event.start is not None or event.end is not None:
                self._move_window(name, event)

    def merge(self, listed: Sequence[Order], kept: Iterable[str] = ()) -> None:
        """Take the ERP's open orders. The windows of the `kept` orders were reported later."""
        parts, seen, self.complete = self._parts(), set(), True
        own_windows = {name: self.orders[name] for name in kept if name in self.orders}
        for row in (dated(order, self.clock) for order in listed):
            if row.id in self.orders:
                self._still_open(row.id)
                names = [row.id]
            elif row.id in parts:
                names = self._open_parts(row, parts[row.id])
                row = changed(row, volume=None, truck_size=None)
            else:
                self.orders[row.id], names = row, [row.id]
                self._tell("added", row.id, f"is new: {self._describe(row)}")
            for name in names:
                own = own_windows.get(name)
                if not self.has_loaded(name):
                    self._change(name, changed(row, from_=own.from_, to=own.to) if own else row)
            seen.update(names)
        for name in [x for x in self.orders if x not in seen and not self.has_loaded(x)]:
            if name not in own_windows:
                self._cancel(name, ": it is not among the open orders")

    def lapse(self) -> None:
        """Drop the orders that are not firm and can no longer load."""
        for name, x in list(self.orders.items()):
            over = self.clock.end_step(x.to) <= self.now and x.late_cost is None
            if over and not x.firm and not any(t in self.bookings for t, _ in trucks_of(x)):
                del self.orders[name]
                self._tell("lapsed", name, "was not firm, and its window has closed")

    def _tell(self, kind: str, name: str, words: str) -> None:
        self.facts.append(Fact(kind, name, f"{name} {words}"))

    def _describe(self, order: Order) -> str:
        hours = hours_of(self.clock, order)
        window = f"{self.clock.show(hours.start)} to {self.clock.show(hours.stop)}"
        return f"{order.volume.normalize():,f} t of {order.grade}, {window}"

    def _split(self, name: str) -> None:
        self.orders |= {x.id: x for x in single_trucks(self.orders.pop(name))}

    def _parts(self) -> dict[str, list[str]]:
        parts = defaultdict(list)
        for name in self.orders:
            whole, _, number = name.rpartition("/")
            if whole and number.isdecimal():
                parts[whole].append(name)
        return parts

    def _cancel(self, name: str, why: str) -> None:
        for truck, _ in trucks_of(self.orders.pop(name)):
            self.bookings.pop(truck, None)
        self._tell("cancelled", name, f"is cancelled{why}")

    def _load(self, name: str, event: Event) -> None:
        old = self.bookings.get(name)
        if old is None and event.tank is None:
            raise InputError([Fault(name, "has no pickup in the plan", "say which tank it used")])
        hour = min(event.first_hour(self.clock, old.hour if old else self.now), self.now - 1)
        tonnes = event.tonnes or (old and old.loaded) or self.orders[name].volume
        new = self.bookings[name] = Booking(hour, event.tank or (old.tank if old else ""), tonnes)
        self.absent.discard(name)
        where = f"from {new.tank} on {self.clock.show(hour)}"
        self._tell("loaded", name, f"loaded {tonnes.normalize():,f} t {where}")

    def _move_window(self, name: str, event: Event) -> None:
        order = self.orders[name]
        first = order.from_ if event.start is None else event.start
        to = order.to if event.end is None else event.end
        if self.clock.end_step(to) <= self.clock.step(first):
            to = self.clock.day(self.clock.step(first) // 24)
        self._change(name, dated(changed(order, from_=first, to=to), self.clock))

    def _still_open(self, name: str) -> None:
        if self.has_loaded(name) and self.bookings[name].loaded is None:
            self.miss(name, ": it is still among the open orders")
        elif self.has_loaded(name):
            self._tell("assumed", name, "is listed as open, but was reported loaded: it is shipped")

    def _open_parts(self, row: Order, parts: list[str]) -> list[str]:
        """The trucks that carry what is still open of a split order."""
        waiting = [x for x in parts if not self.has_loaded(x)]
        excess = row.volume - sum(self.orders[x].volume for x in waiting)
        doubtful = [x for x in parts if self.has_loaded(x) and self.bookings[x].loaded is None]
        doubtful.sort(key=lambda x: -self.bookings[x].hour)
        totals = [Decimal(0), *accumulate(self.orders[x].volume for x in doubtful)]
        if excess in totals:
            for name in doubtful[: totals.index(excess)]:
                self._still_open(name)
                waiting.append(name)
            return waiting
        size = row.truck_size or max(self.orders[x].volume for x in parts)
        first_free = 1 + max(int(x.rpartition("/")[2]) for x in parts)
        names = chain(waiting, (f"{row.id}/{n}" for n in count(first_free)))
        trucks = dict(zip(names, trucks_of(changed(row, truck_size=size)), strict=False))
        for name, (_, volume) in trucks.items():
            truck = changed(self.orders.get(name, self.orders[parts[0]]), id=name, volume=volume)
            if name not in self.orders:
                self.orders[name] = truck
                self._tell("added", name, f"is a further truck: {self._describe(truck)}")
            self._change(name, truck)
        return list(trucks)

    def _change(self, name: str, row: Order) -> None:
        """What the row leaves out, such as a price for lateness, stays as it was."""
        old = self.orders[name]
        given = {key: getattr(row, key) for key in row.model_fields_set - {"id", "extra"}}
        new = changed(old, **given)
        if row.extra and row.extra != old.extra:
            new = new.replace(extra={**old.extra, **row.extra})
        self.orders[name] = new
        others = [x for x in ("onsite_only", "firm", "late_cost", "truck_size") if x in given]
        differing = [f"{x} {given[x]}" for x in others if given[x] != getattr(old, x)]
        if (before := self._describe(old)) != (after := self._describe(new)):
            differing.insert(0, f"{after}; it was {before}")
        if differing:
            self._tell("changed", name, f"is now {', '.join(differing)}")
        if new.truck_size != old.truck_size or new.truck_size or new.grade != old.grade:
            lasting = dict(trucks_of(new)) if new.grade == old.grade else {}
            for truck, _ in trucks_of(old):
                if truck not in lasting:
                    self.bookings.pop(truck, None)
