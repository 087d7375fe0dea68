"""The emulated radio of the firmware: a link like ESP-NOW, between a serial port and a TAP device.

common/lwip/frames.c describes the frames, and common/firmware/radio.c the serial messages.
"""

from __future__ import annotations

import os
import select
import socket
import threading
import time
from contextlib import suppress

FRAME_BYTES, PIECE_BYTES, MAX_PEERS = 250, 248, 20
BIT_RATE, PREAMBLE_S, OVERHEAD_BYTES = 1e6, 192e-6, 43
VERSION, LAST = 0x40, 0x08
ETHERTYPES = [b"\x08\x00", b"\x86\xdd", b"\x08\x06"]
UNICAST, BROADCAST, SEND, ADD_PEER, REMOVE_PEER = range(5)
EVERYONE = b"\xff" * 6
SIGNAL_DBM = -60
END, ESC = b"\xc0", b"\xdb"


def split(ethertype: bytes, packet: bytes, serial: int) -> list[bytes]:
    kind = VERSION | ETHERTYPES.index(ethertype) << 4
    return [bytes([kind | LAST * (at + PIECE_BYTES >= len(packet)) | index, serial % 256])
            + packet[at:at + PIECE_BYTES]
            for index, at in enumerate(range(0, len(packet), PIECE_BYTES))]


def group_mac(ethertype: bytes, packet: bytes) -> bytes:
    """Where a packet that was broadcast goes on Ethernet."""
    return b"\x33\x33" + packet[36:40] if ethertype == ETHERTYPES[1] else EVERYONE


class SmallFrameRadio:
    """Frames in both directions share its bit rate. `faults` lists what a real one would refuse."""

    def __init__(self, tap: int, serial: socket.socket, mac: bytes) -> None:
        self.faults: list[str] = []
        self.peers: set[bytes] = set()
        self.peers_added = 0
        self._tap, self._serial, self._mac = tap, serial, mac
        self._pieces: list[bytes] = []
        self._count = 0
        self._air = threading.Lock()
        self._has_ended = False
        # One for each direction, since the firmware reads nothing while it waits to write.
        self._threads = [threading.Thread(target=run, daemon=True)
                         for run in (self._read_tap, self._read_serial)]
        for thread in self._threads:
            thread.start()

    def join(self) -> None:
        """It ends when the serial port is closed at the other end."""
        for thread in self._threads:
            thread.join()

    def _take_airtime(self, frame: bytes) -> None:
        with self._air:
            time.sleep(PREAMBLE_S + 8 * (OVERHEAD_BYTES + len(frame)) / BIT_RATE)

    def _to_firmware(self, ethernet: bytes) -> None:
        to, sender, ethertype = ethernet[:6], ethernet[6:12], ethernet[12:14]
        if ethertype not in ETHERTYPES or not (to[0] & 1 or to == self._mac):
            return
        self._count += 1
        for frame in split(ethertype, ethernet[14:], self._count):
            self._take_airtime(frame)
            self.deliver(sender, frame, bool(to[0] & 1))

    def deliver(self, sender: bytes, frame: bytes, is_broadcast: bool) -> None:
        message = bytes([BROADCAST if is_broadcast else UNICAST, -SIGNAL_DBM]) + sender + frame
        self._serial.sendall(message.replace(ESC, ESC + b"\xdd").replace(END, ESC + b"\xdc") + END)

    def _send(self, to: bytes, frame: bytes) -> None:
        if len(frame) > FRAME_BYTES or (to != EVERYONE and to not in self.peers):
            self.faults.append(f"a frame of {len(frame)} bytes for {to.hex(':')}")
            return
        self._take_airtime(frame)
        self._pieces[frame[0] & 7:] = [frame[2:]]
        if frame[0] & LAST:
            ethertype, packet = ETHERTYPES[frame[0] >> 4 & 3], b"".join(self._pieces)
            os.write(self._tap, (group_mac(ethertype, packet) if to == EVERYONE else to)
                     + self._mac + ethertype + packet)

    def _from_firmware(self, message: bytes) -> None:
        kind, mac = message[0], message[1:7]
        if kind == SEND:
            self._send(mac, message[7:])
        elif kind == REMOVE_PEER:
            self.peers.discard(mac)
        elif len(self.peers) < MAX_PEERS:
            self.peers.add(mac)
            self.peers_added += 1
        else:
            self.faults.append(f"a peer too many: {mac.hex(':')}")

    def _read_tap(self) -> None:
        with suppress(ConnectionError):
            while not self._has_ended:
                if select.select([self._tap], [], [], 0.1)[0]:
                    self._to_firmware(os.read(self._tap, 2048))

    def _read_serial(self) -> None:
        unread = b""
        try:
            with suppress(ConnectionError):
                while data := self._serial.recv(4096):
                    *messages, unread = (unread + data).split(END)
                    for message in messages:
                        self._from_firmware(
                            message.replace(ESC + b"\xdc", END).replace(ESC + b"\xdd", ESC))
        finally:
            self._has_ended = True
