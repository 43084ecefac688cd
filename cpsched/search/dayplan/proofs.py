"""Proofs from the day model that no schedule keeps a goal's past and pins."""

from collections import Counter
from dataclasses import replace

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant, overlap
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.fixing import contain
from cpsched.search.dayplan.linear import INF, LinearModel, LinearSolver, Values, branch, scaled
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE
from cpsched.search.dayplan.standing import hidden_steps, open_orders
from cpsched.search.dayplan.words import NO_CAMPAIGNS, NO_STEPS, clash


def day_proof(plant: Plant, goal: Goal, budget: Budget) -> str | None:
    """Why no schedule can exist, if the day model fails even in fractions. Else None."""
    if budget.over():
        return None
    solver = LinearSolver(_for_proof(plant, goal, detailed=False).lp)
    solver.solve(budget)
    return None if solver.ray is None else reason_of(solver.lp, solver.ray)


def campaign_proof(plant: Plant, goal: Goal, budget: Budget, detailed: bool = False) -> str | None:
    """Why no schedule can exist, if the day model fails with whole changeovers. Else None.

    Args:
        plant: The site.
        goal: Its past, pins and notice are kept; its prices play no part.
        budget: For the whole proof.
        detailed: Whether barges, steps, pauses and trucks are whole too.
    """
    if budget.over():
        return None
    model = _for_proof(plant, goal, detailed)
    solver = LinearSolver(model.lp)
    if not solver.solve(budget) and solver.ray is not None:
        return reason_of(model.lp, solver.ray)
    whole = model.whole_campaigns() | _fit_waste(model)
    if detailed:
        whole |= model.whole()
    model.lp.cost = [0.0] * len(model.lp.cost)
    # Any solution ends the search. This aim only steers it to where time runs out.
    for arc in (arc for unit in model.units for arcs in unit.arcs for arc in arcs):
        model.lp.cost[arc.column] = arc.listed.steps
    options = {"mip_max_improving_sols": 1, "mip_allow_cut_separation_at_nodes": False}
    found = branch(model.lp, whole, budget, presolve="off", **options)  # type: ignore[arg-type]
    return NO_CAMPAIGNS if found == INF else None


def step_proof(plant: Plant, goal: Goal, budget: Budget) -> str | None:
    """Why no schedule can exist, if the model fails step by step. See `stepwise.suits` first."""
    if budget.over():
        return None
    model = _for_proof(plant, goal, detailed=True, stepwise=True)
    model.lp.cost = [0.0] * len(model.lp.cost)
    return (
        NO_STEPS
        if branch(model.lp, model.whole(), budget, mip_max_improving_sols=1) == INF
        else None
    )


def reason_of(lp: LinearModel, ray: Values) -> str:
    """Name the requirements and the limits that a certificate of infeasibility adds up."""
    weights, noise = np.asarray(lp.matrix().T @ ray), 1e-7 * np.abs(ray).max()
    labels = [label for row, label in lp.row_labels.items() if abs(ray[row]) > noise]
    labels += [label for column, label in lp.upper_labels.items() if weights[column] > noise]
    return clash(labels)


def _for_proof(plant: Plant, goal: Goal, detailed: bool, stepwise: bool = False) -> DayModel:
    """It keeps its costs, since the dual simplex method can stall for seconds without any."""
    model = DayModel(_standing(plant, goal), detailed, stepwise)
    commit(model, goal)
    return model


def _standing(plant: Plant, goal: Goal) -> Plant:
    """The plant with a goal's commitments written in, as far as its own terms can say them."""

    def stopped(u: int) -> set[int]:
        spans = _spans(plant, goal.past, u)
        return set(range(goal.now)) - {t for start, stop, _ in spans for t in range(start, stop)}

    return replace(
        plant,
        orders=tuple(open_orders(plant, goal)),
        units=tuple(
            replace(x, downtime=x.downtime | stopped(u)) for u, x in enumerate(plant.units)
        ),
    )


def _spans(plant: Plant, rows: Activities, u: int) -> list[tuple[int, int, int]]:
    """A unit's work as (start, stop, grade), in order."""
    runs = ((x.start, x.steps, plant.tanks[x.tank].grade) for x in rows.production if x.unit == u)
    recipes = ((x.start, plant.units[u].recipes[x.recipe]) for x in rows.batches if x.unit == u)
    batches = ((start, recipe.steps, recipe.grade) for start, recipe in recipes)
    return sorted((start, start + steps, g) for start, steps, g in (*runs, *batches))


def commit(model: DayModel, goal: Goal) -> None:
    """Hold the model to a goal's past and pins."""
    contain(model.flows, goal.past + goal.pinned, goal.now, goal.pinned_barges)
    for unit in model.units:
        _count_steps(unit, goal)


def _count_steps(unit: UnitDays, goal: Goal) -> None:
    """By each midnight, the work and changeovers from now on fit into the running steps.

    The model's own clock would let changeovers pass in the past, or in any downtime.
    """
    f, lp = unit.flows, unit.lp
    spans, stopped = _spans(f.plant, goal.past, unit.u), f.stopped[unit.u]
    worked: Counter[int] = Counter()
    changed: Counter[tuple[int | None, int, int]] = Counter()
    last, last_end = unit.start, 0
    for start, stop, g in spans:
        if g in unit.unit.products:
            worked.update(t // f.per_day for t in range(start, min(stop, goal.now)))
            changed[last, g, start // f.per_day] += g != last
            last, last_end = g, stop
    wasted = sum(stop - start for start, stop, _ in spans if start >= last_end)
    spare = lp.column(wasted + hidden_steps(unit.unit, last_end, goal.now, f.plant.steps))
    for d, arcs in enumerate(unit.arcs):
        done, ahead = worked[d], overlap(f.steps_of(d), range(goal.now, f.plant.steps))
        for arc in arcs:
            lp.limit(arc.column, changed[arc.old, arc.new, d], INF if ahead else 0)
            done += arc.listed.steps * changed[arc.old, arc.new, d]
        if ahead:
            before, spare = spare, lp.column(lp.upper[spare] + f.per_day + done)
            used = [*unit.steps(d), *unit.changing(d), (spare, 1.0), (before, -1.0)]
            lp.row(used, upper=len(set(ahead) - stopped) + done, label=("hours", unit.unit.label))
            lp.row([(unit.spill[d + 1], 1.0), (spare, -1.0)], upper=0)


def _fit_waste(model: DayModel) -> set[int]:
    """Nothing is blended away until the waste of the change to the blended grade is in its tank."""
    waste, f, lp, whole = model.plant.waste, model.flows, model.lp, set[int]()
    if waste is None:
        return whole
    unit, g = model.units[waste.unit], waste.blend_into
    ways_in = (x.waste_steps for (_, new), x in unit.unit.changeovers.items() if new == g)
    steps = min(ways_in, default=0)
    for d in f.days[1:] if steps else ():
        least = steps * unit.unit.modes_of(waste.grade)[0].rate_kg / TONNE
        enters, stock = lp.column(1), f.stock[f.pool_of[waste.tank], d - 1]
        ready = [unit.setup[x, d] for x in (g, None) if (x, d) in unit.setup]
        lp.row([*f.work[unit.u, g, d], *scaled([*ready, enters], -f.per_day)], upper=0)
        lp.row([(stock, 1.0), (enters, least)], upper=lp.upper[stock])
        whole.add(enters)
    return whole
