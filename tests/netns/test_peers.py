"""Beside implementations that are not ours."""

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import Babeld, Bird
from helpers import await_learnt, await_reach, capture, iface_of, learnt, route_of

from conftest import FAST


@pytest.mark.parametrize("style", ["wired", "wireless", "wired unicast true"])
def test_a_mixed_line_routes_both_families(lab, dvmesh, style):
    a, b, c, d, e = lab.lay_out("a-b b-c c-d d-e")
    kind = style.split()[0]
    Babeld(b, FAST + f"default type {kind}")
    Bird(d, f"type {kind}; hello interval 1 s;")
    routers = [dvmesh(host, f"default type {style}") for host in (a, c, e)]
    await_reach(a, e)
    await_reach(b, d)

    routers[2].stop()
    for host in (a, b, c):
        await_learnt(host, e.ipv4, False)
    status = routers[1].ask("status")["babel"]
    assert not any(status["dropped"].values())


@pytest.mark.parametrize("peer", ["babeld", "bird"])
def test_a_seqno_request_crosses_a_peer_and_tshark_finds_no_fault(lab, dvmesh, peer):
    a, z, b, c = lab.lay_out("a-z a-b b-c c-z")
    with capture(a, "to-b", "udp port 6696") as fields:
        if peer == "babeld":
            Babeld(b, "default hello-interval 1")
        else:
            Bird(b, "type wireless; hello interval 1 s; rxcost 96;")
        router = dvmesh(a, "interface to-b rxcost 2000")
        origin = dvmesh(z, "redistribute proto 4")
        dvmesh(c)
        z.ip(*(f"route add blackhole {prefix} proto 4" for number in range(200)
               for prefix in (f"10.1.{number}.0/24", f"2001:db8:1:{number:x}::/64")))
        wait_until(lambda: any(route["prefix"] == f"{z.ipv4}/32" and route["state"] == "unfeasible"
                               for route in router.ask("routes")), "an unfeasible route")
        seqno = origin.ask("status")["babel"]["seqno"]

        lab.cut(a, z)
        wait_until(lambda: a.device_towards(z.ipv4) == "to-b", "the long way")
        await_reach(a, z)
        assert origin.ask("status")["babel"]["seqno"] != seqno
        ours = f"ipv6.src == {iface_of(router, 'to-b')['ipv6']}"
        wait_until(lambda: {"4", "5", "6", "7", "8", "9", "10"} <= {
            kind for [kinds] in fields(ours, "babel.message.type") for kind in kinds.split(",")
        }, "each kind of TLV to be captured")

    assert fields(f"{ours} && (_ws.malformed || _ws.expert || !babel)", "frame.number") == []
    assert {tuple(row) for row in fields(ours, "ipv6.hlim", "ipv6.tclass", "udp.srcport")} == {
        ("1", "0x000000c0", "6696")}


@pytest.mark.parametrize("peer", ["babeld", "bird"])
def test_a_peer_gets_periodic_updates_and_ignores_summaries(lab, dvmesh, peer):
    a, b = lab.lay_out("a-b")
    first, second = "2001:db8:1::/48", "2001:db8:2::/48"
    a.ip(*(f"route add blackhole {prefix} proto 4" for prefix in (first, second)))
    if peer == "babeld":
        Babeld(b, FAST)
    else:
        Bird(b, "type wired; hello interval 1 s;")
    with capture(a, "to-b", "udp port 6696") as fields:
        router = dvmesh(a, "default hello-interval 0.5 sparse-updates true\nredistribute proto 4")
        ours = f"ipv6.src == {wait_until(lambda: iface_of(router, 'to-b')['ipv6'], 'an address')}"

        def await_forwarding(prefix, wanted):
            wait_until(lambda: any("gateway" in route for route in b.routes(prefix)) == wanted,
                       f"{peer} to {'take' if wanted else 'drop'} {prefix}")

        for prefix in (first, second):
            await_forwarding(prefix, True)
        wait_until(lambda: fields(f"{ours} && babel.message.type == 224", "frame.number"),
                   "a Summary")
        updates = f"{ours} && babel.message.type == 8 && babel.message.interval == 200"
        so_far = len(fields(updates, "frame.number"))
        wait_until(lambda: len(fields(updates, "frame.number")) >= so_far + 3, "periodic updates")
        assert not iface_of(router, "to-b")["sparse_updates"]
        await_forwarding(second, True)
        a.ip(f"route del blackhole {first} proto 4")
        await_forwarding(first, False)

    # It hears only Hellos and IHUs, so the route must expire there.
    b.nft("add table inet deaf\n"
          "add chain inet deaf in { type filter hook input priority 0; }\n"
          "add rule inet deaf in udp dport 6696 @th,96,8 8 drop\n"
          "add rule inet deaf in udp dport 6696 udp length > 56 drop")
    a.ip(f"route del blackhole {second} proto 4")
    await_forwarding(second, False)
    b.nft("delete table inet deaf")
    await_reach(a, b)
    assert not any("gateway" in route for route in b.routes(second))


def test_ipv4_over_ipv6_next_hops_works_with_babeld(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    a.ip("address flush dev to-b scope global")
    b.ip("address flush dev to-a scope global")
    Babeld(b, FAST)
    router = dvmesh(a)
    await_reach(a, b)
    assert route_of(router, f"{b.ipv4}/32")["via"].startswith("fe80:")
    assert learnt(b) == {a.ipv4, a.ipv6}
