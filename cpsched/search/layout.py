"""Turns a campaign plan into hours, a day or two at a time.

Before each window the day LP is solved again from the tanks' true levels, so that the rest of the
horizon stays in view and small deviations do not add up.
"""

import math
from dataclasses import dataclass, replace
from random import Random

from cpsched.checker import replay
from cpsched.checker.barges import cargo_kg
from cpsched.checker.cost import cost_ticks
from cpsched.cpsat import solver
from cpsched.cpsat.frame import Frame, frame_around, last_product
from cpsched.cpsat.rows import hint
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.agenda import SERIOUS, agendas_of
from cpsched.search.anneal import Annealer
from cpsched.search.attempts import best_day
from cpsched.search.dispatch import Yard
from cpsched.search.improve import draft_of
from cpsched.search.plan import Campaign, Plan, Routes
from cpsched.search.pricing import MET, Priced, Pricer
from cpsched.search.stance import Stance
from cpsched.search.starts import first_plans
from cpsched.search.tracking import Tracker
from cpsched.solving.budget import Budget

# The most days that one plan covers. Longer horizons are planned in overlapping stretches.
_WHOLE_DAYS = 45
_STRETCH_DAYS = 25
_KEPT_DAYS = 14


@dataclass(frozen=True)
class Care:
    """How much time a layout spends on each day."""

    tries: int
    seconds: float
    stance: Stance
    """With less than full thrift, a shortfall is met with more barges at once."""
    rethink: float = 0.0
    """Seconds in which to search for a better plan before the first day."""
    ceiling: float = math.inf
    """Give up once the cost, in ticks, is heading above this."""
    retreats: int = 3
    """How often it may go back over the same week."""


def stretch_days(plant: Plant) -> int:
    """How many days one plan covers."""
    running = plant.hours - len(plant.downtime)
    return plant.days if running <= 24 * _WHOLE_DAYS else _STRETCH_DAYS


@dataclass(frozen=True)
class _Morning:
    """Where a layout stands at the start of a day."""

    rows: Activities
    plan: Plan
    planned_until: int
    short: float = math.inf
    """The price of the shortfalls that the plan had the day before; infinite at a start."""


