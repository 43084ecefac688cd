"""The bars of the timeline: each row of a schedule, and what the rows imply."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NotRequired, TypedDict

from cpsched.checker import Replay
from cpsched.checker.finding import between, mask, spells
from cpsched.handouts import hours_late
from cpsched.operations import stops
from cpsched.problem.instance import Instance
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes
from cpsched.report.html.lanes import barge_lanes


class Bar(TypedDict):
    """Something that takes the hours `start` to `stop` in a lane. Its text is plain text."""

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
    tier: NotRequired[int]
    """How many other trucks stand at its tank in its hour."""


def bars(instance: Instance, r: Replay) -> list[Bar]:
    """Every bar. Those that follow from the rows come first, so that the rows lie on top."""
    implied = [*_standstills(r), *_voyages(r)]
    for bar in implied:
        bar["id"] = f"{bar['kind']}:{bar['lane']}:{bar['start']}:{bar['stop']}:{bar['tip'][0]}"
    unique = {bar["id"]: bar for bar in implied}.values()
    return [*unique, *_runs(r), *_batches(r), *_pumping(r), *_trucks(instance, r)]


def _bar(plant: Plant, lane: str, kind: str, span: range, title: str, *lines: str) -> Bar:
    tip = [title, f"{between(plant, span)} ({len(span):,} h)", *filter(None, lines)]
    return Bar(id="", lane=lane, kind=kind, start=span.start, stop=span.stop, text="", tip=tip)


def _names(plant: Plant, tanks: Iterable[int]) -> str:
    return ", ".join(plant.tanks[k].name for k in tanks)


def _standstills(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for u, kind, span, detail in stops(r):
        if span:
            title = f"{kind.capitalize()} {detail}".strip()
            yield _bar(plant, f"unit:{plant.units[u].name}", kind, span, title)
    for tank in plant.tanks:
        for span in spells(mask(plant, tank.outage)):
            yield _bar(plant, f"tank:{tank.name}", "outage", span, f"{tank.name} is out")
    for receipt in plant.receipts:
        name, span = plant.tanks[receipt.tank].name, range(receipt.step, receipt.step + 1)
        title = f"Receipt of {show_tonnes(receipt.volume_kg)} into {name}"
        yield _bar(plant, f"tank:{name}", "receipt", span, title)


def _voyages(r: Replay) -> Iterator[Bar]:
    for b, n in barge_lanes(r).items():
        barge, lane = r.plant.barges[b], f"barges:{n}"
        if sailing := range(barge.load.stop, barge.discharge.start):
            bar = _bar(r.plant, lane, "voyage", sailing, f"{barge.name} under way")
            yield bar | {"text": barge.name}
        yield _bar(r.plant, lane, "stay", barge.load, f"{barge.name} at the jetty")
        yield _bar(r.plant, lane, "stay", barge.discharge, f"{barge.name} at the terminal")


def _runs(r: Replay) -> Iterator[Bar]:
    plant = r.plant
    for i, run in enumerate(r.rows.production):
        tank, span = plant.tanks[run.tank], range(run.start, run.start + run.steps)
        waste, within = plant.waste, plant.clip(span)
        blends = waste and (run.unit, tank.grade) == (waste.unit, waste.blend_into)
        blended = int(r.blended_kg[within.start : within.stop].sum()) if blends else 0
        bar = _bar(
            plant,
            f"unit:{plant.units[run.unit].name}",
            "run",
            span,
            f"{plant.grades[tank.grade].name} into {tank.name}",
            f"{show_tonnes(run.steps * run.rate_kg)} at {show_tonnes(run.rate_kg)} an hour",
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
        bar |= {"id": f"batches:{i}", "text": recipe.name, "grade": recipe.grade}
        yield bar | {"sort": f"batch:{recipe.name}"}


def _pumping(r: Replay) -> Iterator[Bar]:
    plant, lanes = r.plant, barge_lanes(r)
    for i, (start, hours, source, target) in enumerate(r.rows.transfers):
        title = f"Transfer {plant.tanks[source].name} to {plant.tanks[target].name}"
        amount = show_tonnes(hours * (plant.transfer_kg or 0))
        bar = _bar(plant, "transfers:", "pumping", range(start, start + hours), title, amount)
        yield bar | {"id": f"transfers:{i}", "grade": plant.tanks[source].grade}
    for table, verb in (("loads", "loads from"), ("discharges", "discharges into")):
        for i, (start, hours, b, k) in enumerate(getattr(r.rows, table)):
            barge, tank = plant.barges[b], plant.tanks[k]
            bar = _bar(
                plant,
                f"barges:{lanes[b]}",
                "pumping",
                range(start, start + hours),
                f"{barge.name} {verb} {tank.name}",
                f"{show_tonnes(hours * barge.rate_kg)} of {plant.grades[tank.grade].name}",
            )
            yield bar | {"id": f"{table}:{i}", "grade": tank.grade}


def _trucks(instance: Instance, r: Replay) -> Iterator[Bar]:
    plant, standing = r.plant, Counter[tuple[int, int]]()
    for i, (start, o, k) in enumerate(r.rows.pickups):
        order, tank = plant.orders[o], plant.tanks[k]
        late = hours_late(order, start)
        tip = [
            f"{order.id}: {show_tonnes(order.volume_kg)} of {plant.grades[order.grade].name}",
            f"{plant.clock.show(start)} at {tank.name}",
            f"window {between(plant, order.window)}",
            *[f"{plural(late, 'hour')} late"] * bool(late),
            *(f"{name}: {text}" for name, text in instance.orders[order.source].extra.items()),
        ]
        yield Bar(
            id=f"pickups:{i}",
            lane=f"tank:{tank.name}",
            kind="truck",
            start=start,
            stop=start + 1,
            text="",
            tip=tip,
            grade=order.grade,
            sort=f"truck:{order.grade}",
            order=order.id,
            window=(order.window.start, order.window.stop),
            late=bool(late),
            tier=standing[start, k],
        )
        standing[start, k] += 1
