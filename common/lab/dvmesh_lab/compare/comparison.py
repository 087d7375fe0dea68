"""`dvmesh-lab compare`: everything is checked before the first trial starts."""

from __future__ import annotations

import hashlib
import os
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from ..backends import netns, ns3, real, ssh, testbed, wifi
from ..backends.inventory import Inventory, read_inventory
from ..backends.job import Job
from ..backends.survey import MAP_FILE, Losses
from ..experiment.contestants import Contestant
from ..experiment.plan import Description, Plan, make_plan
from ..experiment.scenario import MAX_TRIALS, Scenario, read_scenario
from ..experiment.series import Series, pool
from ..netns import LabError
from ..report.files import make_folder
from ..report.results import PooledSeries, Results, TrialResult, label, summarise_topology
from ..report.text import table
from ..routers import program
from ..wifi.machine import prepare_guest
from .precision import next_seeds, precision_notes
from .runners import run_by_parallel, run_here
from .sweep import Trial, run_sweep
from .worker import release

MAX_REPLAYS = 12  # with more settings and contestants, only the first and last setting have one


def _build_digest(backend: str) -> str:
    name = {"netns": "dvmeshd", "wifi": "dvmeshd", "ns3": "dvmesh-ns3"}.get(backend, "dvmesh-sim")
    return hashlib.sha256(Path(program(name)).read_bytes()).hexdigest()


def _leave_out(scenario: Scenario, unfit: list[Contestant], reason: str) -> str:
    scenario.contestants = [each for each in scenario.contestants if each not in unfit]
    if all(each.name != scenario.baseline for each in scenario.contestants):
        scenario.baseline = ""
    if not scenario.contestants:
        scenario.top.fail("protocols", reason)
    return ", ".join(each.name for each in unfit)


def _select_contestants(scenario: Scenario, backend: str) -> Iterator[str]:
    others = [each for each in scenario.contestants if not each.is_dvmesh]
    below_ip = [each for each in others if each.layer == 2]
    if backend == "ns3":
        reason = f"ns-3 has only {', '.join(ns3.protocols())}"
        if unfit := [each for each in scenario.contestants
                     if each in others or each.protocol not in ns3.protocols()]:
            yield f"{reason}, so {_leave_out(scenario, unfit, reason)} did not run."
    elif others and backend == "sim":
        names = _leave_out(scenario, others, "the simulator runs only dvmesh's own")
        yield f"The simulator runs only dvmesh, and left out {names}."
    elif below_ip and backend != "wifi":
        names = _leave_out(scenario, below_ip, "only the wifi backend runs those of layer 2")
        yield f"Only the wifi backend runs protocols of layer 2, so this one left out {names}."
    names = ", ".join(each.name for each in scenario.contestants if not each.is_dvmesh)
    if names and any(key.startswith(("config", "node_config"))
                     for key in (*scenario.top, *scenario.sweep)):
        yield f"The scenario's config is in dvmesh's language, and was not given to {names}."


def _check_plan(plan: Plan, description: Description, backend: str,
                inventory: Inventory | None) -> None:
    if backend == "ns3":
        ns3.check_plan(plan, description)
    elif backend != "sim":
        real.check_plan(plan)
    if inventory:
        ssh.hosts_for(inventory, plan)
    elif backend == "netns":
        netns.check_plan(plan)
    elif backend == "wifi":
        wifi.check_plan(plan)


def _make_all_plans(scenario: Scenario, backend: str, inventory: Inventory | None) -> list[Plan]:
    """Returns the first seed's plan at each point."""
    plans = []
    for point in scenario.points():
        for contestant in scenario.contestants:
            description = scenario.describe(contestant, point, scenario.seeds[0])
            try:
                plan = make_plan(description, scenario.seeds[0])
                _check_plan(plan, description, backend, inventory)
            except LabError as error:
                setting = [f"{key} = {label(value)}" for key, value in point.items()]
                if str(error).startswith(("config", "protocol")):
                    setting.insert(0, f"contestant {contestant.name}")
                where = f" (with {', '.join(setting)})" if setting else ""
                raise LabError(f"{scenario.top.file}: {error}{where}") from None
        plans.append(plan)
    return plans


def _input_notes(plan: Plan) -> Iterator[str]:
    for reason, count in plan.skipped.items():
        yield f"Skipped in the map: {reason} ({count})."
    if plan.unlisted_nodes:
        yield f"Added to the map: nodes that only its links name ({plan.unlisted_nodes})."
    for note in plan.notes:
        yield f"{note[0].upper()}{note[1:]}."


def _mesh_prefix(keys: Description) -> str:
    bare = {key: value for key, value in keys.items() if key == "mesh_prefix"}
    return make_plan(bare | {"topology": {"kind": "line", "nodes": 2}}, 1).mesh_prefix


def survey_testbed(inventory: Inventory, folder: Path) -> str:
    """Writes the map, and says what it found."""
    make_folder(folder)
    losses, radio = testbed.survey(inventory, [], release(), _mesh_prefix({}), folder)
    rows = [[sender, listener, f"{loss:.0%}"] for (sender, listener), loss in losses.items()
            if loss < 1]
    return (f"{radio}\n\n{table([['sender', 'listener', 'broadcasts lost'], *rows])}\n\n"
            f"Map: {folder / MAP_FILE}")


