"""Proofs from the day model that no schedule keeps a goal's past and pins."""

from collections import Counter, defaultdict
from dataclasses import replace
from itertools import groupby

import numpy as np

from cpsched.budget.budget import Budget
from cpsched.budget.goal import Goal
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant, PlantOrder, overlap
from cpsched.search.dayplan.campaigns import UnitDays
from cpsched.search.dayplan.linear import INF, LinearModel, LinearSolver, Values, branch, scaled
from cpsched.search.dayplan.model import DayModel
from cpsched.search.dayplan.pools import TONNE
from cpsched.search.dayplan.ported import is_ported

NO_CAMPAIGNS = (
    "in whatever order the grades are made, the hours left after changeovers and tests cannot keep "
    "every tank between empty and full while meeting the orders and the handshakes"
)
# The words for each topic of the model's labels.
_NEEDS = {
    "orders": "the firm orders for {}",
    "service": "the service level of {}",
    "least": "the handshake's minimum for {}",
    "final": "the final stock of {}",
}
_LIMITS = {
    "hours": "the hours of {}",
    "changeovers": "the allowed changeovers of {}",
    "cleaning": "the cleaning of {}",
    "campaign": "the minimum campaign of {}",
    "most": "the handshake's maximum for {}",
    "feed": "the supply of {}",
    "room": "the tank room for {}",
    "sales": "the other orders for {}",
    "tests": "the test holds on {}",
    "gantry": "the gantry's slots",
    "barges": "the barges",
}
_MOST_NAMES = 4


def day_proof(plant: Plant, goal: Goal, budget: Budget) -> str | None:
    """Why no schedule can exist, if the day model fails even in fractions. Else None."""
    if budget.over() or not is_ported(plant):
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
        detailed: Whether barges, hours, pauses and trucks are whole too.
    """
    if budget.over() or not is_ported(plant):
        return None
    model = _for_proof(plant, goal, detailed)
    solver = LinearSolver(model.lp)
    if not solver.solve(budget) and solver.ray is not None:
        return reason_of(model.lp, solver.ray)
    whole = model.whole_campaigns() | _fit_waste(model)
    if detailed:
        whole |= model.whole_barges() | model.whole_hours() | model.whole_trucks()
    model.lp.cost = [0.0] * len(model.lp.cost)
    # Any solution ends the search. This aim only steers it to where hours run out.
    for arc in (arc for unit in model.units for arcs in unit.arcs for arc in arcs):
        model.lp.cost[arc.column] = arc.listed.steps
    options = {"mip_max_improving_sols": 1, "mip_allow_cut_separation_at_nodes": False}
    found = branch(model.lp, whole, budget, presolve="off", **options)  # type: ignore[arg-type]
    return NO_CAMPAIGNS if found == INF else None


def reason_of(lp: LinearModel, ray: Values) -> str:
    """Name the requirements and the limits that a certificate of infeasibility adds up."""
    weights, noise = np.asarray(lp.matrix().T @ ray), 1e-7 * np.abs(ray).max()
    labels = [label for row, label in lp.row_labels.items() if abs(ray[row]) > noise]
    labels += [label for column, label in lp.upper_labels.items() if weights[column] > noise]
    subjects = defaultdict(list)
    for topic, subject in dict.fromkeys(labels):
        subjects[topic].append(subject)

    def words(table: dict[str, str]) -> str:
        found = ((text, subjects[topic]) for topic, text in table.items() if subjects[topic])
        return _listed([text.format(_listed(names, _MOST_NAMES)) for text, names in found])

    needs, limits = words(_NEEDS), words(_LIMITS) or "the stock, hours and loading days there are"
    if needs:
        return f"counted day by day, {needs} cannot be met within {limits}"
    return f"counted day by day, the deliveries and work that are fixed do not fit within {limits}"


def _listed(items: list[str], most: int = len(_LIMITS)) -> str:
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _for_proof(plant: Plant, goal: Goal, detailed: bool) -> DayModel:
    """It keeps its costs, since the dual simplex method can stall for seconds without any."""
    model = DayModel(_standing(plant, goal), detailed)
    commit(model, goal)
    return model


def _standing(plant: Plant, goal: Goal) -> Plant:
    """The plant with a goal's commitments written in, as far as its own terms can say them."""
    booked = {lift.order: lift.start for lift in goal.past.pickups + goal.pinned.pickups}
    planned = {lift.order: lift.start for lift in goal.old.pickups}

    def narrowed(o: int, order: PlantOrder) -> PlantOrder:
        first = max(goal.now, min(goal.notice_until, planned.get(o, plant.steps)))
        hours = range(booked[o], booked[o] + 1) if o in booked else range(first, plant.steps)
        window = overlap(plant.pickup_window(order), hours)
        return replace(order, window=window, firm=order.firm or o in booked, late_cost=None)

    def stopped(u: int) -> set[int]:
        spans = _spans(plant, goal.past, u)
        return set(range(goal.now)) - {t for start, stop, _ in spans for t in range(start, stop)}

    return replace(
        plant,
        orders=tuple(narrowed(o, order) for o, order in enumerate(plant.orders)),
        units=tuple(
            replace(x, downtime=x.downtime | stopped(u)) for u, x in enumerate(plant.units)
        ),
    )


def _spans(plant: Plant, rows: Activities, u: int) -> list[tuple[int, int, int]]:
    """A unit's work as (start, stop, grade), in order."""
    runs = ((x.start, x.steps, plant.tanks[x.tank].grade) for x in rows.production if x.unit == u)
    recipes = ((x.start, plant.units[u].recipes[x.recipe]) for x in rows.batches if x.unit == u)
    batches = ((start, recipe.steps, recipe.grade) for start, recipe in recipes)
    return sorted((start, start + hours, g) for start, hours, g in (*runs, *batches))


