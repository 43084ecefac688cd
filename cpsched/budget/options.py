"""The names that choose an engine. Kept apart so that `--help` imports nothing heavy."""

# Each module has `run(job)`, and is imported only when it is chosen.
ENGINES = {
    "auto": "cpsched.search.engine",
    "cpsat": "cpsched.search.windows.engine",
    "mip": "cpsched.mip.engine",
}
VARIANTS = ("full", "reduced-auxiliary", "no-pumping", "no-waste", "simplified")
CPSAT_VARIANTS = ("intervals", "hourly")
VARIANTS_OF: dict[str, tuple[str, ...]] = {"auto": (), "cpsat": CPSAT_VARIANTS, "mip": VARIANTS}
MIP_SOLVERS = ("highs", "scip")
COMPILING = "compiling"
"""The stage of a first run, until the search's machine code is there."""
