"""Rules of the orders and the gantry."""

from collections import Counter, defaultdict

from cpsched.checker.finding import Finding, Findings, between, during, spells, tally
from cpsched.checker.replay import Replay
from cpsched.problem.units import plural, show_tonnes


def order_once(r: Replay) -> Findings:
    """A firm order is picked up once, and any other at most once."""
    starts = defaultdict(list)
    for start, o, _ in sorted(r.rows.pickups):
        starts[o].append(start)
    for o, order in enumerate(r.plant.orders):
        if len(starts[o]) > 1:
            span = range(starts[o][1], starts[o][1] + 1)
            message = (
                f"{order.id} is picked up {len(starts[o])} times, again {during(r.plant, span)}"
            )
            yield Finding(message, order.id, span, order.volume_kg)
        elif order.firm and not starts[o]:
            yield Finding(
                f"{order.id}, firm for {show_tonnes(order.volume_kg)} of "
                f"{r.plant.grades[order.grade].name} from {between(r.plant, order.window)}, "
                "is not picked up",
                order.id,
                order.window,
                order.volume_kg,
            )


def order_window(r: Replay) -> Findings:
    """A pickup lies in its window, or after it if the order has a `late_cost`."""
    for start, o, _ in r.rows.pickups:
        order = r.plant.orders[o]
        late = order.late_cost is not None and start >= order.window.stop
        if start not in order.window and not late:
            yield _pickup(r, o, start, f"outside its window of {between(r.plant, order.window)}")


def onsite_only(r: Replay) -> Findings:
    """Such an order is picked up on site."""
    for start, o, k in r.rows.pickups:
        tank = r.plant.tanks[k]
        if r.plant.orders[o].onsite_only and not tank.onsite:
            yield _pickup(r, o, start, f"off site from {tank.name}, but must load on site")


def calendar(r: Replay) -> Findings:
    """Pickups fall in the loading hours of loading days."""
    for start, o, _ in r.within.pickups:
        if not r.plant.loading_days[start // 24]:
            yield _pickup(r, o, start, "which is not a loading day")
        elif start % 24 not in (hours := r.plant.loading_hours):
            fault = f"outside the loading hours of {hours.start:02d}:00 to {hours.stop:02d}:00"
            yield _pickup(r, o, start, fault)


def _pickup(r: Replay, o: int, start: int, fault: str) -> Finding:
    order, span = r.plant.orders[o], range(start, start + 1)
    return Finding(f"{order.id} is picked up {during(r.plant, span)}, {fault}", order.id, span)


def _at_gantry(r: Replay) -> list[int]:
    return [start for start, _, k in r.within.pickups if r.plant.tanks[k].onsite]


def gantry_bays(r: Replay) -> Findings:
    """On-site pickups in an hour fit the bays."""
    if r.plant.bays is None:
        return
    trucks = tally(r.plant, (range(start, start + 1) for start in _at_gantry(r)))
    for span in spells(trucks > r.plant.bays):
        most = int(trucks[span.start : span.stop].max())
        message = f"the gantry has {plural(r.plant.bays, 'bay')} for {plural(most, 'truck')}"
        yield Finding(f"{message} {during(r.plant, span)}", None, span)


def gantry_slots(r: Replay) -> Findings:
    """On-site pickups in a day fit the slots."""
    slots = r.plant.slots_per_day
    for day, trucks in sorted(Counter(start // 24 for start in _at_gantry(r)).items()):
        if slots is not None and trucks > slots:
            yield Finding(
                f"the gantry has {plural(slots, 'slot')} for {plural(trucks, 'truck')} on "
                f"{r.plant.clock.show_day(day)}",
                None,
                range(24 * day, 24 * day + 24),
            )


def service_level(r: Replay) -> Findings:
    """Enough of each grade is picked up to meet its forecast."""
    for grade, sold in zip(r.plant.grades, r.sold_kg, strict=True):
        if (short := grade.target_kg - sold) > 0:
            yield Finding(
                f"{show_tonnes(sold)} of {grade.name} is picked up, {show_tonnes(short)} below "
                f"its service target of {show_tonnes(grade.target_kg)}",
                grade.name,
                None,
                short,
            )
