"""A trial on real kernels, whether they are namespaces or hosts."""

from __future__ import annotations

import base64
import statistics
import struct
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from ..agent.frames import MAX_CAPTURED_BYTES, SNAP_BYTES
from ..agent.messages import NodePlan, NodeReport
from ..experiment.plan import Flow, Plan
from ..experiment.record import Packet, Record
from ..netns import Host, LabError
from ..routers import program
from .agents import BOOTSTRAP, Agents
from .clocks import Clock, Offset, measure_offset
from .job import Job
from .node_plans import Placement, programs_needed
from .tracing import TRACED_CAUSES, trace_packets

START_DELAY_S, START_DELAY_PER_NODE_S = 0.5, 0.005
MAX_LATENESS_S = 0.5
LOCAL_AGENT_TIMEOUT_S = 120
DEFAULT_DELAY_S = 0.001
PCAP_HEADER = struct.pack("!IHHQII", 0xa1b2c3d4, 2, 4, 0, SNAP_BYTES, 1)


def check_plan(plan: Plan) -> None:
    if any(flow.family != "ipv4" for flow in plan.flows):
        raise LabError('flows: only the simulator has flows with family = "ipv6"')


@contextmanager
def local_agents(hosts: list[Host], plan: Plan) -> Iterator[tuple[Agents, list[Placement]]]:
    """Brings up the devices of each namespace, and starts an agent there."""
    agent = [sys.executable, "-I", "-S", "-c", BOOTSTRAP, str(LOCAL_AGENT_TIMEOUT_S)]
    devices = [[each.name for each in node.interfaces] for node in plan.nodes]
    for host, own in zip(hosts, devices):
        host.ip(*(f"link set {device} up" for device in ("lo", *own)))
    with Agents({node.name: host.command(*agent)
                 for node, host in zip(plan.nodes, hosts)}) as agents:
        yield agents, [Placement(facts, own, program("dvmeshd"))
                       for facts, own in zip(agents.ask_all("describe"), devices)]


def _members(plan: Plan, flow: Flow, serial: int) -> list[int | None]:
    """The group's members at the time when the packet was due, or [None] for a unicast."""
    if flow.kind != "multicast":
        return [None]
    return [member.node for member in plan.groups[flow.destination].members
            if member.node != flow.source
            and member.join <= flow.start + serial * flow.interval < member.leave]


def _packets(plan: Plan, reports: list[NodeReport], clocks: list[Clock]) -> list[Packet]:
    packets = {(flow, serial, member): Packet(flow, serial, clock.correct(at), member=member)
               for report, clock in zip(reports, clocks) for flow, serial, at in report["sent"]
               for member in _members(plan, plan.flows[flow], serial)}
    for node, (report, clock) in enumerate(zip(reports, clocks)):
        for flow, serial, at, hops in report["arrived"]:
            member = node if plan.flows[flow].kind == "multicast" else None
            packet = packets.get((flow, serial, member))
            if packet and packet.arrived is None:
                packet.arrived, packet.hops = clock.correct(at), hops or None
            elif packet:
                packet.duplicates += 1
        # Backwards, so that the first of any duplicates counts.
        for flow, serial, at in reversed(report["answered"]):
            packets[flow, serial, None].answered = clock.correct(at)
    return [packets[key] for key in sorted(packets)]


def _pcap(reports: list[NodeReport], clocks: list[Clock]) -> bytes:
    frames = sorted((clock.correct(at), size, base64.b64decode(text))
                    for report, clock in zip(reports, clocks)
                    for at, size, text in report["frames"])
    return PCAP_HEADER + b"".join(
        struct.pack("!IIII", *divmod(round(at * 1e6), 10 ** 6), len(data), size) + data
        for at, size, data in frames)


def _own_measures(plan: Plan, reports: list[NodeReport]) -> dict[str, float | None]:
    usages = [report["usage"] for report in reports if report["usage"]]
    return {
        "cpu": 100 * statistics.fmean(cpu for cpu, _ in usages) / plan.duration if usages else None,
        "memory": statistics.fmean(size for _, size in usages) / 1024 if usages else None,
        "lateness": 1000 * max(report["lateness"] for report in reports)}


