"""Source-specific routes (RFC 9079), as the kernel follows them."""

import json

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import Babeld, Bird
from extensions import BRISK, await_packets
from helpers import attempt, await_learnt, await_reach, capture, iface_of

PREFIX, TARGET = "2001:db8:d::/48", "2001:db8:d::1"
SOURCE, INSIDE = "2001:db8:5::/48", "2001:db8:5::1"
# One from each half of the address space, since each half has its own copy.
OUTSIDE = ("2001:db8:6::1", "fd00::1")
COPIES = {"::/1", "8000::/1"}
EXPORT = "redistribute proto 4\n"


def device_for(host, source, target=TARGET):
    done = attempt(host, "ip", "-6", "-j", "route", "get", target, "from", source)
    return json.loads(done.stdout)[0]["dev"] if done.returncode == 0 else None


def await_devices(host, inside, outside, target=TARGET):
    wait_until(lambda: [device_for(host, source, target) for source in (INSIDE, *OUTSIDE)]
               == [inside, outside, outside], f"{host.name} to use {inside} and {outside}")


def sources(host):
    return {route["from"] for route in host.routes("proto 42") if "from" in route}


def add_stub(host):
    """Somewhere for static routes to point, outside Babel."""
    host.ip("link add stub type veth peer name stub-end", "link set stub up",
            "link set stub-end up")


def static(host, verb, route):
    host.ip(f"route {verb} {route} via fe80::99 dev stub proto 4")


@pytest.fixture
def line(lab):
    hosts = lab.lay_out("a-b b-c")
    for host in hosts:
        add_stub(host)
    return hosts


@pytest.mark.parametrize("peer", ["babeld", "bird"])
def test_routes_with_a_source_go_both_ways(lab, dvmesh, line, peer):
    a, b, c = line
    theirs, target = "2001:db8:e::/48", "2001:db8:e::1"
    static(a, "add", f"{PREFIX} from {SOURCE}")
    if peer == "babeld":
        static(b, "add", theirs)
        Babeld(b, BRISK + f"redistribute ip {theirs} proto 4 src-prefix {SOURCE}")
    else:
        Bird(b, "type wired; hello interval 500 ms;", sadr=True,
             extra=f"protocol static {{ ipv6 sadr; route {theirs} from {SOURCE} blackhole; }}")
    for host in (a, c):
        dvmesh(host, EXPORT, BRISK)
    await_devices(b, "to-a", None)
    await_devices(c, "to-b", None)
    await_devices(a, "to-b", None, target)

    static(a, "del", f"{PREFIX} from {SOURCE}")
    await_devices(b, None, None)
    await_devices(c, None, None)


def test_src_prefix_gives_a_default_route_a_source_and_it_needs_no_copies(dvmesh, line):
    a, b, c = line
    static(a, "add", "::/0")
    static(c, "add", "::/0")
    dvmesh(a, f"redistribute ip ::/0 eq 0 proto 4 src-prefix {SOURCE}", BRISK)
    dvmesh(b, "", BRISK)
    Babeld(c, BRISK + EXPORT)
    await_devices(b, "to-a", "to-c")
    await_devices(c, "to-b", "stub")
    assert sources(b) == {SOURCE}


def test_our_plain_route_still_serves_other_sources(dvmesh, line):
    a, b, c = line
    static(a, "add", f"{PREFIX} from {SOURCE}")
    static(c, "add", PREFIX)
    dvmesh(a, EXPORT, BRISK)
    router = dvmesh(b, "", BRISK)
    dvmesh(c, EXPORT, BRISK)
    await_devices(b, "to-a", "to-c")
    assert sources(b) == {SOURCE} | COPIES

    static(c, "del", PREFIX)
    await_devices(b, "to-a", None)
    static(c, "add", PREFIX)
    await_devices(b, "to-a", "to-c")
    router.stop()
    assert b.routes("proto 42") == []


@pytest.mark.parametrize("ending", ["plain route goes", "specific route goes", "exit"])
def test_a_foreign_plain_route_still_serves_other_sources(dvmesh, line, ending):
    a, b, _ = line
    static(a, "add", f"{PREFIX} from {SOURCE}")
    static(b, "add", PREFIX)
    dvmesh(a, EXPORT, BRISK)
    router = dvmesh(b, "", BRISK)
    await_devices(b, "to-a", "stub")
    assert sources(b) == {SOURCE} | COPIES

    if ending == "plain route goes":
        static(b, "del", PREFIX)
        await_devices(b, "to-a", None)
        assert sources(b) == {SOURCE}
    elif ending == "specific route goes":
        static(a, "del", f"{PREFIX} from {SOURCE}")
        wait_until(lambda: sources(b) == set(), "the hold to end and the copies to go")
        await_devices(b, "stub", "stub")
    else:
        router.stop()
        assert sources(b) == set()
        await_devices(b, "stub", "stub")


def test_a_foreign_route_with_a_source_does_not_hide_ours(dvmesh, line):
    a, b, _ = line
    static(a, "add", PREFIX)
    Babeld(a, BRISK + EXPORT)
    dvmesh(b, "", BRISK)
    await_devices(b, "to-a", "to-a")

    static(b, "add", f"{PREFIX} from {SOURCE}")
    await_devices(b, "stub", "to-a")
    assert sources(b) == COPIES
    static(b, "del", f"{PREFIX} from {SOURCE}")
    wait_until(lambda: sources(b) == set(), "the copies to go")
    await_devices(b, "to-a", "to-a")


def test_without_subtrees_a_route_with_a_source_is_denied(dvmesh, line):
    a, b, _ = line
    static(a, "add", f"{PREFIX} from {SOURCE}")
    Babeld(a, BRISK + EXPORT)
    router = dvmesh(b, "ipv6-subtrees false", BRISK)
    wait_until(lambda: any((route["prefix"], route.get("from"), route["state"])
                           == (PREFIX, SOURCE, "denied") for route in router.ask("routes")),
               "the route to be listed as denied")
    assert device_for(b, INSIDE) is None


def test_rfc6126_compatible_keeps_sources_and_new_hellos_off_one_link(dvmesh, line):
    a, b, c = line
    static(b, "add", f"{PREFIX} from {SOURCE}")
    with capture(b, "to-a", "udp port 6696") as fields:
        router = dvmesh(b, EXPORT + "default unicast true enable-timestamps true\n"
                        "interface to-a rfc6126-compatible true", BRISK)
        for host in (a, c):
            Babeld(host, BRISK + "default enable-timestamps true")
        await_devices(c, "to-b", None)
        await_reach(a, c)
        await_learnt(a, b.ipv6)
        await_packets(router)
        ours = f"ipv6.src == {iface_of(router, 'to-a')['ipv6']}"
        wait_until(lambda: fields(f"{ours} && babel.message.type == 8", "frame.number"),
                   "updates to be captured")
    assert sources(a) == set()
    assert fields(f"{ours} && (babel.subtlv.type == 128 || babel.message.interval == 0"
                  " || (babel.message.type == 4 && ipv6.dst != ff02::1:6))", "frame.number") == []
