"""A goal's pins as constraints, and its prices as costs. `trucks` keeps its notice."""

from itertools import pairwise

from cpsched.budget.goal import DROPPED_WEIGHT
from cpsched.cpsat.hourly import tanks
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.objective import days_affected, excess_kg
from cpsched.cpsat.hourly.rows import variables
from cpsched.problem.activities import LASTING


def pins(m: Model) -> None:
    """Pinned rows stay and do not grow, and a pinned barge does nothing else."""
    goal, scope = m.scope.goal, m.scope
    pinned = goal.pinned.between(goal.now, scope.hours.stop if scope.open_end else m.plant.steps)
    for table in LASTING:
        chosen, wanted = variables(m, table), pinned.by_step(table)
        for row in wanted - scope.fixed.by_step(table) if wanted else ():
            m.cp.add(chosen.get(row, 0) >= 1)
        for row, on in chosen.items() if table in ("loads", "discharges") else ():
            if row.barge in goal.pinned_barges and row not in wanted:
                m.cp.add(on == 0)
    for run, on in m.runs.items() if goal.pin_edges else ():
        if (run.unit, run.start, run.tank) in goal.pin_edges:
            m.cp.add(on == 0)
    for lift in sorted(set(pinned.pickups) - set(scope.fixed.pickups)):
        m.cp.add(m.appointments.get(lift, 0) >= 1)
    for row in sorted(set(pinned.batches) - set(scope.fixed.batches)):
        batch = m.batches.get(row._replace(size_kg=0))
        m.cp.add(batch is not None and batch.size == row.size_kg)
    for lift in goal.pinned.pickups if scope.open_end else ():
        if lift.start >= scope.hours.stop:
            for lot in (lot for lot in m.lots if lot.orders == [lift.order]):
                m.cp.add(sum(lot.counts) == 0)


def in_hand(m: Model) -> None:
    """The rows that the state has in hand are kept."""
    scope = m.scope
    due = m.plant.in_hand.between(0, scope.hours.stop if scope.open_end else m.plant.steps)
    runs = due.by_step("production")
    for row in runs - scope.fixed.by_step("production") if runs else ():
        m.cp.add(m.runs.get(row, 0) >= 1)
    for pickup in sorted(set(due.pickups) - set(scope.fixed.pickups)):
        m.cp.add(m.appointments.get(pickup, 0) >= 1)


def changes(m: Model) -> None:
    """Each hour of work that is added or removed, and each pickup that differs."""
    price, old = m.scope.goal.change_cost, m.scope.goal.old
    if not price:
        return
    for table in LASTING:
        before = old.by_step(table)
        m.costs += [(-price if x in before else price, on) for x, on in variables(m, table).items()]
    sizes = {row._replace(size_kg=0): row.size_kg for row in old.batches}
    for row, batch in m.batches.items():
        hours = m.plant.units[row.unit].recipes[row.recipe].steps
        m.costs.append((price * hours, batch.on))
        if row in sizes:
            same = m.boolean()
            m.cp.add(batch.size == sizes[row]).only_enforce_if(same)
            m.cp.add(same <= batch.on)
            m.costs.append((-2 * price * hours, same))
    called = {lift.order for lift in old.pickups}
    for lot in m.lots:
        weight = 1 - DROPPED_WEIGHT if lot.orders[0] in called else 1
        m.costs += [(weight * price, count) for count in lot.counts]
    m.costs += [(-price, kept) for kept in m.appointments.values()]


def reserves(m: Model) -> None:
    """Each day pays for the most by which a tank falls short of its reserved stock or room."""
    days = days_affected(m)
    for reserve in m.scope.goal.reserves:
        k, level = reserve.tank, tanks.levels_of(m, reserve.tank)
        brim_kg = m.plant.tanks[k].capacity_kg - reserve.room_kg
        fixed = m.background.level_kg[k]
        for day in (day for day in reserve.days if day in days) if m.added[k] else ():
            # The level is at its least and its most where the background's is, between two flows.
            first, stop = (m.plant.steps_per_day * x + 1 for x in (day, day + 1))
            edges = [first, *(t for t in range(first + 1, stop) if t in m.added[k]), stop]
            spans = [(t, fixed[t:end]) for t, end in pairwise(edges)]
            if reserve.stock_kg and reserve.stock_price:
                lows = [reserve.stock_kg - level(t + int(x.argmin())) for t, x in spans]
                m.costs.append((reserve.stock_price, excess_kg(m, lows, reserve.stock_kg)))
            if reserve.room_kg and reserve.room_price:
                highs = [level(t + int(x.argmax())) - brim_kg for t, x in spans]
                m.costs.append((reserve.room_price, excess_kg(m, highs, reserve.room_kg)))
