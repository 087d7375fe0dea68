"""What the report needs to play a trial again. Nodes are given by their positions in the plan."""

from __future__ import annotations

import itertools
import json

from .plan import Node, Plan
from .record import Packet, Record

VERSION = 1
MAX_NODES = 1000
MAX_ITEMS = 3000  # of routes, and of losses; beyond it, an even sample is kept


def _sample(items: list[list[object]]) -> list[list[object]]:
    return items[::1 + len(items) // (MAX_ITEMS + 1)]


def _track(node: Node) -> list[list[float]]:
    """It is empty for a node without a place."""
    points = node.track or ([[0, *node.place, False]] if node.place else [])
    return [[round(value, 1) for value in point] for point in points]


def _routes(packets: list[Packet]) -> list[list[object]]:
    """When each path began and ceased to deliver, its flow, and its nodes."""
    runs = [list(run) for _, run in itertools.groupby(
        packets, lambda each: (each.flow, each.cause, each.route))]
    return [[round(first.sent, 2), round(last.sent, 2), first.flow, list(map(int, first.route))]
            for run in runs for first, last in [(run[0], run[-1])]
            if first.route and not first.cause]


def make_replay(plan: Plan, record: Record) -> bytes:
    if len(plan.nodes) > MAX_NODES:
        return b""
    packets = [each for each in record.packets if plan.flows[each.flow].kind != "probe"]
    routes = _routes(packets)
    losses: list[list[object]] = [
        [round(each.sent, 2), each.flow, each.cause,
         list(map(int, each.path.split())) or [plan.flows[each.flow].source]]
        for each in sorted(packets, key=lambda each: each.sent) if each.cause]
    moves = any(node.track for node in plan.nodes)
    return json.dumps({
        "version": VERSION, "start": plan.warm_up, "end": plan.duration,
        "names": [node.name for node in plan.nodes],
        "tracks": list(map(_track, plan.nodes)),
        # The links of moving nodes are drawn from their distance.
        "links": [link.nodes for link in plan.links if not moves or link.signal],
        "range": plan.range if moves else 0,
        "flows": [[flow.source, flow.destination, flow.interval] for flow in plan.flows],
        "events": [[event.at, event.action, plan.links[event.target].nodes if event.is_on_link
                    else [event.target]]
                   for event in plan.events if event.is_scheduled or not event.is_on_link],
        "routes": _sample(routes), "losses": _sample(losses),
        "is_sampled": max(len(routes), len(losses)) > MAX_ITEMS}, separators=(",", ":")).encode()
