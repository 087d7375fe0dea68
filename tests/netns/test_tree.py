"""The tree on real kernels, with unchanged programs."""

import os
import socket

from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import program
from helpers import attempt
from traffic import send_by_tcp

TREE = "interface wlan0 protocol tree\ntree-prefix 10.77.0.0/24\nmesh-prefix 10.77.0.0/16\n"
GROUP, PORT = "239.1.1.1", 9000


def start(lab, dvmesh, pairs, root):
    radio = Radio(lab)
    hosts = radio.lay_out(pairs)
    return radio, hosts, [dvmesh(host, f"tree-root {str(host.name == root).lower()}\n", TREE)
                          for host in hosts]


def await_ping(host, other, size=56):
    wait_until(lambda: host.ping(other.ipv4, 2, size=size), f"{host.name} to reach {other.name}")


def test_programs_work_over_it(lab, dvmesh):
    radio, (a, b, r, z), routers = start(lab, dvmesh, "a-b b-r r-z", "r")
    await_ping(a, z)
    data = os.urandom(300_000)
    assert send_by_tcp(a, z, z.ipv4, data) == data
    await_ping(a, z, size=9000)
    assert "ttl=62" in a.run("ping", "-c1", "-W30", z.ipv4)
    assert f"From {r.ipv4} icmp_seq=1 Time to live exceeded" in attempt(
        a, "ping", "-c1", "-W30", "-t2", z.ipv4).stdout
    assert [router.ask("status")["tree"]["layer"] for router in routers] == [3, 2, 1, 2]
    assert 'protocol="tree"' in routers[1].show("metrics")
    assert attempt(b, program("dvmeshctl"), "doctor").returncode == 0
    assert not any("cannot send" in router.log() for router in routers)


def test_a_group_reaches_the_far_end(lab, dvmesh):
    radio, (a, r, z), routers = start(lab, dvmesh, "a-r r-z", "r")
    await_ping(a, z)
    with a.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, \
            z.socket(socket.AF_INET, socket.SOCK_DGRAM) as member:
        member.bind(("", PORT))
        member.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                          socket.inet_aton(GROUP) + socket.inet_aton("0.0.0.0"))
        member.settimeout(60)
        sender.sendto(b"to all", (GROUP, PORT))
        assert member.recv(100) == b"to all"


def test_it_heals_around_a_lost_parent(lab, dvmesh):
    radio, (r, a, n, b, c), routers = start(lab, dvmesh, "r-a a-n r-b b-c c-n", "r")
    wait_until(lambda: routers[2].ask("status")["tree"]["layer"] == 3, "the shallow parent")
    radio.set_in_range(a, n, False)
    wait_until(lambda: routers[2].ask("status")["tree"]["layer"] == 4, "the other parent")
    await_ping(r, n)


def test_a_border_is_elected_and_announces_the_tree_into_babel(lab, dvmesh):
    server = lab.host("server", subnet=1)
    a, b, border = Radio(lab).lay_out("a-b b-border")
    lab.wire(server, border)
    dvmesh(server), dvmesh(a, base=TREE), dvmesh(b, base=TREE)
    router = dvmesh(border, TREE)
    await_ping(server, a, size=1472)
    assert router.ask("status")["tree"]["layer"] == 1
    data = os.urandom(300_000)
    assert send_by_tcp(server, a, a.ipv4, data) == data
