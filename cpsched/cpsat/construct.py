"""Builds a first schedule a day at a time, with the hourly model following an outline."""

from collections import Counter
from dataclasses import replace

from cpsched.budget.budget import Budget
from cpsched.cpsat import solver
from cpsched.cpsat.hourly import answers
from cpsched.cpsat.hourly.build import build
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.scope import Scope
from cpsched.cpsat.hourly.steering import breach_terms, clutter_terms
from cpsched.cpsat.outline import DayOutline
from cpsched.cpsat.terms import weighted
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.score import hour_kg

# An hour's production off the outline costs as much as holding it for this many days.
_DEVIATION_DAYS = 100


def construct(plant: Plant, days: list[DayOutline], budget: Budget, seed: int) -> Activities:
    """Rows that keep the units' rules, though they may miss orders or totals, or overfill tanks."""
    rows, due_kg, due = Activities(), Counter[int](), set[int]()
    price = _DEVIATION_DAYS * hour_kg(plant) * max(1, *(tank.holding for tank in plant.tanks))
    for n, day in enumerate(days):
        due_kg += day.made_kg
        due |= day.orders
        hours = range(24 * n, 24 * n + 24)
        scope = Scope(
            _with_deadline(plant, due, hours.stop),
            hours,
            grades=range(len(plant.grades)),
            units=range(len(plant.units)),
            products={g for g, kg in day.made_kg.items() if kg},
            rows=rows,
            open_end=hours.stop < plant.steps,
            elastic=True,
        )
        m = build(scope, budget)
        _follow(m, day, due_kg, price)
        objective = solver.minimize(
            m.cp, [*m.costs, *breach_terms(m, price), *clutter_terms(m, price // 1000)]
        )
        part = budget.part(2 * budget.left() / (len(days) - n + 1))
        found = answers.run(
            m, part, seed=seed, absolute_gap_limit=price / 10 / objective.scale
        ).rows
        rows = _without_last_waste(plant, found or rows)
    return rows


def _with_deadline(plant: Plant, due: set[int], stop: int) -> Plant:
    """The plant in which the orders `due` must have loaded by hour `stop`, if they still can."""
    orders = list(plant.orders)
    for o in due:
        window = plant.pickup_window(orders[o])
        window = range(window.start, min(window.stop, stop))
        orders[o] = replace(orders[o], window=window, firm=True, late_cost=None)
    return replace(plant, orders=tuple(orders))


def _follow(m: Model, day: DayOutline, due_kg: Counter[int], price: int) -> None:
    per_kg = max(1, price // hour_kg(m.plant))
    for g, flows in m.made.items():
        if flows:
            behind = due_kg[g] - m.background.made_kg[g]
            off = m.integer(abs(behind) + 2 * 24 * len(m.plant.units) * due_kg[g])
            m.cp.add(off >= behind - weighted(flows))
            m.cp.add(off >= weighted(flows) - behind)
            m.costs.append((per_kg, off))
    for u, changes in m.changes.items():
        m.costs += [(3 * price, x.on) for x in changes if (u, x.old, x.new) not in day.changes]


def _without_last_waste(plant: Plant, rows: Activities) -> Activities:
    """An open end lets a unit make waste for a changeover that the next day may not want."""
    waste = plant.waste
    runs = [run for run in rows.production if waste and run.unit == waste.unit]
    if waste and runs and runs[-1].tank == waste.tank:
        return replace(rows, production=tuple(x for x in rows.production if x != runs[-1]))
    return rows
