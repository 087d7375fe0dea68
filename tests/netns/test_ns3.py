"""Beside ns-3's AODV, in each place of a line of three."""

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import program
from helpers import attempt, capture

from conftest import AODV


def start_ns3(host, *flags):
    log = host.lab.folder / f"{host.name}.log"
    host.spawn(log, program("tests/ns3_peer"), "--dev=wlan0", f"--addr={host.ipv4}", *flags)
    wait_until(lambda: "ready" in log.read_text(), "ns-3 to start")
    return log


@pytest.mark.parametrize("hello", [0, 1])
@pytest.mark.parametrize("theirs", ["a", "b", "c", "ac"])
def test_pings_cross_a_mixed_line(lab, dvmesh, theirs, hello):
    radio = Radio(lab)
    a, b, c = line = [lab.host(name) for name in "abc"]
    for host in line:
        radio.attach(host, "" if host.name in theirs else None)
        host.run("ethtool", "-K", "wlan0", "tx", "off")
    radio.lay_out("a-b b-c")
    ours = [host for host in line if host.name not in theirs]
    routers = [dvmesh(host, "aodv-hello-interval 0.9", AODV) for host in ours]

    with capture(radio.air, "br0", "udp port 654") as fields:
        for host in (c, b):
            if host not in ours:
                host.ip("address flush dev lo scope global")
                start_ns3(host, f"--hello={hello}")
        if a in ours:
            assert attempt(a, "ping", "-c20", "-i0.2", "-w60", c.ipv4).returncode == 0
        else:
            a.ip("address flush dev lo scope global")
            log = start_ns3(a, f"--hello={hello}", f"--ping={c.ipv4}")
            wait_until(lambda: log.read_text().count("reply") >= 20, "replies to ns-3")

    from_us = " || ".join(f"ip.src == {host.ipv4}" for host in ours)
    assert fields(f"({from_us}) && aodv", "frame.number")
    assert fields(f"({from_us}) && (_ws.malformed || _ws.expert.severity > note || !aodv)",
                  "frame.number") == []
    assert not any(any(router.ask("status")["aodv"]["dropped"].values()) for router in routers)
