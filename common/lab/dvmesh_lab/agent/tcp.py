"""One end of a TCP flow, by iperf3. The receiver says what arrived."""

from __future__ import annotations

import json
import math
import subprocess
from contextlib import ExitStack
from pathlib import Path

from .agenda import Agenda
from .role import FlowEnd
from .system import PATIENCE_S, TIED, HostError

RECONNECT_S = 1


class Transfer:
    def __init__(self, agenda: Agenda, address: str, end: FlowEnd, folder: Path,
                 undo: ExitStack) -> None:
        self.end, self._undo, self._agenda = end, undo, agenda
        self._output = folder / f"iperf{end['number']}"
        self._command = ["iperf3", "--json", "--bind", address, "--port", str(end["port"])]
        if end["is_source"]:
            # It is stopped by the clock, since on a broken path it would never end by itself.
            seconds = math.ceil(end["stop"] - end["start"]) + 1
            self._command += ["--client", end["other"], "--time", str(seconds)]
            agenda.at(end["start"], self._connect)
            agenda.at(end["stop"], lambda: self._process.kill())
        else:
            self._command += ["--server", "--one-off"]
            self._start()
            agenda.at(end["stop"], self._process.terminate)

    def _connect(self) -> None:
        self._start()
        self._watch()

    def _watch(self) -> None:
        """A client gives up at once if there is no path when it starts."""
        def look() -> None:
            (self._watch if self._process.poll() is None else self._connect)()
        if (due := self._agenda.now() + RECONNECT_S) < self.end["stop"] - RECONNECT_S:
            self._agenda.at(due, look)

    def _start(self) -> None:
        with self._output.open("wb") as output:
            self._process = subprocess.Popen([*TIED, *self._command], stdin=subprocess.DEVNULL,
                                             stdout=output, stderr=subprocess.DEVNULL,
                                             start_new_session=True)
        self._undo.callback(self._process.wait)
        self._undo.callback(self._process.kill)

    def bytes_received(self) -> int:
        self._process.wait(PATIENCE_S)
        try:
            report, _ = json.JSONDecoder().raw_decode(self._output.read_text())
        except ValueError:
            raise HostError("iperf3 gave no report") from None
        if "listen" in report.get("error", ""):
            raise HostError(f"iperf3: {report['error']}")
        return sum(interval["sum"]["bytes"] for interval in report.get("intervals", []))
