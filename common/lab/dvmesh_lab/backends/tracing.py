"""The path of each packet on real kernels, pieced together from what the nodes sent."""

from __future__ import annotations

from collections import defaultdict

from ..agent.messages import NodeReport
from ..experiment.measures import EVENT_LAG_S, delivered_at
from ..experiment.paths import ShortestPaths
from ..experiment.plan import Plan
from ..experiment.record import Packet
from .node_plans import Placement

TRACED_CAUSES = ("link_broken", "ttl", "not_sent", "untraced")

Hop = tuple[int, int, int, int | None]  # is a reply, the TTL negated, sender, addressee


def _follow(source: int, hops: list[Hop]) -> list[int]:
    """The source, and each node that it was sent to. A node's later try replaces its earlier."""
    path = [source]
    for _, _, sender, addressee in hops:
        if sender in path[-2:] and addressee is not None:
            path[len(path) - (sender != path[-1]):] = [addressee]
    return path


def trace_packets(plan: Plan, packets: list[Packet], reports: list[NodeReport],
                  places: list[Placement]) -> None:
    owners = {place.mac(index): node for node, place in enumerate(places)
              for index in range(len(place.devices))}
    hops: dict[tuple[int, int], list[Hop]] = defaultdict(list)
    for node, report in enumerate(reports):
        for number, serial, is_reply, ttl, mac in report["hops"]:
            hops[number, serial].append((is_reply, -ttl, node, owners.get(mac)))
    links = ShortestPaths(plan)
    for packet in sorted(packets, key=lambda packet: packet.sent):
        flow = plan.flows[packet.flow]
        if flow.kind == "multicast":
            continue
        own = sorted(hops[packet.flow, packet.serial], key=lambda hop: hop[:2])
        path = _follow(flow.source, own)
        if delivered_at(flow, packet) is None:
            packet.lost = packet.sent
            if len(path) == 1:
                packet.cause = "not_sent"
            elif -own[-1][1] == 1:
                packet.cause = "ttl"
            elif links.hops(packet.sent + EVENT_LAG_S, path[-2], path[-1]) != 1:
                packet.cause = "link_broken"
                path.pop()
        packet.path = " ".join(map(str, path))
