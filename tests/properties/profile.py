"""How many cases a property gets: a seeded few, or 2,000 fresh ones with CPSCHED_PROFILE=long."""

import os
from collections import Counter, defaultdict

from hypothesis import HealthCheck, Phase, given, settings

LONG = os.environ.get("CPSCHED_PROFILE") == "long"
# CPSCHED_CASES scales the long profile down.
MOST_CASES = int(os.environ.get("CPSCHED_CASES", 2000))
# Where a schedule decides a case, a proof gets little time. Tiny plants must be proved, which
# takes a fraction of a second, so their limit is never reached.
SECONDS, PROOF_SECONDS = 1, 30
KINDS = ("basic", "operating", "site", "state", "works")
# Shrinking a failure takes minutes, so it is done on request.
PHASES = [Phase.generate, *[Phase.shrink] * ("CPSCHED_SHRINK" in os.environ)]
TALLY = defaultdict(Counter)


def cases(quick, long=2000):
    return settings(
        max_examples=min(long, MOST_CASES) if LONG else quick,
        derandomize=not LONG,
        database=None,
        deadline=None,
        phases=PHASES,
        print_blob=True,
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
