"""How good a schedule is for a goal, as the checker sees it. The evaluator is not trusted here."""

from collections.abc import Iterator
from dataclasses import dataclass

from cpsched.budget.goal import Goal, step_kg
from cpsched.checker import RULES, Replay, replay
from cpsched.checker.cost import cost_ticks
from cpsched.checker.finding import Finding
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant

COMMITMENT = "commitment"
"""Stands for the rule, where a schedule breaks the goal's past, pins, notice or cycle."""
# Only a far worse breach of the rules outweighs a broken commitment.
_COMMITMENT_HOURS = 1000


@dataclass(frozen=True)
class Score:
    """A schedule and its measures.

    Attributes:
        rows: The schedule.
        breaches: Each rule that it breaks, with the checker's finding.
        severity_kg: For each breach, an hour's production and its amount. One with no amount
            counts an hour's production for each hour that it lasts.
        price: The cost of the rules and the goal's prices, in ticks.
    """

    rows: Activities
    breaches: tuple[tuple[str, Finding], ...]
    severity_kg: int
    price: int

    @property
    def valid(self) -> bool:
        """Whether it has passed the checker, and keeps the goal's commitments."""
        return not self.breaches

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.severity_kg, self.price


def score(plant: Plant, goal: Goal, rows: Activities) -> Score:
    """Check and price a schedule."""
    played, hour = replay(plant, rows), hour_kg(plant)
    breaches = [(rule, x) for rule, findings in RULES.items() for x in findings(played)]
    for message in _broken_commitments(played, goal, rows):
        breaches.append((COMMITMENT, Finding(message, amount_kg=_COMMITMENT_HOURS * hour)))
    severity_kg = sum(_severity_kg(x, hour, plant.clock.per_hour) for _, x in breaches)
    price = sum(cost_ticks(played).values()) + _reserves(played, goal)
    if goal.change_cost:
        price += goal.change_cost * goal.changes(plant, rows)
    return Score(rows, tuple(breaches), severity_kg, price)


def _severity_kg(finding: Finding, hour: int, per_hour: int) -> int:
    if finding.amount_kg is None:
        return hour * max(per_hour, len(finding.span or ())) // per_hour
    return hour + finding.amount_kg


def hour_kg(plant: Plant) -> int:
    """What a unit typically makes in an hour."""
    return step_kg(plant) * plant.clock.per_hour


def _reserves(played: Replay, goal: Goal) -> int:
    price = 0
    for x in goal.reserves:
        brim_kg = played.plant.tanks[x.tank].capacity_kg - x.room_kg
        days = played.level_kg[x.tank, 1:].reshape(played.plant.days, -1)
        for levels in days[x.days.start : x.days.stop]:
            price += x.stock_price * max(0, x.stock_kg - int(levels.min()))
            price += x.room_price * max(0, int(levels.max()) - brim_kg)
    return price


def _broken_commitments(played: Replay, goal: Goal, rows: Activities) -> Iterator[str]:
    yield from goal.broken(played.plant, rows)
    if not _follows_cycle(played, goal):
        yield "the campaigns do not follow the cycle"


def _follows_cycle(played: Replay, goal: Goal) -> bool:
    """Each unit follows the wheel, left without the grades that it cannot make."""
    for unit in played.units if goal.cycle else ():
        wheel = goal.wheel(unit.unit.products)
        grades = [campaign.grade for campaign in unit.campaigns]
        if unit.unit.last_grade in wheel and grades[:1] != [unit.unit.last_grade]:
            grades.insert(0, unit.unit.last_grade)
        if wheel and not any(
            all(g == wheel[(first + n) % len(wheel)] for n, g in enumerate(grades))
            for first in range(len(wheel))
        ):
            return False
    return True
