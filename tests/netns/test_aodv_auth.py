"""AODV with keys, on real kernels."""

import socket

from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import program
from helpers import attempt, capture

from conftest import AODV

CLOUD = AODV + "aodv-prefix 2001:db8::/64\n"
KEYED = CLOUD + "key id k type hmac-sha256 value 0123456789abcdef\ndefault key k\n"


def test_keyed_nodes_route_and_shut_out_strangers_and_recordings(lab, dvmesh):
    radio = Radio(lab)
    a, b, c, x = radio.lay_out("a-b b-c b-x")
    first, relay, _ = (dvmesh(host, base=KEYED) for host in (a, b, c))
    dvmesh(x, base=CLOUD)
    with capture(b, "wlan0", "udp port 654") as fields:
        assert a.ping(c.ipv4, 60) and a.ping(c.ipv6, 60)
        wait_until(lambda: fields("aodv.type == 19", "frame.number"), "the capture")
    assert fields("_ws.malformed || _ws.expert.severity > note || !aodv", "frame.number") == []

    def dropped():
        return relay.ask("status")["aodv"]["dropped"]

    assert not x.ping(b.ipv4) and not x.ping(b.ipv6)
    wait_until(lambda: dropped()["unsigned"], "the stranger's messages")
    assert x.ipv4 not in relay.show("neighbours") + relay.show("routes")
    assert "was not signed" in attempt(b, program("dvmeshctl"), "doctor").stdout

    ttl, payload = fields(f"aodv.type == 1 && ip.src == {a.ipv4}", "ip.ttl", "udp.payload")[0]
    first.stop()
    with a.socket(socket.AF_INET, socket.SOCK_DGRAM) as recorder:
        recorder.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, 1)
        recorder.setsockopt(socket.SOL_SOCKET, socket.SO_BINDTODEVICE, b"wlan0")
        recorder.setsockopt(socket.IPPROTO_IP, socket.IP_TTL, int(ttl))
        recorder.bind((a.ipv4, 654))
        recorder.sendto(bytes.fromhex(payload), ("255.255.255.255", 654))
    wait_until(lambda: dropped()["replayed"], "the recording")
    assert dropped()["bad_mac"] == 0
