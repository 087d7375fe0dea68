"""Runs one node's part of a trial. After the start it goes by its own clock, without the lab."""

from __future__ import annotations

import socket
from collections import Counter
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from .daemon import Daemon
from .filter import CONTROL_MARK, DATA_MARK, Filter, Nftables
from .flows import Flows
from .frames import Capture
from .groups import Member
from .kernel import Kernel
from .messages import NodeEvent, NodePlan, NodeReport
from .scheduler import Scheduler
from .sent_counter import SentCounter
from .sent_frames import SentFrames
from .system import HostError
from .tcp import Transfer

CHECK_INTERVAL_S = 2
STOP_POLL_S = 0.01


class NodeTrial:
    def __init__(self, plan: NodePlan, folder: Path, undo: ExitStack) -> None:
        self._plan = plan
        self._scheduler = scheduler = Scheduler()
        self._control: list[tuple[int, int]] = []
        self._warm_up_frames = 0
        self._warm_up_counts: Counter[str] = Counter()
        devices, address = list(plan["peers"]), plan["address"]
        others = [name for _, name in socket.if_nameindex() if name not in ("lo", *devices)]

        nftables = Nftables()
        undo.callback(nftables.close)
        self._sent = SentFrames()
        self._sent_control = SentCounter(CONTROL_MARK, undo, self._sent.note_control)
        self._sent_data = SentCounter(DATA_MARK, undo, self._sent.note_data)
        self._filter = Filter(nftables, plan["peers"], plan["data_messages"],
                              plan["routing_headers"])
        if others:
            self._filter.block_leaks(others, plan["mesh_prefix"])
        self._kernel = Kernel(address, plan["mesh_prefix"], devices, undo)
        self._daemon = Daemon(folder, plan["launch"])
        undo.callback(self._daemon.stop)
        self._capture = Capture(scheduler, undo)
        for device in devices if plan["captures"] else []:
            self._capture.add(device)

        scheduler.at(0, self._daemon.start)
        scheduler.at(CHECK_INTERVAL_S, self._check)
        scheduler.at(plan["warm_up"], self._end_warm_up)
        for event in plan["events"]:
            scheduler.at(event["at"], partial(self._apply, event))
        udp_ends = [end for end in plan["flows"] if end["kind"] != "tcp"]
        self._flows = Flows(scheduler, address, udp_ends, others, undo)
        self._members = [Member(scheduler, self._flows, membership, self._daemon.is_up, undo)
                         for membership in plan["memberships"]]
        self._transfers = [Transfer(scheduler, address, end, folder, undo)
                           for end in plan["flows"] if end["kind"] == "tcp"]

    def _count_control(self) -> None:
        self._control.append(self._sent_control.count())

    def _end_warm_up(self) -> None:
        self._count_control()
        self._sent.routing_packets = 0
        self._warm_up_frames = self._sent_data.count()[0]
        self._warm_up_counts = self._daemon.counts()

    def _check(self) -> None:
        self._daemon.check()
        self._sent_control.count()
        self._sent_data.count()
        self._scheduler.at(self._scheduler.now() + CHECK_INTERVAL_S, self._check)

    def _power_down_once_stopped(self) -> None:
        if self._daemon.should_run:
            return
        if self._daemon.has_stopped():
            self._filter.set_power(False)
        else:
            self._scheduler.at(self._scheduler.now() + STOP_POLL_S, self._power_down_once_stopped)

    def _apply(self, event: NodeEvent) -> None:
        daemon, action = self._daemon, event["action"]
        if action == "cut":
            self._filter.drop_from(event["device"], event["mac"])
        elif action == "mend":
            self._filter.accept_from(event["device"], event["mac"])
        elif action == "on" and not daemon.should_run:
            daemon.stop()
            self._kernel.remove_leftovers()
            self._kernel.forget_neighbours()
            self._filter.set_power(True)
            daemon.start()
            for member in self._members:
                member.join()
        elif action != "on" and daemon.should_run:
            if action == "off":
                self._filter.set_power(False)
                daemon.freeze_disk()
            daemon.check()
            daemon.note_usage()
            daemon.ask_to_stop()
            self._power_down_once_stopped()

    def run_trial(self, start: float) -> NodeReport:
        self._scheduler.run(start, self._plan["duration"])
        self._count_control()
        self._daemon.check()
        counts = self._daemon.counts() - self._warm_up_counts
        self._daemon.note_usage()
        return NodeReport(
            sent=self._flows.sent, arrived=self._flows.arrived, answered=self._flows.answered,
            tcp_bytes=[(transfer.end["number"], transfer.bytes_received())
                       for transfer in self._transfers if not transfer.end["is_source"]],
            control=self._control, usage=self._daemon.usage, lateness=self._scheduler.lateness,
            data_frames=self._sent_data.count()[0] - self._warm_up_frames, counters=counts,
            routing_packets=self._sent.routing_packets, hops=self._sent.hops,
            frames=self._capture.frames, frames_left_out=self._capture.left_out)

    def check_routes(self) -> None:
        if foreign := self._kernel.foreign_routes():
            raise HostError("the daemons announced what is no part of the mesh: "
                            + ", ".join(foreign))
