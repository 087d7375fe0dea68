"""Writes IPv6 /64 routes in batches, to measure what the kernel alone costs."""

import socket
import struct
import time

from dvmesh_lab.netns import Host

BATCH = 500
RTM_NEWROUTE, RTM_DELROUTE, RTM_GETROUTE = 24, 25, 26
REQUEST, REPLACE, CREATE = 0x1, 0x100, 0x400
UNICAST, UNREACHABLE = 1, 7
RTA_DST, RTA_OIF, RTA_GATEWAY, RTA_PRIORITY, RTA_NH_ID = 1, 4, 5, 6, 30


def _message(kind: int, flags: int, route_type: int, prefix: bytes, attributes: bytes) -> bytes:
    body = (struct.pack("8BI", socket.AF_INET6, 64, 0, 0, 254, 42, 0, route_type, 0)
            + struct.pack("HH16s", 20, RTA_DST, prefix) + attributes)
    return struct.pack("IHHII", 16 + len(body), kind, REQUEST | flags, 0, 0) + body


def device(host: Host, name: str) -> bytes:
    with host.entered():
        return struct.pack("HHI", 8, RTA_OIF, socket.if_nametoindex(name))


def via(host: Host, name: str) -> bytes:
    gateway = socket.inet_pton(socket.AF_INET6, "fe80::1")
    return struct.pack("HH16s", 20, RTA_GATEWAY, gateway) + device(host, name)


def nexthop_object(number: int) -> bytes:
    return struct.pack("HHI", 8, RTA_NH_ID, number)


def add_route(prefix: bytes, next_hop: bytes) -> bytes:
    return _message(RTM_NEWROUTE, CREATE | REPLACE, UNICAST, prefix, next_hop)


def add_unreachable(prefix: bytes) -> bytes:
    return _message(RTM_NEWROUTE, CREATE, UNREACHABLE, prefix,
                    struct.pack("HHI", 8, RTA_PRIORITY, 0xFFFFFFFF))


def delete_route(prefix: bytes, next_hop: bytes) -> bytes:
    return _message(RTM_DELROUTE, 0, UNICAST, prefix, next_hop)


def get_route(prefix: bytes) -> bytes:
    return _message(RTM_GETROUTE, 0, 0, prefix, b"")


def send(host: Host, messages: list[bytes]) -> float:
    """Returns the CPU seconds that it took."""
    with host.socket(socket.AF_NETLINK, socket.SOCK_RAW) as netlink:
        began = time.thread_time()
        for at in range(0, len(messages), BATCH):
            netlink.send(b"".join(messages[at:at + BATCH]))
        return time.thread_time() - began
