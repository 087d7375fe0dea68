"""What it costs a daemon to learn, install, relay, refresh and retract a big table."""

import random
import time
from collections.abc import Callable
from dataclasses import dataclass

from dvmesh_lab.netns import Host, Lab, LabError, wait_until
from dvmesh_lab.routers import Router

from . import netlink
from .speaker import INFINITY, Speaker, packet, router_id, update

ROUTES_PER_ID = 10
ROUTES_PER_PACKET = 50
ROUTES_PER_SECOND = 20_000
UPDATE_INTERVAL_S = 16
STALL_S = 5
MAX_ROUNDS = 30


@dataclass
class Cost:
    cpu_s: float
    bytes_per_route: float
    rounds: list[int]


def update_interval_s(count: int) -> int:
    """Beyond 100,000 routes it grows with the time that an offer takes, or they would expire."""
    return max(UPDATE_INTERVAL_S, UPDATE_INTERVAL_S * count // 100_000)


def scattered_prefixes(count: int) -> list[bytes]:
    """Random /64s in fd00::/8, the same in each run."""
    return [b"\xfd" + number.to_bytes(7, "big")
            for number in random.Random(count).sample(range(1 << 56), count)]


def offers(prefixes: list[bytes], seqno: int, metric: int, interval_s: int) -> list[bytes]:
    tlvs = [(b"" if number % ROUTES_PER_ID else router_id(1 + number // ROUTES_PER_ID))
            + update(prefix, seqno, metric, interval_s)
            for number, prefix in enumerate(prefixes)]
    return [packet(*tlvs[at:at + ROUTES_PER_PACKET])
            for at in range(0, len(tlvs), ROUTES_PER_PACKET)]


def forwarded_count(host: Host) -> int:
    """A retracted route may linger as "unreachable", and does not count."""
    return host.run("ip", "-6", "route", "show", "root", "fd00::/8").count(" via ")


def offer_until_taken(source: Speaker, packets: list[bytes], missing: Callable[[], int],
                      timeout_s: float) -> int:
    """Returns how many rounds it took. A round ends when nothing has improved for a while."""
    for rounds in range(1, MAX_ROUNDS + 1):
        source.send_paced(packets, ROUTES_PER_SECOND / ROUTES_PER_PACKET)
        fewest, deadline = missing(), time.monotonic() + timeout_s
        while fewest and time.monotonic() < deadline:
            time.sleep(0.25)
            if (now_missing := missing()) < fewest:
                fewest, deadline = now_missing, time.monotonic() + timeout_s
        if not fewest:
            return rounds
    raise LabError(f"the table had not been taken after {MAX_ROUNDS} rounds")


def run_phases(middle: Host, source: Speaker, sink: Speaker, count: int) -> list[int]:
    prefixes = scattered_prefixes(count)

    def missing(retracted: bool) -> int:
        unheard = sum(prefix not in sink.heard or (sink.heard[prefix][1] == INFINITY) != retracted
                      for prefix in prefixes)
        # Listing a big table disturbs the daemon, so first wait for the sink to hear it all.
        if unheard:
            return count + unheard
        return forwarded_count(middle) if retracted else count - forwarded_count(middle)

    interval_s = update_interval_s(count)
    learning, refreshing, retracting = (offers(prefixes, seqno, metric, interval_s)
                                        for seqno, metric in ((1, 0), (2, 0), (2, INFINITY)))
    return [offer_until_taken(source, learning, lambda: missing(False), STALL_S),
            offer_until_taken(source, refreshing, lambda: missing(False), STALL_S),
            offer_until_taken(source, retracting, lambda: missing(True), STALL_S)]


def measure(start: Callable[[Host], Router], count: int) -> Cost:
    with Lab() as lab:
        left, middle, right = lab.lay_out("left-middle middle-right")
        router = start(middle)
        with Speaker(left, "to-middle") as source, Speaker(right, "to-middle") as sink:
            wait_until(lambda: relays(source, sink), "the daemon to relay a first route")
            cpu_s, resident = router.cpu_seconds(), router.memory_bytes("VmRSS")
            rounds = run_phases(middle, source, sink, count)
            return Cost(router.cpu_seconds() - cpu_s,
                        (router.memory_bytes("VmHWM") - resident) / count, rounds)


def relays(source: Speaker, sink: Speaker, probe_number: int = 0) -> bool:
    probe = b"\x20\x01\x0d\xb8\xff" + bytes([probe_number])
    time.sleep(0.5)
    if source.heard:
        source.send(packet(router_id((1 << 32) + probe_number), update(probe, 1, 0, 600)))
    return sink.heard.get(probe, (0, INFINITY))[1] != INFINITY


def kernel_alone(count: int, holds: bool = False) -> float:
    """CPU seconds to add and delete the same routes through netlink.

    With holds, an unreachable route of the highest metric takes the place of each.
    """
    with Lab() as lab:
        host, _ = lab.lay_out("a-b")
        via, prefixes = netlink.via(host, "to-b"), scattered_prefixes(count)
        adding = [netlink.add_route(prefix, via) for prefix in prefixes]
        deleting = [holds * netlink.add_unreachable(prefix) + netlink.delete_route(prefix, via)
                    for prefix in prefixes]
        cpu_s = 0.0
        for messages, expected in ((adding, count), (deleting, 0)):
            cpu_s += netlink.send(host, messages)
            if forwarded_count(host) != expected:
                raise LabError("the kernel did not take the routes")
        return cpu_s
