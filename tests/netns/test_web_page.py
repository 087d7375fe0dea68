"""The web page in headless Chromium."""

import re
from contextlib import ExitStack, contextmanager

import pytest
from bench.group_relay import GROUP, join
from bench.on_demand import CLOUD
from browser import Tab, browser
from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import Dvmesh, program
from helpers import suspended
from traffic import Stream

MESH = CLOUD + "aodv-prefix 10.77.0.0/24\nmesh-prefix 10.77.0.0/16\n"
TOKEN = "correct-horse-battery"
HOSTILE = "<img src=x>"


class Named(Dvmesh):
    def arguments(self):
        return ["unshare", "--uts", "sh", "-ec", f'hostname {self.host.name}; exec "$@"', "sh",
                *super().arguments()]


class Page(Tab):
    def is_green(self):
        """Whether the answer to a search is, in any part."""
        return bool(self.driver.find_elements("css selector", "#verdict.good, "
                                              "#answer:not(.stale) #found .good"))

    def search(self, words, verdict):
        self.type("#address", f"{words}\n")
        self.await_text("#verdict", verdict)

    def type(self, selector, words):
        field = self.driver.find_element("css selector", selector)
        field.clear()
        field.send_keys(words)


@contextmanager
def page_of(host, monkeypatch, address="127.0.0.1"):
    with browser(host, monkeypatch, f"http://{address}:8080/") as driver:
        yield Page(driver)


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
    west, relay, sensor = hosts["west"], hosts["relay"], hosts["sensor"]
    page.await_text("#routes", f"{west.ipv4}/32validinstalledbabel{west.ipv4}to-westmetric 96")
    page.await_text("#drawing", f"{hosts['east'].ipv4}/32")
    page.await_text("#host", "border")
    page.await_text("#neighbours", "100%")
    page.await_text("#events", "found neighbour")

    page.type("#address", f"{sensor.ipv4}\n")
    page.await_text("#found", "2 hops")
    with Stream(hosts["border"], sensor):
        page.await_text("#found", f"{sensor.ipv4}/32validinstalledaodv{relay.ipv4}wlan02 hops")
        page.await_text("#explanation", f"via {relay.ipv4}")
        page.await_text("#routes", "2 hops")
        assert page.look("light", 1200, "light") != page.look("dark", 1200, "dark")
        page.look("phone", 360, "dark")
    page.await_text("#routes", f"{sensor.ipv4}/32invalid")
    page.await_text("#verdict", f"{sensor.ipv4} has no route now. It had one at ")
    assert not page.is_green()
    page.search(HOSTILE, f"{HOSTILE} is not an IP address")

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


def test_old_news_is_never_shown_as_current(lab, dvmesh, monkeypatch):
    a, b = lab.lay_out("a-b")
    router = dvmesh(a, "web-listen 8080")
    dvmesh(b)
    with page_of(a, monkeypatch) as page:
        page.search(b.ipv4, f"{b.ipv4} has a route.")
        assert page.is_green()
        with suspended(router):
            page.await_text("#liveness", "no answer")
            assert re.fullmatch(r"last contact .*\d:\d\d:\d\d, \d+ \w+ ago", page.text("#contact"))
            assert "dates from" in page.text("#verdict") and not page.is_green()
        page.await_text("#verdict", "has a route.")
        page.await_text("#liveness", "live")

        a.ip("link set to-b down")
        page.await_text("#verdict", f"{b.ipv4} has no route now.")
        assert not page.driver.find_elements("css selector", "#verdict.good")
        page.search(a.ipv4, "is an address of this node")
        router.stop()
        page.await_text("#liveness", "the daemon does not answer")
        assert not page.is_green()
        page.search(b.ipv4, "the daemon does not answer")


def test_addresses_and_prefixes_find_their_routes_and_changes_are_named(lab, dvmesh, monkeypatch):
    a, b = lab.lay_out("a-b")
    dvmesh(a, "web-listen 8080"), dvmesh(b, "redistribute proto 4")
    a.ip("route add 192.0.2.0/24 dev to-b")
    prefixes = ["2001:db8:a00::/40", *(f"10.1.{number}.0/24" for number in range(20))]
    with page_of(a, monkeypatch) as page:
        page.await_text("#routes", f"{b.ipv4}/32validinstalled")
        b.ip(*(f"route add blackhole {prefix} proto 4" for prefix in prefixes))
        page.await_text("#events", "routes added")
        for words, prefix in [("10.1.7.99", "10.1.7.0/24"), ("10.1.8.128/25", "10.1.8.0/24"),
                              ("2001:DB8:aff:0::1", prefixes[0])]:
            page.type("#filter", words)
            page.await_text("#routes", prefix)
            assert page.text("#range") == "1–1 of 1"
        for words, verdict in [
                ("10.1.7.99", "10.1.7.99 has a route."), ("10.1.7.0/24", "A route covers"),
                ("10.1.0.0/16", "Only parts of"), ("10.2.0.0/16", "10.2.0.0/16 has no route."),
                ("[2001:db8:a01::1]", "] has a route."), ("10.2.0.1/32", "1/32 has no route."),
                ("192.0.2.1", "one of the host's own"), ("fe80::1%to-b", "no router forwards"),
                ("10.1.7.0/33", "not an IP address or a prefix")]:
            page.search(words, verdict)
        b.ip(*(f"route del blackhole {prefix} proto 4" for prefix in prefixes))
        page.await_text("#events", "routes withdrawn")


def test_a_viewer_from_afar_searches_with_the_token_and_can_correct_a_search(
        lab, dvmesh, monkeypatch):
    (lab.folder / "token").write_text(TOKEN)
    viewer, a = lab.host("viewer", 1), lab.host("a")
    lab.wire(viewer, a)
    viewer.ip("address add 192.0.2.2/24 dev to-a"), a.ip("address add 192.0.2.1/24 dev to-viewer")
    _, b, c = Radio(lab).lay_out("a-b b-c")
    dvmesh(b, MESH, ""), dvmesh(c, MESH, "")
    router = dvmesh(a, f"{MESH}web-listen 192.0.2.1:8080\nweb-token-file {lab.folder}/token", "")
    with page_of(viewer, monkeypatch, "192.0.2.1") as page:
        assert not page.driver.find_element("id", "token").is_displayed()
        page.search(c.ipv4, "a search needs the token")
        page.type("#token", "wrong—token\n")
        page.await_text("#verdict", "that is not the token")
        assert router.ask("status")["aodv"]["searches"] == 0

        page.type("#token", TOKEN)
        page.search("10.77.0.222", "Searching for 10.77.0.222")
        wait_until(lambda: router.ask("status")["aodv"]["searches"], "the first search")
        page.type("#address", f"{c.ipv4}\n")
        assert c.ipv4 in page.text("#verdict")
        page.await_text("#found", f"aodv{b.ipv4}wlan02 hops")


def test_the_table_of_groups_follows_a_relay_onto_the_tree_and_off_it(cloud, monkeypatch):
    _, (a, relay, c), routers = cloud("a-relay relay-c",
                                      "aodv-variant maodv\naodv-net-diameter 6\nweb-listen 8080")
    with page_of(relay, monkeypatch) as page, join(a):
        page.await_text("#groups", "relays none")
        wait_until(lambda: [each for each in routers[0].ask("groups") if each["state"] == "leader"],
                   "a leader")
        with join(c):
            page.await_text("#groups", f"{GROUP}attached{a.ipv4}, 1 hop{a.ipv4}{c.ipv4}")
            page.search(GROUP, "is a multicast group")
        wait_until(lambda: "attached" not in page.text("#groups"), "the relay to leave the tree")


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
