"""A trial in network namespaces."""

from __future__ import annotations

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from ..experiment.plan import Plan
from ..experiment.record import Record
from ..netns import Host, Lab, LabError
from ..routers import program
from . import real
from .crew import BOOTSTRAP, Crew
from .emulation import build_network
from .job import Job
from .roles import Seat, cast

MOST_NODES = 1000  # a bridge has 1,023 ports
AGENT_PATIENCE_S = 120


def check_plan(plan: Plan) -> None:
    if len(plan.nodes) > MOST_NODES:
        raise LabError(f"topology: the netns backend takes at most {MOST_NODES} nodes")


def run(job: Job, plan: Plan,
        watch: Callable[[list[Host]], AbstractContextManager[object]] = nullcontext) -> Record:
    agent = [sys.executable, "-I", "-S", "-c", BOOTSTRAP, str(AGENT_PATIENCE_S)]
    with Lab() as lab:
        hosts = build_network(lab, plan)
        commands = {node.name: host.command(*agent) for node, host in zip(plan.nodes, hosts)}
        with Crew(commands) as crew, watch(hosts):
            seats = [Seat(facts, [each.name for each in node.interfaces], program("dvmeshd"))
                     for node, facts in zip(plan.nodes, crew.ask_all("describe"))]
            return real.perform(job, plan, crew, seats, cast(job, plan, seats))
