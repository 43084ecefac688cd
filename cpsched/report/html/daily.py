"""The plan for each day, as the control room would print it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from cpsched.checker import Replay
from cpsched.checker.finding import mask, spells
from cpsched.report.html.breaches import Breach
from cpsched.report.terminal import weight


class Entry(NamedTuple):
    span: range
    kind: str
    text: str
    hourly_kg: int | None = None


class Day(NamedTuple):
    title: str
    loading: bool
    lines: list[tuple[str, str, str, str]]
    """The hours, the kind, what happens, and its tonnes."""
    breaches: list[Breach]
    closing: list[tuple[str, str]]


def daily_plan(r: Replay, breaches: Sequence[Breach]) -> list[Day]:
    plant = r.plant
    days = [
        Day(
            plant.clock.show_day(day),
            plant.loading_days[day],
            [],
            [],
            [
                (t.name, weight(int(r.level_kg[k, 24 * day + 24])))
                for k, t in enumerate(plant.tanks)
            ],
        )
        for day in range(plant.days)
    ]
    pieces = defaultdict(list)
    for entry in _entries(r):
        for day in range(entry.span.start // 24, -(-entry.span.stop // 24)):
            first, end = max(entry.span.start - 24 * day, 0), min(entry.span.stop - 24 * day, 24)
            pieces[day].append((first, end, entry))
    for day, listed in pieces.items():
        for first, end, entry in sorted(listed, key=lambda piece: piece[0]):
            hours = f"{first:02d}:00" + ("" if entry.kind == "Truck" else f"–{end:02d}:00")
            moved = "" if entry.hourly_kg is None else weight(entry.hourly_kg * (end - first))
            days[day].lines.append((hours, entry.kind, entry.text, moved))
    for breach in breaches:
        if breach.span:
            days[breach.span.start // 24].breaches.append(breach)
    return days


def _entries(r: Replay) -> Iterator[Entry]:
    plant, rows = r.plant, r.within.joined()
    tanks = [tank.name for tank in plant.tanks]
    grades = [plant.grades[tank.grade] for tank in plant.tanks]
    yield from _standstills(r)
    for start, hours, k, rate_kg, *_ in rows.production:
        waste = "waste " if plant.waste and k == plant.waste.tank else ""
        rate = "" if rate_kg == grades[k].rate_kg else f" at {rate_kg / 1000:,.10g} t/h"
        text = f"{waste}{grades[k].name} into {tanks[k]}{rate}"
        yield Entry(range(start, start + hours), "Unit", text, rate_kg)
    for start, hours, source, target in rows.transfers:
        text = f"{tanks[source]} to {tanks[target]}"
        yield Entry(range(start, start + hours), "Transfer", text, plant.transfer_kg)
    for verb, way, pumps in (("loads", "from", rows.loads), ("lands", "into", rows.discharges)):
        for start, hours, b, k in pumps:
            text = f"{plant.barges[b].name} {verb} {grades[k].name} {way} {tanks[k]}"
            yield Entry(range(start, start + hours), "Barge", text, plant.barges[b].rate_kg)
    for start, o, k in rows.pickups:
        order, site = plant.orders[o], "" if plant.tanks[k].onsite else ", off site"
        text = f"{order.id}: {plant.grades[order.grade].name} from {tanks[k]}{site}"
        yield Entry(range(start, start + 1), "Truck", text, order.volume_kg)


def _standstills(r: Replay) -> Iterator[Entry]:
    plant = r.plant
    for span in spells(mask(plant, plant.downtime)):
        yield Entry(span, "Unit", "downtime")
    for tank in plant.tanks:
        for span in spells(mask(plant, tank.outage)):
            yield Entry(span, "Tank", f"{tank.name} is out")
    for hour, old, new, since in r.changes:
        listed = plant.changeovers.get((old, new))
        if listed and (span := range(max(since, hour - listed.hours), hour)):
            text = f"changeover {plant.grades[old].name} to {plant.grades[new].name}"
            yield Entry(span, "Unit", text)
