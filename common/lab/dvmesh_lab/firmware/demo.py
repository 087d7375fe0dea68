"""Boots the firmware in QEMU among real daemons, and shows what it does and what it takes."""

import argparse
import os
import time

from ..netns import Lab, LabError, run_program, wait_until
from .board import linked_bytes
from .site import OPTIONS, Site

ROUTES = {"aodv": 50, "babel": 100, "tree": 50}
OURS = r"libdvmesh\.a|common/lwip/"
ECHO_BYTES = 20_000


def say(text: str) -> None:
    print(text, flush=True)


def show_traffic(site: Site) -> None:
    began = time.monotonic()
    site.next_report()
    say(f"The sensor's first report reached the server after {time.monotonic() - began:.1f} s.")
    wait_until(lambda: site.far.ping(site.server.ipv4, 2), "the sensor to relay", 90)
    say("It relays: 'far', which hears nobody else, can ping the server.")
    data, began = os.urandom(ECHO_BYTES), time.monotonic()
    if site.echo(data) != data:
        raise LabError("the sensor's echo differs from what was sent")
    say(f"It echoed {ECHO_BYTES:,} bytes by TCP in {time.monotonic() - began:.1f} s, "
        "in frames of 250 bytes.")


def show_sizes(site: Site) -> None:
    wanted = ROUTES[site.protocol]
    health = site.fill_table(wanted, lambda health: health["routes"] >= wanted)
    flash, static = linked_bytes(site.protocol, OURS)
    say(f"\nWith {health['routes']} routes and {health['neighbours']} neighbours, in KiB:")
    for name, size in (("dvmesh's code and constants", flash),
                       ("dvmesh's RAM, at its peak", static + health["heap"]),
                       ("the stack, with lwIP's part", health["stack"]),
                       ("lwIP's code", linked_bytes(site.protocol, "/stack/")[0]),
                       ("the C library's code",
                        linked_bytes(site.protocol, "/lib(c|gcc|m)\\.a")[0])):
        say(f"  {name:30}{size / 1024:6.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(prog="make firmware-demo FIRMWARE_FLAGS=", description=__doc__)
    parser.add_argument("protocol", nargs="?", choices=OPTIONS, default="aodv",
                        help="of the radio; default: aodv")
    protocol = parser.parse_args().protocol
    say("server --- border ~~~ near ~~~ sensor ~~~ far\n\n"
        f"The wire runs Babel, and the emulated radio {protocol}. The sensor is firmware for "
        "rv32imc in QEMU,\nand the others are real daemons.\n")
    with Lab() as lab, Site(lab, protocol) as site:
        show_traffic(site)
        show_sizes(site)


if __name__ == "__main__":
    run_program(main)
