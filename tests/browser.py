"""Debian's Chromium, headless, with a laptop's screen."""

import os
import shutil

from selenium import webdriver
from selenium.common import StaleElementReferenceException
from selenium.webdriver.support.wait import WebDriverWait

FLAGS = (
    "headless=new",
    "disable-dev-shm-usage",
    "disable-gpu",
    "disable-quic",
    "disable-background-networking",
    "disable-component-update",
    "disable-sync",
    "no-first-run",
)


def chromium(width=1366, height=768):
    # With both paths given, Selenium does not look for a download.
    driver_path, binary = shutil.which("chromedriver"), shutil.which("chromium")
    assert driver_path and binary, "run `make test-desktop`, which installs Chromium"
    options = webdriver.ChromeOptions()
    options.binary_location = binary
    for flag in FLAGS:
        options.add_argument(f"--{flag}")
    # Chromium does not start as root with its sandbox.
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    options.add_argument(f"--window-size={width},{height + 200}")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL", "performance": "ALL"})
    driver = webdriver.Chrome(options, webdriver.ChromeService(driver_path))
    screen = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
    # The plant clock has no zone; this one changes to summer time within the example month.
    driver.execute_cdp_cmd("Emulation.setTimezoneOverride", {"timezoneId": "America/New_York"})
    return driver


def until(browser, condition, seconds=60):
    wait = WebDriverWait(browser, seconds, 0.1, [StaleElementReferenceException])
    return wait.until(lambda _: condition())


def select(browser, selector):
    return browser.find_elements("css selector", selector)
