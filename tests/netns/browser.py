"""Headless Chromium in a namespace. With SCREENSHOTS=DIR, it leaves pictures there."""

import os
import shutil
from contextlib import contextmanager

from dvmesh_lab.netns import wait_until
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

FLAGS = """--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --disable-dev-shm-usage
    --no-proxy-server --hide-scrollbars""".split()


class Tab:
    def __init__(self, driver):
        self.driver = driver

    def text(self, selector):
        return self.driver.execute_script(
            "return document.querySelector(arguments[0]).textContent", selector)

    def await_text(self, selector, words):
        wait_until(lambda: words in self.text(selector), f"{selector} to show {words}", 120)

    def look(self, name, width, scheme):
        """Returns the colour of its text."""
        emulate = self.driver.execute_cdp_cmd
        emulate("Emulation.setEmulatedMedia",
                {"features": [{"name": "prefers-color-scheme", "value": scheme}]})
        emulate("Emulation.setDeviceMetricsOverride",
                {"width": width, "height": 1100 if width > 600 else 1700, "deviceScaleFactor": 1,
                 "mobile": False})
        self.driver.execute_async_script("requestAnimationFrame(() => setTimeout(arguments[0]))")
        assert self.driver.execute_script("return document.documentElement.scrollWidth") <= width
        if folder := os.environ.get("SCREENSHOTS"):
            self.driver.save_screenshot(f"{folder}/{name}.png")
        return self.driver.execute_script("return getComputedStyle(document.body).color")


@contextmanager
def browser(host, monkeypatch, url):
    """Yields its driver, and fails if a page logged anything."""
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*FLAGS, f"--user-data-dir={host.lab.folder}/profile"):
        options.add_argument(flag)
    service = Service(shutil.which("chromedriver"))
    with host.entered(), webdriver.Chrome(service=service, options=options) as driver:
        driver.get(url)
        yield driver
        logged = [each for each in driver.get_log("browser") if each["source"] != "network"
                  and not each["message"].startswith("chrome://")]
        assert not logged, logged