class Layout:
    def __init__(self, plant: Plant, routes: Routes, rng: Random, care: Care) -> None:
        self._plant, self._routes, self._rng, self._care = plant, routes, rng, care
        self._stance, self._start = care.stance, 0

    def lay(
        self, plan: Plan, budget: Budget, rows: Activities | None = None, start: int = 0
    ) -> Activities | None:
        """Keep `rows` before hour `start`, and follow `plan` from there. None if time runs out.

        Physical rules hold in the result, but requirements may fall short.
        """
        plant, self._start = self._plant, start
        first = day = start // 24
        kept = _until(plant, rows or Activities(), start)
        mornings = {day: _Morning(kept, plan, min(plant.days, day + stretch_days(plant)))}
        retreats: list[int] = []
        while day < plant.days:
            if budget.over():
                return None
            # Where rounding spoils a sound plan, go back, each time further and warier.
            recent = sum(abs(earlier - day) <= 7 for earlier in retreats)
            wariness = recent if retreats and day <= retreats[-1] else 0
            following = self._next(
                mornings[day], day, wariness, recent < self._care.retreats, budget
            )
            if following is None:
                retreats.append(day)
                day = max(first, day - 3 - 3 * recent)
                mornings[day] = replace(mornings[day], short=math.inf)
            else:
                day += 1
                mornings[day] = following
                mornings.pop(day - 40, None)
        return mornings[day].rows

    def _next(
        self, morning: _Morning, day: int, wariness: int, may_retreat: bool, budget: Budget
    ) -> _Morning | None:
        """The next morning, or None if this one is not worth going on from."""
        plant, until = self._plant, morning.planned_until
        start, stop = max(24 * day, self._start), min(plant.days, day + 2)
        frame = frame_around(plant, morning.rows, start, 24 * stop, open_end=stop < plant.days)
        plan = self._resume(morning.plan, frame, day)
        may_retreat &= morning.short <= MET
        if until < plant.days and until - day <= _STRETCH_DAYS - _KEPT_DAYS:
            until, may_retreat = min(plant.days, day + stretch_days(plant)), False
            plan = self._extend(plan, frame, range(day, until), budget)
        pricer, priced = self._priced(
            frame, range(day, until), plan, morning.short, wariness, budget
        )
        if may_retreat and not priced.sound:
            return None
        if until == plant.days and self._care.ceiling < math.inf:
            spent = _spent(plant, morning.rows, day)
            if spent + pricer.true_cost(priced) * TICKS > self._care.ceiling:
                raise LostError
        rows = self._day(pricer, priced, frame, budget)
        if may_retreat and _misses(plant, rows, day):
            return None
        plan = self._advance(priced.plan, frame, rows, day + 1)
        return _Morning(rows, plan, until, priced.short)

    def _priced(
        self, frame: Frame, days: range, plan: Plan, short: float, wariness: int, budget: Budget
    ) -> tuple[Pricer, Priced]:
        """Price the plan from the true levels, and mend it if they have made it fall short."""
        caution = max(self._stance.caution, 0.5 * bool(wariness)) * (1 + 0.7 * wariness)
        pricer = Pricer(
            self._plant, frame, days, replace(self._stance, caution=caution), frame.stop
        )
        budget.charge(2e-5 * len(pricer.flows.lp.cost))
        priced = pricer.price(plan, budget) or self._afresh(pricer, plan, budget)
        seconds = 3 * self._care.seconds if wariness else self._care.rethink
        if seconds and short == math.inf:
            annealer = Annealer(pricer, self._routes, self._rng)
            priced = annealer.search(priced, budget.part(seconds), 0.5)
        return pricer, self._mended(pricer, priced, 0.0 if short == math.inf else short, budget)

    def _afresh(self, pricer: Pricer, plan: Plan, budget: Budget) -> Priced:
        annealer = Annealer(pricer, self._routes, self._rng)
        plans = [replace(plan, cargo=None), *first_plans(pricer.flows, self._routes)]
        loose = annealer.best_of(plans, budget)
        if loose is None or (priced := annealer.whole(loose, budget)) is None:
            raise LostError
        return priced

    def _mended(self, pricer: Pricer, priced: Priced, known: float, budget: Budget) -> Priced:
        """Search nearby plans until no more is short than was `known` to be."""
        if priced.short <= known + MET:
            return priced
        if self._stance.thrift < 1:
            priced = pricer.with_whole_barges(priced.plan, budget, priced.cost) or priced
        annealer, seconds = Annealer(pricer, self._routes, self._rng), 2 * self._care.seconds
        return annealer.search(priced, budget.part(seconds), 0.3, lambda x: x.short <= known + MET)

    def _day(self, pricer: Pricer, priced: Priced, frame: Frame, budget: Budget) -> Activities:
        """The schedule up to the end of the frame's first day."""
        plant, flows, days = self._plant, pricer.flows, range(pricer.days.start, frame.stop // 24)
        priced = pricer.with_whole_days(priced, days, budget)
        agendas = agendas_of(flows, priced, days, self._stance.habit)
        yard, tries = Yard.at(plant, frame), self._care.tries
        day = best_day(
            plant, flows.pools, yard, agendas, self._rng, budget, tries, self._stance.habit
        )
        rows = frame.outside + day.rows()
        if day.regret >= SERIOUS and (other := self._window(pricer, priced, frame, rows, budget)):
            today, picked = (
                other.between(frame.start, agendas[0].hours.stop),
                {x.order for x in other.pickups},
            )
            if agendas[0].undone(plant, today, picked) < day.regret - 1:
                rows = other
        return _until(plant, rows, agendas[0].hours.stop)

    def _window(
        self, pricer: Pricer, priced: Priced, frame: Frame, attempt: Activities, budget: Budget
    ) -> Activities | None:
        """Let CP-SAT try the day that dispatching could not manage."""
        plant, stop = self._plant, 24 * (pricer.days.start + 1)
        frame = frame_around(plant, frame.outside, frame.start, stop, stop < plant.hours)
        m = Tracker(pricer.flows, priced, frame, attempt, budget).model
        hint(m, attempt)
        part, seed = budget.part(self._care.seconds), self._rng.randrange(2**30)
        return solver.run(m, part, seed=seed, linearization_level=2, **solver.QUICK).rows

    def _resume(self, plan: Plan, frame: Frame, day: int) -> Plan:
        campaigns = (Campaign(max(day, c.day), c.grade) for c in plan.campaigns)
        plan = replace(plan, campaigns=self._routes.legal(frame.last_grade, campaigns))
        if plan.cargo is None:
            return plan
        # A barge that has sailed carries what it took, whatever was planned.
        sailed = {v for v, barge in enumerate(self._plant.barges) if barge.load.stop <= 24 * day}
        taken = cargo_kg(self._plant, frame.outside.loads)
        cargo = [entry for entry in plan.cargo if entry[0] not in sailed]
        for v in sailed.intersection(taken):
            cargo += [(v, g, kg // self._plant.barges[v].rate_kg) for g, kg in taken[v].items()]
        return replace(plan, cargo=tuple(sorted(cargo)))

    def _advance(self, plan: Plan, frame: Frame, rows: Activities, day: int) -> Plan:
        """Drop the campaigns that have begun. One that is late stays in the plan."""
        last, _ = last_product(self._plant, rows)
        grades = [frame.last_grade, *(c.grade for c in plan.campaigns if c.day < day)]
        reached = [i for i, grade in enumerate(grades) if grade == last]
        begun = reached[-1] if reached else len(grades) - 1
        return replace(plan, campaigns=plan.campaigns[begun:])

    def _extend(self, plan: Plan, frame: Frame, days: range, budget: Budget) -> Plan:
        pricer = Pricer(self._plant, frame, days, replace(self._stance, caution=1.0))
        annealer = Annealer(pricer, self._routes, self._rng)
        plans = list(first_plans(pricer.flows, self._routes))
        known = plan.campaigns[-1].day if plan.campaigns else days.start - 1
        for fresh in list(plans):
            later = (c for c in fresh.campaigns if c.day > known)
            campaigns = self._routes.legal(frame.last_grade, [*plan.campaigns, *later])
            pauses = plan.pauses[: known + 1] + fresh.pauses[known + 1 :]
            plans.append(Plan(campaigns, pauses))
        found = first_good_plan(annealer, plans, budget, 3 * self._care.seconds)
        return found.plan if found else plan


def _spent(plant: Plant, rows: Activities, day: int) -> int:
    """The cost, in ticks, of the days before `day` that the day LP no longer counts."""
    downtime = frozenset(hour for hour in plant.downtime if hour < 24 * day)
    parts = cost_ticks(
        replay(replace(plant, days=day, units=(replace(plant.units[0], downtime=downtime),)), rows)
    )
    under_way = sum(
        plant.barges[v].fixed_cost + plant.barges[v].cost_per_kg * cargo.total()
        for v, cargo in cargo_kg(plant, rows.loads).items()
        if plant.barges[v].discharge.stop > 24 * day
    )
    return sum(parts.values()) - parts["lost_sales"] - under_way


def _misses(plant: Plant, rows: Activities, day: int) -> bool:
    """Whether the day has let a firm order lapse, or the last day any requirement."""
    if day + 1 == plant.days:
        draft = draft_of(plant, rows)
        return draft is None or bool(draft.lacks)
    picked = {lift.order for lift in rows.pickups}
    return any(
        order.firm and o not in picked and (order.window.stop - 1) // 24 == day
        for o, order in enumerate(plant.orders)
    )


def _until(plant: Plant, rows: Activities, hour: int) -> Activities:
    """Without waste at the end, which belongs to a later changeover."""
    kept = rows.between(0, hour)
    end = last_product(plant, kept)[1]
    return replace(kept, production=tuple(run for run in kept.production if run.start < end))


class LostError(Exception):
    """The plan cannot be followed from here, or is not worth following."""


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
    return annealer.mend(priced, budget.part(3 * seconds))
