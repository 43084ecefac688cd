"""Which trucks have loaded and which orders are open, by the plan and the planner's reports."""

import re
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from cpsched.errors import Fault, InputError
from cpsched.planning.events import Event, Fact
from cpsched.planning.placeholders import is_placeholder
from cpsched.planning.times import changed, dated
from cpsched.problem import limits
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance, Order, Shipment
from cpsched.problem.log import Log
from cpsched.problem.plant import Plant, blend_volume_kg, trucks_of
from cpsched.problem.units import kg

# Shipped numbers are remembered for a quarter, which is as far back as the report looks.
_REMEMBERED_DAYS = 92
_TERMS = ("onsite_only", "firm", "late_cost", "truck_size", "vessel_rate")


class Booking(NamedTuple):
    """When and where a truck loads, and its tonnes if they were reported."""

    step: int
    tank: str
    loaded: Decimal | None = None


def bookings_of(plant: Plant, rows: Activities) -> dict[str, Booking]:
    """The pickups by truck. Of two pickups of one truck, the first counts."""
    pickups = sorted(rows.pickups, reverse=True)
    return {plant.orders[x.order].id: Booking(x.start, plant.tanks[x.tank].name) for x in pickups}


def single_trucks(order: Order) -> list[Order]:
    """An order for each truck of a split one, under the truck's name."""
    return [changed(order, id=x, volume=volume, truck_size=None) for x, volume in trucks_of(order)]


def number_of(truck: str) -> str:
    """The id of the order that a truck such as `4711/2` is part of."""
    return re.sub(r"(?<=.)/\d+$", "", truck)


def require_new_number(instance: Instance, name: str) -> None:
    """Raise `InputError` for the id of an order that has shipped, or that the ERP has blocked."""
    for x in instance.shipped:
        if name in (x.id, number_of(x.id)):
            when = instance.clock.show(instance.clock.step(x.start))
            raise InputError([Fault("id", f"{name!r} was shipped on {when}", "give a new number")])
    if any(name in (x.id, number_of(x.id)) for x in (instance.log or Log()).blocked):
        raise InputError([Fault("id", f"{name!r} is a blocked order", "give a new number")])


