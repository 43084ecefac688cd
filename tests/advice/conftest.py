import pytest

from cpsched import feasible
from tests.advice.support import ONE, WORKED


@pytest.fixture(scope="package", autouse=True)
def compiled_search():
    """Compiling the search must not use up the time of whichever test comes first."""
    feasible(WORKED, time_limit=600, **ONE)
