"""Backends and a sweep's keys, in a reader's words."""

from __future__ import annotations

import re

from ..experiment.scenario import Point
from .results import label

BACKEND_NAMES = {"sim": "Simulator", "netns": "Network namespaces", "ssh": "Real hosts",
                 "wifi": "The kernel's 802.11 on emulated radios", "ns3": "ns-3"}
# A key's positions in lists are left out.
SETTINGS = {
    "duration": "Duration (s)", "warm_up": "Warm-up (s)", "config": "Configuration",
    "topology.nodes": "Nodes", "topology.rows": "Rows", "topology.columns": "Columns",
    "topology.range": "Radio range (m)", "topology.width": "Width (m)",
    "topology.height": "Height (m)", "topology.file": "Map",
    "topology.links.loss": "Link loss (0 to 1)", "topology.links.signal": "Signal (dBm)",
    "mobility.speed": "Top speed (m/s)", "mobility.min_speed": "Least speed (m/s)",
    "mobility.pause": "Pause (s)", "mobility.radius": "Group radius (m)", "mobility.file": "Trace",
    "flows.count": "Flows", "flows.rate": "Rate of a flow (packets/s)",
    "flows.bytes": "Payload (bytes)", "flows.members": "Members", "flows.sources": "Sources",
    "flows.max_delay": "Delay bound (s)", "events.random": "Failures",
    "events.at": "Time of failure (s)", "events.for": "Length of failure (s)",
    "battery.joules": "Battery (J)", "radio.rts_threshold": "RTS threshold (bytes)",
    "radio.bursts.length": "Length of a burst (s)", "radio.bursts.gap": "Time between bursts (s)",
    "signal.shadowing": "Shadowing (dB)", "signal.fading": "Fading (Nakagami m)",
    "signal.exponent": "Path loss exponent", "signal.sense_range": "Carrier sense range (m)",
    "signal.capture": "Capture threshold (dB)",
    **{f"{medium}.{key}": f"{medium.title()} {words}" for medium in ("radio", "wire")
       for key, words in {"loss": "loss (0 to 1)", "broadcast_loss": "broadcast loss (0 to 1)",
                          "bit_rate": "bit rate (bit/s)", "queue": "queue (packets)",
                          "delay": "delay (s)"}.items()}}


def backend_title(backend: str) -> str:
    """A joint report has two, with a plus between."""
    return " and ".join(BACKEND_NAMES[each] for each in backend.split("+"))


def setting_title(key: str) -> str:
    bare = re.sub(r"\.\d+", "", key)
    return SETTINGS.get(bare, re.sub("[._]", " ", bare).capitalize())


def point_title(point: Point) -> str:
    return ", ".join(f"{setting_title(key)}: {label(value)}" for key, value in point.items())
