"""Re-solves a few days of a schedule with the CP-SAT model, and keeps the rest as it is."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from random import Random

from cpsched.checker import RULES, replay
from cpsched.checker.cost import cost_ticks
from cpsched.cpsat import solver
from cpsched.cpsat.blocks import block_hours, cut_to_fit
from cpsched.cpsat.build import build
from cpsched.cpsat.frame import Frame, frame_around
from cpsched.cpsat.model import Model, Scope
from cpsched.cpsat.rows import amounts, hint, hours_of
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.problem.units import TICKS
from cpsched.search.plan import shortfall_price
from cpsched.search.pools import TONNE
from cpsched.solving.budget import Budget

# The rules that a draft may break. All others hold in every draft.
REQUIREMENTS = ("order-once", "handshake", "service-level", "final-stock", "barge-balance")


@dataclass(frozen=True)
class Lack:
    rule: str
    message: str
    subject: str | None
    span: range | None
    kg: int


@dataclass(frozen=True)
class Draft:
    """A schedule that may still lack something."""

    rows: Activities
    cost: int
    lacks: tuple[Lack, ...]

    @property
    def rank(self) -> tuple[int, int]:
        return sum(lack.kg for lack in self.lacks), self.cost


def draft_of(plant: Plant, rows: Activities) -> Draft | None:
    """None if the rows break a physical rule."""
    played, lacks = replay(plant, rows), []
    for rule, findings in RULES.items():
        for message, subject, span, amount_kg in findings(played):
            if rule not in REQUIREMENTS:
                return None
            lacks.append(Lack(rule, message, subject, span, amount_kg or 1))
    return Draft(rows, sum(cost_ticks(played).values()), tuple(lacks))


class Improver:
    """Each kind of neighbourhood grows while CP-SAT solves it in time, and shrinks otherwise."""

    def __init__(self, plant: Plant, rng: Random, seconds: float = 0.4) -> None:
        self._plant, self._rng, self.seconds = plant, rng, seconds
        self._days = {"all": 1.5, "grade": 4.0, "trucks": 4.0}
        self._gains = dict.fromkeys(self._days, 1.0)
        self._grade_of = {grade.name: g for g, grade in enumerate(plant.grades)}
        self._grade_of |= {order.id: order.grade for order in plant.orders}

    def step(self, draft: Draft, budget: Budget) -> Draft:
        """One neighbourhood, aimed at something that the draft lacks if there is any."""
        plant, rng = self._plant, self._rng
        kind = rng.choices(list(self._gains), [0.15 + gain for gain in self._gains.values()])[0]
        hours = 12 * max(1, round(2 * self._days[kind] * rng.uniform(0.7, 1.3)))
        hour, grade = rng.randrange(plant.hours), rng.choice(plant.tanks).grade
        if draft.lacks:
            lack = rng.choice(draft.lacks)
            grade = self._grade_of.get(lack.subject or "", grade)
            edges = [
                t
                for run in draft.rows.production
                if plant.tanks[run.tank].grade == grade
                for t in (run.start, run.start + run.hours - 1)
            ]
            hour = rng.choice(plant.clip(lack.span or range(0)) or [hour, *edges])
        start = max(0, min(plant.hours - hours, 12 * ((hour - rng.randrange(hours)) // 12 + 1)))
        frame = frame_around(plant, draft.rows, start, min(plant.hours, start + hours))
        m = self._model(draft, frame, kind, grade, budget)
        outcome = solver.run(
            m,
            budget.part(self.seconds),
            seed=rng.randrange(2**30),
            linearization_level=2,
            **solver.QUICK,
        )
        self._days[kind] = min(
            plant.days, max(0.5, self._days[kind] * (1.15 if outcome.optimal else 0.9))
        )
        found = draft_of(plant, outcome.rows) if outcome.rows else None
        better = found is not None and found.rank < draft.rank
        self._gains[kind] += 0.2 * (better - self._gains[kind])
        return found if found and found.rank <= draft.rank else draft

    def _model(self, draft: Draft, frame: Frame, kind: str, grade: int, budget: Budget) -> Model:
        plant, rng, rows = self._plant, self._rng, draft.rows
        inside = rows.between(frame.start, frame.stop)
        extra = [rng.randrange(frame.start, frame.stop) for _ in range(2)]
        blocks = cut_to_fit(plant, frame, block_hours(plant), rows, extra)
        free = (
            range(len(plant.grades)) if kind != "grade" else {grade, rng.choice(plant.tanks).grade}
        )
        moved = {lift.order for lift in inside.pickups}
        scope = Scope(
            frame,
            blocks,
            transfers=bool(inside.transfers) or rng.random() < (0.3 if kind == "all" else 0.1),
            barges=None if draft.lacks and kind == "all" else (),
            orders={o for o, order in enumerate(plant.orders) if o in moved or order.grade in free},
            changeovers=None if kind == "all" else self._nearby_changeovers(rows),
            elastic=bool(draft.lacks),
        )
        m = build(plant, scope, budget)
        keep(m, rows, () if kind == "trucks" else range(len(plant.grades)), free)
        hint(m, rows)
        price = 30 * shortfall_price(plant) * TICKS / TONNE
        lacking = [(round(price * short.kg), short.amount) for short in m.shortfalls]
        if lacking:
            solver.minimize_roughly(m, [(w / TICKS, term) for w, term in m.costs + lacking])
        else:
            solver.minimize(m, m.costs)
        return m

    def _nearby_changeovers(self, rows: Activities) -> Callable[[int | None, int, range], bool]:
        changes = replay(self._plant, rows).changes
        return lambda old, new, block: (
            old is None
            or any(
                (c.old, c.new) == (old, new) and block.start - 24 <= c.hour < block.stop + 24
                for c in changes
            )
        )


def keep(m: Model, rows: Activities, making: Collection[int], drawing: Collection[int]) -> None:
    """Hold each block's amounts to `rows`, but for the runs and the draws of some grades."""
    done = hours_of(m, rows)
    for key, amount in amounts(m).items():
        free = making if key.table == "production" else drawing
        if m.plant.tanks[key.tank].grade not in free:
            m.cp.add(amount == len(done.get(key, ())))