def _notes(job: Job, plan: Plan, reports: list[NodeReport]) -> list[str]:
    applies = {
        "Batteries run down only in the simulator. Here each kept the charge that it began with.":
            "battery" in job.description,
        "This backend has no signal. Each link works fully within the range, and not beyond it.":
            plan.media.signal is not None,
        "This backend has no bursts of loss.": plan.media.bursts,
        "This backend ignores radio.standard, rts_threshold and rate_control.":
            not {"standard", "rts_threshold", "rate_control"}.isdisjoint(
                job.description.get("radio", {})),
        "A link's delay is modelled only by the simulator.":
            any(link.delay > DEFAULT_DELAY_S for link in plan.links),
        f"A node fell more than {MAX_LATENESS_S} s behind the plan, so its machine was "
        "overloaded and times are unreliable.":
            any(report["lateness"] > MAX_LATENESS_S for report in reports),
        f"A pcap has only the first {MAX_CAPTURED_BYTES >> 20} MiB that a node sent.":
            any(report["frames_left_out"] for report in reports)}
    return [note for note, is_true in applies.items() if is_true]


def _versions(job: Job, agents: Agents, places: list[Placement]) -> dict[str, str]:
    versions = {"system": ", ".join(sorted({place.facts["system"] for place in places}))}
    if job.contestant.is_dvmesh:
        versions["dvmeshd"] = agents.ask_one(0, "version", command=[places[0].dvmeshd, "--version"])
    elif job.contestant.version:
        name = job.contestant.version[0] if job.contestant.layer == 3 else job.contestant.name
        versions[name] = agents.ask_one(0, "version", command=job.contestant.version)
    return versions


def run_trial(job: Job, plan: Plan, agents: Agents, places: list[Placement],
              node_plans: list[NodePlan],
              announce_start: Callable[[float], object] = lambda start: None) -> Record:
    def offsets() -> list[Offset]:
        return [measure_offset(agents, index) if job.inventory else Offset()
                for index in range(len(places))]

    def control(moment: int) -> tuple[int, int]:
        return (sum(report["control"][moment][0] for report in reports),
                sum(report["control"][moment][1] for report in reports))

    if missing := agents.ask_one(0, "missing", programs=programs_needed(job, plan, places[0])):
        raise LabError(f"not installed: {', '.join(missing)}")
    versions = _versions(job, agents, places)
    agents.ask_each("prepare", [{"node_plan": node_plan} for node_plan in node_plans])
    before = offsets()
    start = time.time() + START_DELAY_S + START_DELAY_PER_NODE_S * len(places)
    announce_start(start)
    reports: list[NodeReport] = agents.ask_each(
        "run_trial", [{"start": start + offset.seconds} for offset in before], plan.duration)
    clocks = [Clock(first, last, plan.duration) for first, last in zip(before, offsets())]

    record = Record(_packets(plan, reports, clocks), control(1), control(0),
                    _own_measures(plan, reports), versions, notes=_notes(job, plan, reports),
                    pcap=_pcap(reports, clocks) if job.keeps_pcap else b"", start=start)
    record.data_frames = sum(report["data_frames"] for report in reports)
    record.routing_packets = sum(report["routing_packets"] for report in reports)
    record.tcp_bit_rates = [8 * size / (plan.flows[flow].stop - plan.flows[flow].start)
                            for report in reports for flow, size in report["tcp_bytes"]]
    if job.contestant.layer == 3:
        record.causes = TRACED_CAUSES
        trace_packets(plan, record.packets, reports, places)
    if job.contestant.is_dvmesh:
        record.own_measures |= {name: sum(each["counters"].get(field, 0) for each in reports)
                                for name, field in plan.counters.items()}
    if job.inventory:
        error = sum(sorted(clock.error for clock in clocks)[-2:])
        record.own_measures["clock_error"] = 1000 * error
        record.knows_delay = error <= job.inventory.clock_tolerance
        if not record.knows_delay:
            record.notes.append("One-way delay is left out where the clocks' offsets could not be "
                                "measured to within the inventory's clock_tolerance.")
    return record
