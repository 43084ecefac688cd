"""The rules that a schedule in the making may break, at a price."""

from itertools import count

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled

# Moves aim at a breach's subject: a tank, a grade, a unit, or the site as a whole. They tell it by
# the rule's number, so a new rule goes at the end of its subject's group.
_number = count()

STOCK = next(_number)
ULLAGE = next(_number)
TEST_HOLD = next(_number)
OUTAGE = next(_number)

FIRST_GRADE_RULE = HANDSHAKE = next(_number)
SERVICE_LEVEL = next(_number)

FIRST_UNIT_RULE = SEQUENCE = next(_number)
MIN_CAMPAIGN = next(_number)
CLEANING = next(_number)

FIRST_SITE_RULE = GANTRY = next(_number)
BARGES = next(_number)
ORDER_ONCE = next(_number)
PINS = next(_number)

RULE_COUNT = next(_number)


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
