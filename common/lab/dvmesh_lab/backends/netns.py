"""A trial in network namespaces, on emulated radios and wires."""

from __future__ import annotations

import sys
from collections import defaultdict

import networkx

from ..experiment.plan import WIRE, End, Media, Plan
from ..experiment.record import Record
from ..netns import Host, Lab, LabError, run as run_tool
from ..routers import program
from . import real
from .crew import BOOTSTRAP, Crew
from .job import Job
from .roles import Seat, cast

MOST_NODES = 1000  # a bridge has 1,023 ports
AGENT_PATIENCE_S = 120
# What 802.11a spends on a frame besides its bytes: a gap, the mean backoff, preambles and the ACK.
FRAME_OVERHEAD_S = 176e-6
FULL_FRAME_BYTES = 1514
MOST_OVERHEAD_BYTES = 0xffff
BURST_FRAMES = 4

Station = tuple[int, int]  # a node, and one of its interfaces


def _station(end: End) -> Station:
    return end.node, end.interface


def _port(station: Station) -> str:
    return "p{}.{}".format(*station)


def _shaper(device: str, bit_rate: float, frames: int, overhead_s: float = 0) -> str:
    overhead = min(round(overhead_s * bit_rate / 8), MOST_OVERHEAD_BYTES)
    burst = max(BURST_FRAMES * (FULL_FRAME_BYTES + overhead), round(bit_rate / 8 / 1000))
    return (f"qdisc add dev {device} root tbf rate {bit_rate:.0f} overhead {overhead} "
            f"burst {burst} limit {frames * FULL_FRAME_BYTES}")


def _tc(host: Host, lines: list[str]) -> None:
    if lines:
        run_tool("tc", "-n", host.namespace, "-batch", "-", stdin="\n".join(lines))


def _share_airtime(air: Host, cells: list[set[Station]], media: Media) -> None:
    """All frames of a cell pass one token bucket, as if its radios all sensed each other."""
    air.ip(*(f"link add air{number} up type ifb" for number in range(len(cells))))
    lines = []
    for number, cell in enumerate(cells):
        lines.append(_shaper(f"air{number}", media.radio_bit_rate, media.radio_queue * len(cell),
                             FRAME_OVERHEAD_S))
        for port in map(_port, cell):
            lines += [f"qdisc add dev {port} ingress",
                      f"filter add dev {port} parent ffff: protocol all u32 match u32 0 0 "
                      f"action mirred egress redirect dev air{number}"]
    _tc(air, lines)


def _build_radios(air: Host, hosts: list[Host], plan: Plan) -> None:
    """Each set of radios that can meet is a bridge. Nodes drop what they should not hear."""
    graph = networkx.Graph()
    graph.add_nodes_from((number, index) for number, node in enumerate(plan.nodes)
                         for index, each in enumerate(node.interfaces) if each.channel != WIRE)
    graph.add_edges_from(tuple(map(_station, link.ends)) for link in plan.links
                         if link.channel != WIRE)
    cells: list[set[Station]] = list(networkx.connected_components(graph))
    lines = []
    for number, cell in enumerate(cells):
        lines.append(f"link add cell{number} up type bridge mcast_snooping 0")
        for node, index in sorted(cell):
            lines.append(f"link add {_port((node, index))} master cell{number} up type veth peer "
                         f"name {plan.nodes[node].interfaces[index].name} gso_max_segs 1 "
                         f"netns {hosts[node].namespace}")
    air.sysctl("ipv6/conf/default/disable_ipv6", 1)
    air.ip(*lines)
    # The kernel has one short backlog for all copies of a broadcast, so make no needless ones.
    pairs = ", ".join(f'"{_port(a)}" . "{_port(b)}"' for a in graph for b in graph[a])
    air.nft(f"""table bridge air {{ chain range {{
        type filter hook forward priority 0; policy drop;
        {f"iifname . oifname {{ {pairs} }} accept" if pairs else ""}
    }}; }}""")
    _share_airtime(air, cells, plan.media)


def _build(lab: Lab, plan: Plan) -> list[Host]:
    hosts = [lab.bare_host(f"n{number + 1}") for number in range(len(plan.nodes))]
    _build_radios(lab.bare_host("air"), hosts, plan)
    wires: dict[int, list[str]] = defaultdict(list)
    for link in plan.links:
        if link.channel == WIRE:
            near, far = (plan.nodes[end.node].interfaces[end.interface].name for end in link.ends)
            wires[link.nodes[0]].append(f"link add {near} type veth peer name {far} "
                                        f"netns {hosts[link.nodes[1]].namespace}")
    for number, lines in wires.items():
        hosts[number].ip(*lines)
    for host, node in zip(hosts, plan.nodes):
        host.ip("link set lo up", *(f"link set {each.name} up" for each in node.interfaces))
        _tc(host, [_shaper(each.name, plan.media.wire_bit_rate, plan.media.wire_queue)
                   for each in node.interfaces if each.channel == WIRE])
    return hosts


def check_plan(plan: Plan) -> None:
    if len(plan.nodes) > MOST_NODES:
        raise LabError(f"topology: the netns backend takes at most {MOST_NODES} nodes")


def run(job: Job, plan: Plan) -> Record:
    agent = [sys.executable, "-I", "-S", "-c", BOOTSTRAP, str(AGENT_PATIENCE_S)]
    with Lab() as lab:
        hosts = _build(lab, plan)
        commands = {node.name: host.command(*agent) for node, host in zip(plan.nodes, hosts)}
        with Crew(commands) as crew:
            seats = [Seat(facts, [each.name for each in node.interfaces], program("dvmeshd"))
                     for node, facts in zip(plan.nodes, crew.ask_all("describe"))]
            return real.perform(job, plan, crew, seats, cast(job, plan, seats))
