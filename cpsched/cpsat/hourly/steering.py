"""Terms of an objective that steer a search, and are no part of a schedule's cost."""

from collections.abc import Iterator

from cpsched.budget.goal import step_kg
from cpsched.cpsat.hourly.model import Model
from cpsched.cpsat.hourly.objective import run_starts
from cpsched.cpsat.terms import Expr


def breach_terms(m: Model, price: int) -> Iterator[tuple[int, Expr]]:
    """Each breach of an elastic model costs `price`, and as much again for each `step_kg` of it."""
    per_kg = max(1, price // step_kg(m.plant))
    for short_kg, most_kg in m.shortfalls:
        some = m.boolean()
        m.cp.add(short_kg <= most_kg * some)
        yield from ((per_kg, short_kg), (price, some))
    yield from ((price + per_kg * kg, missed) for kg, missed in m.missed_trucks)


def clutter_terms(m: Model, price: int) -> Iterator[tuple[int, Expr]]:
    """Without a small price, CP-SAT scatters the tank switches and transfers that are free."""
    for u in m.scope.units if m.scope.slack is None else ():
        yield from ((price, started) for started in run_starts(m, u))
    yield from ((price, on) for on in m.transfers.values())
