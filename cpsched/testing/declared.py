"""Fits any whole-number limit around a case, from its declaration and the checker's verdicts.

So a new limit is in the property tests with no code here. Those that `fitting` and `damage` know
are fitted apart from the checker, which tests the checker too.
"""

from random import Random

from cpsched.checker import check
from cpsched.errors import InputError
from cpsched.problem.about import FieldSpec, fields_below
from cpsched.problem.consistency.raw import walk
from cpsched.problem.instance import Instance
from cpsched.testing.damage import NOTCHES, SLIPS
from cpsched.testing.draft import Case, Data

# No case counts further than this.
_MOST = 12


def declared_limits() -> list[tuple[str, FieldSpec]]:
    """The limits whose rules have no damage of their own, with their records' patterns."""
    return [
        (pattern, spec)
        for pattern, spec in fields_below(Instance)
        if spec.about.loosen
        and spec.kind in ("count", "hours")
        and spec.about.rule not in NOTCHES | SLIPS
    ]


def tightened(case: Case, random: Random, broken: str | None = None) -> Case | None:
    """Set some of those limits with nothing to spare.

    Args:
        case: Any case.
        random: Chooses the limits.
        broken: One limit of this rule goes a notch further. If none can, the answer is None.
    """
    limits = declared_limits()
    data = case.instance.to_dict() if limits else {}
    for pattern, spec in limits:
        rule = spec.about.rule
        for _, record in walk(data, pattern):
            assert isinstance(record, dict)
            if rule != broken and random.randint(0, 1):
                continue
            values = range(_MOST + 1)[:: 1 if spec.about.loosen == "up" else -1]
            kept = next((x for x in values if _keeps(case, data, record, spec, x)), None)
            if kept is None:
                del record[spec.key]
            elif rule == broken and _keeps(case, data, record, spec, kept - values.step) is False:
                broken = None
            else:
                record[spec.key] = kept
    if broken:
        return None
    return Case(Instance.from_dict(data), case.schedule) if data else case


def _keeps(case: Case, data: Data, record: Data, spec: FieldSpec, value: int) -> bool | None:
    """Set the limit, and say if the case keeps its rule. None if it cannot have that value."""
    record[spec.key] = value
    try:
        violations = check(Instance.from_dict(data), case.schedule).violations
    except InputError:
        return None
    return all(x.rule != spec.about.rule for x in violations)
