"""How good a schedule is for a goal, as the checker sees it."""

from dataclasses import dataclass

from cpsched.checker import RULES, Replay, replay
from cpsched.checker.cost import cost_ticks
from cpsched.checker.finding import Finding
from cpsched.cpsat.rows import TABLES, hourly
from cpsched.cpsat.steering import hour_kg
from cpsched.problem.activities import Activities
from cpsched.problem.plant import Plant
from cpsched.search.goal import DROPPED_WEIGHT, Goal


@dataclass(frozen=True)
class Score:
    """A schedule and its measures.

    Attributes:
        rows: The schedule.
        breaches: Each rule that it breaks, with the checker's finding.
        severity_kg: For each breach, its amount and an hour's production.
        price: The cost of the rules and the goal's prices, in ticks.
    """

    rows: Activities
    breaches: tuple[tuple[str, Finding], ...]
    severity_kg: int
    price: int

    @property
    def rank(self) -> tuple[int, int]:
        """Lower is better."""
        return self.severity_kg, self.price


def score(plant: Plant, goal: Goal, rows: Activities) -> Score:
    """Check and price a schedule."""
    played = replay(plant, rows)
    breaches = tuple((rule, x) for rule, findings in RULES.items() for x in findings(played))
    severity_kg = len(breaches) * hour_kg(plant) + sum(x.amount_kg or 0 for _, x in breaches)
    price = sum(cost_ticks(played).values()) + _reserves(played, goal)
    if goal.change_cost:
        price += goal.change_cost * _changes(plant, goal.old, rows)
    return Score(rows, breaches, severity_kg, price)


def _changes(plant: Plant, old: Activities, new: Activities) -> int:
    hours = sum(len(hourly(old, table).keys() ^ hourly(new, table).keys()) for table in TABLES)
    batches = set(old.batches) ^ set(new.batches)
    hours += sum(plant.units[x.unit].recipes[x.recipe].hours for x in batches)
    dropped = {x.order for x in old.pickups} - {x.order for x in new.pickups}
    return hours + len(set(new.pickups) - set(old.pickups)) + DROPPED_WEIGHT * len(dropped)


def _reserves(played: Replay, goal: Goal) -> int:
    price = 0
    for x in goal.reserves:
        brim_kg = played.plant.tanks[x.tank].capacity_kg - x.room_kg
        for levels in played.level_kg[x.tank, 1:].reshape(-1, 24)[x.days.start : x.days.stop]:
            price += x.stock_price * max(0, x.stock_kg - int(levels.min()))
            price += x.room_price * max(0, int(levels.max()) - brim_kg)
    return price


def follows_cycle(plant: Plant, goal: Goal, rows: Activities) -> bool:
    """Whether each unit's campaigns follow the wheel, left without the grades it cannot make."""
    for played in replay(plant, rows).units if goal.cycle else ():
        wheel = [g for g in goal.cycle if g in played.unit.products]
        grades = [campaign.grade for campaign in played.campaigns]
        if wheel and not any(
            all(g == wheel[(first + n) % len(wheel)] for n, g in enumerate(grades))
            for first in range(len(wheel))
        ):
            return False
    return True
