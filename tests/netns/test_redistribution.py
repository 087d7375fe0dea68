"""What is exported follows the kernel's routes."""

import pytest
from dvmesh_lab.netns import wait_until
from helpers import await_learnt, await_reach, route_of


@pytest.fixture
def pair(lab, dvmesh):
    def start(config):
        a, b = lab.lay_out("a-b")
        a.ip("link add lan type veth peer name far", "link set lan up", "link set far up",
             "address add 192.168.1.1/24 dev lan", "address add 2001:db8:1::1/64 dev lan")
        routers = dvmesh(a, config), dvmesh(b)
        await_reach(a, b)
        return a, b, *routers
    return start


def exported(router):
    return {route["prefix"] for route in router.ask("routes") if route["protocol"] == "kernel"}


def await_exported(router, *prefixes):
    wait_until(lambda: exported(router) == set(prefixes), f"exports to be {prefixes}")


def test_routes_come_and_go(pair):
    a, b, router, peer = pair("redistribute ip 10.0.0.0/8 metric 128")
    a.ip("route add 10.2.0.0/16 dev lan", "route add 10.1.0.0/16 dev lan proto 4 metric 1",
         "route add blackhole 10.1.0.0/16 proto 4 metric 2")
    await_learnt(b, "10.1.0.0/16")
    assert route_of(peer, "10.1.0.0/16")["metric"] == 128 + 96

    a.ip("route del 10.1.0.0/16 metric 1", "route add 10.3.0.0/16 dev lan proto 4")
    await_exported(router, "10.1.0.0/16", "10.3.0.0/16")
    a.ip("route del 10.1.0.0/16 metric 2", "route replace 10.3.0.0/16 dev lan proto boot")
    await_exported(router)
    await_learnt(b, "10.1.0.0/16", False)
    [held] = b.routes("10.1.0.0/16")
    assert (held["type"], held["metric"]) == ("unreachable", 4294967295)


@pytest.mark.parametrize("event", ["link set lan down", "address del 192.168.1.1/24 dev lan"])
def test_ipv4_routes_that_vanish_without_an_event(pair, event):
    a, _, router, _ = pair("redistribute proto 4")
    a.ip("route add 10.1.0.0/16 via 192.168.1.2 proto 4")
    await_exported(router, "10.1.0.0/16")
    a.ip(event)
    await_exported(router)


def test_a_dead_route_is_not_exported(pair):
    a, _, router, _ = pair("redistribute proto 4")
    for family in ("ipv4", "ipv6"):
        a.sysctl(f"{family}/conf/lan/ignore_routes_with_linkdown", 1)
    a.ip("route add 10.1.0.0/16 dev lan proto 4", "route add 2001:db8:2::/48 dev lan proto 4",
         "route add 10.2.0.0/16 proto 4 nexthop dev lan nexthop dev to-b")
    everything = "10.1.0.0/16", "2001:db8:2::/48", "10.2.0.0/16"
    await_exported(router, *everything)
    a.ip("link set far down")
    await_exported(router, "10.2.0.0/16")
    a.ip("link set far up")
    await_exported(router, *everything)


def test_one_next_hop_of_an_ipv6_route_may_go(pair):
    a, _, router, _ = pair("redistribute proto 4")
    hops = [f"2001:db8:2::/48 via 2001:db8:1::{number} proto 4" for number in (2, 3)]
    a.ip(*(f"route append {hop}" for hop in hops), f"route del {hops[0]}",
         "route add blackhole 10.1.0.0/16 proto 4")
    await_exported(router, "2001:db8:2::/48", "10.1.0.0/16")
    a.ip(f"route del {hops[1]}")
    await_exported(router, "10.1.0.0/16")


def test_replacing_one_of_two_like_routes_keeps_the_other(pair):
    a, _, router, _ = pair("redistribute proto 4")
    a.ip(*(f"route append 10.1.0.0/16 via 192.168.1.{number} proto 4" for number in (2, 3)),
         "route replace 10.1.0.0/16 via 192.168.1.4 proto 4",
         "route del 10.1.0.0/16 via 192.168.1.4", "route add blackhole 10.2.0.0/16 proto 4")
    await_exported(router, "10.1.0.0/16", "10.2.0.0/16")
