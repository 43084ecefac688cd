"""Prices the rules that a schedule in the making may break. Each is numbered in its own file."""

from cpsched.search.evaluator.state import State
from cpsched.search.native.tables import compiled

# The kinds of subject that a breach can have. Moves aim at the subject.
TANK, GRADE, UNIT, STORE, RESOURCE, SITE = range(6)
RULES_A_KIND = 8


def rules_of(kind: int, count: int) -> range:
    """Numbers for all the rules on one kind of subject."""
    assert count <= RULES_A_KIND
    return range(kind * RULES_A_KIND, kind * RULES_A_KIND + count)


@compiled
def weight_row(s: State, rule: int, subject: int) -> int:
    return (s.weight_rows[rule // RULES_A_KIND] + subject) * RULES_A_KIND + rule % RULES_A_KIND


@compiled
def breach(s: State, rule: int, subject: int, step: int, amount: float) -> float:
    """The penalty for breaking a rule by `amount`, in hours of production or the like."""
    annealing = s.annealing
    if annealing.recording:
        if annealing.breaches < len(s.breaches):
            found = s.breaches[annealing.breaches]
            found.rule, found.subject, found.step, found.amount = rule, subject, step, amount
        annealing.breaches += 1
    weight = s.weights[weight_row(s, rule, subject), s.step_data[step].day]
    return weight * (s.params.breach_fixed + amount)


# These have rules in several files.
STOCK, ULLAGE, TEST_HOLD, OUTAGE, TANK_CHANGE = rules_of(TANK, 5)
BARGES, ORDER_ONCE, PINS = rules_of(SITE, 3)
