"""The part of the wifi backend that runs in the virtual machine."""

from __future__ import annotations

import pickle
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

from ..agent.messages import NodePlan, Peer
from ..experiment.plan import WIRE, End, Event, Link, Plan
from ..experiment.protocols import engines
from ..experiment.record import Record
from ..netns import Lab, run_program
from ..wifi.air import Air, join_ibss
from . import real
from .job import Job
from .node_plans import Placement, make_node_plans
from .wires import build_wires

FIRST_MHZ, CHANNEL_SPACING_MHZ = 2412, 5
# That of 802.11s. Each emulated radio sends every beacon, where real ones in a cell take turns.
BEACON_INTERVAL_TU = 1000
STOP_GRACE_S = 0.5  # for the last words of a daemon whose node goes to sleep


def _is_on_radio(plan: Plan, event: Event) -> bool:
    return event.is_on_link and plan.links[event.target].channel != WIRE


class Radios:
    """A plan's radio links. A link works while it is not cut and both of its nodes are on."""

    def __init__(self, lab: Lab, plan: Plan, seed: int) -> None:
        self._plan, self._air = plan, Air(lab, seed)
        self.hosts = [lab.bare_host(f"n{number + 1}") for number in range(len(plan.nodes))]
        self._radios = [(host, each) for host, node in zip(self.hosts, plan.nodes)
                        for each in node.interfaces if each.channel != WIRE]
        self._links = {number: link for number, link in enumerate(plan.links)
                       if link.channel != WIRE}
        self._cut = {number for number, link in self._links.items() if link.starts_cut}
        self._off: set[int] = set()
        for engine in engines():
            self._air.tell(f"control-protocol {engine.ip_protocol}" if engine.ip_protocol
                           else f"control-port {engine.port}")
        channels = sorted({each.channel for _, each in self._radios})
        for host, each in self._radios:
            self._air.add_radio(host, each.name)
        for number, link in self._links.items():
            self._update(number, link)
        for host, each in self._radios:
            mhz = FIRST_MHZ + CHANNEL_SPACING_MHZ * channels.index(each.channel)
            join_ibss(host, each.name, mhz, BEACON_INTERVAL_TU, is_bare=True)

    def _name(self, end: End) -> str:
        device = self._plan.nodes[end.node].interfaces[end.interface].name
        return f"{self.hosts[end.node].name}.{device}"

    def _update(self, number: int, link: Link) -> None:
        megabits = (link.bit_rate or self._plan.media.radio_bit_rate) / 1e6
        for near, far in (link.ends, link.ends[::-1]):
            if number in self._cut or self._off.intersection(link.nodes):
                self._air.tell(f"cut {self._name(near)} {self._name(far)}")
            else:
                self._air.connect(self._name(near), self._name(far), loss=near.loss,
                                  megabits=megabits)

    def _apply(self, event: Event) -> None:
        broken = self._cut if event.is_on_link else self._off
        (broken.discard if event.action in ("mend", "on") else broken.add)(event.target)
        for number, link in self._links.items():
            if event.target in ((number,) if event.is_on_link else link.nodes):
                self._update(number, link)

    def _control_us(self) -> int:
        return sum(counters["control_airtime_us"] + counters["management_airtime_us"]
                   for host, each in self._radios
                   for counters in [self._air.counters(host, each.name)])

    def play(self, start: float) -> float | None:
        """Applies the events. Returns a radio's control airtime after the warm-up, in percent."""
        plan, readings = self._plan, []
        steps: list[tuple[float, Callable[[], None]]] = [
            (at, lambda: readings.append(self._control_us()))
            for at in (plan.warm_up, plan.duration)]
        steps += [(event.at + STOP_GRACE_S * (event.action not in ("cut", "mend", "on", "off")),
                   partial(self._apply, event)) for event in plan.events
                  if not event.is_on_link or _is_on_radio(plan, event)]
        for at, step in sorted(steps, key=lambda pair: pair[0]):
            time.sleep(max(start + at - time.time(), 0))
            step()
        radio_seconds = len(self._radios) * (plan.duration - plan.warm_up)
        return (readings[1] - readings[0]) / 1e4 / radio_seconds if radio_seconds else None


def _node_plans(job: Job, plan: Plan, places: list[Placement]) -> list[NodePlan]:
    """The air decides who hears whom, so the nodes' own filters pass the frames of all radios."""
    events = [event for event in plan.events if not _is_on_radio(plan, event)]
    node_plans = make_node_plans(job, replace(plan, events=events), places)
    radios = [(number, index) for number, node in enumerate(plan.nodes)
              for index, each in enumerate(node.interfaces) if each.channel != WIRE]
    everyone = [Peer(mac=places[number].mac(index), loss=0, broadcast_loss=0, starts_cut=False)
                for number, index in radios]
    for number, index in radios:
        node_plans[number]["peers"][places[number].devices[index]] = everyone
    return node_plans


def _notes(job: Job, plan: Plan) -> Iterator[str]:
    yield "The radios were emulated: 802.11b/g under the kernel's own stack, with no collisions."
    for key in ("broadcast_bit_rate", "retries", "queue"):
        if key in job.description.get("radio", {}):
            yield f"The wifi backend ignores radio.{key}, and has the 802.11 stack's own."
    if any(end.loss != end.broadcast_loss for link in plan.links if link.channel != WIRE
           for end in link.ends):
        yield "The wifi backend ignores a radio's broadcast_loss, and uses its loss."


def _run_trial(job: Job, plan: Plan) -> Record:
    with ThreadPoolExecutor(1) as thread, Lab() as lab:
        radios = Radios(lab, plan, job.seed)
        build_wires(radios.hosts, plan)
        with real.local_agents(radios.hosts, plan) as (agents, places):
            played = []
            record = real.run_trial(job, plan, agents, places, _node_plans(job, plan, places),
                                    lambda start: played.append(thread.submit(radios.play, start)))
            airtime = played[0].result()
    # The air cannot tell a daemon's own packets from those in which it carries a group's data.
    record.own_measures["control_airtime"] = None if plan.groups else airtime
    record.notes += _notes(job, plan)
    return record


def main() -> None:
    folder = Path(sys.argv[1])
    job, plan = pickle.loads((folder / "trial").read_bytes())
    (folder / "record").write_bytes(pickle.dumps(_run_trial(job, plan)))


if __name__ == "__main__":
    run_program(main, "in the virtual machine")
