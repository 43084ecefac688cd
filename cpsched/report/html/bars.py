"""The bars of the timeline: each row of a schedule, and what the rows imply."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NotRequired, TypedDict

from cpsched.checker import Replay
from cpsched.checker.finding import between
from cpsched.operations import blended_kg, change_of, hours_late, outages, stay, stops
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.production import unit_states
from cpsched.problem.units import kg, show_tonnes
from cpsched.report.html.lanes import barge_lanes
from cpsched.report.summary import window_text


class Bar(TypedDict):
    """Something that takes the steps `start` to `stop` in a lane. Its text is plain text."""

    id: str
    """For a row of the schedule, its list and index there, such as `pickups:3`."""
    lane: str
    kind: str
    start: int
    stop: int
    text: str
    tip: list[str]
    """A title, and then lines."""
    grade: NotRequired[int]
    sort: NotRequired[str]
    """Which lanes it fits: see `Lane.takes`."""
    order: NotRequired[str]
    window: NotRequired[tuple[int, int]]
    late: NotRequired[bool]
    forecast: NotRequired[bool]
    tier: NotRequired[int]
    """Its place among the bars that overlap in its lane."""
    tiers: NotRequired[int]
    """How many places those need."""


def bars(instance: Instance, r: Replay) -> list[Bar]:
    """Every bar. Those that follow from the rows come first, so that the rows lie on top."""
    implied = [*_standstills(r), *_voyages(r), *_in_hand(instance, r.plant)]
    for bar in implied:
        bar["id"] = f"{bar['kind']}:{bar['lane']}:{bar['start']}:{bar['stop']}:{bar['tip'][0]}"
    unique = {bar["id"]: bar for bar in implied}.values()
    rows = [*_runs(r), *_batches(r), *_pumping(r), *_pickups(instance, r), *_deliveries(r)]
    _stack(rows)
    return [*unique, *_tank_changes(r), *rows]


def _stack(rows: list[Bar]) -> None:
    """Give the bars that overlap in a lane a tier each, so that all can be seen and reached."""
    groups: dict[str, list[tuple[list[Bar], list[int]]]] = defaultdict(list)
    for bar in sorted(rows, key=lambda x: (x["start"], -x["stop"])):
        lane = groups[bar["lane"]]
        if not lane or bar["start"] >= max(lane[-1][1]):
            lane.append(([], []))
        members, ends = lane[-1]
        tier = next((n for n, end in enumerate(ends) if end <= bar["start"]), len(ends))
        ends[tier : tier + 1] = [bar["stop"]]
        bar["tier"] = tier
        members.append(bar)
    for members, ends in (group for lane in groups.values() for group in lane):
        for bar in members:
            bar["tiers"] = len(ends)


def _bar(plant: Plant, lane: str, kind: str, span: range, title: str, *lines: str) -> Bar:
    tip = [
        title,
        f"{between(plant, span)} ({plant.clock.hours(len(span)):,} h)",
        *filter(None, lines),
    ]
    return Bar(id="", lane=lane, kind=kind, start=span.start, stop=span.stop, text="", tip=tip)


def _names(plant: Plant, tanks: Iterable[int]) -> str:
    return ", ".join(plant.tanks[k].name for k in tanks)


def _standstills(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for u, kind, span, detail in stops(r):
        title = f"{kind.capitalize()} {detail}".strip()
        yield _bar(plant, f"unit:{plant.units[u].name}", kind, span, title)
    for k, tank in enumerate(plant.tanks):
        for span in outages(plant, k):
            yield _bar(plant, f"tank:{tank.name}", "outage", span, f"{tank.name} is out")
    for receipt in plant.receipts:
        name, span = plant.tanks[receipt.tank].name, range(receipt.step, receipt.step + 1)
        title = f"Receipt of {show_tonnes(receipt.volume_kg)} into {name}"
        yield _bar(plant, f"tank:{name}", "receipt", span, title)


def _in_hand(instance: Instance, plant: Plant) -> Iterator[Bar]:
    for unit, state in zip(plant.units, unit_states(instance), strict=True):
        if batch := state.batch:
            span = range(plant.clock.step(batch.start), plant.clock.step(batch.until))
            title = f"{batch.recipe}: a batch of {show_tonnes(kg(batch.size))}, under way"
            grade = next(x.grade for x in unit.recipes if x.name == batch.recipe)
            bar = _bar(plant, f"unit:{unit.name}", "in-hand", span, title)
            yield bar | {"text": batch.recipe, "grade": grade}


def _voyages(r: Replay) -> Iterator[Bar]:
    for b, n in barge_lanes(r).items():
        barge, lane = r.plant.barges[b], f"barges:{n}"
        if sailing := range(barge.load.stop, barge.discharge.start):
            bar = _bar(r.plant, lane, "voyage", sailing, f"{barge.name} under way")
            yield bar | {"text": barge.name}
        for span, place in ((barge.load, "jetty"), (barge.discharge, "terminal")):
            if span:
                yield _bar(r.plant, lane, "stay", span, f"{barge.name} at the {place}")


def _runs(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for i, run in enumerate(r.rows.production):
        tank, span = plant.tanks[run.tank], range(run.start, run.start + run.steps)
        blended, hourly_kg = int(blended_kg(r, run).sum()), run.rate_kg * plant.clock.per_hour
        bar = _bar(
            plant,
            f"unit:{plant.units[run.unit].name}",
            "run",
            span,
            f"{plant.grades[tank.grade].name} into {tank.name}",
            f"{show_tonnes(run.steps * run.rate_kg)} at {show_tonnes(hourly_kg)} an hour",
            f"with {show_tonnes(blended)} of waste" if blended else "",
            f"from {_names(plant, run.feeds)}" if run.feeds else "",
        )
        sort = f"run:{tank.grade}"
        yield bar | {"id": f"production:{i}", "text": tank.name, "grade": tank.grade, "sort": sort}


def _batches(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for i, batch in enumerate(r.rows.batches):
        unit = plant.units[batch.unit]
        recipe = unit.recipes[batch.recipe]
        bar = _bar(
            plant,
            f"unit:{unit.name}",
            "batch",
            range(batch.start, batch.start + recipe.steps),
            f"{recipe.name}: a batch of {show_tonnes(batch.size_kg)}",
            f"from {_names(plant, batch.feeds)}" if batch.feeds else "",
            f"into {_names(plant, batch.into)}",
        )
        bar |= {"id": f"batches:{i}", "text": _names(plant, batch.into[:1]), "grade": recipe.grade}
        yield bar | {"sort": f"batch:{recipe.name}"}


def _pumping(r: Replay) -> Iterator[Bar]:
    plant, lanes = r.plant, barge_lanes(r)
    for i, (start, steps, source, target) in enumerate(r.rows.transfers):
        title = f"Transfer {plant.tanks[source].name} to {plant.tanks[target].name}"
        amount = show_tonnes(steps * (plant.transfer_kg or 0))
        bar = _bar(plant, "transfers:", "pumping", range(start, start + steps), title, amount)
        yield bar | {"id": f"transfers:{i}", "grade": plant.tanks[source].grade}
    for table, verb in (("loads", "loads from"), ("discharges", "discharges into")):
        for i, (start, steps, b, k) in enumerate(getattr(r.rows, table)):
            barge, tank = plant.barges[b], plant.tanks[k]
            bar = _bar(
                plant,
                f"barges:{lanes[b]}",
                "pumping",
                range(start, start + steps),
                f"{barge.name} {verb} {tank.name}",
                f"{show_tonnes(steps * barge.rate_kg)} of {plant.grades[tank.grade].name}",
            )
            yield bar | {"id": f"{table}:{i}", "grade": tank.grade}


def _pickups(instance: Instance, r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for i, (start, o, k) in enumerate(r.rows.pickups):
        order, tank = plant.orders[o], plant.tanks[k]
        given, late = instance.orders[order.source], hours_late(plant, order, start)
        span = stay(plant, order, start)
        when = between(plant, span) if order.vessel_kg else plant.clock.show(start)
        tip = [
            f"{order.id}: {show_tonnes(order.volume_kg)} of {plant.grades[order.grade].name}",
            f"{when} at {tank.name}",
            f"window {window_text(plant, order.window)}",
            *[f"{late:,} h late"] * bool(late),
            *["forecast, not yet ordered"] * given.placeholder,
            *(f"{name}: {text}" for name, text in given.extra.items()),
        ]
        yield Bar(
            id=f"pickups:{i}",
            lane=f"tank:{tank.name}",
            kind="vessel" if order.vessel_kg else "truck",
            start=start,
            stop=span.stop,
            text="",
            tip=tip,
            grade=order.grade,
            sort=f"{'onsite' if order.vessel_kg else 'truck'}:{order.grade}",
            order=order.id,
            window=(order.window.start, order.window.stop),
            late=bool(late),
            forecast=given.placeholder,
        )


def _deliveries(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for i, delivery in enumerate(r.rows.deliveries):
        supply, name = plant.supplies[delivery.supply], plant.tanks[delivery.tank].name
        call = f"call by {plant.clock.show(delivery.start - supply.lead_steps)}"
        bar = _bar(
            plant,
            f"tank:{name}",
            "delivery",
            range(delivery.start, delivery.start + 1),
            f"{supply.name}: {show_tonnes(supply.volume_kg)} into {name}",
            "called" if delivery in plant.in_hand.deliveries else call,
        )
        yield bar | {
            "id": f"deliveries:{i}",
            "grade": supply.grade,
            "sort": f"onsite:{supply.grade}",
        }


def _tank_changes(r: Replay) -> Iterator[Bar]:
    for i, change in enumerate(r.rows.tank_changes):
        tank, (span, words, residue_kg) = r.plant.tanks[change.tank], change_of(r, change)
        residue = f"writes off {show_tonnes(residue_kg)}" * bool(residue_kg)
        bar = _bar(
            r.plant, f"tank:{tank.name}", "tank-change", span, f"{tank.name}: {words}", residue
        )
        yield bar | {"id": f"tank_changes:{i}", "grade": tank.grade, "sort": f"swing:{tank.grade}"}
