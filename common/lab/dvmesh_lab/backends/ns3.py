"""A trial on ns-3, with its own radios and its own implementation of the protocol."""

from __future__ import annotations

import json
import subprocess
from dataclasses import asdict
from functools import cache
from pathlib import Path

from ..experiment.plan import WIRE, Description, Plan
from ..experiment.record import Record, parse_packets
from ..netns import LabError
from ..routers import program
from .job import Job

CAUSES = ("no_route", "link_broken", "collision", "queue_full", "under_way")
OFDM_MEGABITS = [6.0, 9, 12, 18, 24, 36, 48, 54]
MEGABITS = {"802.11a": OFDM_MEGABITS, "802.11g": OFDM_MEGABITS, "802.11b": [1, 2, 5.5, 11]}


def _call(*words: str, stdin: str = "") -> str:
    if not Path(program("dvmesh-ns3")).exists():
        raise LabError("the ns3 backend needs dvmesh-ns3: install g++ and libns3-dev, and run "
                       "'make ns3' in dvmesh's source")
    done = subprocess.run([program("dvmesh-ns3"), *words], input=stdin, capture_output=True,
                          text=True)
    if done.returncode != 0:
        raise LabError(done.stderr.strip() or f"dvmesh-ns3 ended with status {done.returncode}")
    return done.stdout


@cache
def protocols() -> list[str]:
    return _call("--protocols").split()


def check_plan(plan: Plan, description: Description) -> None:
    media, signal = plan.media, plan.media.signal or {}
    channels = {each.channel for node in plan.nodes for each in node.interfaces}
    rates = [megabits * 1e6 for megabits in MEGABITS.get(media.standard, [0])]
    lacks = {
        f"radio.standard: {media.standard}": media.standard not in MEGABITS,
        "topology: wires, or more than one channel": WIRE in channels or len(channels) > 1,
        "topology: a link's own bit_rate": any(link.bit_rate for link in plan.links),
        "topology: listed links beside a signal":
            signal and any(link.signal for link in plan.links),
        "radio: random loss, or bursts": media.bursts or any(
            end.loss or end.broadcast_loss for link in plan.links for end in link.ends),
        f"radio.bit_rate: a rate that {media.standard} lacks":
            not {media.radio_bit_rate, media.broadcast_bit_rate} <= set(rates),
        "radio.bit_rate: a limit on rate control":
            media.rate_control and media.radio_bit_rate < rates[-1],
        "signal: shadowing or fading": signal.get("shadowing") or signal.get("fading"),
        "mobility: nodes that enter and leave beside a signal":
            signal and any(point[3] for node in plan.nodes for point in node.track),
        "flows: tcp, multicast or IPv6": any(flow.kind in ("tcp", "multicast")
                                             or flow.family != "ipv4" for flow in plan.flows),
        "events: nodes that go off or sleep": any(not event.is_on_link for event in plan.events),
        "events: cuts beside a signal": signal and any(event.is_scheduled for event in plan.events),
        "battery: batteries": "battery" in description}
    for what, applies in lacks.items():
        if applies:
            key, _, feature = what.partition(": ")
            raise LabError(f"{key}: the ns3 backend cannot have {feature}")


def run(job: Job, plan: Plan) -> Record:
    attributes = [f"{name}={value}" for name, value in job.contestant.ns3.items()]
    head, _, packets = _call(job.contestant.protocol, str(job.seed), *attributes,
                             stdin=json.dumps(asdict(plan))).partition("\n")
    counts = json.loads(head)
    early, late = counts["warm_up_routing"], counts["routing"]
    plan.reboot_wait = 0  # The plan has dvmesh's, and ns-3's nodes have none.
    notes = ["ns-3 ran its own implementations, with no ARP. They do not read dvmesh's config, and "
             "have their defaults but for a contestant's ns3 attributes."]
    if plan.media.signal:
        notes.append("ns-3 decides capture by its own error model, and ignores signal.capture.")
    if job.keeps_pcap:
        notes.append("The ns3 backend writes no pcap.")
    return Record(parse_packets(packets), (early[0] + late[0], early[1] + late[1]), early, {},
                  {"ns-3": counts["version"]}, notes=notes, data_frames=counts["data_frames"],
                  routing_packets=late[0], causes=CAUSES)
