"""Lays the rest of a schedule out again, from campaigns as near to the old ones as will do."""

import math
from dataclasses import replace
from random import Random

from cpsched.advice.situation import Situation
from cpsched.cpsat.frame import Frame, frame_around
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.anneal import Annealer
from cpsched.search.habit import Habit
from cpsched.search.improve import Draft
from cpsched.search.layout import Care, Layout, LostError, stretch_days
from cpsched.search.plan import Plan, Routes
from cpsched.search.pools import TONNE
from cpsched.search.pricing import MET, Priced, Pricer
from cpsched.search.regrouping import regrouped
from cpsched.search.stance import HEEDLESS, Stance
from cpsched.search.starts import first_plans, plan_of
from cpsched.solving.budget import Budget

_CAUTIONS = (0.0, 0.3, 0.7, 0.1, 1.2)
# What closeness still counts for, once no plan near the old one will do.
_LOOSE_GRIP = 0.3


class Relayer:
    """Rounds stay near the old plan, and take turns with looser ones while that falls short."""

    def __init__(self, s: Situation, rng: Random) -> None:
        self._s, self._rng, self._routes = s, rng, Routes(s.standing)
        self._rounds = self._misses = 0

    def lay(self, draft: Draft | None, budget: Budget, anyway: bool = False) -> Activities | None:
        """None if no sound plan is found, unless the nearest is to be laid out `anyway`."""
        s, rows = self._s, draft.rows if draft else self._s.past
        plant, start = s.standing, self._start(rows)
        if start >= plant.hours:
            return None
        caution = _CAUTIONS[(self._rounds - self._misses) % len(_CAUTIONS)]
        near = anyway or (draft is not None and not draft.lacks) or self._misses % 3 < 2
        stance = Stance(
            caution, 1.0 if near else HEEDLESS, Habit(s.old, 1.0 if near else _LOOSE_GRIP)
        )
        plan = plan_of(plant, rows, self._routes, start)
        if plant.days - start // 24 <= stretch_days(plant):
            frame = frame_around(plant, rows.between(0, start), start, plant.hours)
            pricer = Pricer(plant, frame, range(start // 24, plant.days), stance)
            plans = [self._usual(frame), plan]
            if s.old == Activities():
                plans += first_plans(pricer.flows, self._routes)
            if self._rounds and not anyway and (self._misses or self._rounds % 2 == 0):
                plans = self._regrouped(pricer, plans[0], near, budget)
            priced = self._search(pricer, plans, budget)
            if not anyway and not (priced and priced.sound):
                self._rounds, self._misses = self._rounds + 1, self._misses + 1
                return None
            if priced:
                plan, plant = priced.plan, _within_reach(pricer, priced)
        self._rounds += 1
        layout = Layout(plant, self._routes, self._rng, Care(30, 0.15, stance, retreats=1))
        try:
            return layout.lay(plan, budget, rows, start)
        except LostError:
            return None

    def _start(self, rows: Activities) -> int:
        """Now, or once the unit is back or through the changeover that is under way."""
        plant, start = self._s.plant, self._s.now
        while start in plant.downtime and start < self._s.now + 24:
            start += 1
        waste = plant.waste.tank if plant.waste else None
        for run in rows.production:
            if run.tank == waste and run.start < start <= run.start + run.hours:
                return run.start + run.hours + 1
        return start

    def _usual(self, frame: Frame) -> Plan:
        plan = plan_of(self._s.standing, self._s.old, self._routes, frame.start)
        return replace(plan, campaigns=self._routes.legal(frame.last_grade, plan.campaigns))

    def _regrouped(self, pricer: Pricer, usual: Plan, near: bool, budget: Budget) -> list[Plan]:
        if not near:
            pricer = Pricer(pricer.plant, pricer.frame, pricer.days, Stance(0.0, HEEDLESS))
            usual = replace(usual, cargo=None)
        found = regrouped(pricer, self._routes, usual, self._rng, budget)
        return [found.plan] if found and found.sound else []

    def _search(self, pricer: Pricer, plans: list[Plan], budget: Budget) -> Priced | None:
        annealer, seconds = Annealer(pricer, self._routes, self._rng), len(pricer.days) / 24
        priced = annealer.best_of(plans, budget)
        priced = priced or annealer.best_of((replace(x, cargo=None) for x in plans), budget)
        priced = priced and annealer.whole(annealer.mend(priced, budget.part(seconds)), budget)
        if priced is None or not priced.sound:
            return priced
        nearer = annealer.search(priced, budget.part(0.6 * seconds), 0.5)
        return nearer if nearer.sound else priced


def _within_reach(pricer: Pricer, priced: Priced) -> Plant:
    """Each handshake lowered to what the plan makes, so that its layout has something to meet."""
    f, grades = pricer.flows, list(pricer.plant.grades)
    for g, row in f.handshake.items() if not priced.sound else ():
        short = sum(priced.values[column] for column in f.lp.rows[row].keys() & f.shortfalls)
        if short > MET:
            made_kg = f.frame.made_kg[g] + round((f.lp.row_lower[row] - short) * TONNE)
            step_kg = math.gcd(*grades[g].rates_kg)
            grades[g] = replace(grades[g], min_kg=max(0, made_kg // step_kg * step_kg))
    return replace(pricer.plant, grades=tuple(grades))
