"""babeld and BIRD are never wrong about us for longer than about each other."""

import signal
import time

import pytest
from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import Babeld, Bird
from helpers import await_reach

from conftest import FAST

OWN_ID = "02:00:00:00:00:00:00:0a"
PREFIXES = [f"10.9.{number}.0/24" for number in range(4)] + ["2001:db8:9::/48"]


def await_forwarding(host, wanted):
    wait_until(lambda: all(any("gateway" in route for route in host.routes(prefix)) == wanted
                           for prefix in PREFIXES),
               f"{host.name} to {'take' if wanted else 'drop'} the prefixes")


@pytest.mark.parametrize("peer", ["babeld", "bird"])
def test_a_retraction_is_heeded_after_an_echo_of_the_peers_own_prefix(lab, dvmesh, peer):
    a, b = lab.lay_out("a-b")
    # Updates are ten minutes apart, so only a retraction that is heeded removes a route.
    dvmesh(a, "default type wireless update-interval 600\nredistribute proto 4")
    if peer == "babeld":
        Babeld(b, "default type wireless hello-interval 1")
    else:
        Bird(b, "type wireless; hello interval 1 s;")
    await_reach(a, b)
    a.ip(*(f"route add blackhole {prefix} proto 4" for prefix in PREFIXES))
    await_forwarding(b, True)

    # The triggered retractions, which have a packet to themselves, are lost.
    b.nft("add table inet deaf\n"
          "add chain inet deaf in { type filter hook input priority 0; }\n"
          "add rule inet deaf in udp dport 6696 drop")
    a.ip(*(f"route del blackhole {prefix} proto 4" for prefix in PREFIXES))
    time.sleep(1)
    b.nft("delete table inet deaf")
    a.ip("link set to-b mtu 1400")  # The whole table follows such a change.
    await_forwarding(b, False)


def cut_power(router):
    router.stop(signal.SIGKILL)
    for suffix in ("pid", "pid.resume"):
        router.file(suffix).unlink(missing_ok=True)


@pytest.mark.parametrize("peer, has_disk", [("babeld", True), ("bird", True), ("bird", False)])
def test_a_peer_takes_our_routes_after_a_power_cut(lab, dvmesh, peer, has_disk):
    a, b, c = lab.lay_out("a-b b-c")
    router, far = dvmesh(a, f"router-id {OWN_ID}"), dvmesh(c)
    if peer == "babeld":
        Babeld(b, FAST)
    else:
        Bird(b, "type wired; hello interval 1 s;")

    def far_end_has_our_seqno():
        ours = router.ask("status")["babel"]["seqno"]
        return any(route["prefix"] == f"{a.ipv4}/32" and route["selected"]
                   and route["seqno"] == ours for route in far.ask("routes"))

    for _ in range(2):
        wait_until(far_end_has_our_seqno, "our route to cross the peer")
        seqno = router.ask("status")["babel"]["seqno"]
        cut_power(router)
        if has_disk:
            assert 0 < (int(router.file("state").read_text()) - seqno) % 65536 <= 256
        else:  # The worst that a random number can be.
            router.file("state").write_text(f"{(seqno - 30000) % 65536}\n")
        router.start()
    wait_until(far_end_has_our_seqno, "our route to cross the peer")
