"""Counts the packets that a node sends with one of the filter's marks."""

from __future__ import annotations

import ctypes
import socket
import struct
from collections.abc import Callable
from contextlib import ExitStack, suppress

from .frames import ALL_TYPES
from .scheduler import enlarge_buffers

ETHERNET_HEADER_BYTES = 14
HEADERS_BYTES = 360  # enough for the longest source route
SO_ATTACH_FILTER, SOL_PACKET, PACKET_STATISTICS = 26, 263, 6
LOAD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06  # of classic BPF
MARK_AT = 0xfffff000 + 20  # SKF_AD_MARK
WHOLE_FRAME = 0x7fffffff


class SentCounter:
    """It uses a packet socket, since an nftables counter would include what the queue drops."""

    def __init__(self, mark: int, undo: ExitStack, look: Callable[[bytes], None]) -> None:
        """`look` gets the start of each frame."""
        self._look: Callable[[bytes], None] = lambda frame: None
        self._missed = self._read_packets = self._read_bytes = 0
        self._tap = undo.enter_context(socket.socket(socket.AF_PACKET, socket.SOCK_RAW,
                                                     socket.htons(ALL_TYPES)))
        steps = [(LOAD, 0, 0, MARK_AT), (JUMP_IF_EQUAL, 0, 1, mark), (RETURN, 0, 0, WHOLE_FRAME),
                 (RETURN, 0, 0, 0)]
        code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in steps))
        self._tap.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER,
                             struct.pack("HP", len(steps), ctypes.addressof(code)))
        enlarge_buffers(self._tap)
        self.count()
        self._missed = self._read_packets = self._read_bytes = 0  # Those came before the filter.
        self._look = look

    def count(self) -> tuple[int, int]:
        """Packets, and their bytes at the network layer. Call it often, to empty the socket."""
        start = bytearray(HEADERS_BYTES)
        with suppress(BlockingIOError):
            while True:
                size = self._tap.recv_into(start, len(start), socket.MSG_TRUNC)
                self._look(bytes(start[:size]))
                self._read_bytes += size - ETHERNET_HEADER_BYTES
                self._read_packets += 1
        # Packets that overflowed the socket are taken to be of the mean size.
        missed = struct.unpack("II", self._tap.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))[1]
        self._missed += missed
        packets = self._read_packets + self._missed
        return packets, self._read_bytes * packets // max(self._read_packets, 1)
