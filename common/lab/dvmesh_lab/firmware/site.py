"""A small site with the firmware in the middle:

    server --- border ~~~ near ~~~ sensor ~~~ far

The wire runs Babel, and the radio the firmware's protocol. All but the sensor are real daemons.
"""

from __future__ import annotations

import socket
import time
from collections.abc import Callable
from contextlib import ExitStack

from ..netns import Host, Lab, LabError
from ..radio import Radio
from ..routers import Dvmesh
from .board import Board

REPORT_PORT, ECHO_PORT, DATA_PORT = 9000, 7, 9001
CLOUD, MESH = "10.77.0.0/17", "10.77.0.0/16"
# All nodes start together, so none can have an old route through another.
OPTIONS = {"aodv": f"aodv-prefix {CLOUD}\nmesh-prefix {MESH}\naodv-reboot-wait 0\n",
           "babel": "",
           "tree": f"tree-prefix {CLOUD}\nmesh-prefix {MESH}\n"}
WIRE = "default hello-interval 1\n"
Health = dict[str, int]


class Site(ExitStack):
    def __init__(self, lab: Lab, protocol: str,
                 start: Callable[[Host, str], Dvmesh] = Dvmesh, board: type[Board] = Board) -> None:
        super().__init__()
        self.protocol, self.radio = protocol, Radio(lab)
        self.server = lab.host("server", subnet=128)
        self.border, self.near = self.radio.lay_out("border-near")
        self.sensor, self.far = lab.bare_host("sensor"), lab.host("far")
        self.radio.attach(self.far)
        lab.wire(self.server, self.border)
        self.config = f"interface wlan0 protocol {protocol}\n{OPTIONS[protocol]}"
        self.config += "interface wlan0 type wireless\n" * (protocol == "babel")
        self.routers = {host.name: start(host, config) for host, config in (
            (self.server, WIRE), (self.near, self.config), (self.far, self.config),
            (self.border, self.config + "aodv-ttl-start 5\n" * (protocol == "aodv")))}
        self._reports = self.enter_context(self.server.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._reports.bind(("", REPORT_PORT))
        self.board = self.enter_context(
            board(self.radio, self.sensor, protocol, self.server.ipv4, OPTIONS[protocol]))
        self.radio.set_in_range(self.near, self.sensor, True)
        self.radio.set_in_range(self.sensor, self.far, True)

    def next_report(self, seconds: float = 90) -> Health:
        """Skips those that are waiting."""
        self._reports.settimeout(0)
        try:
            while True:
                self._reports.recv(200)
        except BlockingIOError:
            self._reports.settimeout(seconds)
        try:
            text = self._reports.recv(200).decode()
        except TimeoutError:
            raise LabError(f"no report came in {seconds:g} s") from None
        return {name: int(value) for name, value in (field.split("=") for field in text.split())}

    def echo(self, data: bytes) -> bytes:
        """By TCP, from the server."""
        with self.server.socket(socket.AF_INET, socket.SOCK_STREAM) as connection:
            connection.settimeout(90)
            connection.connect((self.sensor.ipv4, ECHO_PORT))
            connection.sendall(data)
            with connection.makefile("rb") as answer:
                return answer.read(len(data))

    def fill_table(self, count: int, is_enough: Callable[[Health], bool]) -> Health:
        """Gives the far node more addresses, and has the server send to them until it is enough."""
        addresses = [f"10.77.{1 + number // 250}.{1 + number % 250}" for number in range(count)]
        self.far.ip(*(f"address replace {address}/32 dev lo" for address in addresses))
        deadline = time.monotonic() + 120
        with self.server.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender, \
                self.far.socket(socket.AF_INET, socket.SOCK_DGRAM) as sink:
            sink.bind(("", DATA_PORT))
            while not is_enough(health := self.next_report()):
                if time.monotonic() > deadline:
                    raise LabError(f"the sensor's table has not filled: {health}")
                for address in addresses if self.protocol == "aodv" else []:
                    sender.sendto(b"data", (address, DATA_PORT))
                    time.sleep(0.003)
        return health
