"""libdvmesh on Debian's lwIP, as a process on a TAP device among real daemons."""

import os
import socket
import subprocess

import pytest
from dvmesh_lab.firmware.board import Board
from dvmesh_lab.firmware.site import ECHO_PORT, OPTIONS, Site
from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import program
from helpers import attempt


class TapNode(Board):
    def power_on(self):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                [program("tests/tap_node"), self.protocol, str(self.host.number), self.host.ipv4,
                 self.host.ipv6, self.server, *self.options.split()],
                cwd=self.flash, stdin=self.tap, stderr=log, start_new_session=True)
        self.host.lab.processes.append(self.process)

    def power_off(self):
        self.process.kill()
        self.process.wait()


@pytest.fixture
def start(lab, dvmesh):
    return lambda protocol: Site(lab, protocol, lambda host, text: dvmesh(host, text, ""), TapNode)


def echoes(host, address):
    with host.socket(socket.AF_INET6 if ":" in address else socket.AF_INET,
                     socket.SOCK_DGRAM) as client:
        client.settimeout(1)
        try:
            client.sendto(b"hello", (address, ECHO_PORT))
            return client.recv(100) == b"hello"
        except OSError:
            return False


@pytest.mark.parametrize("protocol", OPTIONS)
def test_it_runs_plain_programs_relays_and_frees_all_its_memory(start, protocol):
    with start(protocol) as site:
        site.next_report()
        wait_until(lambda: site.server.ping(site.sensor.ipv4, 2), "the way back")
        data = os.urandom(100_000)
        assert site.echo(data) == data
        wait_until(lambda: echoes(site.far, site.sensor.ipv4), "an echo through lwIP's sockets")
        wait_until(lambda: site.far.ping(site.server.ipv4, 2, size=4000), "it to relay fragments")
        wait_until(lambda: f"From {site.sensor.ipv4}" in attempt(
            site.far, "ping", "-c1", "-W2", "-t1", site.server.ipv4).stdout, "an expired TTL")
        site.board.process.terminate()
        assert site.board.process.wait(60) == 0


def test_babel_carries_ipv6(start):
    with start("babel") as site:
        wait_until(lambda: site.far.ping(site.server.ipv6, 2), "it to relay")
        wait_until(lambda: echoes(site.server, site.sensor.ipv6), "an echo")


def test_it_says_why_it_cannot_start(start):
    with start("aodv") as site:
        for options, reason in (("aodv-ttl-start many", "aodv-ttl-start"),
                                ("no-such-word 1", "no-such-word")):
            site.board.power_off()
            site.board.options = options
            site.board.power_on()
            assert site.board.process.wait(60) == 1
            assert reason in site.board.log_file.read_text().splitlines()[-1]
