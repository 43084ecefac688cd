"""A CP-SAT window that follows a day plan as closely as the hours allow.

The objective holds only deviations from the plan. Most windows need none, and a search by
unsatisfiable cores tries that first.
"""

import math
from collections import Counter, defaultdict

from cpsched.cpsat.blocks import block_hours, cut_to_fit
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import Frame
from cpsched.cpsat.model import Scope
from cpsched.cpsat.solver import minimize
from cpsched.cpsat.spans import Expr, total, weighted
from cpsched.problem.activities import Activities
from cpsched.search.flows import Flows
from cpsched.search.pools import TONNE
from cpsched.search.pricing import Priced
from cpsched.solving.budget import Budget

_TRACE = 0.02
# What one truck or one hour of deviation weighs on the day after the one that is kept.
_BROKEN, _SETUP, _BARGE, _BEHIND, _TRUCK, _ORDER, _AHEAD = 400, 60, 60, 12, 6, 2, 1


class Tracker:
    def __init__(
        self, flows: Flows, priced: Priced, frame: Frame, attempt: Activities, budget: Budget
    ) -> None:
        """The model can express `attempt`, so that it does no worse."""
        self._flows, self._plan, self._values = flows, priced.plan, priced.values
        self._days = range(flows.days.start, -(-frame.stop // 24))
        self._terms: list[tuple[int, Expr]] = []
        self._lifts: dict[int, Counter[int]] = defaultdict(Counter)
        for (i, _, d), column in flows.lifts.items():
            if d in self._days:
                self._lifts[i][d] += self._values[column]
        self.model = m = build(flows.plant, self._scope(frame, attempt), budget)
        for short in m.shortfalls:
            self._terms.append((_BROKEN if short.kg > m.step_kg else _BEHIND, short.amount))
        self._terms += [(1, line.span.on) for line in m.transfers]
        for part in (self._production, self._setups, self._trucks, self._orders, self._barges):
            part()
        minimize(m, self._terms)

    def _scope(self, frame: Frame, attempt: Activities) -> Scope:
        flows, campaigns = self._flows, self._plan.campaigns
        earliest: dict[tuple[int | None, int], int] = {}
        for old, new in zip(
            [frame.last_grade, *(c.grade for c in campaigns)], campaigns, strict=False
        ):
            earliest.setdefault((old, new.grade), new.day)
        crowded = [d for d, count in Counter(c.day for c in campaigns).items() if count > 2]
        edges = [24 * d + hour for d in crowded for hour in (6, 18)]
        later = {i for i, _, d in flows.lifts if d >= self._days.stop}
        orders = {lift.order for lift in attempt.pickups}
        for i, group in enumerate(flows.groups):
            count = math.ceil(self._lifts[i].total() - _TRACE)
            orders.update(group.orders[:count] if i in later else group.orders)
        return Scope(
            frame,
            cut_to_fit(flows.plant, frame, block_hours(flows.plant), attempt, edges),
            barges={v for v, _, _ in self._plan.cargo or ()},
            orders=orders,
            changeovers=lambda old, new, block: (
                24 * earliest.get((old, new), math.inf) <= block.start
            ),
            elastic=True,
        )

    def _weight(self, weight: int, d: int) -> int:
        return weight * (3 if d == self._days.start else 1)

    def _at_least(self, have: Expr, aim: int, weight: int, step: int = 1) -> None:
        """Charge `weight` for each `step`, or part of one, by which `have` is below `aim`."""
        if aim > 0 and not isinstance(have, int):
            behind = self.model.integer(-(-aim // step))
            self.model.cp.add(have + step * behind >= aim)
            self._terms.append((weight, behind))

    def _at_most(self, have: Expr, aim: int, weight: int, step: int = 1) -> None:
        if not isinstance(have, int):
            ahead = self.model.integer(10_000)
            self.model.cp.add(have - step * ahead <= aim)
            self._terms.append((weight, ahead))

    def _until(self, block: int, d: int) -> bool:
        return self.model.blocks[block].start < 24 * d + 24

    def _production(self) -> None:
        m, flows = self.model, self._flows
        for p, pool in enumerate(flows.pools):
            rates = m.plant.grades[pool.like.grade].rates_kg
            runs, tonnes, hours = [run for run in m.runs if run.tank in pool.tanks], 0.0, 0.0
            for d in self._days if runs else ():
                tonnes += sum(self._values[c] * rate for c, rate in flows.made(p, d))
                hours += sum(self._values[c] for c, _ in flows.made(p, d))
                so_far = [run for run in runs if self._until(run.block, d)]
                worked = total(run.span.hours for run in so_far)
                self._at_least(worked, round(hours), self._weight(_BEHIND, d))
                self._at_most(worked, round(hours), self._weight(_AHEAD, d))
                if len(rates) > 1:
                    made = weighted((m.steps(r), n) for x in so_far for r, n in x.hours_at.items())
                    aim, step = m.steps(round(tonnes * TONNE)), max(1, m.steps(min(rates)) // 2)
                    self._at_least(made, aim, self._weight(_BEHIND // 2, d), step)
                    self._at_most(made, aim + step, self._weight(_ORDER, d), step)

    def _setups(self) -> None:
        m = self.model
        for b, block in enumerate(m.blocks):
            if block.stop % 24 == 0 and (d := block.stop // 24 - 1) in self._days:
                begun = [c.grade for c in self._plan.campaigns if c.day <= d]
                setup = m.setups[b + 1].get(begun[-1] if begun else m.frame.last_grade, 0)
                self._at_least(setup, 1, self._weight(_SETUP, d))

    def _trucks(self) -> None:
        m, flows = self.model, self._flows
        for p, pool in enumerate(flows.pools):
            visits, aim = [t for t in m.trucks if t.tank in pool.tanks], 0.0
            for d in self._days if visits else ():
                aim += self._values[flows.trucks[p, d]] if (p, d) in flows.trucks else 0.0
                gone = total(
                    n for t in visits if self._until(t.block, d) for n in t.counts.values()
                )
                self._at_least(gone, round(aim), self._weight(_TRUCK, d))
                self._at_most(
                    gone, round(aim), self._weight(_AHEAD if pool.like.onsite else _ORDER, d)
                )

    def _orders(self) -> None:
        m = self.model
        group_of = {o: i for i, group in enumerate(self._flows.groups) for o in group.orders}
        counts = defaultdict(list)
        for trucks in m.trucks:
            for lot, count in trucks.counts.items():
                counts[group_of.get(m.lots[lot][0])].append((trucks.block, count))
        for i, by_day in self._lifts.items():
            aim = 0.0
            for d in self._days:
                aim += by_day[d]
                gone = total(count for block, count in counts[i] if self._until(block, d))
                self._at_least(gone, math.floor(aim + _TRACE), self._weight(_ORDER, d))

    def _barges(self) -> None:
        m, flows = self.model, self._flows
        for v, g in flows.cargo:
            if lines := [x for x in m.loads if x.one == v and m.plant.tanks[x.tank].grade == g]:
                aim = round(
                    sum(
                        self._values[column]
                        for (barge, p, d), column in flows.loads.items()
                        if barge == v and d in self._days and flows.pools[p].like.grade == g
                    )
                )
                hours = total(line.span.hours for line in lines)
                m.cp.add(hours <= aim)
                self._at_least(hours, aim, _BARGE)
        for (v, p, d), column in flows.landings.items():
            tanks = flows.pools[p].tanks
            lines = [x for x in m.discharges if x.one == v and x.tank in tanks]
            if d in self._days:
                landed = total(line.span.hours for line in lines if self._until(line.block, d))
                self._at_least(landed, round(self._values[column]), _TRUCK)
