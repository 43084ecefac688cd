"""One thread's search for schedules: plan, lay out, mend, improve, and again."""

import math
from collections import deque
from dataclasses import dataclass, field, replace
from random import Random

from cpsched.cpsat.frame import whole_horizon
from cpsched.problem.activities import Activities
from cpsched.problem.units import TICKS
from cpsched.search import sequencing
from cpsched.search.anneal import Annealer
from cpsched.search.improve import Draft, Improver, draft_of
from cpsched.search.layout import Care, Layout, LostError, first_good_plan, stretch_days
from cpsched.search.leads import Lead
from cpsched.search.plan import Plan, Routes
from cpsched.search.pricing import Priced, Pricer
from cpsched.search.stance import HEEDLESS, Stance
from cpsched.search.starts import first_plans, plan_of
from cpsched.solving.budget import Budget
from cpsched.solving.job import Job

_CAUTIONS = (1.0, 0.7, 1.5, 0.3, 2.5, 0.0)
_BEAMS = (1_000, 8_000, 40_000)


@dataclass
class Shared:
    """What the threads of a search tell each other, besides the board."""

    routes: Routes
    leads: deque[Lead] = field(default_factory=lambda: deque(maxlen=2))
    nearest: Draft | None = None
    """Of the drafts so far, the one that lacks least."""


