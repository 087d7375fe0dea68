"""All that one trial needs, in a form that can travel to another machine."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..experiment.contestants import Contestant
from ..experiment.plan import Description
from .inventory import Inventory, RemoteHost


@dataclass
class Job:
    backend: str
    release: str
    contestant: Contestant
    description: Description
    seed: int
    keeps_packets: bool
    keeps_pcap: bool
    inventory: Inventory | None
    keeps_replay: bool = False

    @classmethod
    def from_json(cls, values: dict[str, Any]) -> Job:
        job = cls(**values)
        job.contestant = Contestant(**values["contestant"])
        if values["inventory"]:
            job.inventory = Inventory(**values["inventory"])
            job.inventory.hosts = [RemoteHost(**host) for host in values["inventory"]["hosts"]]
        return job
