"""Runs the firmware in QEMU, as a station of an emulated radio."""

from __future__ import annotations

import os
import re
import socket
import subprocess
from pathlib import Path

from ..netns import Host, LabError
from ..radio import Radio
from ..routers import program
from .radio import SmallFrameRadio

# The ESP32-C3's instruction set, and nothing more.
PROCESSOR = "rv32,a=false,f=false,d=false,h=false,zba=false,zbb=false,zbc=false,zbs=false"
LINKED_SECTION = re.compile(r"^ \.(?:text|s?rodata|s?data|s?bss)\S*\s+0x(\w+)\s+0x(\w+) (\S+)",
                            re.M)
RAM_START = 0x80100000


def image(protocol: str) -> Path:
    path = Path(program(f"firmware/{protocol}.elf"))
    if not path.exists():
        raise LabError(f"there is no {path}: run 'make firmware' in dvmesh's source")
    return path


def linked_bytes(protocol: str, files: str) -> tuple[int, int]:
    """The flash and the static RAM that come from files whose paths match the pattern."""
    layout = image(protocol).with_suffix(".map").read_text().partition("\nLinker script")[2]
    sections = [(int(at, 16), int(size, 16)) for at, size, file in LINKED_SECTION.findall(layout)
                if re.search(files, file)]
    return (sum(size for at, size in sections if at < RAM_START),
            sum(size for at, size in sections if at >= RAM_START))


class Board:
    """The host lends it a name, a number and an address. Its flash is a folder of the lab."""

    def __init__(self, radio: Radio, host: Host, protocol: str, server: str, options: str) -> None:
        self.host = host
        self.flash = host.lab.folder / f"{host.name}.flash"
        self.flash.mkdir()
        self.log_file = host.lab.folder / f"{host.name}.log"
        self._mac = bytes([2, 0, 0, 0, 0, host.number])
        self.protocol, self.server, self.options = protocol, server, options
        self.tap = radio.attach_tap(host)
        self.power_on()

    def power_on(self) -> None:
        words = [self._mac.hex(":"), self.host.ipv4, "255.255.255.0", self.server,
                 *self.options.split()]
        self._serial, theirs = socket.socketpair()
        with theirs, self.log_file.open("ab") as log:
            self.process = subprocess.Popen(
                ["qemu-system-riscv32", "-machine", "virt", "-accel", "tcg", "-cpu", PROCESSOR,
                 "-bios", "none", "-kernel", image(self.protocol), "-nodefaults",
                 "-display", "none", "-chardev", f"socket,id=radio,fd={theirs.fileno()}",
                 "-serial", "chardev:radio", "-semihosting-config",
                 ",".join(["enable=on", *(f"arg={word}" for word in words)])],
                cwd=self.flash, pass_fds=[theirs.fileno()], stdin=subprocess.DEVNULL, stdout=log,
                stderr=log, start_new_session=True)
        self.host.lab.processes.append(self.process)
        self.radio = SmallFrameRadio(self.tap, self._serial, self._mac)

    def power_off(self) -> None:
        self.process.kill()
        self.process.wait()
        self.radio.join()
        self._serial.close()

    def __enter__(self) -> Board:
        return self

    def __exit__(self, *exception: object) -> None:
        self.power_off()
        os.close(self.tap)
