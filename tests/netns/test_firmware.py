"""The firmware for rv32imc, in QEMU, on a link of small frames among real daemons."""

import os
import random

import pytest
from dvmesh_lab.firmware.board import linked_bytes
from dvmesh_lab.firmware.demo import OURS, ROUTES
from dvmesh_lab.firmware.radio import ETHERTYPES, MAX_PEERS, split
from dvmesh_lab.firmware.site import OPTIONS, Site
from dvmesh_lab.netns import wait_until

KIB = 1024
# Code and RAM.
BUDGETS = {"aodv": (64 * KIB, 24 * KIB), "babel": (96 * KIB, 48 * KIB),
           "tree": (64 * KIB, 24 * KIB)}
STACK_BUDGET = 4 * KIB


@pytest.fixture
def start(lab, dvmesh):
    return lambda protocol: Site(lab, protocol, lambda host, text: dvmesh(host, text, ""))


def await_relaying(site):
    wait_until(lambda: site.far.ping(site.server.ipv4, 2, size=1400), "the sensor to relay", 120)


@pytest.mark.parametrize("protocol", OPTIONS)
def test_it_reports_and_relays_within_its_budgets(start, protocol):
    with start(protocol) as site:
        await_relaying(site)
        data = os.urandom(10_000)
        assert site.echo(data) == data
        wanted = ROUTES[protocol]
        health = site.fill_table(wanted, lambda health: health["routes"] >= wanted)
        code, static = linked_bytes(protocol, OURS)
        assert 10 * KIB < code <= BUDGETS[protocol][0]
        assert static + health["heap"] <= BUDGETS[protocol][1]
        assert KIB < health["stack"] <= STACK_BUDGET
        assert site.board.radio.faults == []


@pytest.mark.parametrize("protocol", OPTIONS)
def test_out_of_memory_it_refuses_what_is_new_and_keeps_routing(lab, dvmesh, start, protocol):
    with start(protocol) as site:
        await_relaying(site)
        site.next_report()
        # A node of a tree reports only so many addresses.
        for number in range(5 * (protocol == "tree")):
            more = lab.host(f"more{number}")
            more.ip(*(f"address add 10.77.{10 + number}.{i}/32 dev lo" for i in range(1, 61)))
            site.radio.attach(more)
            site.radio.set_in_range(more, site.far, True)
            dvmesh(more, site.config, "")
        site.fill_table({"aodv": 200, "babel": 600, "tree": 60}[protocol],
                        lambda health: health["refusals"])
        await_relaying(site)
        assert site.next_report()["stack"] <= STACK_BUDGET
        assert site.board.process.poll() is None


@pytest.mark.parametrize("protocol", ["aodv", "babel"])
def test_after_a_power_cut_it_goes_on_from_its_stored_sequence_number(start, protocol):
    def stored():
        file, = site.board.flash.iterdir()
        return file.read_text()

    with start(protocol) as site:
        site.next_report()
        site.board.power_off()
        before = stored()
        site.board.power_on()
        site.next_report()
        assert stored() != before
        await_relaying(site)


def test_it_answers_more_stations_than_its_radio_has_peers(lab, start):
    with start("babel") as site:
        site.next_report()
        stations = [lab.host(f"s{number}") for number in range(MAX_PEERS + 2)]
        for station in stations:
            site.radio.attach(station)
            site.radio.set_in_range(station, site.sensor, True)
        for station in stations + stations[:1]:
            wait_until(lambda: station.ping(site.sensor.ipv4, 2), f"an answer to {station.name}")
        assert site.board.radio.peers_added > len(stations)
        assert site.board.radio.faults == []


def test_lost_and_damaged_frames_do_not_stop_it(start):
    draw = random.Random(1)
    with start("aodv") as site:
        await_relaying(site)
        for serial in range(100):
            sender = bytes([2, 0, 0, 0, 1, serial % 7])
            frames = split(draw.choice(ETHERTYPES), draw.randbytes(draw.randint(1, 1900)), serial)
            frames.insert(draw.randrange(len(frames)), draw.randbytes(draw.randint(0, 250)))
            for frame in frames:
                if draw.random() > 0.2:
                    site.board.radio.deliver(sender, frame, serial % 2)
        await_relaying(site)
        assert site.echo(b"still here") == b"still here"
