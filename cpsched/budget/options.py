"""The names that choose an engine. Kept apart so that `--help` imports nothing heavy."""

# Each module has `run(job)`, and is imported only when it is chosen.
ENGINES = {
    "auto": "cpsched.search.engine",
    "cpsat": "cpsched.cpsat.engine",
    "mip": "cpsched.mip.engine",
}
VARIANTS = ("full", "reduced-auxiliary", "no-pumping", "no-waste", "simplified")
MIP_SOLVERS = ("highs", "scip")
COMPILING = "compiling"
"""The stage of a first run, until the search's machine code is there."""