def _survey(scenario: Scenario, inventory: Inventory, options: Namespace) -> tuple[Losses, str]:
    """Measures the radios. A sweep that resumes keeps the topology that it began with."""
    mesh_prefix = _mesh_prefix(scenario.top.values)
    if options.install:
        testbed.install(inventory, options.install)
    resumes = (options.out / MAP_FILE).exists() and any(options.out.glob("trials/*.json"))
    return testbed.survey(inventory, scenario.contestants, release(), mesh_prefix,
                          None if resumes and not inventory.is_imposed else options.out)


def _prepare(scenario: Scenario, inventory: Inventory | None,
             options: Namespace) -> tuple[list[Plan], list[str]]:
    notes = list(_select_contestants(scenario, options.backend))
    if inventory and not inventory.is_imposed:
        make_folder(options.out)
        notes += [_survey(scenario, inventory, options)[1], "The topology was the radio's own."]
        scenario.use_map(options.topology or options.out / MAP_FILE)
    elif options.topology:
        scenario.use_map(options.topology)
    plans = _make_all_plans(scenario, options.backend, inventory)
    if options.backend == "netns" and os.geteuid() != 0 and options.parallel is None:
        raise LabError("the netns backend makes network namespaces, so it needs root: use sudo")
    if options.backend == "wifi" and options.parallel is None:
        prepare_guest()
    make_folder(options.out / "trials")
    if inventory and inventory.is_imposed:
        losses, radio = _survey(scenario, inventory, options)
        notes += [radio, "The topology was imposed by dropping frames."]
        notes += [note for plan in plans for note in testbed.check_imposed(inventory, losses, plan)]
    return plans, notes + [note for plan in plans for note in _input_notes(plan)]


def _make_trials(scenario: Scenario, seeds: list[int], inventory: Inventory | None,
                 options: Namespace) -> list[Trial]:
    points, version, build = scenario.points(), release(), _build_digest(options.backend)
    replayed_seed = scenario.seeds[0] if options.replay is None else options.replay
    replayed = (points if len(points) * len(scenario.contestants) <= MAX_REPLAYS
                else [points[0], points[-1]])
    return [Trial(Job(options.backend, version, contestant,
                      scenario.describe(contestant, point, seed), seed, options.packets,
                      options.pcap, inventory, seed == replayed_seed and point in replayed),
                  point, build)
            for point in points for contestant in scenario.contestants for seed in seeds]


def _run(trials: list[Trial], inventory: Inventory | None, options: Namespace) -> None:
    at_once = 1 if inventory else options.jobs or len(os.sched_getaffinity(0))
    run_sweep(trials, options.out / "trials",
              partial(run_here, at_once=at_once) if options.parallel is None else
              partial(run_by_parallel, options=options.parallel, command=options.remote_command))


def _gather(scenario: Scenario, trials: list[Trial], plan: Plan, backend: str) -> Results:
    done = [trial for trial in trials if trial.outcome]
    if not done:
        raise LabError("no trial succeeded")
    series: dict[tuple[str, int], list[Series]] = defaultdict(list)
    points = scenario.points()
    for trial in done:
        if trial.series:
            series[trial.job.contestant.name, points.index(trial.point)].append(trial.series)
    return Results(
        scenario.title, scenario.about, backend, release(), scenario.text,
        [vars(contestant) for contestant in scenario.contestants], scenario.seeds, scenario.sweep,
        scenario.measures, [note for trial in done for note in trial.outcome["notes"]],
        len(trials) - len(done), summarise_topology(plan),
        [TrialResult(trial.name, trial.job.contestant.name, trial.point, trial.job.seed,
                     trial.outcome["began"], trial.outcome["versions"], trial.outcome["measures"])
         for trial in done], scenario.baseline,
        [PooledSeries(name, points[index], pool(own)) for (name, index), own in series.items()])


def compare(options: Namespace) -> Results:
    scenario = read_scenario(options.scenario)
    if options.seeds:
        scenario.seeds = list(range(1, options.seeds + 1))
    if options.replay not in (None, *scenario.seeds):
        raise LabError(f"--replay: {options.replay} is not among the seeds")
    inventory = read_inventory(options.inventory) if options.inventory else None
    plans, notes = _prepare(scenario, inventory, options)
    trials: list[Trial] = []
    seeds = scenario.seeds
    while seeds:
        trials += (new := _make_trials(scenario, seeds, inventory, options))
        _run(new, inventory, options)
        results = _gather(scenario, trials, plans[-1], options.backend)
        most = min(options.max_seeds, MAX_TRIALS * len(scenario.seeds) // len(trials))
        seeds = next_seeds(results, options.precision, most)
        scenario.seeds = scenario.seeds + seeds
    results.notes = list(dict.fromkeys([*notes, *results.notes,
                                        *precision_notes(results, options.precision)]))
    for note in results.notes:
        print(f"Note: {note}", file=sys.stderr)
    return results
