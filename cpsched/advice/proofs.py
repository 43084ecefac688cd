"""Models that admit every valid schedule, so that their "no" is a proof."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import highspy

from cpsched.advice.arithmetic import ceiling_kg, shortage
from cpsched.advice.changes import hours_worked
from cpsched.advice.situation import Situation
from cpsched.advice.windows import honour
from cpsched.cpsat import solver
from cpsched.cpsat.blocks import cut
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import frame_around
from cpsched.cpsat.model import Scope
from cpsched.cpsat.tanks import daily_balance
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant, overlap
from cpsched.search.flows import Flows
from cpsched.search.relaxation import Relaxation
from cpsched.solving.budget import Budget

OPENING_HOURS = 48
# The exact model of everything that is still open is worth a try up to this many variables.
_SMALL = 12_000


@dataclass(frozen=True)
class Outcome:
    """A valid schedule, a proof that there is none, or neither."""

    rows: Activities | None = None
    proof: str | None = None
    lacks: tuple[str, ...] = ()
    """What the nearest attempt was still short of."""

    @property
    def settled(self) -> bool:
        return self.rows is not None or self.proof is not None


def cheap_proof(s: Situation, budget: Budget) -> str | None:
    return shortage(s.standing) or day_proof(s, budget)


def lean(plant: Plant, open_end: bool = False) -> Plant:
    """Close the optional orders that cannot help: no target needs them, and no tank the room."""
    firm_kg: Counter[int] = Counter()
    for order in plant.orders:
        firm_kg[order.grade] += order.firm * order.volume_kg
    idle = {
        g
        for g in plant.products
        if (open_end or plant.grades[g].target_kg <= firm_kg[g])
        and all(plant.tanks[k].capacity_kg >= ceiling_kg(plant, g) for k in plant.tanks_of(g))
    }
    orders = (
        replace(x, window=range(0)) if x.grade in idle and not x.firm else x for x in plant.orders
    )
    return replace(plant, orders=tuple(orders))


def day_proof(s: Situation, budget: Budget, whole: bool = False) -> str | None:
    """The day relaxation: as an LP, or with `whole` changeovers, barges and hours."""
    if budget.over():
        return None
    relaxation = Relaxation(lean(s.standing), whole)
    lp = relaxation.lp
    if not lp.fit_for_proof():
        return None
    _commit(s, relaxation.flows)
    lp.cost = [0.0] * len(lp.cost)
    # Presolve has been wrong about infeasibility, so its word alone is not taken.
    for presolve in ("on", "off"):
        highs = lp.highs(relaxed=not whole, time_limit=budget.wall_left(), presolve=presolve)
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(budget.over()))
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible:
            return None
    return "a day-by-day balance of hours, stocks and trucks, which every schedule obeys, fails"


def _commit(s: Situation, f: Flows) -> None:
    """Each day does at least what is committed, and a day that is over does no more."""
    if s.free:
        return
    plant, lp, rows = s.plant, f.lp, s.past + s.pinned
    pool = {k: p for p, each in enumerate(f.pools) for k in each.tanks}
    group = {o: i for i, each in enumerate(f.groups) for o in each.orders}
    columns: dict[tuple[str, int, int, int], int] = {}
    for (p, d), listed in f.making.items():
        rates = plant.grades[f.pools[p].like.grade].rates_kg
        columns |= {("production", r, p, d): c for r, c in zip(rates, listed, strict=True)}
    for table, found in (
        ("transfers", f.moves),
        ("loads", f.loads),
        ("discharges", f.landings),
        ("pickups", f.lifts),
    ):
        columns |= {(table, *key): column for key, column in found.items()}
    done = Counter(("pickups", group[o], pool[k], hour // 24) for hour, o, k in rows.pickups)
    for table, other, k, hour in hours_worked(rows):
        if k in pool:
            done[table, pool[other] if table == "transfers" else other, pool[k], hour // 24] += 1
    for key, column in columns.items():
        lp.lower[column] = done[key]
        hours_left = max(0, 24 * key[3] + 24 - s.now)
        if not hours_left or key[0] in ("production", "loads", "discharges"):
            lp.upper[column] = min(lp.upper[column], done[key] + hours_left)


def is_small(s: Situation) -> bool:
    plant = lean(s.standing)
    rest = range(s.now, plant.hours)
    tanks = Counter(tank.grade for tank in plant.tanks)
    pickups = sum(len(overlap(x.window, rest)) * tanks[x.grade] for x in plant.orders)
    return pickups + len(rest) * (4 * len(plant.tanks) + len(plant.changeovers)) <= _SMALL


def deadline_proof(s: Situation, budget: Budget, hours: int) -> str | None:
    """The next hours exactly, but with boundless tanks: then only what falls due matters."""
    plant = s.plant
    due = s.now + hours + -(s.now + hours) % 24
    if due >= plant.hours:
        return None
    booked = {lift.order for lift in s.past.pickups + s.pinned.pickups}
    tanks = tuple(
        replace(x, capacity_kg=max(x.capacity_kg, ceiling_kg(plant, x.grade)))
        if x.grade in plant.products
        else x
        for x in plant.tanks
    )
    orders = tuple(
        x if o in booked or x.window.stop <= due else replace(x, firm=False)
        for o, x in enumerate(plant.orders)
    )
    loose = replace(s, plant=replace(plant, tanks=tanks, orders=orders))
    return exact(loose, budget, due - s.now).proof


def exact(s: Situation, budget: Budget, hours: int | None = None) -> Outcome:
    """The hourly model of all that is open, or of the next `hours` with the rest left free."""
    if budget.over():
        return Outcome()
    stop = s.plant.hours
    if hours is not None:
        # A changeover that is under way must be able to end inside the window.
        longest = max((listed.hours for listed in s.plant.changeovers.values()), default=0)
        stop = min(stop, s.now + max(hours, longest + 1))
    open_end = stop < s.plant.hours
    plant = lean(s.standing, open_end)
    frame = frame_around(plant, s.past, s.now, stop, open_end)
    pinned = {lift.order for lift in s.pinned.pickups}
    m = build(plant, Scope(frame, cut(plant, frame, 1), named=pinned), budget)
    daily_balance(m)
    honour(m, s)
    settings: dict[str, Any] = {"linearization_level": 2, **solver.QUICK}
    found = solver.run(m, budget, **settings)
    if found.infeasible:
        # False INFEASIBLE has come from presolve (or-tools issues 5274 and 5295).
        found = solver.run(m, budget, cp_model_presolve=False, **settings)
    if found.infeasible:
        until = f" up to {plant.clock.show(stop)}" if open_end else ""
        return Outcome(proof=f"an exact model of every hour{until} has no solution")
    return Outcome(None if open_end else found.rows)
