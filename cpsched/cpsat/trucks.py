"""Orders and the gantry. Like orders are counted, and get their names when a solution is read."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from cpsched.cpsat import tanks
from cpsched.cpsat.model import Model, TrucksVar
from cpsched.cpsat.spans import Expr, span_within, total
from cpsched.problem.plant import PlantOrder, overlap


def add_pickups(m: Model, ensure: Callable[[], None]) -> None:
    m.lots = _lots(m)
    taken: list[list[Expr]] = [[] for _ in m.lots]
    samples = [m.plant.orders[lot[0]] for lot in m.lots]
    for b, block in enumerate(m.blocks):
        ensure()
        if not calendar(m, block.start // 24):
            continue
        waiting = [i for i, order in enumerate(samples) if order_window(order, block)]
        for k in range(len(m.plant.tanks)) if waiting else ():
            hours = tanks.drawable(m, k, block)
            lots = [i for i in waiting if route(m, samples[i], k) and onsite_only(m, samples[i], k)]
            if hours and lots:
                for i, count in _trucks(m, b, k, hours, lots).counts.items():
                    taken[i].append(count)
    for lot, counts in zip(m.lots, taken, strict=True):
        m.picked.append(m.integer(most_pickups(lot)) if counts else 0)
        m.cp.add(m.picked[-1] == total(counts))


def _lots(m: Model) -> list[list[int]]:
    done = {lift.order for lift in m.frame.outside.pickups}
    window = range(m.frame.start, m.frame.stop)
    whole = len(window) == m.plant.hours
    lots = defaultdict(list)
    for o, order in enumerate(m.plant.orders):
        wanted = m.scope.orders is None or o in m.scope.orders
        if o not in done and wanted and (whole or overlap(order.window, window)):
            lots[o if o in m.scope.named else replace(order, id="")].append(o)
    return list(lots.values())


def _trucks(m: Model, b: int, k: int, hours: range, lots: list[int]) -> TrucksVar:
    most = sum(most_pickups(m.lots[i]) for i in lots)
    bays = m.plant.bays if m.plant.tanks[k].onsite else None
    queue = bays is not None and 0 < bays < most and len(hours) > 1
    span = span_within(m.cp, hours, None if queue else 1)
    counts = {i: m.integer(most_pickups(m.lots[i])) for i in lots}
    trucks = m.integer(most)
    m.cp.add(trucks == total(counts.values()))
    m.cp.add(trucks >= span.hours)
    for i, count in counts.items():
        m.cp.add(count <= most_pickups(m.lots[i]) * span.on)
        m.outflow[k, b].append((m.steps(m.plant.orders[m.lots[i][0]].volume_kg), count))
    lanes = trucks
    if bays is not None and queue:
        lanes = m.integer(bays, 1)
        m.cp.add(trucks <= bays * span.hours)
        if bays > 1:
            room = m.integer(bays * len(hours))
            m.cp.add_multiplication_equality(room, [lanes, span.length])
            m.cp.add(trucks <= room)
            m.cp.add(lanes == 1).only_enforce_if(~span.on)
    m.draws[k, b].append(span)
    m.trucks.append(TrucksVar(b, k, span, lanes, counts))
    return m.trucks[-1]


def route(m: Model, order: PlantOrder, k: int) -> bool:
    return m.plant.tanks[k].grade == order.grade


def order_window(order: PlantOrder, block: range) -> bool:
    return block.start in order.window


def onsite_only(m: Model, order: PlantOrder, k: int) -> bool:
    return m.plant.tanks[k].onsite or not order.onsite_only


def calendar(m: Model, day: int) -> bool:
    return m.plant.loading_days[day]


def most_pickups(lot: list[int]) -> int:
    """The half of the rule `order-once` that holds for every order."""
    return len(lot)


def order_once(m: Model) -> None:
    for lot, picked in zip(m.lots, m.picked, strict=True):
        order = m.plant.orders[lot[0]]
        if order.firm and not (m.frame.open_end and _can_wait(m, order)):
            m.require("order-once", lot[0], picked, len(lot), order.volume_kg)


def _can_wait(m: Model, order: PlantOrder) -> bool:
    later = overlap(order.window, range(m.frame.stop, m.plant.hours))
    return bool(later) and any(m.plant.loading_days[later[0] // 24 : later[-1] // 24 + 1])


def gantry_bays(m: Model) -> None:
    if m.plant.bays is None:
        return
    by_block = defaultdict(list)
    for trucks in m.trucks:
        if m.plant.tanks[trucks.tank].onsite:
            by_block[trucks.block].append(trucks)
    for b, listed in by_block.items():
        count = total(count for trucks in listed for count in trucks.counts.values())
        m.cp.add(count <= m.plant.bays * len(m.blocks[b]))
        if len(m.blocks[b]) > 1:
            intervals = [trucks.span.interval(m.cp) for trucks in listed]
            m.cp.add_cumulative(intervals, [trucks.lanes for trucks in listed], m.plant.bays)


def gantry_slots(m: Model) -> None:
    if m.plant.slots_per_day is None:
        return
    onsite = [tank.onsite for tank in m.plant.tanks]
    outside = Counter(lift.start // 24 for lift in m.frame.outside.pickups if onsite[lift.tank])
    by_day: dict[int, list[Expr]] = defaultdict(list)
    for trucks in m.trucks:
        if onsite[trucks.tank]:
            by_day[m.blocks[trucks.block].start // 24] += trucks.counts.values()
    for day, counts in by_day.items():
        m.cp.add(total(counts) <= m.plant.slots_per_day - outside[day])


def service_level(m: Model) -> None:
    if m.frame.open_end:
        return
    sold = defaultdict(list)
    for lot, picked in zip(m.lots, m.picked, strict=True):
        order = m.plant.orders[lot[0]]
        sold[order.grade].append(m.steps(order.volume_kg) * picked)
    for g, grade in enumerate(m.plant.grades):
        need = m.steps_up(grade.target_kg - m.frame.sold_kg[g])
        m.require("service-level", g, total(sold[g]), need, m.step_kg)