def commit(model: DayModel, goal: Goal) -> None:
    """Each day does at least what is past or pinned, and no more than its hours left allow."""
    plant, f, lp, rows = model.plant, model.flows, model.lp, goal.past + goal.pinned
    pool = f.pool_of
    group = {o: i for i, each in enumerate(f.groups) for o in each.orders}
    mode = {
        (u, x.grade, x.rate_kg): m for u, y in enumerate(plant.units) for m, x in enumerate(y.modes)
    }
    runs = [
        (x, (x.unit, mode.get((x.unit, plant.tanks[x.tank].grade, x.rate_kg)), pool[x.tank]))
        for x in rows.production
    ]
    for columns, keyed in (
        (f.making, runs),
        (f.moves, [(x, (pool[x.source], pool[x.target])) for x in rows.transfers]),
        (f.loads, [(x, (x.barge, pool[x.tank])) for x in rows.loads]),
        (f.discharges, [(x, (x.barge, pool[x.tank])) for x in rows.discharges]),
        (f.lifts, [(x, (group[x.order], pool[x.tank])) for x in rows.pickups]),
    ):
        done = Counter(
            (*key, (x.start + n) // 24) for x, key in keyed for n in range(getattr(x, "steps", 1))
        )
        pumping = columns is f.loads or columns is f.discharges
        for key, column in columns.items():
            left = max(0, 24 * key[-1] + 24 - goal.now)
            left *= not (pumping and key[0] in goal.pinned_barges)
            hourly = pumping or columns is f.making
            _limit(lp, column, done[key], left if hourly or not left else INF)
    for batches in f.batches:
        kept = (x for x in rows.batches if (x.unit, x.recipe) == (batches.unit, batches.recipe))
        sizes = [x.size_kg for x in kept if x.start in batches.starts]
        more = INF if batches.starts[-1] >= goal.now else 0
        _limit(lp, batches.number, len(sizes), more)
        _limit(lp, batches.size, sum(sizes) / TONNE, more)
    for unit in model.units:
        _count_hours(unit, goal)


def _limit(lp: LinearModel, column: int, done: float, more: float) -> None:
    if done > lp.upper[column]:
        lp.row([(column, 1.0)], done)
    lp.lower[column] = min(done, lp.upper[column])
    lp.upper[column] = min(lp.upper[column], done + more)


def _count_hours(unit: UnitDays, goal: Goal) -> None:
    """By each midnight, the work and changeovers from now on fit into the running hours.

    The model's own clock would let changeovers pass in the past, or in any downtime.
    """
    plant, lp, changeovers = unit.flows.plant, unit.lp, unit.unit.changeovers
    spans = _spans(plant, goal.past, unit.u)
    worked: Counter[int] = Counter()
    changed: Counter[tuple[int | None, int, int]] = Counter()
    last, last_end = unit.unit.last_grade, 0
    for start, stop, g in spans:
        if g in unit.unit.products:
            worked.update(t // 24 for t in range(start, min(stop, goal.now)))
            changed[last, g, start // 24] += g != last
            last, last_end = g, stop
    wasted = sum(stop - start for start, stop, _ in spans if start >= last_end)
    longest = max((listed.idle_steps for listed in changeovers.values()), default=0)
    stopped = (t < goal.now or t in unit.unit.downtime for t in range(last_end, plant.steps))
    spells = [(down, len(list(hours))) for down, hours in groupby(stopped)]
    # A stop hides the idle hours of one changeover, and none can end in the horizon's last spell.
    spare = lp.column(wasted + sum(min(hours, longest) for down, hours in spells[:-1] if down))
    for d, arcs in enumerate(unit.arcs):
        done = worked[d]
        for arc in arcs:
            _limit(
                lp, arc.column, changed[arc.old, arc.new, d], INF if goal.now < 24 * d + 24 else 0
            )
            done += arc.listed.steps * changed[arc.old, arc.new, d]
        if ahead := range(max(goal.now, 24 * d), 24 * d + 24):
            running = len(set(ahead) - unit.unit.downtime)
            before, spare = spare, lp.column(lp.upper[spare] + 24 + done)
            used = [*unit.hours(d), *unit.changing(d), (spare, 1.0), (before, -1.0)]
            lp.row(used, upper=running + done, label=("hours", unit.unit.label))
            lp.row([(unit.spill[d + 1], 1.0), (spare, -1.0)], upper=0)


def _fit_waste(model: DayModel) -> set[int]:
    """Nothing is blended away until the waste of the change to the blended grade is in its tank."""
    waste, f, lp, whole = model.plant.waste, model.flows, model.lp, set[int]()
    if waste is None:
        return whole
    unit, g = model.units[waste.unit], waste.blend_into
    ways_in = (x.waste_steps for (_, new), x in unit.unit.changeovers.items() if new == g)
    hours = min(ways_in, default=0)
    for d in f.days[1:] if hours else ():
        least = hours * unit.unit.modes_of(waste.grade)[0].rate_kg / TONNE
        enters, stock = lp.column(1), f.stock[f.pool_of[waste.tank], d - 1]
        ready = [unit.setup[x, d] for x in (g, None) if (x, d) in unit.setup]
        lp.row([*f.work[unit.u, g, d], *scaled([*ready, enters], -24)], upper=0)
        lp.row([(stock, 1.0), (enters, least)], upper=lp.upper[stock])
        whole.add(enters)
    return whole
