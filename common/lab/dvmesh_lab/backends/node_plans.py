"""Splits a plan into one NodePlan for each node of a real backend."""

from __future__ import annotations

import ipaddress
from dataclasses import dataclass
from string import Template

from ..agent.facts import Facts
from ..agent.messages import (FLOW_PORT, TCP_PORTS, FlowEnd, Launch, Membership, NodeEvent,
                              NodePlan, Peer)
from ..experiment.contestants import Contestant
from ..experiment.plan import WIRE, End, Plan
from ..experiment.protocols import engines
from ..netns import LabError
from .job import Job


@dataclass
class Placement:
    """The host and the devices on which a node of the plan runs."""

    facts: Facts
    devices: list[str]  # one for each of its interfaces
    dvmeshd: str

    def mac(self, interface: int) -> str:
        return self.facts["devices"][self.devices[interface]]["mac"]


def _privacy_rules(place: Placement) -> list[str]:
    """Filters that hide the host's own networks. They go first, so no scenario overrides them."""
    networks = [ipaddress.ip_interface(address).network
                for name, device in place.facts["devices"].items() if name not in place.devices
                for address in device["addresses"]]
    return [f"out ip {selector} deny" for selector in (
        *networks, *(["0.0.0.0/0 eq 0", "::/0 eq 0"] if networks else []))]


def _launch(contestant: Contestant, plan: Plan, number: int, place: Placement) -> Launch:
    node, folder = plan.nodes[number], place.facts["folder"]
    interfaces = list(zip(place.devices, node.interfaces))
    if contestant.is_dvmesh:
        charge = None if node.charge is None else 100 * node.charge
        battery = [] if charge is None else [f'battery-file "{folder}/battery"']
        lines = [*_privacy_rules(place), *battery, node.config,
                 *(f"interface {device} {each.settings}" for device, each in interfaces), ""]
        return Launch(start=[place.dvmeshd, "-c", f"{folder}/config", "-I", f"{folder}/run/pid",
                             "-S", f"{folder}/disk/state"], stop=[], config="\n".join(lines),
                      charge=charge, counters=list(plan.counters.values()))

    words = {"number": str(number + 1), "address": node.address, "mesh_prefix": plan.mesh_prefix,
             "interfaces": " ".join(place.devices),
             **{name: f"{folder}/{name}" for name in ("config", "run", "disk")}}
    words["interface_lines"] = "\n".join(
        Template(contestant.wire if each.channel == WIRE else contestant.radio).substitute(
            words, interface=device, channel=each.channel) for device, each in interfaces)

    def fill(command: list[str]) -> list[str]:
        return [made for word in command for made in (
            place.devices if word == "$interfaces" else [Template(word).substitute(words)])]

    return Launch(start=fill(contestant.start), stop=fill(contestant.stop),
                  config=Template(contestant.config).substitute(words) + "\n",
                  charge=None, counters=[])


def _add_links(node_plans: list[NodePlan], plan: Plan, places: list[Placement]) -> None:
    def device(end: End) -> str:
        return places[end.node].devices[end.interface]

    def mac(end: End) -> str:
        return places[end.node].mac(end.interface)

    for link in plan.links:
        tries = 1 if link.channel == WIRE else 1 + plan.media.radio_retries
        for near, far in (link.ends, link.ends[::-1]):
            node_plans[near.node]["peers"][device(near)].append(Peer(
                mac=mac(far), loss=far.loss ** tries, broadcast_loss=far.broadcast_loss,
                starts_cut=link.starts_cut))
    for event in plan.events:
        if not event.is_on_link:
            node_plans[event.target]["events"].append(
                NodeEvent(at=event.at, action=event.action, device="", mac=""))
            continue
        ends = plan.links[event.target].ends
        for near, far in (ends, ends[::-1]):
            node_plans[near.node]["events"].append(
                NodeEvent(at=event.at, action=event.action, device=device(near), mac=mac(far)))


def _add_flows(node_plans: list[NodePlan], plan: Plan) -> None:
    if sum(flow.kind == "tcp" for flow in plan.flows) > len(TCP_PORTS):
        raise LabError(f"flows: there may be at most {len(TCP_PORTS)} of kind tcp")
    tcp_ports = iter(TCP_PORTS)
    for number, flow in enumerate(plan.flows):
        port = next(tcp_ports) if flow.kind == "tcp" else FLOW_PORT
        target = (plan.groups[flow.destination].address if flow.kind == "multicast" else
                  plan.nodes[flow.destination].address)
        for near in (flow.source, *plan.receivers(flow)):
            other = target if near == flow.source else plan.nodes[flow.source].address
            node_plans[near]["flows"].append(FlowEnd(
                number=number, kind=flow.kind, is_source=near == flow.source,
                other=other, port=port, size=flow.size, packets=flow.packets,
                start=flow.start, stop=flow.stop, interval=flow.interval))
    for group in plan.groups:
        for member in group.members:
            node_plans[member.node]["memberships"].append(
                Membership(group=group.address, join=member.join, leave=member.leave))


def make_node_plans(job: Job, plan: Plan, places: list[Placement]) -> list[NodePlan]:
    node_plans = [NodePlan(address=node.address, mesh_prefix=plan.mesh_prefix,
                           duration=plan.duration, warm_up=plan.warm_up, captures=job.keeps_pcap,
                  peers={device: [] for device in place.devices},
                  launch=_launch(job.contestant, plan, number, place), flows=[], events=[],
                  memberships=[], data_messages=[(engine.port, kind) for engine in engines()
                                                 for kind in engine.data_types],
                  routing_headers=[each.ip_protocol for each in engines() if each.ip_protocol])
                  for number, (node, place) in enumerate(zip(plan.nodes, places))]
    _add_links(node_plans, plan, places)
    _add_flows(node_plans, plan)
    return node_plans


def programs_needed(job: Job, plan: Plan, place: Placement) -> list[str]:
    return ["setpriv", place.dvmeshd if job.contestant.is_dvmesh else job.contestant.start[0],
            *(["iperf3"] if any(flow.kind == "tcp" for flow in plan.flows) else [])]
