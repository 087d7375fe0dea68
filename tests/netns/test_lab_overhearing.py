"""The lab cuts a link with an ingress filter, which must also stop what is overheard."""

from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from traffic import Stream

from conftest import AODV

BACKUP = "aodv-variant backup\naodv-node-traversal-time 0.25\naodv-ttl-start 7\n"


def test_a_node_does_not_overhear_what_its_filter_drops(lab, dvmesh):
    radio = Radio(lab)
    radio.air.ip("link set br0 type bridge ageing_time 0")  # So that unicasts reach all in range.
    a, _, _, z, _, cut_off = hosts = radio.lay_out("a-b b-c c-z c-near c-deaf")
    cut_off.nft("""table netdev cut { chain in {
        type filter hook ingress device wlan0 priority -500; policy drop; }; }""")
    *_, near_router, cut_off_router = [dvmesh(host, BACKUP, AODV) for host in hosts]
    with Stream(a, z) as stream:
        stream.await_arrivals(50)
        wait_until(lambda: "overheard reply" in near_router.show("explain", z.ipv4), "an alternate")
        assert "overheard reply" not in cut_off_router.show("explain", z.ipv4)
