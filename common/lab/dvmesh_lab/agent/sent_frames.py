"""What the lab needs to know of each frame that a node has sent."""

from __future__ import annotations

import socket
import struct

from .flows import HEADER
from .messages import FLOW_PORT

TYPE_AT, IPV4_TTL_AT = 12, 22
PROTOCOL_AT = {b"\x08\x00": 23, b"\x86\xdd": 20}  # by Ethernet's type
UDP_HEADER_BYTES = 8
PORTS = struct.pack("!HH", FLOW_PORT, FLOW_PORT)


class SentFrames:
    def __init__(self) -> None:
        self.routing_packets = 0
        self.hops: list[tuple[int, int, int, int, str]] = []

    def note_control(self, frame: bytes) -> None:
        at = PROTOCOL_AT.get(frame[TYPE_AT:TYPE_AT + 2])
        if at and frame[at] not in (socket.IPPROTO_ICMP, socket.IPPROTO_ICMPV6):
            self.routing_packets += 1

    def note_data(self, frame: bytes) -> None:
        """It looks for the two ports, so that it need not know any protocol's headers."""
        at = frame.find(PORTS) + UDP_HEADER_BYTES
        if UDP_HEADER_BYTES <= at <= len(frame) - HEADER.size:
            flow, serial, is_reply = HEADER.unpack_from(frame, at)
            self.hops.append((flow, serial, is_reply, frame[IPV4_TTL_AT], frame[:6].hex(":")))
