"""How many cases a property gets: a seeded few, or 2,000 fresh ones with CPSCHED_PROFILE=long."""

import os
from collections import Counter, defaultdict

from hypothesis import HealthCheck, settings

LONG = os.environ.get("CPSCHED_PROFILE") == "long"
# A search that runs out of time proves less, and fails nothing.
SECONDS = 1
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
