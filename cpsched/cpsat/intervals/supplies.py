"""The deliveries that a plan may call."""

import math

from ortools.sat.python.cp_model import Domain

from cpsched.cpsat.intervals.model import Model
from cpsched.cpsat.intervals.variables import Flow
from cpsched.cpsat.terms import total

# The most slots for one supply, tank and period, for each that a run has.
_DELIVERIES_PER_RUN = 4


def add_deliveries(m: Model) -> None:
    """Slots for each supply and on-site tank of its grade: as many as would fill the tank."""
    for s, offer in enumerate(m.plant.supplies):
        for k in m.plant.tanks_of(offer.grade, onsite=True):
            name, key = f"delivery {offer.name} to {m.plant.tanks[k].name}", ("deliveries", s, k)
            room = math.ceil(m.plant.tanks[k].capacity_kg / offer.volume_kg)
            for p, period in enumerate(m.cap.periods):
                usual = 0 if offer.open.isdisjoint(period) else min(room, _DELIVERIES_PER_RUN)
                for slot in m.add_starts(name, key, p, usual * m.cap.per_period, offer.grade, 1, 0):
                    m.fills[k].append(slot)
                    m.flows[k, p].append(Flow(slot.start, 1, offer.volume_kg, slot.present, 1))


def supply(m: Model) -> None:
    """A delivery not yet called comes in an open step, and there are no more than are on offer."""
    for s, offer in enumerate(m.plant.supplies):
        slots = [x for x in m.table("deliveries") if x.key[1] == s]
        for slot in slots:
            called = [~matches[slot] for matches in m.kept.values() if slot in matches]
            steps = Domain.from_values([t for t in slot.reach if t in offer.open])
            rule = m.cp.add_linear_expression_in_domain(slot.start, steps)
            rule.only_enforce_if(slot.present, *called)
        if offer.most is not None:
            m.cp.add(total(x.present for x in slots) <= offer.most)
