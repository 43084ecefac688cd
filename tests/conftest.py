from hypothesis.internal import conjecture

from tests.properties.profile import LONG

# Hypothesis also draws constants from whichever of our modules are loaded, and has no setting for
# that. Seeded cases would then depend on the tests that ran before in the same process.
providers = getattr(conjecture, "providers", None)
if not LONG and hasattr(providers, "_get_local_constants"):
    providers._get_local_constants = providers.Constants
