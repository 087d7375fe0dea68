"""How long a big table takes to move to another neighbour, and the least that the kernel needs."""

import socket
import time
from collections.abc import Callable

from dvmesh_lab.netns import Host, Lab, LabError, wait_until
from dvmesh_lab.routers import Router

from . import big_table, netlink
from .speaker import Speaker

SAMPLES = 500
UPDATE_INTERVAL_S = 120
TIMEOUT_S = 30


def wait_until_moved(host: Host, prefixes: list[bytes], device: str) -> None:
    deadline = time.monotonic() + TIMEOUT_S
    with host.socket(socket.AF_NETLINK, socket.SOCK_RAW) as kernel:
        wanted = netlink.device(host, device)
        for prefix in prefixes[::-(len(prefixes) // SAMPLES)]:
            while kernel.send(netlink.get_route(prefix)) and wanted not in kernel.recv(4096):
                if time.monotonic() > deadline:
                    raise LabError(f"the routes have not moved to {device}")
                time.sleep(0.005)


def measure(start: Callable[[Host], Router], count: int) -> float:
    """Two neighbours offer the same table, and the link to the better one loses its carrier."""
    prefixes = big_table.scattered_prefixes(count)
    with Lab() as lab:
        best, middle, spare = lab.lay_out("best-middle middle-spare")
        start(middle)
        with Speaker(best, "to-middle") as first, Speaker(spare, "to-middle") as second:
            wait_until(lambda: big_table.relays(first, second), "the daemon to relay a route")
            wait_until(lambda: big_table.relays(second, first, 1), "it to relay one back")
            for speaker, metric in ((second, 50), (first, 0)):
                speaker.send_paced(big_table.offers(prefixes, 1, metric, UPDATE_INTERVAL_S),
                                   big_table.ROUTES_PER_SECOND / big_table.ROUTES_PER_PACKET)
            wait_until_moved(middle, prefixes, "to-best")
            time.sleep(big_table.STALL_S)  # for the daemon's own updates to end
            began = time.monotonic()
            best.ip("link set to-middle down")
            wait_until_moved(middle, prefixes, "to-spare")
            return time.monotonic() - began


def kernel_alone(count: int, uses_objects: bool) -> float:
    """The same event, with no daemon to decide: every route is replaced at once."""
    prefixes = big_table.scattered_prefixes(count)
    with Lab() as lab:
        best, middle, _ = lab.lay_out("best-middle middle-spare")
        if uses_objects:
            middle.ip("nexthop add id 1 via fe80::1 dev to-best",
                      "nexthop add id 2 via fe80::1 dev to-spare")
        old, new = (netlink.nexthop_object(number) if uses_objects else netlink.via(middle, device)
                    for number, device in ((1, "to-best"), (2, "to-spare")))
        netlink.send(middle, [netlink.add_route(prefix, old) for prefix in prefixes])
        replacing = [netlink.add_route(prefix, new) for prefix in prefixes]
        began = time.monotonic()
        best.ip("link set to-middle down")
        netlink.send(middle, replacing)
        wait_until_moved(middle, prefixes, "to-spare")
        return time.monotonic() - began
