"""Fast failover on a real kernel. Hellos are so rare, or so untouched, that they cannot help."""

import signal
import socket
import time
from contextlib import ExitStack
from pathlib import Path

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.outages import AODV, TWO_WAYS
from dvmesh_lab.relay import Relay
from dvmesh_lab.stream import PORT
from extensions import BRISK, drop_arriving, start_peer
from helpers import await_route, iface_of
from traffic import Stream

BABEL_PORT = 6696
NO_WAIT = AODV + "aodv-reboot-wait 0\n"
RARE_HELLOS = {"babel": "default type wired hello-interval 150\n",
               "aodv": NO_WAIT + "aodv-hello false\naodv-allowed-hello-loss 200\n"}


def assert_heals(stream, router, cut):
    """b must give up the way through c."""
    b = router.host
    wait_until(lambda: b.device_towards(stream.address[0]) == "to-c", "the shorter way")
    stream.await_arrivals(50)
    cut()
    wait_until(lambda: b.device_towards(stream.address[0]) == "to-d", "the longer way")
    stream.await_arrivals()
    assert router.ask("status")["fast_failovers"]


@pytest.mark.parametrize("engine", RARE_HELLOS)
@pytest.mark.parametrize("tun", [False, True], ids=["tap", "tun"])
def test_a_silent_break_heals(lab, dvmesh, engine, tun):
    a, b, c, z, d, _ = hosts = lab.lay_out(TWO_WAYS)
    b.ip("link del to-c")
    with Relay(b, c, tun=tun) as relay:
        def cut():
            if engine == "aodv":
                lab.mend(b, d)
            relay.dropping = True

        # If a stall sent AODV the longer way too soon, it would stay there.
        if engine == "aodv":
            lab.cut(b, d)
        routers = [dvmesh(host, base=RARE_HELLOS[engine]) for host in hosts]
        with Stream(a, z) as stream:
            assert_heals(stream, routers[1], cut)


@pytest.mark.parametrize("ipv6", [False, True], ids=["ipv4", "ipv6"])
def test_so_it_does_on_a_link_with_only_ipv6(lab, dvmesh, ipv6):
    a, b, c, z, *_ = hosts = lab.lay_out(TWO_WAYS)
    b.ip("address flush dev to-c scope global")
    c.ip("address flush dev to-b scope global")
    routers = [dvmesh(host, base=RARE_HELLOS["babel"]) for host in hosts]
    with Stream(a, z, ipv6=ipv6) as stream:
        assert_heals(stream, routers[1], lambda: lab.cut(b, c))


@pytest.mark.parametrize("peer", ["babeld", "bird"])
def test_and_among_stock_peers_whose_hellos_still_cross(lab, dvmesh, peer):
    a, b, c, z, d, e = lab.lay_out(TWO_WAYS)
    router = dvmesh(b, base=BRISK)
    for host in (a, c, z, d, e):
        start_peer(peer, host)
    with Stream(a, z) as stream:
        assert_heals(stream, router, lambda: c.nft(
            "add table netdev cut\n"
            "add chain netdev cut b { type filter hook ingress device to-b priority 0; }\n"
            "add rule netdev cut b ether daddr != 33:33:0:1:0:6 drop"))


def test_lost_carrier_needs_no_probe(lab, dvmesh):
    a, b, c, z, d, _ = hosts = lab.lay_out(TWO_WAYS)
    for host in hosts:
        dvmesh(host, "fast-failover false", RARE_HELLOS["babel"])
    await_route(b, z, c)
    c.ip("link set to-b down")
    await_route(b, z, d)
    wait_until(lambda: a.ping(z.ipv4), "a ping")


def is_probe(packet, tun):
    """Or its answer, or a Hello of AODV's: anything but data and IPv6 multicast."""
    if not tun and packet[12:14] == b"\x08\x06":
        return True
    ip = packet if tun else packet[14:]
    return ip[24] != 0xFF if ip[0] >> 4 == 6 else int.from_bytes(ip[22:24]) != PORT


@pytest.mark.parametrize("config", [BRISK, NO_WAIT + "aodv-hello false"], ids=["babel", "aodv"])
@pytest.mark.parametrize("tun", [False, True], ids=["tap", "tun"])
def test_a_link_is_probed_only_while_it_carries_data(lab, dvmesh, config, tun):
    a, b = lab.host("a"), lab.host("b")
    with Relay(a, b, tun=tun, record=True) as relay:
        def probes_within(seconds):
            seen = len(relay.sent_by[a])
            time.sleep(seconds)
            return sum(is_probe(packet, tun) for packet in relay.sent_by[a][seen:])

        dvmesh(a, base=config), dvmesh(b, base=config)
        with Stream(a, b) as stream:
            stream.await_arrivals(50)
            wait_until(lambda: probes_within(1) >= 3, "probes")
        wait_until(lambda: probes_within(2) == 0, "the probes to end")


def assert_only_the_last_wakes(router, table, is_watched, *actions):
    """Frozen, the daemon leaves in its socket whatever the filter has let through."""
    def queued():
        with router.host.entered():
            heading, *rows = Path("/proc/thread-self/net", table).read_text().splitlines()
        sockets = [dict(zip(heading.split(), row.split())) for row in rows]
        return sum(int(found["Rmem"]) for found in sockets if is_watched(found))

    def effects():
        router.process.send_signal(signal.SIGSTOP)
        wait_until(lambda: ") T " in Path(f"/proc/{router.process.pid}/stat").read_text(), "a halt")
        seen = []
        for action in actions:
            action()
            seen.append(queued() > 0)
        router.process.send_signal(signal.SIGCONT)
        return seen

    # The kernel's own traffic can spoil a try.
    wait_until(lambda: effects() == [False] * (len(actions) - 1) + [True], "the filter to work")


@pytest.mark.parametrize("family, address", [(socket.AF_INET, "10.77.9.9"),
                                             (socket.AF_INET6, "2001:db8:9::9")])
def test_only_outgoing_data_wakes_the_watch_on_a_tunnel(lab, dvmesh, family, address):
    a, b = lab.host("a"), lab.host("b")
    with ExitStack() as stack:
        relay = stack.enter_context(Relay(a, b, tun=True, record=True))
        relay.dropping = True
        a.ip(f"route add {address} dev to-b")
        sender = stack.enter_context(a.socket(family, socket.SOCK_DGRAM))
        sender.sendto(b"data", (address, PORT))
        [data] = wait_until(lambda: [p for p in relay.sent_by[a] if p.endswith(b"data")], "data")
        router = dvmesh(a, "in deny")
        wait_until(lambda: iface_of(router, "to-b")["packets_sent"], "a Hello")
        drop_arriving(a, f"udp dport {PORT}")  # or it would be sent out again
        assert_only_the_last_wakes(router, "packet", lambda _: True,
                                   lambda: relay.deliver(b, data),
                                   lambda: sender.sendto(b"control", (address, BABEL_PORT)),
                                   lambda: sender.sendto(b"data", (address, PORT)))


def test_a_neighbour_entry_that_goes_stale_wakes_nobody(lab, dvmesh):
    a, _ = lab.lay_out("a-b")
    neighbour_group = 1 << 2

    def set_state(state):
        return lambda: a.ip(f"neigh replace 10.77.9.9 dev to-b lladdr 2:0:0:0:0:9 nud {state}")

    set_state("permanent")()
    assert_only_the_last_wakes(dvmesh(a), "netlink",
                               lambda found: int(found["Groups"], 16) & neighbour_group,
                               set_state("stale"), set_state("permanent"))
