"""What an update may give up, as plants to search and as changes to the instance."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import Decimal

from cpsched.budget.goal import Goal
from cpsched.checker import replay
from cpsched.explain.prices import late_price
from cpsched.explain.requirements.edits import lowered
from cpsched.planning.times import changed
from cpsched.problem.activities import Activities
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant, PlantOrder, plant_of
from cpsched.problem.units import kg, plural, show_tonnes, tonnes

# Leaving a truck out weighs as much as loading it this many days late.
_DROPPED_DAYS = 40


@dataclass(frozen=True)
class LateOrder:
    """A truck that the plan does not load within its window.

    Attributes:
        order: Its id.
        due: When its window closes.
        pickup: When it loads, or None if it found no place in the plan.
        message: The same in a sentence.
    """

    order: str
    due: datetime
    pickup: datetime | None
    message: str


def is_waiting(order: PlantOrder) -> bool:
    """Whether an earlier update found no place for a firm order: see `with_late_orders`."""
    return not order.firm and order.late_cost == 0


def with_prices(plant: Plant, goal: Goal, owed: Collection[int], allow: str = "") -> Plant:
    """The plant to search, in which lateness has a high price unless the order names its own.

    Args:
        plant: The restarted plant.
        goal: Its past and notice.
        owed: Orders that the rules would let go, but that were promised a truck.
        allow: `late` lets every order be late, and `dropped` also lets it be left out. Otherwise
            only an order with no loading hour left may be.
    """
    price, booked = late_price(plant), {lift.order: lift.start for lift in goal.old.pickups}

    def can_load(o: int, stop: int) -> bool:
        first = max(plant.orders[o].window.start, min(goal.notice_until, booked.get(o, stop)))
        return any(map(plant.is_loading_hour, plant.clip(range(first, stop))))

    def priced(o: int, order: PlantOrder) -> PlantOrder:
        needed = order.firm or o in owed
        if booked.get(o, goal.now) < goal.now or not (needed or is_waiting(order)):
            return order
        if order.late_cost is not None or allow or not can_load(o, order.window.stop):
            order = replace(order, late_cost=order.late_cost or price)
        if needed and allow != "dropped" and can_load(o, plant.steps):
            return replace(order, firm=True)
        return replace(order, firm=False, lost_cost=_DROPPED_DAYS * price)

    return replace(plant, orders=tuple(priced(o, x) for o, x in enumerate(plant.orders)))


def without_totals(plant: Plant) -> Plant:
    """With no handshakes, service targets or final stocks."""
    grades = tuple(replace(x, min_kg=0, max_kg=None, target_kg=0) for x in plant.grades)
    return replace(
        plant, grades=grades, tanks=tuple(replace(x, min_final_kg=0) for x in plant.tanks)
    )


def with_reached_totals(
    instance: Instance, plant: Plant, rows: Activities
) -> tuple[Instance, list[str]]:
    """The instance with each total that the rows miss set to what they reach, and a line each."""
    played, grades, tanks, lines = replay(plant, rows), [], [], []

    def tell(what: str, old_kg: int, new_kg: int) -> None:
        verb = "lowered" if new_kg < old_kg else "raised"
        lines.append(
            f"{what} is {verb} by {show_tonnes(abs(new_kg - old_kg))}, to {show_tonnes(new_kg)}"
        )

    for g, (row, grade) in enumerate(zip(instance.grades, plant.grades, strict=True)):
        made_kg, sold_kg = played.made_kg[g], played.sold_kg[g]
        if g in plant.products and made_kg < grade.min_kg:
            row = changed(row, min_production=tonnes(made_kg))
            tell(f"the least {grade.name} still to make", grade.min_kg, made_kg)
        if g in plant.products and grade.max_kg is not None and made_kg > grade.max_kg:
            row = changed(row, max_production=tonnes(made_kg))
            tell(f"the most {grade.name} still to make", grade.max_kg, made_kg)
        if row.forecast and sold_kg < grade.target_kg:
            row = changed(row, forecast=lowered(row.forecast, grade.target_kg - sold_kg))
            tell(f"the least {grade.name} still to sell", grade.target_kg, sold_kg)
        grades.append(row)
    for record, level_kg in zip(instance.tanks, played.level_kg[:, -1].tolist(), strict=True):
        if level_kg < kg(record.min_final):
            tell(f"the closing stock of {record.name}", kg(record.min_final), level_kg)
            record = changed(record, min_final=tonnes(level_kg))
        tanks.append(record)
    return changed(instance, grades=tuple(grades), tanks=tuple(tanks)), lines


def with_later_receipts(instance: Instance, rows: Activities, now: int) -> Instance:
    """Whatever part of a delivery would overflow its tank under the rows comes a day later."""
    plant = plant_of(instance)
    clock, levels = plant.clock, replay(plant, rows).level_kg
    index = {tank.name: k for k, tank in enumerate(plant.tanks)}
    waiting, settled = sorted(instance.receipts, key=lambda x: clock.step(x.start)), []
    while waiting:
        receipt = waiting.pop(0)
        hour, k = clock.step(receipt.start), index[receipt.tank]
        over_kg = (
            int(levels[k, hour + 1]) - plant.tanks[k].capacity_kg
            if now <= hour < plant.steps
            else 0
        )
        if (late := tonnes(min(over_kg, kg(receipt.volume)))) > 0:
            later = hour + 24
            while later in plant.tanks[k].outage:
                later += 1
            levels[k, hour + 1 : later + 1] -= kg(late)
            waiting.append(changed(receipt, volume=late, start=clock.moment(later)))
            waiting.sort(key=lambda x: clock.step(x.start))
            receipt = changed(receipt, volume=receipt.volume - late)
        settled += [receipt] if receipt.volume else []
    same = set(settled) == set(instance.receipts)
    return instance if same else changed(instance, receipts=tuple(settled))


def delayed_receipts(before: Instance, after: Instance) -> list[str]:
    """A line for each tank whose deliveries `with_later_receipts` has put off."""
    clock, lines = plant_of(before).clock, []
    moved = set(before.receipts) - set(after.receipts)
    for tank in sorted({x.tank for x in moved}):
        first = min(clock.step(x.start) for x in moved if x.tank == tank)
        added = set(after.receipts) - set(before.receipts)
        last = max((clock.step(x.start) for x in added if x.tank == tank), default=first)
        lines.append(
            f"{tank} has no room for all that is due from {clock.show(first)}: "
            f"part of it waits, until {clock.show(last)}"
        )
    return lines


def with_late_orders(
    instance: Instance, plant: Plant, rows: Activities, now: int
) -> tuple[Instance, list[LateOrder]]:
    """The instance in which the rows' late and missing trucks are valid, and a list of them.

    A late order gets a `late_cost` of 0, unless it has one. A firm one that is left out gets the
    same and is no longer firm, and is firm again once it has a place.
    """
    clock, hours = plant.clock, {lift.order: lift.start for lift in rows.pickups}
    orders, late, placed, missing = list(instance.orders), [], set(), set()
    for o, truck in enumerate(plant.orders):
        hour, due, record = hours.get(o), truck.window.stop, orders[truck.source]
        what = f"{truck.id}, {show_tonnes(truck.volume_kg)} of {plant.grades[truck.grade].name}"
        what += f" due by {clock.show(due)},"
        if hour is None and (truck.firm or (is_waiting(truck) and due <= plant.steps)):
            missing.add(truck.source)
            late.append(LateOrder(truck.id, clock.moment(due), None, f"{what} has no place yet"))
            orders[truck.source] = changed(record, firm=False, late_cost=Decimal(0))
        elif hour is not None and hour >= due:
            orders[truck.source] = changed(record, late_cost=record.late_cost or Decimal(0))
            if hour >= now:
                words = f"{what} loads on {clock.show(hour)}, {plural(hour + 1 - due, 'hour')} late"
                late.append(LateOrder(truck.id, clock.moment(due), clock.moment(hour), words))
        if hour is not None and is_waiting(truck):
            placed.add(truck.source)
    for source in placed - missing:
        orders[source] = changed(orders[source], firm=True)
    return changed(instance, orders=tuple(orders)), late
