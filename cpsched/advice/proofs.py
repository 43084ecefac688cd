"""Models that admit every valid schedule, so that their "no" is a proof."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

from cpsched.advice.arithmetic import ceiling_kg, shortage
from cpsched.advice.day_proofs import day_proof, lean
from cpsched.advice.situation import Situation
from cpsched.advice.windows import honour
from cpsched.cpsat import solver
from cpsched.cpsat.blocks import cut
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import frame_around
from cpsched.cpsat.model import Scope
from cpsched.cpsat.tanks import daily_balance
from cpsched.problem.activities import Activities
from cpsched.problem.plant import overlap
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
    return shortage(s) or day_proof(s, budget)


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
