"""A trial with all its random choices made. `dvmesh-sim --plan` makes it, for every backend."""

from __future__ import annotations

import json
import subprocess
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from ..netns import LabError
from ..routers import program

T = TypeVar("T")
Description = dict[str, Any]  # the keys of docs/reference/scenarios.md
WIRE = 0  # as a channel


@dataclass
class Interface:
    name: str
    channel: int
    settings: str


@dataclass
class Node:
    name: str
    address: str
    place: list[float] | None
    config: str
    interfaces: list[Interface]
    charge: float | None  # the share of its battery that it starts with
    track: list[list[float]] = field(default_factory=list)  # time, x, y, and whether it is absent


@dataclass
class End:
    node: int
    interface: int
    loss: float  # of what this end sends
    broadcast_loss: float


@dataclass
class Link:
    channel: int
    starts_cut: bool
    delay: float
    ends: list[End]
    bit_rate: float = 0  # 0 for that of its medium
    signal: float = 0  # in dBm; 0 if it follows from the distance

    @property
    def nodes(self) -> tuple[int, int]:
        return self.ends[0].node, self.ends[1].node


@dataclass
class Flow:
    kind: str
    source: int
    destination: int  # a node, or for a multicast a group
    size: int
    packets: int
    start: float
    stop: float
    interval: float
    max_delay: float = 0  # 0 for no bound
    family: str = "ipv4"


@dataclass
class Member:
    node: int
    join: float
    leave: float


@dataclass
class Group:
    address: str
    members: list[Member]


@dataclass
class Event:
    at: float
    action: str
    target: int
    is_failure: bool
    is_scheduled: bool = False  # as opposed to movement and sleep

    @property
    def is_on_link(self) -> bool:
        return self.action in ("cut", "mend")


@dataclass
class Media:
    radio_bit_rate: float
    radio_queue: int
    radio_retries: int
    wire_bit_rate: float
    wire_queue: int
    standard: str = "802.11a"
    broadcast_bit_rate: float = 6e6
    rts_threshold: int = 65535
    rate_control: bool = False
    bursts: bool = False
    signal: dict[str, Any] | None = None


@dataclass
class Plan:
    duration: float
    warm_up: float
    reboot_wait: float
    mesh_prefix: str
    skipped: dict[str, int]
    unlisted_nodes: int
    media: Media
    nodes: list[Node]
    links: list[Link]
    flows: list[Flow]
    events: list[Event]
    groups: list[Group]
    carries_groups: bool  # whether dvmesh routes multicast at all members and sources
    notes: list[str]  # the choices that a map or a trace left open
    overhears: bool  # some daemon listens to what its neighbours unicast to each other
    counters: dict[str, str]  # measures that are sums of a field in each daemon's status
    range: float = 0  # in metres, if the nodes have places

    def receivers(self, flow: Flow) -> list[int]:
        if flow.kind != "multicast":
            return [flow.destination]
        return [member.node for member in self.groups[flow.destination].members
                if member.node != flow.source]


def _make(kind: type[T], values: dict[str, Any], **parts: object) -> T:
    """A field that the plan leaves out keeps its default."""
    given = values | parts
    return kind(**{each.name: given[each.name] for each in fields(kind) if each.name in given})


def ask_simulator(*flags: str, stdin: str = "") -> Any:
    command = [program("dvmesh-sim"), *flags]
    try:
        done = subprocess.run(command, input=stdin.encode(), capture_output=True)
    except OSError as error:
        raise LabError(f"cannot run {command[0]}: {error.strerror}") from None
    if done.returncode != 0:
        cause = done.stderr.decode(errors="replace").strip().rpartition("dvmesh-sim: ")[2]
        raise LabError(cause or f"dvmesh-sim ended with status {done.returncode}")
    return json.loads(done.stdout)


def simulator(description: Description, seed: int, *flags: str) -> Any:
    return ask_simulator("--scenario", "-", "--seed", str(seed), *flags,
                         stdin=json.dumps(description))


def parse_plan(top: dict[str, Any]) -> Plan:
    return _make(
        Plan, {"notes": [], "overhears": False, "counters": {}} | top,
        media=_make(Media, top["media"]),
        nodes=[_make(Node, node, interfaces=[_make(Interface, each) for each in node["interfaces"]])
               for node in top["nodes"]],
        links=[_make(Link, link, ends=[_make(End, end) for end in link["ends"]])
               for link in top["links"]],
        flows=[_make(Flow, flow) for flow in top["flows"]],
        groups=[_make(Group, group, members=[_make(Member, each) for each in group["members"]])
                for group in top["groups"]],
        events=[_make(Event, event) for event in top["events"]])


def make_plan(description: Description, seed: int) -> Plan:
    return parse_plan(simulator(description, seed, "--plan"))
