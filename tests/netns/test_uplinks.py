"""Learnt routes beside the host's own, and gateways whose uplink fails."""

import pytest
from dvmesh_lab.netns import wait_until
from helpers import await_learnt, await_reach, learnt, network_settings, route_of

INTERNET = "198.51.100.1", "2001:db8:ffff::1"
GATEWAY = "redistribute ip 0.0.0.0/0 eq 0 proto 16\nredistribute ip ::/0 eq 0 proto 16\n"


def add_wan(host):
    """Taking `isp` down takes the carrier away."""
    host.ip("link add wan type veth peer name isp", "link set wan up", "link set isp up",
            "address add 192.0.2.2/24 dev wan", "address add 2001:db8:1::2/64 dev wan nodad")


def add_defaults(host, metric=0):
    """As a DHCP client does. It fails if a route of the same metric is there."""
    host.ip(*(f"route add default via {router} proto 16 metric {metric}"
              for router in ("192.0.2.1", "2001:db8:1::1")))


def await_exit(host, device):
    wait_until(lambda: [host.device_towards(address) for address in INTERNET] == [device] * 2,
               f"{host.name} to reach the Internet by {device}")


def await_two_learnt_defaults(host):
    wait_until(lambda: len(host.routes("default proto 42")) == 2, "the mesh's default routes")


@pytest.fixture
def start_gateway(dvmesh):
    def start(host, config="", metric=0):
        add_wan(host)
        add_defaults(host, metric)
        return dvmesh(host, GATEWAY + config)
    return start


@pytest.mark.parametrize("metric", [0, 600])
def test_the_hosts_own_default_route_may_come_and_go(lab, dvmesh, start_gateway, metric):
    gateway, a = lab.lay_out("gateway-a")
    add_wan(a)
    start_gateway(gateway), dvmesh(a)
    for _ in range(2):
        await_exit(a, "to-gateway")
        add_defaults(a, metric)
        await_exit(a, "wan")
        a.ip("route del 0.0.0.0/0 proto 16", "route del ::/0 proto 16")
        assert a.device_towards(INTERNET[0]) == "to-gateway"


def test_a_learnt_default_route_goes_ahead_of_a_last_resort(lab, dvmesh, start_gateway):
    gateway, a = lab.lay_out("gateway-a")
    a.ip("route add unreachable 0.0.0.0/0 metric 4096", "route add unreachable ::/0 metric 4096")
    start_gateway(gateway), dvmesh(a)
    await_exit(a, "to-gateway")


def test_kernel_priority_holds_for_default_routes_too(lab, dvmesh, start_gateway):
    gateway, a = lab.lay_out("gateway-a")
    add_wan(a)
    add_defaults(a, 100)
    start_gateway(gateway), dvmesh(a, "kernel-priority 7")
    await_exit(a, "to-gateway")
    assert {route["metric"] for route in a.routes("default proto 42")} == {7}


@pytest.mark.parametrize("config", ["", "kernel-priority 0"])
def test_a_relay_with_its_own_default_route_passes_the_meshs_on(lab, dvmesh, start_gateway, config):
    gateway, relay, a = lab.lay_out("gateway-relay relay-a")
    add_wan(relay)
    add_defaults(relay)
    router = start_gateway(gateway)
    dvmesh(relay, config), dvmesh(a)
    await_exit(a, "to-relay")
    await_exit(relay, "wan")
    router.stop()
    await_exit(a, None)


def test_any_prefix_is_passed_on_if_the_relays_own_route_is_safe(lab, dvmesh):
    origin, relay, a = lab.lay_out("origin-relay relay-a")
    subnet, blackhole, backwards = prefixes = "192.0.2.0/24", "10.1.0.0/16", "10.2.0.0/16"
    origin.ip(*(f"route add blackhole {prefix} proto 4" for prefix in prefixes))
    add_wan(relay)
    relay.ip(f"route add blackhole {blackhole}",
             f"route add {backwards} via {a.ipv4} dev to-a onlink")
    dvmesh(origin, "redistribute proto 4"), dvmesh(a)
    router = dvmesh(relay)
    wait_until(lambda: all(route_of(router, prefix).get("state") == "refused"
                           for prefix in prefixes), "the refusals")
    await_learnt(a, subnet)
    await_reach(a, origin)
    assert not {blackhole, backwards} & learnt(a)
    relay.ip("link set isp down")
    await_learnt(a, subnet, False)


@pytest.mark.parametrize("config, metric", [("", 0), ("", 2000), ("kernel-priority 3000", 0)])
def test_a_gateway_without_carrier_relays_to_the_other(lab, dvmesh, start_gateway, config, metric):
    a, near, far = lab.lay_out("a-near near-far")
    router = start_gateway(near, config, metric)
    start_gateway(far), dvmesh(a)
    await_reach(a, far)
    await_exit(a, "to-near")
    settings = network_settings(near)
    near.ip("link set isp down")
    await_exit(near, "to-far")
    assert not any(route["protocol"] == "kernel" for route in router.ask("routes"))
    await_exit(a, "to-near")
    near.ip("link set isp up")
    await_exit(near, "wan")
    wait_until(lambda: network_settings(near) == settings and not near.routes("default proto 42"),
               "the gateway to be as it was")


def test_one_that_may_not_tell_the_kernel_draws_no_traffic(lab, dvmesh, start_gateway):
    a, near, far = lab.lay_out("a-near near-far")
    for family in ("ipv4", "ipv6"):
        near.sysctl(f"{family}/conf/all/forwarding", 1)
    start_gateway(near, "skip-kernel-setup true"), start_gateway(far), dvmesh(a)
    await_exit(a, "to-near")
    near.ip("link set isp down")
    await_two_learnt_defaults(near)
    await_exit(a, None)


def test_a_subnet_without_carrier_is_a_last_resort(lab, dvmesh):
    near, a, _, far = hosts = lab.lay_out("near-a a-relay relay-far")
    add_wan(near), add_wan(far)
    for host in hosts:
        dvmesh(host, "redistribute proto 2 ip 192.0.2.0/24\nredistribute local deny")
    for host, device in ((None, "to-near"), (near, "to-relay"), (far, "to-near")):
        if host:
            host.ip("link set isp down")
        wait_until(lambda: a.device_towards("192.0.2.2") == device, f"the way by {device}")
