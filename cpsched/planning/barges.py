"""Carries barges into a restarted instance. Cargo aboard becomes receipts."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

from cpsched.planning.actuals import Actuals, PlannedStep, receipt_of, steps_of
from cpsched.planning.times import changed, window_of
from cpsched.problem.activities import IndexedPumping
from cpsched.problem.instance import Barge, Receipt
from cpsched.problem.plant import PlantReceipt, overlap
from cpsched.problem.units import show_tonnes, tonnes

REORDERED = "lands its cargo aboard before what it has yet to load"


@dataclass
class Fleet:
    """The barges from now on.

    Attributes:
        barges: Those that can still load.
        steps: What they were to load and discharge.
        receipts: The cargo aboard, hour by hour as it lands.
        sailed: How many jetty slots are used up.
        notes: A line for each barge with cargo.
    """

    barges: list[Barge] = field(default_factory=list)
    steps: list[PlannedStep] = field(default_factory=list)
    receipts: list[Receipt] = field(default_factory=list)
    sailed: int = 0
    notes: list[str] = field(default_factory=list)


def fleet_of(actuals: Actuals) -> Fleet:
    """Sort the barges into those that have sailed, are loading, or are still to come."""
    plant, now, fleet = actuals.plant, actuals.now, Fleet()
    future, loading = steps_of(actuals.future), {x.source for x in actuals.instance.receipts}
    berthed: list[range] = []
    for b, (record, barge) in enumerate(zip(actuals.instance.barges, plant.barges, strict=True)):
        done, planned = ([x for x in some if _is_of(x, b)] for some in (actuals.past, future))
        loads = [x for x in planned if x.table == "loads"]
        landed, rest = _land(actuals, b, done, planned)
        if any(x not in planned for x in rest):
            fleet.notes.append(f"{barge.name} {REORDERED}")
        fleet.receipts += [receipt_of(plant, x, barge.name) for x in landed]
        if landed:
            cargo, first = show_tonnes(len(landed) * barge.rate_kg), landed[0].step
            fleet.notes.append(f"{barge.name} has {cargo} aboard, due {plant.clock.show(first)}")
        room_kg = barge.capacity_kg - barge.rate_kg * sum(x.table == "loads" for x in done)
        # A barge has one line, so the rest of its cargo lands wholly before or after the receipts.
        lands = barge.discharge
        if landed and rest and rest[-1].row.start < landed[0].step:
            lands = range(lands.start, min(lands.stop, landed[0].step))
        elif landed:
            lands = range(landed[-1].step + 1, lands.stop)
        if (done or barge.name in loading) and not (loads and lands and room_kg > 0):
            fleet.sailed += 1
            berthed.append(range(now, barge.load.stop))
        elif barge.load.stop > now and b not in actuals.withdrawn:
            if done:
                windows = {"load": range(now, barge.load.stop), "discharge": lands}
                record = changed(record, capacity=tonnes(room_kg), fixed_cost=Decimal(0))
                record = changed(
                    record, **{k: window_of(plant.clock, x) for k, x in windows.items()}
                )
            fleet.barges.append(record)
            fleet.steps += loads + rest
    windows = {x.name: x.load for x in plant.barges}
    fleet.barges = [
        x
        for x in fleet.barges
        if sum(bool(overlap(windows[x.name], y)) for y in berthed) < max(1, plant.berths)
    ]
    return fleet


def _is_of(step: PlannedStep, b: int) -> bool:
    return isinstance(step.row, IndexedPumping) and step.row.barge == b


def _land(
    actuals: Actuals, b: int, done: list[PlannedStep], planned: list[PlannedStep]
) -> tuple[list[PlantReceipt], list[PlannedStep]]:
    """The cargo aboard, and later loads. If their hours of discharge alternate, it goes first."""
    plant, barge = actuals.plant, actuals.plant.barges[b]
    aboard: Counter[int] = Counter()
    for table, row in done:
        assert isinstance(row, IndexedPumping)
        aboard[plant.tanks[row.tank].grade] += 1 if table == "loads" else -1
    pumps = [
        x.row for x in planned if x.table == "discharges" and isinstance(x.row, IndexedPumping)
    ]
    tanks: list[int] = []
    others: list[IndexedPumping] = []
    for pump in pumps:
        grade = plant.tanks[pump.tank].grade
        if aboard[grade] > 0:
            tanks.append(pump.tank)
        else:
            others.append(pump)
        aboard[grade] -= 1
    for grade in aboard.elements():
        own = plant.tanks_of(grade, onsite=False) or plant.tanks_of(grade)
        tanks.append(max(own, key=lambda k: plant.tanks[k].capacity_kg - actuals.level_kg[k]))
    hours = [pump.start for pump in pumps]
    after = max(actuals.now, barge.discharge.start, *(hour + 1 for hour in hours))
    hours += range(after, after + len(tanks))
    if others == pumps[: len(others)]:
        hours = hours[len(others) :]
    else:
        others = [x._replace(start=t) for x, t in zip(others, hours[len(tanks) :], strict=False)]
    receipts = [PlantReceipt(t, k, barge.rate_kg) for t, k in zip(hours, tanks, strict=False)]
    return receipts, [PlannedStep("discharges", x) for x in others]
