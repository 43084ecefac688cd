"""Rules of the barges and the jetty."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from cpsched.checker.finding import Finding, Findings, between, during, rule, spells, tally
from cpsched.checker.replay import Replay
from cpsched.problem.activities import IndexedPumping
from cpsched.problem.plant import Plant
from cpsched.problem.units import plural, show_tonnes


def cargo_kg(plant: Plant, rows: Iterable[IndexedPumping]) -> dict[int, Counter[int]]:
    """What the rows pump, by barge and then grade."""
    cargo: dict[int, Counter[int]] = defaultdict(Counter)
    for _, steps, barge, tank in rows:
        cargo[barge][plant.tanks[tank].grade] += steps * plant.barges[barge].rate_kg
    return cargo


def carried_kg(r: Replay) -> dict[int, Counter[int]]:
    """What each barge in use has aboard at the start or loads, by grade."""
    cargo = cargo_kg(r.plant, r.within.loads)
    for b, barge in enumerate(r.plant.barges):
        if barge.aboard:
            cargo[b].update(barge.aboard)
    return cargo


@rule
def barge_window(r: Replay) -> Findings:
    """A barge pumps only in its windows."""
    rows = r.rows.joined()
    for verb, listed in (("loads", rows.loads), ("discharges", rows.discharges)):
        for start, steps, b, _ in listed:
            barge, span = r.plant.barges[b], range(start, start + steps)
            window = barge.load if verb == "loads" else barge.discharge
            if span.start < window.start or span.stop > window.stop:
                yield Finding(
                    f"{barge.name} {verb} {during(r.plant, span)}, outside its window of "
                    f"{between(r.plant, window)}",
                    barge.name,
                    span,
                )


@rule
def barge_line(r: Replay) -> Findings:
    """A barge is joined to one tank in a step."""
    spans = defaultdict(list)
    for start, steps, barge, _ in r.within.loads + r.within.discharges:
        spans[r.plant.barges[barge].name].append(range(start, start + steps))
    for name, listed in spans.items():
        for span in spells(tally(r.plant, listed) > 1):
            yield Finding(f"{name} has more than one line {during(r.plant, span)}", name, span)


@rule
def barge_capacity(r: Replay) -> Findings:
    """A barge loads no more than it holds."""
    for b, cargo in carried_kg(r).items():
        barge = r.plant.barges[b]
        if (over := cargo.total() - barge.capacity_kg) > 0:
            yield Finding(
                f"{barge.name} loads {show_tonnes(cargo.total())} from "
                f"{between(r.plant, barge.load)}, {show_tonnes(over)} above its capacity",
                barge.name,
                barge.load,
                over,
            )


@rule
def barge_balance(r: Replay) -> Findings:
    """A barge discharges what it loaded, grade by grade."""
    loaded, landed = carried_kg(r), cargo_kg(r.plant, r.within.discharges)
    for b in sorted({*loaded, *landed}):
        barge = r.plant.barges[b]
        for g in sorted({*loaded[b], *landed[b]}):
            if loaded[b][g] != landed[b][g]:
                yield Finding(
                    f"{barge.name} loads {show_tonnes(loaded[b][g])} of {r.plant.grades[g].name} "
                    f"and discharges {show_tonnes(landed[b][g])} by "
                    f"{r.plant.clock.show(barge.discharge.stop)}",
                    barge.name,
                    barge.discharge,
                    abs(loaded[b][g] - landed[b][g]),
                )


@rule
def jetty_berths(r: Replay) -> Findings:
    """Barges in use fit the berths for their whole `load` windows, and vessels while they load."""
    stays = [(r.plant.barges[b].name, r.plant.barges[b].load) for b in carried_kg(r)]
    orders = ((start, r.plant.orders[o]) for start, o, _ in r.within.pickups)
    stays += [(x.id, range(start, start + x.steps)) for start, x in orders if x.vessel_kg]
    for span in spells(tally(r.plant, (stay for _, stay in stays)) > r.plant.berths):
        names = [name for name, stay in stays if stay.start < span.stop and span.start < stay.stop]
        yield Finding(
            f"the jetty has {plural(r.plant.berths, 'berth')}, too few for "
            f"{' and '.join(names)} {during(r.plant, span)}",
            names[-1],
            span,
        )


@rule
def jetty_slots(r: Replay) -> Findings:
    """No more barges are used than the jetty has slots."""
    names = [r.plant.barges[b].name for b in carried_kg(r)]
    if r.plant.jetty_slots is not None and len(names) > r.plant.jetty_slots:
        yield Finding(
            f"the schedule uses {plural(len(names), 'barge')} ({', '.join(names)}), and the jetty "
            f"has {plural(r.plant.jetty_slots, 'slot')}"
        )
