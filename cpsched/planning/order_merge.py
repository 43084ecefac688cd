"""Merges an ERP's list into the order book. It is believed before the plan's clock."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from decimal import Decimal
from itertools import accumulate, chain, count

from cpsched.files.order_list import OrderList
from cpsched.files.orders import Line
from cpsched.planning.events import Event
from cpsched.planning.order_book import Booking, OrderBook, number_of
from cpsched.planning.placeholders import is_placeholder, left_after
from cpsched.planning.times import changed, dated
from cpsched.problem.instance import Order
from cpsched.problem.plant import trucks_of
from cpsched.problem.units import kg

# A weighbridge's figure lies this near the order's, so a smaller rest is no further truck.
_OVERLOAD = Decimal("0.1")
# With fewer cancellations than this, even most of a small book may really be gone.
_MANY_CANCELLED = 5
_NOT_FROM_EXPORTS = {"id", "volume", "extra", "delivered"}
_NOTHING = Decimal(0)


def take_reports(book: OrderBook, events: Sequence[Event], listed: OrderList | None) -> list[Event]:
    """Apply the events about orders, and then the ERP's list. Gives the other events."""
    barges = {barge.name for barge in book.instance.barges}
    own = [
        x
        for x in events
        if x.kind in ("loaded", "cancelled") or (x.kind == "no-show" and x.subject not in barges)
    ]
    for event in own:
        book.apply(event)
    if listed is not None:
        _Merge(book, listed, own).run()
    return [event for event in events if event not in own]


