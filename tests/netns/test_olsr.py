"""OLSR on real kernels: alone, beside ns-3, and beside the olsrd that OLSRD names."""

import itertools
import os
import time

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import Router, program
from helpers import attempt, await_agreement, await_learnt, await_reach, capture, route_of
from test_ns3 import start_ns3

FORMS = ("olsr", "olsr-etx")


def config_for(form):
    return (f"interface wlan0\ndefault protocol {form} hello-interval 0.5\n"
            "olsr-tc-interval 1\nredistribute proto 4\n")


def lay_out_radios(lab, pairs):
    """OLSR needs an IPv6 address on the device that is more than link-local."""
    radio = Radio(lab)
    hosts = radio.lay_out(pairs)
    for host in hosts:
        host.ip(f"address add {host.ipv6}/128 dev wlan0")
    return radio, hosts


def add_networks(host):
    """Returns an address in each."""
    host.ip(f"address add 192.0.{host.number}.1/32 dev lo",
            f"address add 3fff:{host.number}::1/128 dev lo",
            f"route add unreachable 192.0.{host.number}.0/24 proto 4",
            f"route add unreachable 3fff:{host.number}::/48 proto 4")
    return f"192.0.{host.number}.1", f"3fff:{host.number}::1"


@pytest.mark.parametrize("form", FORMS)
def test_it_routes_both_families_heals_and_shows_itself(lab, dvmesh, form):
    radio, (a, b, z, c, d) = lay_out_radios(lab, "a-b b-z b-c c-d d-z")
    networks = add_networks(z)
    lab.wire(b, edge := lab.host("edge"))
    b.ip(f"address del {b.ipv4}/32 dev to-edge", "address add 172.16.0.1/32 dev to-edge")
    with capture(radio.air, "br0", "udp port 698") as fields:
        routers = {host: dvmesh(host, f"share-status true\nnode-name {host.name}", config_for(form))
                   for host in (a, b, z, c, d, edge)}
        await_reach(a, z)
        for address in (*networks, edge.ipv4, "172.16.0.1"):
            wait_until(lambda: a.ping(address), f"a to reach {address}")
        wait_until(lambda: route_of(routers[a], f"{z.ipv4}/32")["hops"] == 2, "the short way")
        assert route_of(routers[a], f"{z.ipv4}/32")["protocol"] == form
        assert "OLSR chose" in routers[a].show("explain", z.ipv4)
        assert f'sent_total{{protocol="{form}",message="tc"}}' in routers[b].show("metrics")
        wait_until(lambda: len(routers[a].ask("mesh")["nodes"]) == 6, "the whole map")
        wait_until(lambda: attempt(a, program("dvmeshctl"), "doctor").returncode == 0,
                   "a clean doctor")

        radio.set_in_range(b, z, False)
        wait_until(lambda: b.gateway_towards(z.ipv4) == c.ipv4, "the long way")
        await_reach(a, z)
        await_agreement(routers[b])
        radio.set_in_range(b, z, True)
        wait_until(lambda: [b.gateway_towards(to) for to in (z.ipv4, z.ipv6)] == [z.ipv4, z.ipv6],
                   "the short way again")
        assert routers[z].stop() == 0
        await_learnt(a, z.ipv4, False)
        assert not z.routes("proto 42")

    types = {kind for row, in fields("olsr", "olsr.message_type") for kind in row.split(",")}
    assert types >= ({"1", "2", "3", "4"} if form == "olsr" else {"201", "202", "3", "4"})
    # Wireshark 4.0 reads the netmask of an IPv6 HNA as four bytes. olsrd checks those, below.
    assert fields("(_ws.malformed || _ws.expert.severity > note || !olsr) && "
                  "!(ipv6 && olsr.message_type == 4)", "_ws.expert.message") == []
    assert "cannot send" not in routers[b].log()
    assert routers[b].ask("status")[form]["dropped"]["malformed"] == 0


