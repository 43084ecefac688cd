"""Swing tanks. Each is one tank for each of its grades, of which one is in use at a time."""

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.variables import Span, Swing
from cpsched.cpsat.terms import Expr, total
from cpsched.problem.plant import PlantSwing


def add_changes(m: Model) -> None:
    """An optional change in each period, the grade that it leaves, and what comes after it."""
    for tank in m.plant.swings:
        swing = Swing([], {k: [m.true if k == tank.tanks[0] else ~m.true] for k in tank.tanks}, {})
        m.swings.append(swing)
        for p in range(len(m.cap.periods)):
            _add_change(m, tank, swing, p)
        for use in (x for k in tank.tanks for x in m.fills[k] + m.draws[k]):
            swing.follows[use] = {}
            for p in m.cap.periods_in(use.reach):
                change, after = swing.changes[p], m.boolean(f"{use.name} after change {p}")
                m.cp.add_bool_and(use.present, change.present).only_enforce_if(after)
                m.cp.add(use.start >= change.start).only_enforce_if(after)
                m.cp.add(use.start < change.start).only_enforce_if(
                    ~after, use.present, change.present
                )
                swing.follows[use][p] = after


def _add_change(m: Model, tank: PlantSwing, swing: Swing, p: int) -> None:
    period, slots = m.cap.periods[p], {}
    name = f"change {tank.name} {m.plant.clock.show(period.start)}"
    for k in tank.tanks:
        grade, usual = m.plant.tanks[k].grade, min(1, m.cap.per_period)
        label = f"change {tank.name} to {m.plant.grades[grade].name}"
        slots[k] = m.add_starts(label, ("tank_changes", k), p, usual, grade, tank.steps, 0)
    every = [x for listed in slots.values() for x in listed]
    present = m.named(name, total(x.present for x in every), 1)
    # A slot that is not used starts with its period.
    offset = total(x.start - period.start for x in every)
    start = m.named(f"{name} start", period.start + offset, period[-1], period.start)
    reach = range(period.start, period[-1] + tank.steps)
    swing.changes.append(
        Span(name, reach, present, start, tank.steps * present, start + tank.steps)
    )
    for k, holds in swing.holds.items():
        holds.append(m.boolean(f"{name} leaves tank {k} in use"))
        m.cp.add(holds[-1] == total(x.present for x in slots[k])).only_enforce_if(present)
        m.cp.add(holds[-1] == holds[-2]).only_enforce_if(~present)
    m.cp.add_exactly_one(holds[-1] for holds in swing.holds.values())


def in_use(m: Model, k: int, p: int) -> Expr:
    """Whether a tank has its grade as a period begins."""
    return 1 if (s := m.plant.tanks[k].swing) is None else m.swings[s].holds[k][p]


def changes_before(m: Model, k: int, use: Span, periods: range) -> Expr:
    """How many of these periods' changes of a tank come before one of its fills or draws."""
    if (s := m.plant.tanks[k].swing) is None:
        return 0
    changes, follows = m.swings[s].changes, m.swings[s].follows[use]
    return total(follows.get(p, changes[p].present) for p in periods if p <= max(follows))


def tank_change(m: Model) -> None:
    """A tank changes when it is nearly empty, is closed meanwhile, and serves only its grade."""
    for tank, swing in zip(m.plant.swings, m.swings, strict=True):
        m.cp.add_no_overlap(map(m.interval, swing.changes))
        for p, change in enumerate(swing.changes):
            m.cp.add(change.start >= tank.free_from).only_enforce_if(change.present)
            for k, holds in swing.holds.items():
                m.cp.add_bool_or(~change.present, ~holds[p], ~holds[p + 1])
                m.cp.add(
                    m.levels[k][p + 1] <= m.plant.tanks[k].capacity_kg // m.scales[k] * holds[p + 1]
                )
                most = tank.max_residue_kg // m.scales[k]
                m.cp.add(m.residues[k, p] <= most * change.present)
                m.cp.add(m.residues[k, p] <= most * holds[p])
        for k in tank.tanks:
            for use in m.fills[k] + m.draws[k]:
                _serves(m, tank, swing, k, use)


def _serves(m: Model, tank: PlantSwing, swing: Swing, k: int, use: Span) -> None:
    follows = swing.follows[use]
    after: Expr
    for p in m.cap.periods_in(range(use.reach.start + 1 - tank.steps, use.reach.stop)):
        change, after = swing.changes[p], follows.get(p, m.true)
        m.cp.add(use.start >= change.end).only_enforce_if(use.present, change.present, after)
        m.cp.add(use.end <= change.start).only_enforce_if(use.present, change.present, ~after)
    # The grade is the one that the last change before the use leaves.
    for p in range(min(follows), max(follows) + 2):
        since = [on for q, on in follows.items() if q >= p]
        after = follows.get(p - 1, use.present)
        m.cp.add_bool_or(swing.holds[k][p], ~after, *since)
