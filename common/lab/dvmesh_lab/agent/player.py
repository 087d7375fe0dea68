"""One node's part in a trial. Once it has begun, it follows the clock and not the lab."""

from __future__ import annotations

import socket
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .agenda import Agenda
from .daemon import Daemon
from .filter import CONTROL_MARK, DATA_MARK, Filter, Nftables
from .flows import Flows
from .frames import Capture
from .groups import Member
from .kernel import Kernel
from .role import Account, Cue, Role
from .system import HostError
from .tally import Tally
from .tcp import Transfer

CHECK_INTERVAL_S = 2
STOP_POLL_S = 0.01


class Player:
    def __init__(self, role: Role, folder: Path, undo: ExitStack) -> None:
        self._role = role
        self._agenda = agenda = Agenda()
        self._control: list[tuple[int, int]] = []
        self._warm_up_frames = 0
        self._warm_up_counts: Counter[str] = Counter()
        devices, address = list(role["peers"]), role["address"]
        others = [name for _, name in socket.if_nameindex() if name not in ("lo", *devices)]

        nftables = Nftables()
        undo.callback(nftables.close)
        self._sent_control, self._sent_data = Tally(CONTROL_MARK, undo), Tally(DATA_MARK, undo)
        self._filter = Filter(nftables, role["peers"])
        if others:
            self._filter.fence_off(others, role["mesh_prefix"])
        self._kernel = Kernel(address, role["mesh_prefix"], devices, undo)
        self._daemon = Daemon(folder, role["launch"])
        undo.callback(self._daemon.stop)
        self._capture = Capture(agenda, undo)
        for device in devices if role["captures"] else []:
            self._capture.add(device)

        agenda.at(0, self._daemon.start)
        agenda.at(CHECK_INTERVAL_S, self._check)
        agenda.at(role["warm_up"], self._end_warm_up)
        for cue in role["cues"]:
            agenda.at(cue["at"], partial(self._follow, cue))
        self._flows = Flows(agenda, address, [end for end in role["flows"] if end["kind"] != "tcp"],
                            others, undo)
        self._members = [Member(agenda, self._flows, membership, self._daemon.is_up, undo)
                         for membership in role["memberships"]]
        self._transfers = [Transfer(agenda, address, end, folder, undo)
                           for end in role["flows"] if end["kind"] == "tcp"]

    def _count_control(self) -> None:
        self._control.append(self._sent_control.count())

    def _end_warm_up(self) -> None:
        self._count_control()
        self._warm_up_frames = self._sent_data.count()[0]
        self._warm_up_counts = self._daemon.counts()

    def _check(self) -> None:
        self._daemon.check()
        self._sent_control.count()
        self._sent_data.count()
        self._agenda.at(self._agenda.now() + CHECK_INTERVAL_S, self._check)

    def _power_down_once_stopped(self) -> None:
        if self._daemon.is_wanted:
            return
        if self._daemon.has_stopped():
            self._filter.set_power(False)
        else:
            self._agenda.at(self._agenda.now() + STOP_POLL_S, self._power_down_once_stopped)

    def _follow(self, cue: Cue) -> None:
        daemon, action = self._daemon, cue["action"]
        if action == "cut":
            self._filter.ignore(cue["device"], cue["mac"])
        elif action == "mend":
            self._filter.hear(cue["device"], cue["mac"])
        elif action == "on" and not daemon.is_wanted:
            daemon.stop()
            self._kernel.remove_leftovers()
            self._kernel.forget_neighbours()
            self._filter.set_power(True)
            daemon.start()
            for member in self._members:
                member.join()
        elif action != "on" and daemon.is_wanted:
            if action == "off":
                self._filter.set_power(False)
                daemon.freeze_disk()
            daemon.check()
            daemon.note_usage()
            daemon.ask_to_stop()
            self._power_down_once_stopped()

    def play(self, start: float) -> Account:
        self._agenda.run(start, self._role["duration"])
        self._count_control()
        self._daemon.check()
        counts = self._daemon.counts() - self._warm_up_counts
        self._daemon.note_usage()
        return Account(
            sent=self._flows.sent, arrived=self._flows.arrived, answered=self._flows.answered,
            tcp_bytes=[(transfer.end["number"], transfer.bytes_received())
                       for transfer in self._transfers if not transfer.end["is_source"]],
            control=self._control, usage=self._daemon.usage, lateness=self._agenda.lateness,
            data_frames=self._sent_data.count()[0] - self._warm_up_frames, counters=counts,
            frames=self._capture.frames, frames_left_out=self._capture.left_out)

    def check_routes(self) -> None:
        if foreign := self._kernel.foreign_routes():
            raise HostError("the daemons announced what is no part of the mesh: "
                            + ", ".join(foreign))
