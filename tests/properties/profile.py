"""How many cases a property gets: a seeded few, or 2,000 fresh ones with CPSCHED_PROFILE=long."""

import os
from collections import Counter, defaultdict

from hypothesis import HealthCheck, given, settings

LONG = os.environ.get("CPSCHED_PROFILE") == "long"
# Nearly every case is settled in a fraction of this, which leaves room for a slow machine.
SECONDS = 5
KINDS = ("basic", "operating", "site")
TALLY = defaultdict(Counter)


def cases(quick, long=2000):
    return settings(
        max_examples=long if LONG else quick,
        derandomize=not LONG,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


def tally(name, kind):
    TALLY[name][kind] += 1


def shares(name, strategy, holds, quick, long=2000):
    """Try a property, and give the share of cases for each word that it returned."""
    words = Counter()

    @cases(quick, long)
    @given(strategy)
    def attempt(case):
        words[holds(case)] += 1

    attempt()
    TALLY[name] += words
    return Counter({word: count / words.total() for word, count in words.items()})
