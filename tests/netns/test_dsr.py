"""DSR on real kernels, with unchanged programs."""

import os

from bench.relay import Relay
from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import program
from helpers import add_lan, attempt, capture, network_settings, reload_by_command, route_of
from test_nat import Internet
from traffic import Stream, send_by_tcp

DSR = "interface wlan0 protocol dsr\n"


def start(lab, dvmesh, pairs, config=""):
    radio = Radio(lab)
    hosts = radio.lay_out(pairs)
    return radio, hosts, [dvmesh(host, f"node-name {host.name}\n{config}", DSR) for host in hosts]


def counters(router):
    return router.ask("status")["dsr"]


def test_programs_work_over_it_and_tshark_decodes_it(lab, dvmesh):
    radio, (a, b, c, z), routers = start(lab, dvmesh, "a-b b-c c-z", "share-status true")
    data = os.urandom(300_000)
    with capture(radio.air, "br0", "ip and not udp") as fields:
        assert a.ping(z.ipv4, 30)
        assert send_by_tcp(a, z, z.ipv4, data) == data
        assert counters(routers[0])["fragmented"] == 0
        assert "ttl=62" in a.run("ping", "-c1", "-W30", "-Mdo", "-s1472", z.ipv4)
        assert a.ping(z.ipv4, 30, size=9000)
        assert f"From {c.ipv4} icmp_seq=1 Time to live exceeded" in attempt(
            a, "ping", "-c1", "-W30", "-t2", z.ipv4).stdout
        wait_until(lambda: fields("icmp.type == 11", "ip.src"), "the capture")

    assert ["48", f"{b.ipv4},{c.ipv4}"] in fields("tcp", "ip.proto", "dsr.option.ack.address")
    assert {kind for row, in fields("dsr", "dsr.option.type") for kind in row.split(",")} == {
        "1", "2", "32", "96", "160"}
    # Wireshark takes the random TCP data for some other protocol.
    assert fields("!dsr || (_ws.malformed && !(tcp.len > 0))", "_ws.expert.message") == []

    assert route_of(routers[0], f"{z.ipv4}/32")["source_route"] == f"{b.ipv4} {c.ipv4} {z.ipv4}"
    assert "shortest in its cache" in routers[0].show("explain", z.ipv4)
    assert 'sent_total{protocol="dsr",message="request"}' in routers[1].show("metrics")
    assert attempt(b, program("dvmeshctl"), "doctor").returncode == 0
    wait_until(lambda: len(routers[0].ask("mesh")["nodes"]) == 4, "the whole map")
    assert all(f" {name} " in routers[0].show("trace", z.ipv4) for name in "bcz")
    assert not any("cannot send" in router.log() for router in routers)


def test_a_break_is_reported_and_loses_nothing(lab, dvmesh):
    radio, (a, b, z, c), routers = start(lab, dvmesh, "a-b b-z b-c c-z")
    with capture(radio.air, "br0", "ip proto 48") as fields, Stream(a, z, 0.05) as stream:
        wait_until(lambda: len(stream.received) > 20, "the flow")
        wait_until(lambda: route_of(routers[0], f"{z.ipv4}/32")["hops"] == 2, "the short way")
        radio.set_in_range(b, z, False)
        wait_until(lambda: route_of(routers[0], f"{z.ipv4}/32").get("hops") == 3, "the long way")
        stream.stop()
        wait_until(lambda: not stream.missing(), "the last packets")
        wait_until(lambda: [b.ipv4, z.ipv4] in fields(
            "dsr.option.err.type == 1", "dsr.option.err.src", "dsr.option.err.unreachablenode"),
            "the error in the capture")
    assert counters(routers[1])["salvaged"]


def test_a_route_is_shortened_on_a_hub(lab, dvmesh):
    radio, (a, b, z), routers = start(lab, dvmesh, "a-b b-z")
    radio.air.ip("link set br0 type bridge ageing_time 0")
    assert a.ping(z.ipv4, 30)
    radio.set_in_range(a, z, True)
    wait_until(lambda: a.ping(z.ipv4) and route_of(routers[0], f"{z.ipv4}/32")["hops"] == 1,
               "the shorter route")
    assert counters(routers[0])["searches"] == 1


def test_a_border_joins_babel_a_lan_and_the_internet(lab, dvmesh):
    radio = Radio(lab)
    s, m, border = radio.lay_out("s-m m-border")
    lab.wire(border, far := lab.host("far", 9))
    lan, internet = add_lan(s, "10.77.5.", 24), Internet(lab, False)
    internet.connect(border)
    cloud = DSR + "dsr-prefix 10.77.0.0/21\nmesh-prefix 10.77.0.0/16\n"
    dvmesh(s, "dsr-gateway use\ndsr-subnet 10.77.5.0/24", cloud)
    dvmesh(m, "", cloud)
    dvmesh(border, "dsr-gateway offer", cloud)
    dvmesh(far)
    data = os.urandom(300_000)

    wait_until(lambda: far.ping(s.ipv4), "the backbone to reach the cloud")
    assert send_by_tcp(far, s, s.ipv4, data) == data
    assert far.ping(s.ipv4, 30, size=1472)
    assert m.ping("10.77.5.2", 30)
    assert send_by_tcp(lan, internet.host, internet.address, data) == data
    assert internet.leaked() == 0


def test_it_runs_on_wires_and_tunnels_with_host_addresses(lab, dvmesh):
    a, b, z = lab.lay_out("a-b") + [lab.host("z")]
    with Relay(b, z, tun=True):
        routers = [dvmesh(host, "dsr-prefix 10.77.0.0/24", "default protocol dsr\n")
                   for host in (a, b, z)]
        assert a.ping(z.ipv4, 30, size=1472)
        assert [router.stop() for router in routers] == [0] * 3


def test_a_firewall_sees_what_is_delivered(lab, dvmesh):
    _, (a, _, z), _ = start(lab, dvmesh, "a-b b-z")
    assert a.ping(z.ipv4, 30)
    z.nft("""table ip wall { chain in { type filter hook input priority 0;
        icmp type echo-request drop; }; }""")
    assert not a.ping(z.ipv4)


def test_a_reload_keeps_the_cache_and_a_stop_leaves_nothing(lab, dvmesh):
    radio = Radio(lab)
    a, b = radio.lay_out("a-b")
    before = network_settings(a), a.run("ip", "rule"), a.run("ip", "-d", "link")
    router, _ = dvmesh(a, base=DSR), dvmesh(b, base=DSR)
    assert a.ping(b.ipv4, 30)
    assert reload_by_command(router, DSR + "dsr-maint-holdoff-time 1\n") == ""
    assert a.ping(b.ipv4, 30) and counters(router)["searches"] == 1
    assert "DSR routes only IPv4" in reload_by_command(router, DSR + "dsr-prefix fd77::/64\n")
    assert "needs a restart" in reload_by_command(router, "interface wlan0 protocol aodv\n")
    assert router.stop() == 0
    assert (network_settings(a), a.run("ip", "rule"), a.run("ip", "-d", "link")) == before
    assert a.run("nft", "list", "ruleset") == ""
