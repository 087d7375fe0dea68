"""What a Babel daemon costs with default timers: to start, to idle, and among many neighbours."""

import ipaddress
import json
import select
import socket
import struct
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from dvmesh_lab.netns import Host, Lab, LabError
from dvmesh_lab.routers import Router

from . import speaker
from .big_table import forwarded_count
from .stream import PORT, udp_listener

Starter = Callable[[Host], Router]
ETHERNET_HEADER_BYTES = 14
HELLO_S, HELLOS_PER_UPDATE = 4, 4


def cold_start_s(start: Starter, nodes: int = 10) -> float:
    """On a wired line, from the last daemon's start to the first echo from end to end."""
    with Lab() as lab:
        line = lab.lay_out(" ".join(f"n{number}-n{number + 1}" for number in range(1, nodes)))
        with udp_listener(line[0]) as near, udp_listener(line[-1]) as far:
            for host in line[:-1]:
                start(host)
            last = threading.Thread(target=start, args=(line[-1],))
            began = time.monotonic()
            last.start()
            try:
                while time.monotonic() < began + 120:
                    with suppress(OSError):  # There is no route yet.
                        near.sendto(b"echo", (line[-1].ipv4, PORT))
                    ready = select.select([near, far], [], [], 0.005)[0]
                    if near in ready:
                        return time.monotonic() - began
                    with suppress(OSError):
                        if ready:
                            far.sendto(*far.recvfrom(100))
            finally:
                last.join()
    raise LabError("the line never routed from end to end")


@dataclass
class IdleCost:
    """What one node spends when nothing changes."""

    bytes_per_s: float
    wake_ups_per_s: float
    private_kib: float


def bytes_sent(host: Host) -> int:
    """All that the host has sent, without Ethernet headers."""
    counts = [link["stats64"]["tx"] for link in json.loads(host.run("ip", "-j", "-s", "link"))
              if link["ifname"] != "lo"]
    return sum(count["bytes"] - ETHERNET_HEADER_BYTES * count["packets"] for count in counts)


def measure_idle_cost(routers: list[Router], watch_s: float) -> IdleCost:
    def totals() -> tuple[int, int]:
        return (sum(bytes_sent(router.host) for router in routers),
                sum(router.wake_ups() for router in routers))

    before, began = totals(), time.monotonic()
    time.sleep(watch_s)
    after, share = totals(), 1 / (time.monotonic() - began) / len(routers)
    return IdleCost((after[0] - before[0]) * share, (after[1] - before[1]) * share,
                    max(router.memory_bytes("RssAnon") for router in routers) / 1024)


def settled_grid(start: Starter, settle_s: float = 40, watch_s: float = 256) -> IdleCost:
    rows = " ".join(f"n{a}{b}-n{a}{b + 1} n{b}{a}-n{b + 1}{a}" for a in range(3) for b in range(2))
    with Lab() as lab:
        hosts = lab.lay_out(rows)
        routers = [start(host) for host in hosts]
        time.sleep(settle_s)
        if not hosts[0].reaches(lab.hosts["n22"]):
            raise LabError("the grid has not settled")
        return measure_idle_cost(routers, watch_s)


def _neighbour_address(number: int) -> ipaddress.IPv6Address:
    return ipaddress.IPv6Address("fe80::1:0") + number


def neighbour_packet(number: int, seqno: int) -> bytes:
    tlvs = [speaker.hello(seqno, HELLO_S), speaker.ihu(3 * HELLO_S)]
    if seqno % HELLOS_PER_UPDATE == 0:
        tlvs += [speaker.router_id(1 + number),
                 speaker.update(b"\xfd" + number.to_bytes(7, "big"), 1, 0)]
    return speaker.packet(*tlvs)


def add_neighbours(hub: Host, crowd: Host, count: int, devices: int) -> list[bytes]:
    """Returns each neighbour's address and device, as IPV6_PKTINFO has them."""
    hub.devices = [f"to-{number}" for number in range(devices)]
    hub.ip(*(f"link add {name} up type veth peer name {name} netns {crowd.namespace}"
             for name in hub.devices))
    origins = [(_neighbour_address(number), hub.devices[number % devices])
               for number in range(count)]
    crowd.ip(*(f"link set {name} up" for name in hub.devices),
             *(f"address add {address}/64 dev {name}" for address, name in origins))
    with crowd.entered():
        return [address.packed + struct.pack("I", socket.if_nametoindex(name))
                for address, name in origins]


def send_from(sender: socket.socket, origin: bytes, packet: bytes) -> None:
    sender.sendmsg([packet], [(socket.IPPROTO_IPV6, socket.IPV6_PKTINFO, origin)], 0,
                   (speaker.GROUP, speaker.PORT))


def crowded_cpu_s(start: Starter, count: int, devices: int, rounds: int = 24) -> float:
    """From the daemon's start, among scripted neighbours that each originate one prefix."""
    with Lab() as lab:
        hub, crowd = lab.host("hub"), lab.bare_host("crowd")
        origins = add_neighbours(hub, crowd, count, devices)
        with crowd.socket(socket.AF_INET6, socket.SOCK_DGRAM) as sender:
            sender.bind(("::", speaker.PORT))
            router, began = start(hub), time.monotonic()
            for turn in range(rounds * count):
                seqno, number = divmod(turn, count)
                time.sleep(max(0, began + turn * HELLO_S / count - time.monotonic()))
                send_from(sender, origins[number], neighbour_packet(number, seqno))
            if forwarded_count(hub) != count:
                raise LabError(f"only {forwarded_count(hub)} of {count} routes were installed")
            return router.cpu_seconds()
