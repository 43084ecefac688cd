"""`cpsched desk` in a process of its own, and a planner's hands on its page."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager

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
        self.browser = browser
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

    def plan(self, path=""):
        """What the page holds of the desk's plan, such as `.rows.pickups`."""
        script = f"import('/assets/client.js').then((x) => arguments[0](x.desk.plan{path}))"
        return self.browser.execute_async_script(script)

    def bar(self, name):
        def drawn():
            return [x for x in self.all(f".vis-item[data-id='{name}']") if x.is_displayed()]

        return until(self.browser, drawn)[0]

    def hour_pixels(self):
        return self.wait(".backdrop").rect["width"] / self.plan(".drawing.hours")

    def grab(self, name, hours, end=False):
        """Drags a bar, or its right end, and does not let go."""
        bar, pixels = self.bar(name), round(hours * self.hour_pixels())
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
