"""Turns a solution of the relaxation into a plan, and where it can into a schedule."""

from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray

from cpsched.cpsat import solver
from cpsched.cpsat.frame import whole_horizon
from cpsched.cpsat.rows import hint
from cpsched.problem.activities import Activities
from cpsched.search.agenda import agendas_of
from cpsched.search.attempts import best_day
from cpsched.search.dispatch import Yard
from cpsched.search.plan import Campaign, Pause, Plan, Routes
from cpsched.search.pricing import Priced
from cpsched.search.relaxation import Relaxation
from cpsched.search.tracking import Tracker
from cpsched.solving.budget import Budget


@dataclass(frozen=True)
class Lead:
    relaxation: Relaxation
    priced: Priced

    @classmethod
    def of(
        cls, relaxation: Relaxation, values: NDArray[np.float64], cost: float, routes: Routes
    ) -> "Lead":
        return cls(relaxation, Priced(_plan(relaxation, values, routes), cost, 0.0, values))

    def dispatch(self, rng: Random, budget: Budget, tries: int) -> Activities:
        """Play the solution's days as they are."""
        flows, plant = self.relaxation.flows, self.relaxation.plant
        agendas = agendas_of(flows, self.priced, flows.days)
        yard, rows = Yard.at(plant, flows.frame), Activities()
        for d in flows.days:
            day = best_day(plant, flows.pools, yard, agendas[d : d + 2], rng, budget, tries)
            yard, rows = day.yard, rows + day.rows()
        return rows

    def track(self, attempt: Activities, seed: int, budget: Budget) -> Activities | None:
        """Let CP-SAT lay out the whole horizon at once, starting from `attempt`."""
        frame = whole_horizon(self.relaxation.plant)
        m = Tracker(self.relaxation.flows, self.priced, frame, attempt, budget).model
        hint(m, attempt)
        return solver.run(m, budget, seed=seed, linearization_level=2, **solver.QUICK).rows


def _plan(relaxation: Relaxation, values: NDArray[np.float64], routes: Routes) -> Plan:
    plant, flows = relaxation.plant, relaxation.flows
    campaigns: list[Campaign] = []
    pauses, last = [], plant.last_grade
    for d in flows.days:
        arcs = [(a, b) for a, b, _, c in relaxation.changes[d] for _ in range(round(values[c]))]
        pools = [] if last is None else flows.of_grade(last, onsite=True)
        making = last is not None and values[flows.hours_of(last, d)].sum() > 0.01
        drawn = any(values[flows.trucks[p, d]] > 0.01 for p in pools if (p, d) in flows.trucks)
        late = any(values[relaxation.late[p, d]] > 0.5 for p in pools if (p, d) in relaxation.late)
        if arcs and not making:
            pauses.append(Pause.ENDED)
        else:
            pauses.append(Pause.NEVER if not drawn else Pause.AFTER if late else Pause.BEFORE)
        for grade in _walk(last, arcs):
            campaigns.append(Campaign(d, grade))
            last = grade
    cargo = tuple((v, g, n) for (v, g), c in flows.cargo.items() if (n := round(values[c])))
    return Plan(routes.legal(plant.last_grade, campaigns), tuple(pauses), cargo)


def _walk(start: int | None, arcs: list[tuple[int | None, int]]) -> list[int]:
    """The grades met on a walk that uses every changeover which it can reach (Hierholzer)."""
    stack, walk, left = [start], [], list(arcs)
    while stack:
        if arc := next((arc for arc in left if arc[0] == stack[-1]), None):
            left.remove(arc)
            stack.append(arc[1])
        else:
            walk.append(stack.pop())
    return [grade for grade in walk[-2::-1] if grade is not None]
