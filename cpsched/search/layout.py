"""Turns a campaign plan into hours, a day or two at a time.

Before each window the day LP is solved again from the tanks' true levels, so that the rest of the
horizon stays in view and small deviations do not add up.
"""

from dataclasses import dataclass, replace
from random import Random

from cpsched.cpsat import solver
from cpsched.cpsat.frame import Frame, frame_around, last_product
from cpsched.cpsat.rows import hint
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.agenda import agendas_of
from cpsched.search.anneal import MET, Annealer
from cpsched.search.dispatch import SERIOUS, Yard, best_day
from cpsched.search.plan import Campaign, Plan, Routes
from cpsched.search.pricing import Priced, Pricer
from cpsched.search.starts import first_plans
from cpsched.search.tracking import Tracker
from cpsched.solving.budget import Budget

# The most days that one plan covers. Longer horizons are planned in overlapping stretches.
_STRETCH_DAYS = 42
_KEPT_DAYS = 28


@dataclass(frozen=True)
class Care:
    """How much time a layout spends on each day."""

    tries: int
    seconds: float
    caution: float = 1.0


def stretch_days(plant: Plant) -> int:
    """How many days one plan covers."""
    running = plant.hours - len(plant.downtime)
    return plant.days if running <= 24 * _STRETCH_DAYS else _STRETCH_DAYS


class Layout:
    def __init__(self, plant: Plant, routes: Routes, rng: Random, care: Care) -> None:
        self._plant, self._routes, self._rng, self._care = plant, routes, rng, care

    def lay(
        self, plan: Plan, budget: Budget, rows: Activities | None = None, day: int = 0
    ) -> Activities | None:
        """Keep `rows` before `day`, and follow `plan` from there. None if time runs out.

        Physical rules hold in the result, but requirements may fall short.
        """
        plant, care = self._plant, self._care
        rows = _until_midnight(plant, rows or Activities(), day)
        planned_until, accepted = min(plant.days, day + stretch_days(plant)), None
        while day < plant.days:
            if budget.over():
                return None
            stop = min(plant.days, day + 2)
            frame = frame_around(plant, rows, 24 * day, 24 * stop, open_end=stop < plant.days)
            plan = self._resume(plan, frame, day)
            if planned_until < plant.days and planned_until - day <= _STRETCH_DAYS - _KEPT_DAYS:
                planned_until, accepted = min(plant.days, day + stretch_days(plant)), None
                plan = self._extend(plan, frame, range(day, planned_until), budget)
            pricer = Pricer(plant, frame, range(day, planned_until), 24 * stop, care.caution)
            priced = self._priced(pricer, plan, accepted, budget)
            plan, accepted = priced.plan, priced.short
            rows = self._day(pricer, priced, frame, budget)
            day += 1
            plan = self._advance(plan, frame, rows, day)
        return rows

    def _priced(self, pricer: Pricer, plan: Plan, accepted: float | None, budget: Budget) -> Priced:
        """Price the plan from the true levels, and mend it if they have made it fall short."""
        budget.charge(1e-5 * len(pricer.flows.lp.cost))
        annealer = Annealer(pricer, self._routes, self._rng)
        priced = pricer.price(plan, budget)
        if priced is None:
            plans = [replace(plan, cargo=None), *first_plans(pricer.flows, self._routes)]
            loose = annealer.best_of(plans, budget)
            priced = annealer.whole(loose, budget) if loose else None
            if priced is None:
                raise LostError
        allowed = (accepted or 0.0) + MET
        if priced.short > allowed:
            mending = budget.part(3 * self._care.seconds)
            priced = annealer.search(priced, mending, 0.3, lambda best: best.short <= allowed)
        return priced

    def _day(self, pricer: Pricer, priced: Priced, frame: Frame, budget: Budget) -> Activities:
        """The schedule up to the end of the frame's first day."""
        plant, flows, days = self._plant, pricer.flows, range(pricer.days.start, frame.stop // 24)
        priced = pricer.with_whole_days(priced, days, budget)
        agendas = agendas_of(flows, priced, days)
        day = best_day(
            plant, flows.pools, Yard.at(frame), agendas, self._rng, budget, self._care.tries
        )
        rows = frame.outside + day.rows()
        if day.regret >= SERIOUS:
            rows = self._window(pricer, priced, frame, rows, budget) or rows
        return _until_midnight(plant, rows, days.start + 1)

    def _window(
        self, pricer: Pricer, priced: Priced, frame: Frame, attempt: Activities, budget: Budget
    ) -> Activities | None:
        """Let CP-SAT try the day that dispatching could not manage."""
        frame = frame_around(
            self._plant,
            frame.outside,
            frame.start,
            frame.start + 24,
            frame.start + 24 < self._plant.hours,
        )
        m = Tracker(pricer.flows, priced, frame, attempt, budget).model
        hint(m, attempt)
        part, seed = budget.part(self._care.seconds), self._rng.randrange(2**30)
        return solver.run(m, part, seed=seed, linearization_level=2, **solver.QUICK).rows

    def _resume(self, plan: Plan, frame: Frame, day: int) -> Plan:
        campaigns = (Campaign(max(day, c.day), c.grade) for c in plan.campaigns)
        return replace(plan, campaigns=self._routes.legal(frame.last_grade, campaigns))

    def _advance(self, plan: Plan, frame: Frame, rows: Activities, day: int) -> Plan:
        """Drop the campaigns that have begun. One that is late stays in the plan."""
        last, _ = last_product(self._plant, rows)
        grades = [frame.last_grade, *(c.grade for c in plan.campaigns if c.day < day)]
        reached = [i for i, grade in enumerate(grades) if grade == last]
        begun = reached[-1] if reached else len(grades) - 1
        return replace(plan, campaigns=plan.campaigns[begun:])

    def _extend(self, plan: Plan, frame: Frame, days: range, budget: Budget) -> Plan:
        pricer = Pricer(self._plant, frame, days)
        annealer = Annealer(pricer, self._routes, self._rng)
        plans = list(first_plans(pricer.flows, self._routes))
        known = plan.campaigns[-1].day if plan.campaigns else days.start - 1
        for fresh in list(plans):
            later = (c for c in fresh.campaigns if c.day > known)
            campaigns = self._routes.legal(frame.last_grade, [*plan.campaigns, *later])
            pauses = plan.pauses[: known + 1] + fresh.pauses[known + 1 :]
            plans.append(Plan(campaigns, pauses))
        found = first_good_plan(annealer, plans, budget, 10 * self._care.seconds)
        return found.plan if found else plan


def _until_midnight(plant: Plant, rows: Activities, day: int) -> Activities:
    """Without waste at the end, which belongs to a changeover of the next day."""
    kept = rows.between(0, 24 * day)
    end = last_product(plant, kept)[1]
    return replace(kept, production=tuple(run for run in kept.production if run.start < end))


class LostError(Exception):
    """The plan cannot be followed at all from here."""


def first_good_plan(
    annealer: Annealer, plans: list[Plan], budget: Budget, seconds: float
) -> Priced | None:
    """Search for `seconds`, and for up to four times as long while requirements fall short."""
    priced = annealer.best_of(plans, budget)
    if priced is None:
        return None
    priced = annealer.whole(annealer.search(priced, budget.part(0.6 * seconds)), budget)
    if priced is None:
        return None
    priced = annealer.search(priced, budget.part(0.4 * seconds), 0.5)
    return annealer.search(priced, budget.part(3 * seconds), 1, lambda best: best.short <= MET)
