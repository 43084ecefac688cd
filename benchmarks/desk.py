"""How soon the desk follows an edit, from a key press to the frame after the redrawing.

python -m benchmarks.desk

It needs Chromium, and writes results/desk.csv. Each month's schedule is its stored reference.
"""

import csv
import statistics
import tempfile
from pathlib import Path

from selenium.webdriver import Keys

from tests.browser import chromium
from tests.desk.page import ROOT, Page, running_desk

MONTHS = ("high-demand-low-stock-31d", "sites/lines-1", "sites/batch-1")
EDITS = 30
_MOVE_AND_TIME = """
const [key, done] = arguments;
import("/assets/client.js").then(({ desk }) => {
  const { onState, state } = desk, began = performance.now();
  desk.onState = (next, path) => {
    onState(next, path);
    if (next.revision === state.revision) return;
    desk.onState = onState;
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - began)));
  };
  const press = new KeyboardEvent("keydown", { key, shiftKey: true });
  document.getElementById("board").dispatchEvent(press);
});
"""


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder, chromium() as browser:
        for name in MONTHS:
            instance = ROOT / "instances" / f"{name}.json"
            schedule = ROOT / "tests" / "data" / "reference" / instance.name
            with running_desk(Path(folder), instance, schedule) as address:
                page = Page(browser, address)
                page.press(*[Keys.RIGHT] * 3)
                page.wait(".chosen")
                keys = ["ArrowRight", "ArrowLeft"] * (EDITS // 2)
                times = [browser.execute_async_script(_MOVE_AND_TIME, key) for key in keys]
                rows.append(
                    {
                        "month": instance.stem,
                        "bars": page.plan(".drawing.bars.length"),
                        "median_ms": round(statistics.median(times)),
                        "worst_ms": round(max(times)),
                    }
                )
                print(rows[-1])
    with open(Path(__file__).parent / "results" / "desk.csv", "w", newline="") as file:
        writer = csv.DictWriter(file, rows[0], lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


if __name__ == "__main__":
    main()
