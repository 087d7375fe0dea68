"""Devices and addresses that come, go and change."""

from dvmesh_lab.netns import wait_until
from helpers import await_learnt, await_reach, iface_of, suspended


def await_reason(router, device, reason):
    wait_until(lambda: iface_of(router, device)["reason"] == reason, reason)


def test_a_device_may_be_absent_down_or_without_addresses(lab, dvmesh):
    a, b = lab.host("a"), lab.host("b")
    router = dvmesh(a, "interface to-b")
    dvmesh(b, "interface to-a")
    await_reason(router, "to-b", "there is no such device")

    a.ip(f"link add to-b type veth peer name to-a netns {b.namespace}",
         "link set to-b addrgenmode none")
    await_reason(router, "to-b", "the device is down")
    b.ip("link set to-a up")
    a.ip("link set to-b up")
    await_reason(router, "to-b", "it has no IPv6 link-local address")

    a.ip("address add fe80::a/64 dev to-b")
    await_reach(a, b)
    assert router.log().count("waiting") == 3


def test_addresses_may_change_under_the_daemon(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    dvmesh(a), dvmesh(b)
    await_reach(a, b)
    a.ip("address flush dev to-b", "address add fe80::77/64 dev to-b",
         "address add 192.0.2.1/32 dev to-b")
    wait_until(lambda: [route.get("gateway") for host in (a.ipv4, a.ipv6)
                        for route in b.routes(host)] == ["192.0.2.1", "fe80::77"], "new next hops")
    await_reach(a, b)
    await_learnt(b, "192.0.2.1")
    a.ip("address del 192.0.2.1/32 dev to-b")
    await_learnt(b, "192.0.2.1", False)
    await_reach(a, b)


def test_carrier_loss_needs_no_missed_hellos(lab, dvmesh):
    a, b, c = lab.lay_out("a-b a-c c-b")
    for host in (a, b, c):
        dvmesh(host, "default hello-interval 600\nsmoothing-half-life 0")
    wait_until(lambda: a.device_towards(b.ipv4) == "to-b" and c.reaches(a) and c.reaches(b),
               "the direct route")
    b.ip("link set to-a down")
    wait_until(lambda: a.device_towards(b.ipv4) == "to-c", "the other route")


def test_joining_and_leaving_a_bridge_is_not_a_deletion(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router, _ = dvmesh(a), dvmesh(b)
    a.ip("link add br0 type bridge", "link set to-b master br0", "link set to-b nomaster")
    await_reach(a, b)
    assert "no such device" not in router.log()


def test_lost_address_events_are_made_up_for(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router, _ = dvmesh(a), dvmesh(b)
    await_reach(a, b)
    with suspended(router):
        a.ip(*["address add 10.1.0.1/32 dev lo", "address del 10.1.0.1/32 dev lo"] * 5000,
             "address add 10.1.0.2/32 dev lo", f"address del {a.ipv6}/128 dev lo")
    wait_until(lambda: {route["prefix"] for route in router.ask("routes")
                        if route["state"] == "exported"} == {f"{a.ipv4}/32", "10.1.0.2/32"},
               "the daemon to catch up")
