"""The measures. One function takes them from any backend's record, so they mean the same on all."""

from __future__ import annotations

import itertools
import statistics
from collections import Counter, defaultdict
from collections.abc import Iterable

from .catalogue import CAUSES, MEASURES
from .paths import ShortestPaths
from .plan import Flow, Plan
from .record import Packet, Record

Values = dict[str, float | None]

EVENT_LAG_S = 0.05


def _mean(values: Iterable[float], scale: float = 1) -> float | None:
    listed = list(values)
    return scale * statistics.fmean(listed) if listed else None


def delivered_at(flow: Flow, packet: Packet) -> float | None:
    return packet.arrived if flow.kind == "constant" else packet.answered


def _paths(plan: Plan, packets: list[Packet]) -> Values:
    """It also settles the cause of each loss, since a missing path comes before any other."""
    paths = ShortestPaths(plan)
    served: list[tuple[bool, bool]] = []
    stretches: list[float] = []
    for packet in sorted(packets, key=lambda packet: packet.sent):
        flow = plan.flows[packet.flow]
        fewest = paths.hops(packet.sent, flow.source, flow.destination)
        served.append((delivered_at(flow, packet) is not None, fewest is not None))
        if not served[-1][0]:
            packet.cause = (packet.cause or "untraced") if fewest else "no_path"
        if fewest and packet.hops:
            stretches.append(packet.hops / fewest)
    return {"delivery": _mean((was for was, _ in served), 100),
            "delivery_with_path": _mean((was for was, had_path in served if had_path), 100),
            "hops": _mean(packet.hops for packet in packets if packet.hops),
            "stretch": _mean(stretches)}


def _losses(packets: list[Packet], causes: Iterable[str]) -> Values:
    counts = Counter(packet.cause for packet in packets)
    return {f"lost_{cause}": 100 * counts[cause] / len(packets) for cause in CAUSES
            if packets and (counts[cause] or cause in ("no_path", *causes))}


def _fairness(shares: list[float]) -> float | None:
    squares = sum(share ** 2 for share in shares)
    return min(sum(shares) ** 2 / (len(shares) * squares), 1) if squares and shares[1:] else None


def _route_lifetime(flows: dict[int, list[Packet]]) -> float | None:
    """From the first packet that arrived by a path until the last, before another was taken."""
    lives = [run[-1].sent - run[0].sent for packets in flows.values()
             for route, group in itertools.groupby((each for each in packets if each.path
                                                    and each.hops), lambda each: each.route)
             for run in [list(group)]]
    return _mean(lives)


def _routing(plan: Plan, record: Record, packets: list[Packet]) -> Values:
    delivered = sum(each.arrived is not None and each.sent >= plan.warm_up for each in packets)
    found, waited_ms = map(record.own_measures.get, ("discoveries", "discovery_ms"))
    return {"routing_packets": record.routing_packets,
            "routing_load": record.routing_packets / delivered
            if delivered and record.routing_packets is not None else None,
            "discovery_latency": (waited_ms or 0) / found if found else None}


