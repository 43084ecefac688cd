"""The rules that a schedule in the making may break, at a price."""

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled

# By subject: a tank, a grade, a unit, or the site as a whole.
STOCK, ULLAGE, TEST_HOLD, OUTAGE = range(4)
HANDSHAKE, SERVICE_LEVEL = range(4, 6)
SEQUENCE, MIN_CAMPAIGN, CLEANING = range(6, 9)
GANTRY, BARGES, ORDER_ONCE, PINS = range(9, 13)
RULE_COUNT = 13


@compiled
def breach(s: State, rule: int, subject: int, hour: int, amount: float) -> float:
    """The penalty for breaking a rule by `amount`, in hours of production or the like."""
    annealing = s.annealing
    if annealing.recording:
        if annealing.breaches < len(s.breaches):
            found = s.breaches[annealing.breaches]
            found.rule, found.subject, found.hour, found.amount = rule, subject, hour, amount
        annealing.breaches += 1
    weight = s.weights[subject * RULE_COUNT + rule, hour // 24]
    return weight * (s.params.breach_fixed + amount)
