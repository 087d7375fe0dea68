"""What is done to a testbed once, before the trials of a scenario."""

from __future__ import annotations

import base64
from pathlib import Path

from ..experiment.contestants import Contestant
from ..experiment.plan import Plan
from ..netns import LabError
from .agents import Agents
from .checks import check_hosts, disagreement, refuse
from .inventory import Inventory
from .ssh import connect, hosts_for
from .survey import Losses, measure_losses, save_losses

MAX_REAL_LOSS = 0.5  # on a link that is imposed
NOTABLE_REAL_LOSS = 0.05


def install(inventory: Inventory, program: Path) -> None:
    try:
        text = base64.b64encode(program.read_bytes()).decode()
    except OSError as error:
        raise LabError(f"cannot read {program}: {error.strerror}") from None
    with connect(inventory, inventory.hosts) as agents:
        agents.ask_all("install", path=inventory.daemon, program=text)


def _check_programs(agents: Agents, inventory: Inventory, contestants: list[Contestant],
                    release: str) -> None:
    names = [host.name for host in inventory.hosts]
    programs = {inventory.daemon if each.is_dvmesh else each.start[0] for each in contestants}
    refuse([f"{name}: {program} is not installed"
            + ("; --install puts it there" if program == inventory.daemon else "")
            for name, missing in zip(names, agents.ask_all("missing", programs=sorted(programs)))
            for program in missing])
    for command in {(inventory.daemon, "--version") if each.is_dvmesh else tuple(each.version)
                    for each in contestants} - {()}:
        versions = dict(zip(names, agents.ask_all("version", command=command)))
        if command[0] == inventory.daemon:
            versions["this machine"] = f"dvmeshd {release}"
        refuse(disagreement("the version", versions))


def survey(inventory: Inventory, contestants: list[Contestant], release: str, mesh_prefix: str,
           folder: Path | None) -> tuple[Losses, str]:
    """Returns the losses, which it saves in the folder, and a sentence about the radio."""
    with connect(inventory, inventory.hosts) as agents:
        testbed = check_hosts(agents, inventory.hosts, mesh_prefix)
        if contestants:
            _check_programs(agents, inventory, contestants, release)
        losses = measure_losses(agents, inventory.hosts, testbed.facts)
    if min(losses.values()) == 1:
        refuse(["no host hears any other"])
    if folder:
        save_losses(losses, inventory.hosts, folder)
    cell = ", ".join(f"{part} {value}" for part, value in testbed.cell.items())
    return losses, (f"The hosts' radios were in one cell: {cell}." if cell
                    else "The hosts' mesh devices were not radios.")


def check_imposed(inventory: Inventory, losses: Losses, plan: Plan) -> list[str]:
    """Refuses a plan with a link that the real radios lack. Returns notes for the report."""
    names = [host.name for host in hosts_for(inventory, plan)]
    real = {(names[a], names[b]): losses[names[a], names[b]]
            for link in plan.links for a, b in (link.nodes, link.nodes[::-1])}
    refuse([f"{listener} loses {loss:.0%} of {sender}'s broadcasts, and the scenario links them"
            for (sender, listener), loss in real.items() if loss > MAX_REAL_LOSS])
    return ["The real radio lost frames too, on top of the imposed loss: see measured-loss.csv."
            ] if max(real.values(), default=0) > NOTABLE_REAL_LOSS else []
