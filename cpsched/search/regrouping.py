"""Looks for a sound plan among other orders of campaigns, and fewer of them if hours are short.

Orders of campaigns lie in narrow valleys, and annealing seldom gets from one to another. So many
orders each get a short search, and the best of them a longer one.
"""

from dataclasses import replace
from functools import partial
from random import Random

from cpsched.search.anneal import Annealer
from cpsched.search.flows import Flows
from cpsched.search.plan import Plan, Routes
from cpsched.search.pools import TONNE
from cpsched.search.pricing import Priced, Pricer
from cpsched.search.starts import first_plans
from cpsched.search.timeline import Timeline
from cpsched.solving.budget import Budget

_ENTRANTS = 120
# How many plans go on in each round, and the seconds that each gets for 24 days.
_ROUNDS = ((8, 0.25), (3, 0.5), (1, 1.0))
_HEAT = 5.0


def regrouped(
    pricer: Pricer, routes: Routes, known: Plan, rng: Random, budget: Budget
) -> Priced | None:
    """The best plan found. Every entrant starts with the barges of `known`."""
    flows, fits = pricer.flows, partial(_fits, pricer.flows, _spare_hours(pricer.flows))
    annealer, timeline = Annealer(pricer, routes, rng, fits), Timeline(flows, routes, rng)
    plans = list(first_plans(flows, routes))
    if base := pricer.price(known, budget):
        plans += [timeline.merged(base, fits) for _ in range(_ENTRANTS)]
    by_order: dict[tuple[int, ...], Priced] = {}
    for plan in filter(fits, dict.fromkeys(plans)):
        if not budget.over() and (priced := pricer.price(replace(plan, cargo=known.cargo), budget)):
            order = tuple(campaign.grade for campaign in plan.campaigns)
            by_order[order] = min(by_order.get(order, priced), priced, key=lambda x: x.cost)
    field = list(by_order.values())
    for count, seconds in _ROUNDS:
        entrants, field = sorted(field, key=lambda x: x.cost)[:count], []
        for priced in entrants:
            length = seconds * len(pricer.days) / 24
            found = annealer.mend(priced, budget.part(length), _HEAT)
            if found.sound and (whole := annealer.whole(found, budget)):
                found = annealer.mend(whole, budget.part(length), _HEAT)
            if found.sound:
                return found
            field.append(found)
    return field[0] if field else None


def _spare_hours(f: Flows) -> float:
    """What the handshakes leave of the unit's time."""
    needed = (
        max(0.0, f.lp.row_lower[row]) * TONNE / max(f.plant.grades[g].rates_kg)
        for g, row in f.handshake.items()
    )
    return sum(f.running.values()) - sum(needed) + 1e-6


def _fits(f: Flows, spare_hours: float, plan: Plan) -> bool:
    last, hours = f.frame.last_grade, 0
    for day, grade in plan.campaigns:
        if last is not None:
            # Idle hours may pass while the unit is down.
            listed = f.plant.changeovers[last, grade]
            hours += listed.hours if f.running.get(day) == 24 else listed.waste_hours
        last = grade
    return hours <= spare_hours
