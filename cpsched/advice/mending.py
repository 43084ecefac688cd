"""Brings an old schedule back within the rules, and keeps it as it was wherever it can."""

from collections import deque
from collections.abc import Iterator
from random import Random

from cpsched.advice.changes import change_size, changed_hours, hours_worked, work_in_words
from cpsched.advice.relaying import Relayer
from cpsched.advice.seating import seat_missing, send_home
from cpsched.advice.shifting import STYLES, shifted
from cpsched.advice.situation import Situation
from cpsched.advice.topping import topped_up
from cpsched.advice.undoing import changed_stretches, undone
from cpsched.advice.windows import PIN_KG, Opening, window_model
from cpsched.cpsat import solver
from cpsched.problem.activities import Activities
from cpsched.search.improve import Draft, Lack, draft_of
from cpsched.solving.budget import Budget

_FEW_CHANGES = 40
_FEW_ORDERS = 3


class Mender:
    """A draft's cost here includes `price` ticks for each change."""

    def __init__(self, s: Situation, price: int, seed: int = 0) -> None:
        self.s, self.price, self._rng = s, price, Random(seed)
        self.best: Draft | None = None
        self.drafts: deque[Draft] = deque(maxlen=200)
        self._seconds = 0.6
        self._days = {"trucks": 5.0, "grade": 4.0, "all": 2.0}
        self._relayer = Relayer(s, self._rng)
        self._steps = 0
        plant = s.plant
        self._grade_of = {tank.name: tank.grade for tank in plant.tanks}
        self._grade_of |= {grade.name: g for g, grade in enumerate(plant.grades)}
        self._grade_of |= {order.id: order.grade for order in plant.orders}

    @property
    def valid(self) -> Activities | None:
        return self.best.rows if self.best and not self.best.lacks else None

    @property
    def lacks(self) -> tuple[str, ...]:
        return tuple(lack.message for lack in self.best.lacks) if self.best else ()

    def consider(self, rows: Activities | None) -> Draft | None:
        """Judge some rows, with their trucks put back where they can be, and remember the best."""
        draft = None if rows is None else self._tidied(rows)
        if draft:
            self._keep(draft)
        return draft

    def _keep(self, draft: Draft) -> None:
        self.drafts.append(draft)
        if self.best is None or draft.rank < self.best.rank:
            self.best = draft

    def _tidied(self, rows: Activities) -> Draft | None:
        if (draft := self._judged(rows)) is None:
            return None
        tidied = self._judged(seat_missing(self.s, send_home(self.s, draft.rows)))
        return tidied if tidied and tidied.rank <= draft.rank else draft

    def _judged(self, rows: Activities) -> Draft | None:
        s = self.s
        draft = draft_of(s.standing, rows.joined()) if s.keeps_past(rows) else None
        if draft is None:
            return None
        cost = draft.cost + self.price * change_size(s.old, rows)
        return Draft(draft.rows, cost, (*draft.lacks, *_broken_pins(s, rows)))

    def shift(self, budget: Budget) -> None:
        """The first drafts, which take milliseconds."""
        for style in () if self.consider(self.s.old) else STYLES:
            budget.ensure()
            self.consider(shifted(self.s, style))

    def top_up(self, budget: Budget, most: int = _FEW_CHANGES) -> None:
        """Where only a few orders are missing, make more for each, in at `most` so many changes."""
        lacks = self.best.lacks if self.best else ()
        missing = {lack.subject for lack in lacks if lack.rule == "order-once"}
        if len(missing) > _FEW_ORDERS:
            return
        for o, order in enumerate(self.s.plant.orders):
            if order.id not in missing or (start := self.best) is None:
                continue
            for rows in topped_up(self.s, start.rows, o):
                if budget.over():
                    return
                found = self._tidied(rows)
                # A draft that only trades one lack for another would lead the windows astray.
                if found is None or len(found.lacks) >= len(start.lacks):
                    continue
                if change_size(start.rows, found.rows) <= most:
                    self._keep(found)

    def take_back(self, budget: Budget) -> None:
        """Undo what need not have changed. This takes milliseconds, where windows take seconds."""
        if self.valid is None:
            return
        s = self.s
        for g, hours in changed_stretches(s.plant, s.old, self.valid):
            if budget.over():
                return
            self.consider(undone(s.plant, s.old, self.valid, g, hours))

    def mend(self, budget: Budget, draft: Draft | None = None, patience: int = 12) -> None:
        """Aim windows at what a draft lacks, until `patience` of them in a row gain nothing."""
        draft, failures = draft or self.best, 0
        while draft and draft.lacks and failures < patience and not budget.over():
            kind = list(self._days)[self._steps % 3]
            self._steps += 1
            found = self._solve(draft, kind, self._aimed(draft, kind), budget)
            failures = 0 if found.rank[0] < draft.rank[0] else failures + 1
            draft = found

    def _aimed(self, draft: Draft, kind: str) -> Opening:
        plant, rng, now = self.s.plant, self._rng, self.s.now
        lack = rng.choice(draft.lacks)
        grade = self._grade_of.get(lack.subject or "")
        targets = [hour for hour in plant.clip(lack.span or range(0)) if hour >= now]
        if not targets or (kind != "trucks" and rng.random() < 0.25):
            # More of a grade is most easily made at the edge of one of its runs.
            runs = [r for r in draft.rows.production if plant.tanks[r.tank].grade == grade]
            edges = [t for r in runs for t in (r.start, r.start + r.hours - 1) if t >= now]
            due = [t for t in edges if not targets or t <= targets[-1]]
            targets = [*due[-6 if targets else 0 :], rng.randrange(now, plant.hours)]
        length = 12 * max(1, round(2 * self._days[kind] * rng.uniform(0.8, 1.2)))
        start = rng.choice(targets) - round(length * rng.uniform(0.3, 0.8))
        every = range(len(plant.grades))
        grades = every if kind != "grade" or grade is None else {grade}
        return Opening(self._within(start, length), grades, kind != "trucks", kind == "all")

    def _within(self, start: int, length: int) -> range:
        start = max(self.s.now, min(12 * round(start / 12), self.s.plant.hours - length))
        return range(start, min(self.s.plant.hours, start + length))

    def _solve(self, draft: Draft, kind: str, opening: Opening, budget: Budget) -> Draft:
        m = window_model(self.s, draft.rows, opening, bool(draft.lacks), self.price, budget)
        seed, part = self._rng.randrange(2**30), budget.part(self._seconds)
        outcome = solver.run(m, part, seed=seed, linearization_level=2, **solver.QUICK)
        factor = 1.15 if outcome.optimal else 0.9
        self._days[kind] = min(self.s.plant.days, max(1.0, self._days[kind] * factor))
        if outcome.rows is None and not outcome.infeasible:
            self._seconds = min(3.0, 1.2 * self._seconds)
        found = self.consider(outcome.rows)
        return found if found and found.rank <= draft.rank else draft

    def lay_again(self, budget: Budget) -> Draft | None:
        return self.consider(self._relayer.lay(self.best, budget))

    def come_near(self, budget: Budget) -> None:
        """Where there is no schedule, look for the draft that lacks least."""
        for _ in range(3):
            draft = self.consider(self._relayer.lay(self.best, budget, anyway=True))
            if budget.over() or (draft and all(lack.rule == "handshake" for lack in draft.lacks)):
                break
        self.mend(budget, patience=3)

    def draw_closer(self, budget: Budget, patience: int = 3) -> None:
        """Windows cannot undo a change of campaigns, so lay those out again while much moves."""
        failures = 0
        self.take_back(budget)
        while (best := self.best) and failures < patience and not budget.over():
            if change_size(self.s.old, best.rows) <= _FEW_CHANGES:
                return
            draft = self.lay_again(budget)
            if draft and draft.cost < best.cost:
                self.mend(budget, draft, patience=3)
            failures = 0 if self.best.cost < 0.9 * best.cost else failures + 1

    def polish(self, budget: Budget, everywhere: bool = False) -> None:
        """Sweep the changed days, or all days, until a whole sweep gains nothing."""
        plant, before = self.s.plant, None
        while self.best and not self.best.lacks and self.best.cost != before:
            before = self.best.cost
            self.take_back(budget)
            for kind in ("grade", "trucks", "all") if everywhere else ("grade", "trucks"):
                hour = self.s.now
                while hours := self._next_window(hour, kind, everywhere):
                    if budget.over():
                        return
                    free = Opening(hours, range(len(plant.grades)), kind != "trucks", kind == "all")
                    self._solve(self.best, kind, free, budget)
                    hour = hours.stop - (len(hours) // 4 if hours.stop < plant.hours else 0)

    def _next_window(self, hour: int, kind: str, everywhere: bool) -> range | None:
        assert self.best
        hours = (
            range(self.s.plant.hours) if everywhere else changed_hours(self.s.old, self.best.rows)
        )
        first = min((t for t in hours if t >= hour), default=None)
        length = max(48, 12 * round(2 * self._days[kind]))
        return None if first is None else self._within(first - self._rng.randrange(6, 18), length)


def _broken_pins(s: Situation, rows: Activities) -> Iterator[Lack]:
    if s.free:
        return
    plant, future = s.plant, hours_worked(rows.between(s.now, s.plant.hours))
    wanted = hours_worked(s.pinned)
    extra = {
        h for h in future - wanted if h[0] in ("loads", "discharges") and h[1] in s.pinned_barges
    }
    for table, other, k, hour in sorted(wanted - future | extra):
        words = work_in_words(plant, table, other, k)[1]
        message = f"{words} on {plant.clock.show(hour)} is not as pinned"
        yield Lack("pin", message, plant.tanks[k].name, range(hour, hour + 1), PIN_KG)
    for hour, o, _ in sorted(set(s.pinned.pickups) - set(rows.pickups)):
        order = plant.orders[o].id
        yield Lack(
            "pin", f"{order} is not picked up as pinned", order, range(hour, hour + 1), PIN_KG
        )