class Searcher:
    def __init__(self, job: Job, shared: Shared, number: int = 0) -> None:
        self._job, self._plant, self._board, self._shared = job, job.plant, job.board, shared
        self._rng = Random(job.seed * 1000 + number)
        self._improver = Improver(job.plant, self._rng)
        self._annealers: dict[Stance, Annealer] = {}
        self._plans: list[Plan] = []
        self._rounds, self._number = 0, number
        # Times below are for a month, and scale with the length of one plan.
        self._scale = max(0.1, min(1.4, stretch_days(job.plant) / 31))

    def first(self, budget: Budget, attempts: float = math.inf) -> None:
        """Return once there is a schedule, or after this many `attempts`."""
        if self._job.start is not None and self._board.best is None:
            self._from_start(self._job.start, budget)
        while self._board.best is None and self._going(budget) and self._rounds < attempts:
            self.follow_leads(budget)
            if self._board.best is None:
                self._attempt(budget, min(3.0, 0.8 + 0.5 * self._rounds))

    def improve(self, budget: Budget) -> None:
        """Try new plans for most of the time, and polish the best schedule for the rest."""
        self.first(budget)
        long = stretch_days(self._plant) < self._plant.days
        while self._going(budget):
            # Cycles of at most a minute, so that an interrupted search has been polished too.
            cycle = budget.part(
                budget.left() if budget.left() < 75 * self._scale else 50 * self._scale
            )
            planning = cycle.part(0.0 if long and budget.left() < 120 else 0.65 * cycle.left())
            while self._going(planning) and planning.left() > 2 * self._scale:
                self.follow_leads(budget)
                self._attempt(cycle, min(5.0, planning.left() / self._scale - 1.5))
            while self._going(cycle):
                self.follow_leads(budget)
                self._polish(cycle)

    def _going(self, budget: Budget) -> bool:
        return not budget.over() and not self._board.settled()

    def _post(self, rows: Activities | None, stage: str) -> Draft | None:
        draft = draft_of(self._plant, rows) if rows is not None else None
        if draft is None:
            return None
        if not draft.lacks:
            self._board.offer(draft.rows, stage)
        shared = self._shared
        if shared.nearest is None or draft.rank < shared.nearest.rank:
            shared.nearest = draft
            self._board.note_shortfalls([lack.message for lack in draft.lacks])
        return draft

    def _annealer(self, stance: Stance) -> Annealer:
        if stance not in self._annealers:
            plant, days = self._plant, range(stretch_days(self._plant))
            pricer = Pricer(plant, whole_horizon(plant), days, stance)
            self._annealers[stance] = Annealer(pricer, self._shared.routes, self._rng)
        return self._annealers[stance]

    def _from_start(self, start: Activities, budget: Budget) -> None:
        """An invalid start may lack only a little, and its campaigns are a good first plan."""
        if draft := self._post(start, "start"):
            self._mend(draft, budget.part(self._scale))
        self._plans.append(plan_of(self._plant, start, self._shared.routes))

    def follow_leads(self, budget: Budget) -> None:
        while self._shared.leads and self._going(budget):
            try:
                lead = self._shared.leads.pop()
            except IndexError:
                return
            self._plans.append(lead.priced.plan)
            if lead.relaxation.detailed and self._beats_best(lead.priced.cost * TICKS + 1000):
                self._realise(lead, budget)

    def _beats_best(self, cost: float) -> bool:
        return self._board.cost is None or cost < self._board.cost

    def _realise(self, lead: Lead, budget: Budget) -> None:
        aim, attempt = lead.priced.cost * TICKS * (1 + 5e-5), Activities()
        for tries in (8, 40, 40):
            attempt = lead.dispatch(self._rng, budget, tries)
            self._post(attempt, "day relaxation, dispatched")
            if not self._beats_best(aim):
                return
        if not self._shared.leads and not sequencing.suits(self._plant):
            self._lay(lead.priced.plan, budget, Care(20, 0.1, Stance(0.3), retreats=0))
        if not self._shared.leads and self._beats_best(aim):
            rows = lead.track(attempt, self._rng.randrange(2**30), budget.part(0.7))
            if draft := self._post(rows, "day relaxation, laid out"):
                self._mend(draft, budget.part(0.5))

    def _attempt(self, budget: Budget, seconds: float) -> None:
        """Search plans for about `seconds`, and lay out the best."""
        best = self._board.best
        self._rounds += 1
        stance = self._stance()
        annealer = self._annealer(stance)
        priced = self._search(annealer, budget, seconds * self._scale)
        if priced is None:
            self._fall_back(budget)
            return
        self._plans = [*self._plans[-8:], priced.plan]
        long = stretch_days(self._plant) < self._plant.days
        if long or self._beats_best(annealer.pricer.true_cost(priced) * TICKS * 0.995):
            self._lay(priced.plan, budget, Care(20 if best else 10, 0.15, stance))
        if self._board.best is None and self._rounds > 2:
            self._fall_back(budget)

    def _stance(self) -> Stance:
        """Until there is a schedule, each attempt holds back a different amount."""
        if self._board.best is not None:
            return Stance(self._rng.choice((0.6, 0.6, 0.3)))
        caution = _CAUTIONS[(self._rounds - 1 + self._number) % len(_CAUTIONS)]
        # Where cost matters, each searcher tries once for a cheap schedule; the prover's does not.
        proves = self._job.workers > 1 and not self._number
        thrifty = self._job.thrifty and self._rounds == 1 and not proves
        return Stance(caution, 1.0 if thrifty else HEEDLESS)

    def _search(self, annealer: Annealer, budget: Budget, seconds: float) -> Priced | None:
        routes, best = self._shared.routes, self._board.best
        known = self._plans + ([plan_of(self._plant, best, routes)] if best else [])
        fresh = list(first_plans(annealer.pricer.flows, routes))
        if sequencing.suits(self._plant) and self._rounds <= len(_BEAMS):
            flows = annealer.pricer.flows
            plan = sequencing.sequenced(flows, routes, _BEAMS[self._rounds - 1], budget)
            priced = plan and annealer.pricer.price(plan, budget)
            if priced and priced.sound:
                return priced
        if self._rounds == 1:
            return first_good_plan(annealer, known + fresh, budget, seconds)
        if self._rounds % 3 == 0:
            some = self._rng.sample(fresh, max(1, len(fresh) // 4))
            return first_good_plan(annealer, some, budget, seconds)
        start = annealer.best_of(known, budget)
        if start is None:
            return first_good_plan(annealer, fresh, budget, seconds)
        return annealer.search(start, budget.part(seconds), self._rng.choice((0.5, 1.0, 2.0)))

    def _lay(self, plan: Plan, budget: Budget, care: Care, day: int = 0) -> None:
        """Lay a plan out, after the best schedule's days before `day`."""
        best, cost = self._board.best, self._board.cost
        care = care if cost is None else replace(care, ceiling=1.005 * cost)
        try:
            rows = Layout(self._plant, self._shared.routes, self._rng, care).lay(
                plan, budget, best, 24 * day
            )
        except LostError:
            return
        draft = self._post(rows, "later days again" if day else "plan and layout")
        if draft and self._beats_best(draft.cost):
            months = self._plant.days / stretch_days(self._plant)
            self._mend(draft, budget.part(1.2 * self._scale * months))

    def _mend(self, draft: Draft, budget: Budget) -> None:
        while draft.lacks and self._going(budget):
            draft = self._improver.step(draft, budget)
            self._post(draft.rows, "CP-SAT repair")

    def _fall_back(self, budget: Budget) -> None:
        """Where plans fit the plant badly, CP-SAT windows alone work on the nearest draft."""
        draft = self._shared.nearest or draft_of(self._plant, Activities())
        if draft:
            self._improver.seconds = min(2.0, 0.4 + 0.1 * self._rounds)
            self._mend(draft, budget.part(self._rounds * self._scale))
            self._improver.seconds = 0.4

    def _polish(self, budget: Budget) -> None:
        best, cost = self._board.best, self._board.cost
        if best is None or cost is None:
            return
        rng, plant = self._rng, self._plant
        if plant.days > 1 and rng.random() < 0.3 and not sequencing.suits(plant):
            day = rng.randrange(max(1, plant.days - stretch_days(plant)), plant.days)
            plan = plan_of(plant, best, self._shared.routes, 24 * day)
            care = Care(30, 0.15, Stance(rng.choice((0.2, 0.5, 1.0))), retreats=1)
            self._lay(plan, budget, replace(care, rethink=0.04 * (plant.days - day)), day)
            return
        draft = self._improver.step(Draft(best, cost, ()), budget)
        if draft.cost < cost:
            self._board.offer(draft.rows, "CP-SAT windows")
