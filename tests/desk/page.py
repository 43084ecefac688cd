"""`cpsched desk` in a process of its own, and a planner's hands on its page."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

from selenium.common import TimeoutException
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.select import Select

from tests.browser import select, until
from tests.support import ROOT, restore_ctrl_c


@contextmanager
def running_desk(folder, *files):
    """Gives the address. Unsaved work is kept in `folder`, not with the user's own."""
    command = [sys.executable, "-m", "cpsched", "desk", *map(str, files), "--no-browser"]
    env = os.environ | {"XDG_STATE_HOME": str(folder / ".state"), "PYTHONPATH": str(ROOT)}
    with subprocess.Popen(
        command,
        cwd=folder,
        env=env,
        stdout=subprocess.PIPE,
        text=True,
        preexec_fn=restore_ctrl_c,
    ) as desk:
        try:
            yield desk.stdout.readline().strip()
            desk.send_signal(signal.SIGINT)
            assert desk.wait(60) == 0
        finally:
            desk.kill()


class Page:
    def __init__(self, browser, address):
        self.browser, self.address = browser, address
        browser.get(address)
        self.wait("body[data-ready]")

    def all(self, selector):
        return select(self.browser, selector)

    def wait(self, selector):
        return until(self.browser, lambda: self.all(selector))[0]

    def text(self, selector):
        script = "return document.querySelector(arguments[0])?.innerText ?? ''"
        return self.browser.execute_script(script, selector)

    def reads(self, selector, *words):
        """Waits until the element holds one of `words`."""
        try:
            until(self.browser, lambda: any(x in self.text(selector) for x in words))
        except Exception as error:
            raise AssertionError(f"{words} is not in {self.text(selector)!r}") from error

    def click(self, selector):
        until(self.browser, lambda: self.wait(f"{selector}:not(:disabled)").click() or True)

    def put(self, selector, value):
        """For a date, whose keys depend on the browser's locale."""
        script = """const [input, value] = arguments;
            input.value = value;
            input.dispatchEvent(new Event("input", {bubbles: true}));"""
        self.browser.execute_script(script, self.wait(selector), value)

    def value(self, selector):
        return self.wait(selector).get_attribute("value")

    def options(self, selector):
        return [x.text for x in Select(self.wait(selector)).options]

    def choose(self, selector, text):
        Select(self.wait(selector)).select_by_visible_text(text)

    def press(self, *keys, holding=None):
        chain = ActionChains(self.browser)
        if holding:
            chain.key_down(holding).send_keys(*keys).key_up(holding).perform()
        else:
            chain.send_keys(*keys).perform()

    def undo(self):
        self.press("z", holding=Keys.CONTROL)

    def desk(self, path):
        """What the page holds, such as `.state.unsaved`."""
        script = f"import('/assets/client.js').then((x) => arguments[0](x.desk{path}))"
        return self.browser.execute_async_script(script)

    def plan(self, path=""):
        return self.desk(f".plan{path}")

    def becomes(self, path, value):
        """Waits until a part of the plan, such as `.rows.pickups`, has a value."""
        try:
            until(self.browser, lambda: self.plan(path) == value)
        except TimeoutException:
            assert self.plan(path) == value

    def span(self, name):
        bar = self.plan(f".drawing.bars.find((bar) => bar.id === '{name}')")
        return bar["start"], bar["stop"]

    def select(self, name):
        until(self.browser, lambda: self.bar(name).click() or True)
        self.wait(f".chosen[data-id='{name}']")

    def solve(self, aim):
        self.click("#solve")
        self.click(f"dialog[open] [value={aim}]")
        self.click("dialog[open] .primary")

    def table(self, key):
        self.click("[name='tab:Plant']")
        self.click(f"[name='table:{key}']")
        self.table_is_current(key)

    def table_is_current(self, key):
        self.browser.execute_async_script(
            "import('/assets/client.js').then((x) => x.sent()).then(arguments[0])"
        )
        shows = "#grid[data-shows='{} {}']"
        until(self.browser, lambda: self.all(shows.format(key, self.desk(".state.revision"))))

    def cell(self, row, column):
        return self.wait(f"#grid [data-cell='{row}:{column}']")

    def type(self, row, column, *texts):
        """Types in a cell and in those to its right, as in a spreadsheet."""
        until(self.browser, lambda: self.cell(row, column).click() or True)
        self.press(Keys.TAB.join(map(str, texts)), Keys.ENTER)

    def paste(self, row, column, text):
        until(self.browser, lambda: self.cell(row, column).click() or True)
        self.browser.execute_script(
            """const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", arguments[0]);
            const event = new ClipboardEvent("paste", {clipboardData, bubbles: true});
            document.activeElement.dispatchEvent(event);""",
            text,
        )

    def bar(self, name):
        def drawn():
            return [x for x in self.all(f".vis-item[data-id='{name}']") if x.is_displayed()]

        return until(self.browser, drawn)[0]

    def step_pixels(self):
        return self.wait(".backdrop").rect["width"] / self.plan(".drawing.steps")

    def grab(self, name, steps, end=False):
        """Drags a bar, or its right end, and does not let go."""
        bar, pixels = self.bar(name), round(steps * self.step_pixels())
        offset = bar.rect["width"] // 2 - 2 if end else 0
        chain = ActionChains(self.browser, 20).move_to_element_with_offset(bar, offset, 0)
        # The first few pixels only tell a drag from a click.
        chain.click_and_hold().move_by_offset(8, 0).move_by_offset(pixels, 0).perform()

    def release(self):
        ActionChains(self.browser).release().perform()

    def drop(self, path):
        """As a file dropped from the desktop does. A driver can only fill a file input."""
        script = "return document.body.appendChild(element('input', {type: 'file'}))"
        picker = self.browser.execute_script(script)
        picker.send_keys(str(path))
        self.browser.execute_script(
            """const dataTransfer = new DataTransfer();
            dataTransfer.items.add(arguments[0].files[0]);
            arguments[0].remove();
            document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));""",
            picker,
        )
