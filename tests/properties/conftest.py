from benchmarks.common import markdown
from tests.properties.profile import LONG, TALLY


def pytest_terminal_summary(terminalreporter):
    if LONG and TALLY:
        rows = [
            (name, f"{kinds.total():,}", ", ".join(f"{n:,} {k}" for k, n in kinds.most_common()))
            for name, kinds in TALLY.items()
        ]
        terminalreporter.write_line(markdown(("Property", "Cases", "Of which"), rows))
