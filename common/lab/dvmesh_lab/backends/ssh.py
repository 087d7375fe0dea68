"""A trial on real hosts, reached through OpenSSH."""

from __future__ import annotations

import shlex

from ..agent.role import Peer, Role
from ..experiment.plan import WIRE, Plan
from ..experiment.record import Record
from ..netns import LabError
from . import real
from .checks import check_hosts
from .crew import BOOTSTRAP, Crew
from .inventory import Inventory, RemoteHost
from .job import Job
from .roles import Seat, cast

KEEP_ALIVE_S = 5


def connect(inventory: Inventory, hosts: list[RemoteHost]) -> Crew:
    script = ('[ "$(id -u)" = 0 ] || as_root="sudo -n"; exec $as_root python3 -I -S -c '
              f"{shlex.quote(BOOTSTRAP)} {inventory.patience} $SSH_CONNECTION")
    # For ssh the first value of an option wins, so the inventory's come before ours.
    options = [*inventory.ssh_options, "-T", "-oBatchMode=yes", "-oConnectTimeout=20",
               f"-oServerAliveInterval={KEEP_ALIVE_S}",
               f"-oServerAliveCountMax={inventory.patience // KEEP_ALIVE_S}"]
    return Crew({host.name: ["ssh", *options, "--", host.ssh, f"exec sh -c {shlex.quote(script)}"]
                 for host in hosts})


def hosts_for(inventory: Inventory, plan: Plan) -> list[RemoteHost]:
    """By name if each node has a host's name, and otherwise in order."""
    channels = {each.channel for node in plan.nodes for each in node.interfaces}
    if WIRE in channels or len(channels) > 1:
        raise LabError("topology: on real hosts it may have only radio links, on one channel")
    if len(plan.nodes) > len(inventory.hosts):
        raise LabError(f"topology: it has {len(plan.nodes)} nodes, and the inventory only "
                       f"{len(inventory.hosts)} hosts")
    named = {host.name: host for host in inventory.hosts}
    if all(node.name in named for node in plan.nodes):
        return [named[node.name] for node in plan.nodes]
    return inventory.hosts[:len(plan.nodes)]


def _leave_loss_to_the_air(roles: list[Role], seats: list[Seat]) -> None:
    for role, seat in zip(roles, seats):
        role["peers"] = {seat.devices[0]: [
            Peer(mac=other.mac(0), loss=0, broadcast_loss=0, starts_cut=False)
            for other in seats if other is not seat]}


def run(job: Job, plan: Plan) -> Record:
    assert job.inventory
    hosts = hosts_for(job.inventory, plan)
    with connect(job.inventory, hosts) as crew:
        # Again, since it shows that the trial before has left nothing behind.
        seats = [Seat(facts, [host.radio], job.inventory.daemon)
                 for host, facts in zip(hosts, check_hosts(crew, hosts, plan.mesh_prefix).facts)]
        roles = cast(job, plan, seats)
        if not job.inventory.is_imposed:
            _leave_loss_to_the_air(roles, seats)
        record = real.perform(job, plan, crew, seats, roles)
        crew.ask_all("check_routes")
        return record
