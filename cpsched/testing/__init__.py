"""Hypothesis strategies for odd plants, and the properties that every reading of the rules has.

It needs the extra `cpsched[testing]`.
"""

from cpsched.testing.draft import Case
from cpsched.testing.models import assert_model_agrees
from cpsched.testing.properties import (
    assert_bound_holds,
    assert_engines_agree,
    assert_engines_match_brute_force,
    assert_engines_reach,
    assert_evaluator_agrees,
    assert_readings_agree,
)
from cpsched.testing.strategies import damaged, loosened, planted, renamed

__all__ = [
    "Case",
    "assert_bound_holds",
    "assert_engines_agree",
    "assert_engines_match_brute_force",
    "assert_engines_reach",
    "assert_evaluator_agrees",
    "assert_model_agrees",
    "assert_readings_agree",
    "damaged",
    "loosened",
    "planted",
    "renamed",
]
