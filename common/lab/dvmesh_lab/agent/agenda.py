"""The clock of a trial, and what is due when."""

from __future__ import annotations

import sched
import select
import socket
import struct
import time
from collections.abc import Callable

SO_SNDBUFFORCE, SO_RCVBUFFORCE, SO_TIMESTAMP = 32, 33, 29
BUFFER_BYTES = 16 << 20
TIMEVAL = struct.Struct("ll")

Ancillary = dict[tuple[int, int], bytes]


def make_roomy(sock: socket.socket) -> None:
    sock.setblocking(False)
    for option in (SO_SNDBUFFORCE, SO_RCVBUFFORCE):
        sock.setsockopt(socket.SOL_SOCKET, option, BUFFER_BYTES)


class Agenda:
    def __init__(self) -> None:
        self._start = 0.0
        self._scheduler = sched.scheduler(self.now, self._listen)
        self._readers: dict[socket.socket, Callable[[], None]] = {}
        self.lateness = 0.0

    def now(self) -> float:
        return time.time() - self._start

    def at(self, due: float, action: Callable[[], object]) -> None:
        def act() -> None:
            self.lateness = max(self.lateness, self.now() - due)
            action()
        self._scheduler.enterabs(due, 0, act)

    def watch(self, sock: socket.socket, reader: Callable[[], None]) -> None:
        make_roomy(sock)
        sock.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        self._readers[sock] = reader

    def arrival(self, ancillary: Ancillary) -> float:
        """By the kernel's stamp, which does not depend on how soon we ran."""
        seconds, microseconds = TIMEVAL.unpack(ancillary[socket.SOL_SOCKET, SO_TIMESTAMP])
        return float(seconds - self._start + microseconds / 1e6)

    def _listen(self, seconds: float) -> None:
        for sock in select.select(list(self._readers), [], [], seconds)[0]:
            self._readers[sock]()

    def _clear(self) -> None:
        for event in self._scheduler.queue:
            self._scheduler.cancel(event)

    def run(self, start: float, duration: float) -> None:
        """The start is a time of day."""
        self._start = start
        self._scheduler.enterabs(duration, 1, self._clear)
        self._scheduler.run()
