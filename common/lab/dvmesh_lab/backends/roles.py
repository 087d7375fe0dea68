"""Shares a plan out among the nodes of a real backend."""

from __future__ import annotations

import ipaddress
from dataclasses import dataclass
from string import Template

from ..agent.facts import Facts
from ..agent.role import FLOW_PORT, TCP_PORTS, Cue, FlowEnd, Launch, Membership, Peer, Role
from ..experiment.contestants import Contestant
from ..experiment.plan import WIRE, End, Plan
from ..experiment.record import COUNTERS
from ..netns import LabError
from .job import Job


@dataclass
class Seat:
    """Where a node of the plan really is."""

    facts: Facts
    devices: list[str]  # one for each of its interfaces
    dvmeshd: str

    def mac(self, interface: int) -> str:
        return self.facts["devices"][self.devices[interface]]["mac"]


def _privacy_rules(seat: Seat) -> list[str]:
    """They come first, so that no line of the scenario's can give the host's networks away."""
    networks = [ipaddress.ip_interface(address).network
                for name, device in seat.facts["devices"].items() if name not in seat.devices
                for address in device["addresses"]]
    return [f"out ip {selector} deny" for selector in (
        *networks, *(["0.0.0.0/0 eq 0", "::/0 eq 0"] if networks else []))]


def _launch(contestant: Contestant, plan: Plan, number: int, seat: Seat) -> Launch:
    node, folder = plan.nodes[number], seat.facts["folder"]
    interfaces = list(zip(seat.devices, node.interfaces))
    if contestant.is_dvmesh:
        charge = None if node.charge is None else 100 * node.charge
        battery = [] if charge is None else [f'battery-file "{folder}/battery"']
        lines = [*_privacy_rules(seat), *battery, node.config,
                 *(f"interface {device} {each.settings}" for device, each in interfaces), ""]
        return Launch(start=[seat.dvmeshd, "-c", f"{folder}/config", "-I", f"{folder}/run/pid",
                             "-S", f"{folder}/disk/state"], stop=[], config="\n".join(lines),
                      charge=charge, counters=list(COUNTERS.values()))

    words = {"number": str(number + 1), "address": node.address, "mesh_prefix": plan.mesh_prefix,
             "interfaces": " ".join(seat.devices),
             **{name: f"{folder}/{name}" for name in ("config", "run", "disk")}}
    words["interface_lines"] = "\n".join(
        Template(contestant.wire if each.channel == WIRE else contestant.radio).substitute(
            words, interface=device, channel=each.channel) for device, each in interfaces)

    def fill(command: list[str]) -> list[str]:
        return [made for word in command for made in (
            seat.devices if word == "$interfaces" else [Template(word).substitute(words)])]

    return Launch(start=fill(contestant.start), stop=fill(contestant.stop),
                  config=Template(contestant.config).substitute(words) + "\n",
                  charge=None, counters=[])


def _add_links(roles: list[Role], plan: Plan, seats: list[Seat]) -> None:
    def device(end: End) -> str:
        return seats[end.node].devices[end.interface]

    def mac(end: End) -> str:
        return seats[end.node].mac(end.interface)

    for link in plan.links:
        tries = 1 if link.channel == WIRE else 1 + plan.media.radio_retries
        for near, far in (link.ends, link.ends[::-1]):
            roles[near.node]["peers"][device(near)].append(Peer(
                mac=mac(far), loss=far.loss ** tries, broadcast_loss=far.broadcast_loss,
                starts_cut=link.starts_cut))
    for event in plan.events:
        if not event.is_on_link:
            roles[event.target]["cues"].append(
                Cue(at=event.at, action=event.action, device="", mac=""))
            continue
        ends = plan.links[event.target].ends
        for near, far in (ends, ends[::-1]):
            roles[near.node]["cues"].append(
                Cue(at=event.at, action=event.action, device=device(near), mac=mac(far)))


def _add_flows(roles: list[Role], plan: Plan) -> None:
    if sum(flow.kind == "tcp" for flow in plan.flows) > len(TCP_PORTS):
        raise LabError(f"flows: there may be at most {len(TCP_PORTS)} of kind tcp")
    tcp_ports = iter(TCP_PORTS)
    for number, flow in enumerate(plan.flows):
        port = next(tcp_ports) if flow.kind == "tcp" else FLOW_PORT
        target = (plan.groups[flow.destination].address if flow.kind == "multicast" else
                  plan.nodes[flow.destination].address)
        for near in (flow.source, *plan.receivers(flow)):
            other = target if near == flow.source else plan.nodes[flow.source].address
            roles[near]["flows"].append(FlowEnd(
                number=number, kind=flow.kind, is_source=near == flow.source,
                other=other, port=port, size=flow.size, packets=flow.packets,
                start=flow.start, stop=flow.stop, interval=flow.interval))
    for group in plan.groups:
        for member in group.members:
            roles[member.node]["memberships"].append(
                Membership(group=group.address, join=member.join, leave=member.leave))


def cast(job: Job, plan: Plan, seats: list[Seat]) -> list[Role]:
    roles = [Role(address=node.address, mesh_prefix=plan.mesh_prefix, duration=plan.duration,
                  warm_up=plan.warm_up, captures=job.keeps_pcap,
                  peers={device: [] for device in seat.devices},
                  launch=_launch(job.contestant, plan, number, seat), flows=[], cues=[],
                  memberships=[])
             for number, (node, seat) in enumerate(zip(plan.nodes, seats))]
    _add_links(roles, plan, seats)
    _add_flows(roles, plan)
    return roles


def programs_needed(job: Job, plan: Plan, seat: Seat) -> list[str]:
    return ["setpriv", seat.dvmeshd if job.contestant.is_dvmesh else job.contestant.start[0],
            *(["iperf3"] if any(flow.kind == "tcp" for flow in plan.flows) else [])]
