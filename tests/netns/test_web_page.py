"""The web page in headless Chromium. With SCREENSHOTS=DIR, it leaves pictures there."""

import os
import shutil
from contextlib import ExitStack, contextmanager

import pytest
from dvmesh_lab.group_relay import GROUP, join
from dvmesh_lab.netns import wait_until
from dvmesh_lab.on_demand import CLOUD
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import Dvmesh, program
from selenium import webdriver
from selenium.webdriver.chrome.service import Service

FLAGS = """--headless --no-sandbox --disable-gpu --disable-quic --no-first-run --disable-sync
    --disable-background-networking --disable-component-update --disable-dev-shm-usage
    --no-proxy-server --hide-scrollbars""".split()
MESH = CLOUD + "aodv-prefix 10.77.0.0/24\nmesh-prefix 10.77.0.0/16\n"
HOSTILE = "<img src=x>"


class Named(Dvmesh):
    def arguments(self):
        return ["unshare", "--uts", "sh", "-ec", f'hostname {self.host.name}; exec "$@"', "sh",
                *super().arguments()]


class Page:
    def __init__(self, driver):
        self.driver = driver

    def text(self, selector):
        return self.driver.execute_script(
            "return document.querySelector(arguments[0]).textContent", selector)

    def await_text(self, selector, words):
        wait_until(lambda: words in self.text(selector), f"{selector} to show {words}", 120)

    def type(self, selector, words):
        field = self.driver.find_element("css selector", selector)
        field.clear()
        field.send_keys(words)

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
def page_of(host, monkeypatch):
    monkeypatch.setenv("no_proxy", "localhost,127.0.0.1")
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (*FLAGS, f"--user-data-dir={host.lab.folder}/profile"):
        options.add_argument(flag)
    service = Service(shutil.which("chromedriver"))
    with host.entered(), webdriver.Chrome(service=service, options=options) as driver:
        driver.get("http://127.0.0.1:8080/")
        yield Page(driver)
        assert [each for each in driver.get_log("browser") if each["source"] != "network"] == []


@pytest.fixture
def border(lab, dvmesh, monkeypatch):
    """Its page is open. It has two wired neighbours, and a radio with a sensor two hops away."""
    west, east, border = lab.host("west", 1), lab.host("east", 2), lab.host("border")
    lab.lay_out("west-border east-border west-east")
    for host in Radio(lab).lay_out("border-relay relay-sensor")[1:]:
        dvmesh(host, MESH, "")
    dvmesh(west, "redistribute proto 4"), dvmesh(east)
    router = Named(border, f"{MESH}web-listen 127.0.0.1:8080\nlog-level error\n")
    with page_of(border, monkeypatch) as page:
        yield page
    assert router.stop() == 0


def test_the_page_shows_both_engines_searches_and_copes_with_a_big_table(border, lab):
    page, hosts = border, lab.hosts
    west, sensor = hosts["west"], hosts["sensor"]
    page.await_text("#routes", f"{west.ipv4}/32validinstalledbabel{west.ipv4}to-westmetric 96")
    page.await_text("#drawing", f"{hosts['east'].ipv4}/32")
    page.await_text("#host", "border")
    page.await_text("#neighbours", "100%")
    page.await_text("#events", "found neighbour")

    page.type("#address", f"{sensor.ipv4}\n")
    page.await_text("#found", f"{sensor.ipv4}/32validinstalledaodv{hosts['relay'].ipv4}wlan02 hops")
    assert f"via {hosts['relay'].ipv4}" in page.text("#explanation")
    page.await_text("#routes", "2 hops")
    assert page.look("light", 1200, "light") != page.look("dark", 1200, "dark")
    page.look("phone", 360, "dark")
    page.await_text("#routes", f"{sensor.ipv4}/32invalid")
    page.type("#address", f"{HOSTILE}\n")
    page.await_text("#verdict", f"{HOSTILE} is not an IP address")

    west.ip(*(f"route add blackhole 10.1.{n // 250}.{n % 250} proto 4" for n in range(10_000)))
    page.await_text("#drawing", "and 9,999 others")
    assert page.driver.execute_script("return document.querySelectorAll('*').length") < 2000
    page.type("#filter", "10.1.39.249 to-west")
    page.await_text("#range", "1–1 of 1")

    config = lab.folder / "border.conf"
    config.write_text(config.read_text() + 'interface "<b>x"\n')
    hosts["border"].run(program("dvmeshctl"), "reload")
    page.await_text("#interfaces", "<b>x")
    assert not page.driver.find_elements("css selector", "img, b")


def test_a_group_s_many_children_break_no_address_in_two(cloud, monkeypatch):
    _, (hub, *others), routers = cloud(" ".join(f"hub-n{number}" for number in range(6)),
                                       "aodv-variant maodv\naodv-net-diameter 6\nweb-listen 8080")
    with ExitStack() as members, page_of(hub, monkeypatch) as page:
        members.enter_context(join(hub))
        page.await_text("#groups", f"{GROUP}leader, memberthis node")
        for host in others:
            members.enter_context(join(host))
        wait_until(lambda: routers[0].ask("groups")[0]["links"] == len(others), "the children")
        for host in others:
            page.await_text("#groups", host.ipv4)
        for width in (1200, 920, 740, 360):
            page.look(f"groups-{width}", width, "light")
            assert page.driver.execute_script("""
                const range = document.createRange();
                range.selectNodeContents(document.querySelector("#groups td"));
                return range.getClientRects().length""") == 1
