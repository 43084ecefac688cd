"""How soon `update` answers, on mornings of seeded mishaps.

    python -m benchmarks.update

Each case starts from its reference schedule, and each update has the default limits.
"""

import time
from statistics import median

import cpsched
from benchmarks.common import REFERENCE, ROOT, SCENARIOS, bundled, machine, markdown, write_csv
from tests.updating.mornings import Mornings

CASES = (*(f"{name}-31d" for name in SCENARIOS[::4]), "sites/lines-1")
MORNINGS = 10


def measure(name):
    path = ROOT / "instances" / f"{name}.json"
    plan = cpsched.load_schedule(REFERENCE / path.name)
    mornings, seconds, answers = Mornings(cpsched.load_instance(path), plan, seed=0), [], []
    for _ in range(MORNINGS):
        began = time.monotonic()
        answers.append(mornings.step())
        seconds.append(time.monotonic() - began)
        mornings.audit(answers[-1])
    return {
        "Case": path.stem,
        "Median, s": f"{median(seconds):.1f}",
        "Slowest, s": f"{max(seconds):.1f}",
        "Median changes": f"{median(x.change_size for x in answers):.0f}",
        "Mornings with a late order": f"{sum(bool(x.late) for x in answers)} of {MORNINGS}",
    }


if __name__ == "__main__":
    cpsched.feasible(bundled(SCENARIOS[0]))  # Compiling the search is no part of any case.
    rows = [measure(name) for name in CASES]
    write_csv("update", rows)
    print(markdown(list(rows[0]), (row.values() for row in rows)), machine(), sep="\n\n")