def _delays(packets: list[Packet]) -> Values:
    timed = [(packet.arrived - packet.sent, packet.hops) for packet in packets
             if packet.arrived is not None and packet.hops]
    if not timed:
        return {}
    delays = sorted(delay for delay, _ in timed)
    return {"delay": _mean(delays, 1000), "delay_95": 1000 * delays[len(delays) * 95 // 100],
            "hop_delay": 1000 * statistics.median(delay / hops for delay, hops in timed)}


def _delay_bounds(plan: Plan, packets: list[Packet]) -> Values:
    bounded = [(packet, bound) for packet in packets
               if (bound := plan.flows[packet.flow].max_delay)]
    late = [packet.arrived - packet.sent > bound for packet, bound in bounded
            if packet.arrived is not None]
    return {"on_time": 100 * late.count(False) / len(bounded) if bounded else None,
            "late": _mean(late, 100)}


def _members(plan: Plan, packets: list[Packet]) -> Values:
    members: dict[tuple[int, int | None], list[bool]] = defaultdict(list)
    for packet in packets:
        group = plan.flows[packet.flow].destination
        members[group, packet.member].append(packet.arrived is not None)
    shares = [100 * statistics.fmean(arrivals) for arrivals in members.values()]
    return {"group_delivery": _mean(shares), "worst_member": min(shares, default=None)}


def _group_delays(packets: list[Packet]) -> Values:
    delays = sorted(each.arrived - each.sent for each in packets if each.arrived is not None)
    return {"group_delay": _mean(delays, 1000),
            "group_delay_95": 1000 * delays[len(delays) * 95 // 100] if delays else None}


def _duplicates(plan: Plan, packets: list[Packet], frames: int | None) -> Values:
    if any(flow.kind == "tcp" for flow in plan.flows):
        frames = None
    deliveries = sum((packet.arrived is not None) + (packet.answered is not None)
                     for packet in packets if packet.sent >= plan.warm_up)
    return {"duplicates": sum(packet.duplicates for packet in packets) if packets else None,
            "transmissions": frames / deliveries if frames and deliveries else None}


def _by_flow(plan: Plan, flows: dict[int, list[Packet]]) -> Values:
    changes: list[float] = []
    firsts: list[float] = []
    rates: list[float] = []
    for number, packets in flows.items():
        flow = plan.flows[number]
        arrivals = [(each.sent, each.arrived) for each in packets if each.arrived is not None]
        delays = [arrived - sent for sent, arrived in arrivals]
        changes += [abs(later - earlier) for earlier, later in itertools.pairwise(delays)]
        if arrivals:
            firsts.append(max(min(arrived for _, arrived in arrivals) - packets[0].sent, 0))
        rates.append(8 * flow.size * len(arrivals) / (flow.packets * flow.interval))
    return {"jitter": _mean(changes, 1000), "first_packet": _mean(firsts, 1000),
            "goodput": sum(rates) / 1000 if rates else None}


def _gaps(flow: Flow, packets: list[Packet]) -> list[float]:
    """A flow's gaps in delivery, in seconds. Losses at its start and at its end count too."""
    times = [delivered_at(flow, packet) for packet in packets]
    served = [index for index, time in enumerate(times) if time is not None]
    if not served:
        return [len(packets) * flow.interval]
    arrivals = sorted(time for time in times if time is not None)
    lost_at_ends = served[0], len(packets) - 1 - served[-1]
    return [*(lost * flow.interval for lost in lost_at_ends if lost > 1),
            *(later - earlier - flow.interval for earlier, later in itertools.pairwise(arrivals)
              if later - earlier > 2 * flow.interval)]


def _interruptions(plan: Plan, flows: dict[int, list[Packet]]) -> Values:
    gaps = [gap for number, packets in flows.items() for gap in _gaps(plan.flows[number], packets)]
    seconds = sum(len(packets) * plan.flows[number].interval for number, packets in flows.items())
    return {"interruption": _mean(gaps),
            "interrupted": 100 * sum(gaps) / seconds if flows else None}


def _convergence(plan: Plan, probes: dict[int, list[Packet]]) -> Values:
    answers = [[packet.answered for packet in packets if packet.answered is not None]
               for packets in probes.values()]
    values: Values = {"converged": _mean(map(bool, answers), 100), "reboot_wait": plan.reboot_wait}
    if answers and all(answers):
        last = max(min(times) for times in answers)
        # Leave out AODV's reboot wait, unless every flow got through before it ended.
        values["convergence"] = last - plan.reboot_wait if last >= plan.reboot_wait else last
    return values


def _wait(flow: Flow, packets: list[Packet]) -> tuple[float, bool]:
    """From the first departure to the first delivery, and whether there never was one."""
    served = [time for packet in packets if (time := delivered_at(flow, packet)) is not None]
    return max(min(served, default=flow.stop) - packets[0].sent, 0), not served


def _outages(plan: Plan, flows: dict[int, list[Packet]]) -> Values:
    paths = ShortestPaths(plan)
    worst: list[tuple[float, bool]] = []  # seconds, and whether it lasted to the end
    for at in sorted({event.at for event in plan.events if event.is_failure}):
        waits = []
        for number, packets in flows.items():
            flow = plan.flows[number]
            later = [packet for packet in packets if packet.sent >= at]
            if flow.start <= at and later and paths.hops(at, flow.source, flow.destination):
                # On real kernels, a packet may slip through before the failure takes effect.
                slipped = sum(packet.sent < at + EVENT_LAG_S for packet in later[:-1])
                waits.append(max(_wait(flow, later[first:]) for first in range(slipped + 1)))
        if waits:
            worst.append(max(waits))
    return {"outage": _mean(seconds for seconds, _ in worst),
            "unhealed": sum(lasted for _, lasted in worst) if worst else None}


def take_measures(plan: Plan, record: Record) -> dict[str, float]:
    flows: dict[int, list[Packet]] = defaultdict(list)
    probes: dict[int, list[Packet]] = defaultdict(list)
    multicast: list[Packet] = []
    for packet in record.packets:
        kind = plan.flows[packet.flow].kind
        if kind == "multicast":
            multicast.append(packet)
        else:
            (probes if kind == "probe" else flows)[packet.flow].append(packet)
    data = [packet for packets in flows.values() for packet in packets]
    delays = {**_delays(data), **_group_delays(multicast), **_delay_bounds(plan, data + multicast)}
    shares = [statistics.fmean(delivered_at(plan.flows[number], each) is not None for each in own)
              for number, own in flows.items()]
    values: Values = {
        **_paths(plan, data), **_losses(data, record.causes),
        **_routing(plan, record, data + multicast), "route_lifetime": _route_lifetime(flows),
        "fairness": _fairness(record.tcp_bit_rates or shares),
        "throughput": sum(record.tcp_bit_rates) / 1e6 if record.tcp_bit_rates else None,
        **(delays if record.knows_delay else {}),
        **_members(plan, multicast), **_duplicates(plan, data + multicast, record.data_frames),
        **_by_flow(plan, flows), **_convergence(plan, probes), **_outages(plan, flows),
        **_interruptions(plan, flows),
        "round_trip": _mean((packet.answered - packet.sent for packet in data
                             if packet.answered is not None), 1000),
        "control_packets": record.control[0], "control_bytes": record.control[1],
        "control_rate": (record.control[1] - record.warm_up_control[1])
        / len(plan.nodes) / (plan.duration - plan.warm_up),
        **record.own_measures}
    return {name: value for name in MEASURES if (value := values.get(name)) is not None}