class _Merge:
    """A line's *trucks* are the book's orders with its id, bare or with a truck's number."""

    def __init__(self, book: OrderBook, listed: OrderList, events: Sequence[Event]) -> None:
        self.book, self.listed, self.clock = book, listed, book.clock
        withdrawn = {x.subject for x in events if x.kind == "cancelled"}
        self.moved = {x.subject for x in events if x.kind == "no-show" and (x.start or x.end)}
        rows = defaultdict(list)
        for line in listed.lines:
            if line.id not in withdrawn:
                rows[line.id].append(line)
        self.lines = {name: _as_one(same) for name, same in rows.items()}
        self.was_blocked = {x.id: x for x in book.log.blocked if x.id not in book.orders}
        self.blocked: list[Order] = []
        self.cancelled: set[str] = set()
        self.relisted: list[str] = []
        self.added: list[Order] = []

    def run(self) -> None:
        book = self.book
        real = [x for x, order in book.orders.items() if not is_placeholder(order)]
        open_before = {self._line_of(x) for x in real if not book.has_loaded(x)}
        book.orders |= self.was_blocked
        trucks = defaultdict(list)
        for name, order in book.orders.items():
            if name in self.lines or not is_placeholder(order):
                trucks[self._line_of(name)].append(name)
        for name, line in self.lines.items():
            if name in trucks:
                self._known(line, trucks[name])
            else:
                self._new(line)
        missing = [x for name in trucks if name not in self.lines for x in trucks[name]]
        self._close([x for x in missing if x not in self.moved], "it is not among the open orders")
        self._require_sense(open_before, any(x not in book.orders for x in missing))
        for order in self.added:
            self._use_placeholders(order)
        book.log = changed(
            book.log,
            blocked=tuple(self.blocked),
            exported_at=self.listed.exported_at,
            export_saved_at=self.listed.saved_at,
        )

    def _line_of(self, truck: str) -> str:
        return truck if truck in self.lines else number_of(truck)

    def _require_sense(self, open_before: set[str], drops_some: bool) -> None:
        gone = len(self.cancelled & open_before)
        if gone >= _MANY_CANCELLED and 2 * gone > len(open_before):
            self.listed.doubt(f"would cancel {gone:,} of the {len(open_before):,} open orders")
        if self.relisted and drops_some and not self.added:
            self.listed.doubt(
                f"looks older than the last export: it lists {self.relisted[0]} as open, which has "
                "shipped, and it lacks orders that are open and has none that is new"
            )

    def _lacks(self, truck: str) -> Decimal:
        """By how much a truck loaded less than was ordered, if that is more than weighing gives."""
        volume = self.book.orders[truck].volume
        lack = volume - (self.book.bookings[truck].loaded or volume)
        return lack if lack > _OVERLOAD * volume else _NOTHING

    def _new(self, line: Line) -> None:
        book, order = self.book, line.order and dated(line.order, self.clock)
        if order and line.meaning == "blocked":
            self.blocked.append(order)
        elif order:
            book.orders[order.id] = order
            book.tell("added", order.id, f"is new: {book.describe(order)}")
            if line.gone:
                words = f"has delivered {line.gone.normalize():,f} t, taken to be out of the stocks"
                book.tell("assumed", order.id, words)
            self.added += [] if is_placeholder(order) else [order]
        elif line.grade and self._left_lately(line) and (tonnes := line.gone or line.ordered):
            # It was ordered and shipped between two exports.
            day = self.clock.day((book.now - 1) // self.clock.per_day)
            fields = {"id": line.id, "grade": line.grade, "volume": tonnes}
            book.orders[line.id] = Order.from_dict(fields | {"from": day, "to": day})
            self._load(line, line.id, tonnes)

    def _left_lately(self, line: Line) -> bool:
        """Whether it surely left after the time at which the plant's stocks hold."""
        instance, left = self.book.instance, line.shipped_on
        if left is None or line.meaning != "delivered":
            return False
        moment = left if isinstance(left, datetime) else datetime(left.year, left.month, left.day)
        return moment >= self.clock.moment(self.clock.step(instance.as_of or 0))

    def _known(self, line: Line, trucks: list[str]) -> None:
        book = self.book
        if line.meaning == "closed" and line.gone is None and line.shipped_on is None:
            self._close(trucks, "the export has it as closed, and does not say that it loaded")
            return
        if line.meaning == "open" and not line.gone and any(map(self._is_loading, trucks)):
            return
        sure = [x for x in trucks if book.has_loaded(x) and book.is_confirmed(x)]
        sure.sort(key=lambda x: -book.bookings[x].step)
        unsure = [x for x in trucks if x not in sure]
        rest = line.order.volume if line.order else _NOTHING
        gone, unposted = self._newly_gone(line, sure, unsure)
        if unposted and line.order:
            book.tell("assumed", line.id, "is listed as open, but has loaded: it is shipped")
            self.relisted += [x for x in unposted if x in book.logged]
            rest -= self._volume(unposted) - sum(map(self._lacks, unposted)) if unsure else rest
        elif line.meaning == "cancelled" and sure and not (line.gone or unsure):
            words = "is cancelled by the export, but is known as shipped; if it never left, report"
            book.tell("assumed", line.id, f"{words} its no-show")
        waiting = self._take_gone(line, gone, sure, unsure, rest > 0)
        for name in [x for x in waiting if book.has_loaded(x)]:
            why = "is still among the open orders" if line.meaning == "open" else "has not left"
            book.miss(name, f": by the export it {why}")
        if line.order and rest > 0:
            waiting = self._keep_open(line, dated(line.order, self.clock), rest, waiting)
        if line.meaning in ("blocked", "quote"):
            for name in waiting:
                words = "is blocked, and leaves the plan until it is released"
                self.blocked.append(self._remove(name, "blocked", words))
        elif rest <= 0:
            self._close(waiting, "by the export, nothing more of it is to load")
        else:
            for name in self.was_blocked.keys() & waiting:
                book.tell("added", name, f"is released: {book.describe(book.orders[name])}")

    def _is_loading(self, name: str) -> bool:
        """A vessel stays open in the ERP until it has sailed."""
        book, order = self.book, self.book.orders[name]
        if not order.vessel_rate or name not in book.bookings or name in book.logged:
            return False
        start, state = book.bookings[name].step, book.instance.state
        begun = start < book.now or (state and any(x.order == name for x in state.in_hand.pickups))
        return bool(begun) and self.clock.hours(book.now - start) * order.vessel_rate < order.volume

    def _newly_gone(
        self, line: Line, sure: list[str], unsure: list[str]
    ) -> tuple[Decimal, list[str]]:
        """The tonnes that have left beyond the `sure` trucks, and those the ERP has yet to post."""
        book = self.book
        loads = [book.bookings[x].loaded or book.orders[x].volume for x in sure]
        known, waiting = sum(loads, _NOTHING), self._volume(unsure)
        if line.gone is not None:
            new = line.gone - self._earlier(line, [*sure, *unsure], known) - known
            # A truck counts as unposted once half of its load is lacking.
            halves = (
                total - load / 2 for total, load in zip(accumulate(loads), loads, strict=True)
            )
            return max(_NOTHING, new), sure[: sum(half <= -new for half in halves)]
        if line.meaning in ("delivered", "closed"):
            whole = line.ordered or waiting
            return (whole - known if whole > known and unsure else min(whole, waiting)), []
        if line.order is None:
            return _NOTHING, []
        excess = line.order.volume - waiting
        # What a part delivery lacked is on the waiting trucks, if there are any.
        shares = (book.orders[x].volume - (self._lacks(x) if unsure else 0) for x in sure)
        totals = list(accumulate(shares))
        if excess in totals or (sure and not unsure and excess > totals[-1] - known):
            return _NOTHING, sure[: totals.index(excess) + 1] if excess in totals else sure
        # A smaller figure is a delivery only where the plan has one, and is otherwise a change.
        planned = self._volume([x for x in unsure if book.has_loaded(x)])
        partial = line.net or len(sure) + len(unsure) > 1
        return (min(planned, max(_NOTHING, -excess)) if partial else _NOTHING), []

    def _earlier(self, line: Line, trucks: list[str], known: Decimal) -> Decimal:
        """What the line had delivered before the plant first saw it. Its trucks keep that."""
        book = self.book
        kept = [x for name in trucks if (x := book.orders[name].delivered) is not None]
        unseen = (line.ordered or _NOTHING) - self._volume(trucks)
        earlier = kept[0] if kept else max(_NOTHING, min(unseen, (line.gone or _NOTHING) - known))
        book.orders |= {name: changed(book.orders[name], delivered=earlier) for name in trucks}
        return earlier

    def _take_gone(
        self, line: Line, gone: Decimal, sure: list[str], unsure: list[str], more: bool
    ) -> list[str]:
        """Load the trucks that were due first with what has left. Gives those that did not."""
        book = self.book
        if gone and sure and (not unsure or gone <= _OVERLOAD * self._volume(sure[:1])):
            booking = book.bookings[sure[0]]
            self._load(line, sure[0], (booking.loaded or self._volume(sure[:1])) + gone)
            return unsure
        if gone and line.id in unsure and book.orders[line.id].truck_size:
            unsure = [x for x in unsure if x != line.id] + book.split(line.id)
        waiting = sorted(unsure, key=lambda x: (x not in book.bookings, book.bookings.get(x, ())))
        while gone and waiting:
            name = waiting.pop(0)
            volume = book.orders[name].volume
            tonnes = volume if waiting and gone > volume * (1 + _OVERLOAD) else gone
            gone -= tonnes
            early = book.bookings.get(name) if not book.has_loaded(name) else None
            self._load(line, name, tonnes)
            if name == line.id and more:
                self._reopen(name, early)
                waiting.append(name)
        return waiting

    def _load(self, line: Line, name: str, tonnes: Decimal) -> None:
        book, order = self.book, self.book.orders[name]
        booking = book.bookings.get(name) or Booking(book.now, self._fullest_tank(order))
        as_planned = book.has_loaded(name) and tonnes == order.volume
        loaded = None if tonnes == order.volume and booking.loaded is None else tonnes
        book.bookings[name] = Booking(min(booking.step, book.now - 1), booking.tank, loaded)
        book.confirmed.add(name)
        book.absent.discard(name)
        if not as_planned:
            words = f"loaded {tonnes.normalize():,f} t by the export, taken from {booking.tank}"
            book.tell("loaded", line.id, words)

    def _fullest_tank(self, order: Order) -> str:
        instance = self.book.instance
        grade = next((x.grade for x in instance.blends if x.name == order.grade), order.grade)
        left_kg = {x.name: kg(x.initial) for x in instance.tanks}
        for name, x in self.book.loaded().items():
            if name not in self.book.logged and x.tank in left_kg:
                left_kg[x.tank] -= self.book.drawn_kg(name, x)
        onsite = order.onsite_only or grade != order.grade
        fitting = max(
            instance.tanks,
            key=lambda x: (x.grade == grade, x.site == "onsite" or not onsite, left_kg[x.name]),
        )
        return fitting.name

    def _reopen(self, name: str, booking: Booking | None) -> None:
        """The part that has left gets a truck's number, so that the rest keeps the ERP's id."""
        book = self.book
        part = next(x for n in count(1) if (x := f"{name}/{n}") not in book.orders)
        book.orders[part] = changed(book.orders[name], id=part)
        book.bookings[part] = book.bookings.pop(name)
        book.confirmed = book.confirmed - {name} | {part}
        if name in book.logged:
            book.logged[part] = book.logged.pop(name)
        if booking:
            book.bookings[name] = booking

    def _keep_open(self, line: Line, row: Order, rest: Decimal, waiting: list[str]) -> list[str]:
        """Give the open tonnes to the waiting trucks, and to as many more as they need."""
        book = self.book
        if line.id in book.orders and book.has_loaded(line.id) and not waiting:
            self._reopen(line.id, None)
            book.tell("added", line.id, f"has {rest.normalize():,f} t more to load")
            waiting = [line.id]
        whole = waiting == [line.id]
        # The trucks of a `truck_size` are numbered from 1, which earlier parts may have taken.
        if whole and not (row.truck_size and f"{line.id}/1" in book.orders):
            self._change(line.id, row, rest)
            return waiting
        parts = [x for x in book.families()[line.id] if x not in self.lines]
        row, volumes = changed(row, truck_size=None), [book.orders[x].volume for x in waiting]
        if sum(volumes) != rest or line.id in waiting:
            size = line.order and line.order.truck_size
            size = size or max(book.orders[x].volume for x in parts)
            volumes = [x for _, x in trucks_of(changed(row, volume=rest, truck_size=size))]
        first_free = 1 + max(int(x.rpartition("/")[2]) for x in parts)
        names = chain(waiting, (f"{line.id}/{n}" for n in count(first_free)))
        kept = dict(zip(names, volumes, strict=False))
        model = book.orders[(waiting or parts)[-1]]
        for name, volume in kept.items():
            if name not in book.orders:
                book.orders[name] = changed(model, id=name, volume=volume)
                book.tell("added", name, f"is a further truck: {book.describe(book.orders[name])}")
            self._change(name, row, volume)
        for name in waiting[len(kept) :]:
            self._remove(name, "cancelled", "is cancelled: the order needs fewer trucks")
        return list(kept)

    def _change(self, name: str, row: Order, volume: Decimal) -> None:
        """What the row leaves out, such as a price for lateness, stays as it was."""
        old = self.book.orders[name]
        given = {key: getattr(row, key) for key in row.model_fields_set - _NOT_FROM_EXPORTS}
        if row.extra and row.extra != old.extra:
            given["extra"] = old.replace(extra={**old.extra, **row.extra}).extra
        if old.agreed and self._agreement_holds(old, row):
            del given["from_"], given["to"]
            given["listed_to"] = row.to
        elif old.agreed:
            given |= {"agreed": False, "listed_to": None}
        self.book.change(name, volume=volume, **given)

    def _agreement_holds(self, old: Order, row: Order) -> bool:
        """It ends when the ERP has the same window, or a later one than it had, still to come."""
        if (row.from_, row.to) == (old.from_, old.to):
            return False
        if old.id in self.moved or old.listed_to is None:
            return True
        step, end = self.clock.step, self.clock.end_step
        moved = step(row.from_) >= end(old.listed_to) and end(row.to) > self.book.now
        return not moved or (step(row.from_) < end(old.to) and step(old.from_) < end(row.to))

    def _close(self, trucks: Sequence[str], why: str) -> None:
        """Of trucks that the ERP no longer expects, those that the plan has loaded did load."""
        for name in trucks:
            if self.book.has_loaded(name):
                self.book.confirmed.add(name)
            else:
                self._remove(name, "cancelled", f"is cancelled: {why}")
                self.cancelled.add(self._line_of(name))

    def _remove(self, name: str, kind: str, words: str) -> Order:
        if kind == "blocked" and name in self.was_blocked:
            return self.book.orders.pop(name)
        return self.book.remove(name, kind, words)

    def _use_placeholders(self, real: Order) -> None:
        book = self.book
        for name, left in left_after(book.instance, book.orders.values(), real).items():
            if left:
                book.orders[name] = changed(book.orders[name], volume=left)
            else:
                book.remove(name, "used", f"is used up by {real.id}")

    def _volume(self, trucks: Sequence[str]) -> Decimal:
        return sum((self.book.orders[x].volume for x in trucks), _NOTHING)


def _as_one(lines: list[Line]) -> Line:
    """Some systems split a line when part of it leaves, and list both parts under one number."""
    if len(lines) == 1:
        return lines[0]
    lines = [x for x in lines if x.meaning != "quote"] or lines
    lead = min(
        lines, key=lambda x: (x.meaning != "open", x.order is None, x.meaning != "delivered")
    )
    parts = [x.ordered if x.gone is None and x.meaning == "delivered" else x.gone for x in lines]
    if not any(parts):
        return lead
    gone = sum(filter(None, parts), _NOTHING)
    order = lead.order and changed(lead.order, delivered=gone)
    ordered = gone + (order.volume if order else 0)
    return Line(lead.id, lead.meaning, lead.grade, order, ordered, gone, True, lead.shipped_on)
