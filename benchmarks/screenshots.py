"""Retakes docs/images/desk.png and report.png on the bundled month. It needs Chromium.

python -m benchmarks.screenshots
"""

import argparse
import tempfile
from pathlib import Path

from selenium.webdriver import Keys

import cpsched
from cpsched.examples import path_of
from tests.browser import chromium, select, until
from tests.desk.page import Page, running_desk

IMAGES = Path(__file__).parents[1] / "docs" / "images"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="for solving [20]")
    instance = cpsched.load_instance(path_of("month"))
    schedule = cpsched.solve(instance, time_limit=parser.parse_args().seconds).schedule
    assert schedule, "no schedule was found; give it more seconds"
    with tempfile.TemporaryDirectory() as name, chromium(1366, 730) as browser:
        folder = Path(name)
        cpsched.build_report(instance, schedule).save(folder / "report.html")
        browser.get((folder / "report.html").as_uri())
        until(browser, lambda: select(browser, "body[data-ready] .vis-item.truck"))
        browser.save_screenshot(IMAGES / "report.png")
        cpsched.save_plan(instance, schedule, folder / "march.xlsx")
        with running_desk(folder, "march.xlsx") as address:
            page = Page(browser, address)
            # A run is moved by a few hours, so that the picture shows what an edit breaks.
            runs = [x for x in page.plan(".drawing.bars") if x["kind"] == "run"]
            run = max(
                (x for x in runs if 168 < x["start"] < 500), key=lambda x: x["stop"] - x["start"]
            )
            page.bar(run["id"]).click()
            page.press(*[Keys.RIGHT] * 12, holding=Keys.SHIFT)
            moved = f".drawing.bars.find((bar) => bar.id === '{run['id']}').start"
            until(browser, lambda: page.plan(moved) == run["start"] + 12)
            page.browser.execute_script(
                "document.activeElement.blur(); document.querySelector('.tip').hidden = true"
            )
            page.wait(".vis-item.pinned")
            browser.save_screenshot(IMAGES / "desk.png")


if __name__ == "__main__":
    main()
