import pytest

from cpsched.search.native import loader


@pytest.fixture(scope="package", autouse=True)
def compiled_search():
    """Compiling the search must not use up the time of whichever test comes first."""
    loader.annealer()
