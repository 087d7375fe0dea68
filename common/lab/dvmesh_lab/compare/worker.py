"""Runs trials, here or on another machine. Each comes in, and goes out, as a line of JSON."""

from __future__ import annotations

import base64
import json
import sys
import time
from collections.abc import Callable
from typing import Any

from ..backends import netns, ns3, sim, ssh, wifi
from ..backends.job import Job
from ..experiment.catalogue import NETWORK_LAYER_MEASURES
from ..experiment.measures import take_measures
from ..experiment.plan import Plan, make_plan
from ..experiment.record import Record, format_packets
from ..experiment.replay import make_replay
from ..experiment.series import take_series
from ..netns import LabError, run
from ..routers import program

BACKENDS: dict[str, Callable[[Job, Plan], Record]] = {
    "sim": sim.run, "netns": netns.run, "wifi": wifi.run, "ssh": ssh.run, "ns3": ns3.run}


def release() -> str:
    try:
        return run(program("dvmesh-sim"), "--version").split()[-1]
    except OSError as error:
        raise LabError(f"cannot run {program('dvmesh-sim')}: {error.strerror}") from None


def _run_trial(job: Job) -> dict[str, Any]:
    if (own := release()) != job.release:
        raise LabError(f"this machine has dvmesh {own}, and the sweep is of {job.release}")
    began = time.time()
    plan = make_plan(job.description, job.seed)
    record = BACKENDS[job.backend](job, plan)
    if job.contestant.is_dvmesh and not plan.carries_groups:
        record.notes.append(f"{job.contestant.name} does not carry the scenario's groups. That "
                            "needs a multicast variant, and a list of groups that covers them.")
    measures = {name: value for name, value in take_measures(plan, record).items()
                if job.contestant.layer == 3 or name not in NETWORK_LAYER_MEASURES}
    files = {"packets.csv": format_packets(record.packets).encode() if job.keeps_packets else b"",
             "pcap": record.pcap, "replay": make_replay(plan, record) if job.keeps_replay else b""}
    return {"began": began, "measures": measures, "versions": record.versions,
            "series": take_series(plan, record),
            "notes": record.notes,
            "files": {suffix: base64.b64encode(data).decode() for suffix, data in files.items()
                      if data}}


def serve() -> None:
    for line in sys.stdin:
        name, job = json.loads(line)
        try:
            outcome = _run_trial(Job.from_json(job))
        except LabError as error:
            outcome = {"error": str(error)}
        print(json.dumps([name, outcome]), flush=True)