class OrderBook:
    """The instance's orders and its shipped trucks together, while reports are applied to them.

    A split order of which a truck has loaded stands as single trucks, so that their names last.

    Args:
        instance: With dated times.
        planned: The pickups of the schedule in force, by truck.
        now: The step before which a booking has loaded.

    Attributes:
        orders: By id, loaded or not.
        bookings: By truck.
        logged: The bookings of the trucks that were already out of the instance's orders.
        absent: The trucks that did not come.
        confirmed: The trucks that an export shows to have loaded as ordered.
        log: The instance's, with what an export has added.
        facts: What was found.
    """

    def __init__(self, instance: Instance, planned: dict[str, Booking], now: int) -> None:
        self.instance, self.clock, self.now = instance, instance.clock, now
        self.log = instance.log or Log()
        self._blends = {blend.name: blend for blend in instance.blends}
        self.orders = {order.id: order for order in instance.orders}
        self.bookings = dict(planned)
        self.logged: dict[str, Booking] = {}
        self.absent: set[str] = set()
        self.confirmed: set[str] = set()
        self.facts: list[Fact] = []
        for order in instance.orders:
            gone = [name for name, _ in trucks_of(order) if self.has_loaded(name)]
            if is_placeholder(order):
                for name in gone:
                    del self.bookings[name]
            elif order.truck_size and gone:
                self.split(order.id)
        listed = {name for order in instance.orders for name, _ in trucks_of(order)}
        for x in instance.shipped:
            if x.id not in listed and x.id not in self.orders:
                given = x.model_fields_set & Order.model_fields.keys()
                self.orders[x.id] = Order.model_construct(**{k: getattr(x, k) for k in given})
                self.logged[x.id] = Booking(self.clock.step(x.start), x.tank, x.loaded)
        self.bookings |= self.logged

    def has_loaded(self, truck: str) -> bool:
        """Whether a truck's booking lies in the past."""
        return truck in self.bookings and self.bookings[truck].step < self.now

    def loaded(self) -> dict[str, Booking]:
        """The bookings that lie in the past."""
        return {name: x for name, x in self.bookings.items() if x.step < self.now}

    def is_confirmed(self, truck: str) -> bool:
        """Whether more than the plan says that a truck loaded."""
        return truck in self.confirmed or self.bookings[truck].loaded is not None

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
        loaded = booking.loaded or (order.volume if truck in self.confirmed else None)
        return changed(record, start=self.clock.moment(booking.step), loaded=loaded)

    def shipments(self) -> list[Shipment]:
        """The records to keep. An order's trucks go together, once it is closed and old."""
        loaded, since = self.loaded(), self.now - _REMEMBERED_DAYS * self.clock.per_day
        names = [*self.orders, *(order.id for order in self.log.blocked)]
        kept = {number_of(x) for x in names if x not in loaded or loaded[x].step >= since}
        recent = sorted((x for x in loaded if number_of(x) in kept), key=lambda x: loaded[x].step)
        return [self.shipment(x) for x in recent[-limits.MAX_ORDERS :]]

    def families(self) -> dict[str, list[str]]:
        """The ids such as `4711/2`, by the number of their order."""
        parts = defaultdict(list)
        for name in self.orders:
            if (number := number_of(name)) != name:
                parts[number].append(name)
        return parts

    def miss(self, truck: str, why: str, kind: str = "no-show") -> None:
        """Take a truck's booking back."""
        booking = self.bookings.pop(truck)
        self.absent.add(truck)
        self.tell(kind, truck, f"did not load on {self.clock.show(booking.step)}{why}")

    def apply(self, event: Event) -> None:
        """Take a `no-show`, `loaded` or `cancelled` event about an order."""
        name = event.subject or ""
        if name not in self.orders and number_of(name) in self.orders:
            self.split(number_of(name))
        if event.kind == "cancelled":
            for part in [name] if name in self.orders else self.families()[name]:
                if not self.has_loaded(part):
                    self.remove(part, "cancelled", "is cancelled")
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
                self._agree_window(name, event)

    def lapse(self) -> None:
        """Drop the orders that are not firm and can no longer load."""
        for name, x in list(self.orders.items()):
            over = self.clock.end_step(x.to) <= self.now and x.late_cost is None
            if over and not x.firm and not any(t in self.bookings for t, _ in trucks_of(x)):
                self.remove(name, "lapsed", "was not firm, and its window has closed")

    def tell(self, kind: str, name: str, words: str) -> None:
        self.facts.append(Fact(kind, name, f"{name} {words}"))

    def describe(self, order: Order) -> str:
        """`24 t of A, Tue 9 Mar 00:00 to Wed 10 Mar 00:00`."""
        first, stop = self.clock.step(order.from_), self.clock.end_step(order.to)
        window = f"{self.clock.show(first)} to {self.clock.show(stop)}"
        return f"{order.volume.normalize():,f} t of {order.grade}, {window}"

    def split(self, name: str) -> list[str]:
        """Let an order's trucks stand for it, and give their names."""
        trucks = {x.id: x for x in single_trucks(self.orders.pop(name))}
        self.orders |= trucks
        return list(trucks)

    def remove(self, name: str, kind: str, words: str) -> Order:
        """Take an order out, with its bookings."""
        order = self.orders.pop(name)
        self._unbook(truck for truck, _ in trucks_of(order))
        self.tell(kind, name, words)
        return order

    def change(self, name: str, **given: object) -> None:
        """Set some of an order's fields, and tell of those that differ."""
        old = self.orders[name]
        new = self.orders[name] = changed(old, **given)
        differing = [f"{x} {getattr(new, x)}" for x in _TERMS if getattr(new, x) != getattr(old, x)]
        if (before := self.describe(old)) != (after := self.describe(new)):
            differing.insert(0, f"{after}; it was {before}")
        if differing:
            self.tell("changed", name, f"is now {', '.join(differing)}")
        lasting = dict(trucks_of(new)) if new.grade == old.grade else {}
        self._unbook(truck for truck, _ in trucks_of(old) if truck not in lasting)

    def _unbook(self, trucks: Iterable[str]) -> None:
        for truck in trucks:
            self.bookings.pop(truck, None)
            self.absent.discard(truck)

    def _load(self, name: str, event: Event) -> None:
        old = self.bookings.get(name)
        if old is None and event.tank is None:
            raise InputError([Fault(name, "has no pickup in the plan", "say which tank it used")])
        if is_placeholder(self.orders[name]):
            raise InputError([Fault(name, "stands for forecast demand", "report the real order")])
        planned = old.step if old else self.now
        step = min(planned if event.start is None else self.clock.step(event.start), self.now - 1)
        tonnes = event.tonnes or (old and old.loaded) or self.orders[name].volume
        new = self.bookings[name] = Booking(step, event.tank or (old.tank if old else ""), tonnes)
        self.absent.discard(name)
        where = f"from {new.tank} on {self.clock.show(step)}"
        self.tell("loaded", name, f"loaded {tonnes.normalize():,f} t {where}")

    def _agree_window(self, name: str, event: Event) -> None:
        order = self.orders[name]
        first = order.from_ if event.start is None else event.start
        to = order.to if event.end is None else event.end
        if self.clock.end_step(to) <= self.clock.step(first):
            to = self.clock.day(self.clock.step(first) // self.clock.per_day)
        moved = dated(changed(order, from_=first, to=to), self.clock)
        listed_to = order.listed_to if order.agreed else order.to
        self.change(name, from_=moved.from_, to=moved.to, agreed=True, listed_to=listed_to)