@pytest.mark.parametrize("theirs", ["ad", "bc"])
def test_pings_cross_a_line_with_ns3(lab, dvmesh, theirs):
    radio = Radio(lab)
    a, _, _, d = line = [lab.host(name) for name in "abcd"]
    for host in line:
        radio.attach(host, "" if host.name in theirs else None)
        host.run("ethtool", "-K", "wlan0", "tx", "off")
    radio.lay_out("a-b b-c c-d")
    routers, logs = [], {}
    for host in line:
        if host.name in theirs:
            host.ip("address flush dev lo scope global")
            logs[host] = start_ns3(host, "--olsr", *[f"--ping={d.ipv4}"] * (host is a))
        else:
            routers.append(dvmesh(host, base="interface wlan0 protocol olsr\n"))

    wait_until(lambda: "reply" in logs[a].read_text() if a in logs else a.ping(d.ipv4),
               "a reply across the line", 120)
    assert [router.ask("status")["olsr"]["dropped"]["malformed"] for router in routers] == [0, 0]


class Olsrd(Router):
    def __init__(self, host, form, version, network):
        level = 2 if form == "olsr-etx" else 0
        super().__init__(host, f"""
            DebugLevel 0
            IpVersion {version}
            LinkQualityLevel {level}
            UseNiit no
            LockFile "{host.lab.folder}/{host.name}.lock"
            Hna{version} {{ {network} }}
            Interface "wlan0" {{
                HelloInterval 0.5
                HelloValidityTime 5.0
                TcInterval 1.0
                HnaInterval 1.0
                Ip4Broadcast 255.255.255.255
            }}
            """)

    def arguments(self):
        return [os.environ["OLSRD"], "-f", str(self.file("conf")), "-nofork"]


@pytest.mark.skipif("OLSRD" not in os.environ, reason="OLSRD does not name an olsrd")
@pytest.mark.parametrize("theirs", ["ad", "bc"])
@pytest.mark.parametrize("version", [4, 6])
@pytest.mark.parametrize("form", FORMS)
def test_networks_are_reached_across_a_line_with_olsrd(lab, dvmesh, form, version, theirs):
    _, line = lay_out_radios(lab, "a-b b-c c-d")
    addresses = [add_networks(host)[version == 6] for host in line]
    networks = [address[:-1] + "0/24" if version == 4 else address[:-1] + "/48"
                for address in addresses]
    for host, network in zip(line, networks):
        if host.name in theirs:
            Olsrd(host, form, version, network)
        else:
            # olsrd uses a link only if both of its ends advertise it.
            dvmesh(host, "redistribute local deny\nolsr-tc-redundancy 2", config_for(form))

    def all_reach():
        """With hop count, olsrd forgets a change that comes within 1 s of another. So make more."""
        time.sleep(2)
        ours = next(host for host in line if host.name not in theirs)
        number = next(numbers)
        ours.ip(f"route add unreachable 198.18.{number}.0/24 proto 4",
                f"route add unreachable 3fff:100:{number}::/48 proto 4")
        return all(host.ping(address) for host in line for address in addresses)

    numbers = itertools.count()
    wait_until(all_reach, "every network to be reached from everywhere", 120)


def add_babel_device(host):
    """A second device on the radio. A real one needs a VLAN, which not every test kernel has."""
    host.ip("link add link wlan0 name babel0 type macvlan",
            f"address add {host.ipv4}/32 dev babel0", "link set babel0 up")
    return "interface babel0 protocol babel type wireless\n"


@pytest.mark.parametrize("middle", ["dvmesh", pytest.param("olsrd", marks=pytest.mark.skipif(
    "OLSRD" not in os.environ, reason="OLSRD does not name an olsrd"))])
def test_two_babel_islands_reach_each_other_across_olsr(lab, dvmesh, middle):
    radio = Radio(lab)
    a, p, m, q, z = radio.lay_out("a-p p-m m-q q-z")
    for host in (a, z):
        host.ip(f"address del {host.ipv4}/24 dev wlan0")
        dvmesh(host, add_babel_device(host), "default hello-interval 0.5\n")
    borders = [dvmesh(host, add_babel_device(host) + "redistribute protocol babel\n"
                      "redistribute protocol olsr-etx\n", config_for("olsr-etx"))
               for host in (p, q)]
    if middle == "olsrd":
        Olsrd(m, "olsr-etx", 4, "192.0.2.0/24")
    else:
        dvmesh(m, base=config_for("olsr-etx"))

    wait_until(lambda: a.ping(z.ipv4) and z.ping(m.ipv4), "routes across", 120)
    assert "from olsr-etx on to babel, as its crossing number 2" in borders[1].show(
        "explain", a.ipv4)
    radio.set_in_range(a, p, False)
    await_learnt(z, a.ipv4, False)
