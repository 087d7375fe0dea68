"""What the lab tells a node to do in a trial, and what the node reports. Times are in seconds."""

from __future__ import annotations

from typing import TypedDict

FLOW_PORT = 9654
TCP_PORTS = range(9700, 9956)


class Peer(TypedDict):
    mac: str
    loss: float  # the share of its unicast frames that is lost, after retries
    broadcast_loss: float
    starts_cut: bool


class Launch(TypedDict):
    start: list[str]
    stop: list[str]
    config: str
    charge: float | None  # for the file `battery`, in percent
    counters: list[str]  # fields of dvmeshd's status to add up


class FlowEnd(TypedDict):
    number: int
    kind: str
    is_source: bool
    other: str
    port: int
    size: int
    packets: int
    start: float
    stop: float
    interval: float


class Membership(TypedDict):
    group: str
    join: float
    leave: float


class NodeEvent(TypedDict):
    at: float
    action: str
    device: str  # `device` and `mac` name the link that is cut or mended
    mac: str


class NodePlan(TypedDict):
    address: str
    mesh_prefix: str
    duration: float
    warm_up: float
    captures: bool
    peers: dict[str, list[Peer]]  # by device
    launch: Launch
    flows: list[FlowEnd]
    memberships: list[Membership]
    events: list[NodeEvent]
    data_messages: list[tuple[int, int]]  # UDP port and first byte, where a daemon tunnels data
    routing_headers: list[int]  # IP protocols whose header a daemon puts into data packets


class NodeReport(TypedDict):
    sent: list[tuple[int, int, float]]  # flow, serial, time
    arrived: list[tuple[int, int, float, int]]  # the same, and hops; 0 for a multicast
    answered: list[tuple[int, int, float]]
    tcp_bytes: list[tuple[int, int]]  # flow, and the bytes that arrived
    control: list[tuple[int, int]]  # packets and bytes: after the warm-up, and at the end
    hops: list[tuple[int, int, int, int, str]]  # flow, serial, is a reply, TTL, next hop's MAC
    data_frames: int  # this and the next two count from the end of the warm-up
    routing_packets: int
    counters: dict[str, int]
    usage: tuple[float, int] | None  # the daemon's CPU time and private memory
    lateness: float
    frames: list[tuple[float, int, str]]  # time, length, and the first bytes in base64
    frames_left_out: int
