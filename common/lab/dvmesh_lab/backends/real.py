"""A trial on real kernels, whether they are namespaces or hosts."""

from __future__ import annotations

import base64
import statistics
import struct
import time

from ..agent.frames import MOST_CAPTURED_BYTES, SNAP_BYTES
from ..agent.role import Account, Role
from ..experiment.plan import Flow, Plan
from ..experiment.record import COUNTERS, Packet, Record
from ..netns import LabError
from .clocks import Clock, Offset, measure_offset
from .crew import Crew
from .job import Job
from .roles import Seat, programs_needed

LEAD_S, LEAD_FOR_EACH_NODE_S = 0.5, 0.005
WORRYING_LATENESS_S = 0.5
USUAL_DELAY_S = 0.001
PCAP_HEADER = struct.pack("!IHHQII", 0xa1b2c3d4, 2, 4, 0, SNAP_BYTES, 1)


def _members(plan: Plan, flow: Flow, serial: int) -> list[int | None]:
    """Those that a packet is for, by when it was due. A unicast is for one, who is no member."""
    if flow.kind != "multicast":
        return [None]
    return [member.node for member in plan.groups[flow.destination].members
            if member.node != flow.source
            and member.join <= flow.start + serial * flow.interval < member.leave]


def _packets(plan: Plan, accounts: list[Account], clocks: list[Clock]) -> list[Packet]:
    packets = {(flow, serial, member): Packet(flow, serial, clock.correct(at), member=member)
               for account, clock in zip(accounts, clocks) for flow, serial, at in account["sent"]
               for member in _members(plan, plan.flows[flow], serial)}
    for node, (account, clock) in enumerate(zip(accounts, clocks)):
        for flow, serial, at, hops in account["arrived"]:
            member = node if plan.flows[flow].kind == "multicast" else None
            packet = packets.get((flow, serial, member))
            if packet and packet.arrived is None:
                packet.arrived, packet.hops = clock.correct(at), hops or None
            elif packet:
                packet.duplicates += 1
        # Backwards, so that the first of any duplicates counts.
        for flow, serial, at in reversed(account["answered"]):
            packets[flow, serial, None].answered = clock.correct(at)
    return [packets[key] for key in sorted(packets)]


def _pcap(accounts: list[Account], clocks: list[Clock]) -> bytes:
    frames = sorted((clock.correct(at), size, base64.b64decode(text))
                    for account, clock in zip(accounts, clocks)
                    for at, size, text in account["frames"])
    return PCAP_HEADER + b"".join(
        struct.pack("!IIII", *divmod(round(at * 1e6), 10 ** 6), len(data), size) + data
        for at, size, data in frames)


def _own_measures(plan: Plan, accounts: list[Account]) -> dict[str, float | None]:
    usages = [account["usage"] for account in accounts if account["usage"]]
    rates = [8e-6 * size / (plan.flows[flow].stop - plan.flows[flow].start)
             for account in accounts for flow, size in account["tcp_bytes"]]
    return {
        "cpu": 100 * statistics.fmean(cpu for cpu, _ in usages) / plan.duration if usages else None,
        "memory": statistics.fmean(size for _, size in usages) / 1024 if usages else None,
        "throughput": sum(rates) if rates else None,
        "lateness": 1000 * max(account["lateness"] for account in accounts)}


def _notes(job: Job, plan: Plan, accounts: list[Account]) -> list[str]:
    holds = {
        "Batteries run down only in the simulator. Here each kept the charge that it began with.":
            "battery" in job.description,
        "A link's delay is modelled only by the simulator.":
            any(link.delay > USUAL_DELAY_S for link in plan.links),
        f"A node fell more than {WORRYING_LATENESS_S} s behind the plan, so its machine was "
        "overloaded and times are unreliable.":
            any(account["lateness"] > WORRYING_LATENESS_S for account in accounts),
        f"A pcap has only the first {MOST_CAPTURED_BYTES >> 20} MiB that a node sent.":
            any(account["frames_left_out"] for account in accounts)}
    return [note for note, is_true in holds.items() if is_true]


def _versions(job: Job, crew: Crew, seats: list[Seat]) -> dict[str, str]:
    versions = {"system": ", ".join(sorted({seat.facts["system"] for seat in seats}))}
    if job.contestant.is_dvmesh:
        versions["dvmeshd"] = crew.ask_one(0, "version", command=[seats[0].dvmeshd, "--version"])
    elif job.contestant.version:
        versions[job.contestant.version[0]] = crew.ask_one(0, "version",
                                                           command=job.contestant.version)
    return versions


def perform(job: Job, plan: Plan, crew: Crew, seats: list[Seat], roles: list[Role]) -> Record:
    def offsets() -> list[Offset]:
        return [measure_offset(crew, index) if job.inventory else Offset()
                for index in range(len(seats))]

    def control(moment: int) -> tuple[int, int]:
        return (sum(account["control"][moment][0] for account in accounts),
                sum(account["control"][moment][1] for account in accounts))

    if missing := crew.ask_one(0, "missing", programs=programs_needed(job, plan, seats[0])):
        raise LabError(f"not installed: {', '.join(missing)}")
    versions = _versions(job, crew, seats)
    crew.ask_each("prepare", [{"role": role} for role in roles])
    before = offsets()
    start = time.time() + LEAD_S + LEAD_FOR_EACH_NODE_S * len(seats)
    accounts: list[Account] = crew.ask_each(
        "play", [{"start": start + offset.seconds} for offset in before], plan.duration)
    clocks = [Clock(first, last, plan.duration) for first, last in zip(before, offsets())]

    record = Record(_packets(plan, accounts, clocks), control(1), control(0),
                    _own_measures(plan, accounts), versions, notes=_notes(job, plan, accounts),
                    pcap=_pcap(accounts, clocks) if job.keeps_pcap else b"", start=start)
    if not any(flow.kind == "tcp" for flow in plan.flows):
        record.data_frames = sum(account["data_frames"] for account in accounts)
    if job.contestant.is_dvmesh and plan.has_aodv:
        record.own_measures |= {name: sum(each["counters"].get(field, 0) for each in accounts)
                                for name, field in COUNTERS.items()}
    if job.inventory:
        error = sum(sorted(clock.error for clock in clocks)[-2:])
        record.own_measures["clock_error"] = 1000 * error
        record.knows_delay = error <= job.inventory.clock_tolerance
        if not record.knows_delay:
            record.notes.append("One-way delay is left out where the clocks' offsets could not be "
                                "measured to within the inventory's clock_tolerance.")
    return record
