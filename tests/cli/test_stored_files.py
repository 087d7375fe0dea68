"""The lab and the simulator open what release 0.1.0 wrote or accepted."""

import csv
import json
import shutil
import subprocess
from pathlib import Path

import pytest
from dvmesh_lab.backends.inventory import Inventory, RemoteHost, read_inventory
from dvmesh_lab.backends.job import Job
from dvmesh_lab.compare.sweep import Trial
from dvmesh_lab.experiment.plan import make_plan, parse_plan
from dvmesh_lab.experiment.scenario import read_scenario
from dvmesh_lab.report.results import read_results, summarise_topology
from dvmesh_lab.routers import program
from simulator import plan

STORED = Path(__file__).parents[1] / "stored" / "0.1.0"


def stored(name):
    return json.loads((STORED / name).read_text())


def cut_down(new, old):
    """Without the keys that have been added since."""
    if isinstance(new, dict) and isinstance(old, dict):
        return {key: cut_down(value, old[key]) for key, value in new.items() if key in old}
    if isinstance(new, list) and isinstance(old, list) and len(new) == len(old):
        return list(map(cut_down, new, old))
    return new


def test_a_scenario_gives_the_plan_that_it_gave():
    old = stored("plan.json")
    assert cut_down(plan("--scenario", STORED / "scenario.json"), old) == old


def test_a_plan_opens():
    opened = parse_plan(stored("plan.json"))
    assert [node.name for node in opened.nodes] == ["n1", "n2", "n3", "server"]
    assert [flow.kind for flow in opened.flows] == ["constant", "request-reply", "multicast",
                                                    "probe", "probe"]
    assert [vars(event) for event in opened.events] == [event | {"is_scheduled": False}
                                                        for event in stored("plan.json")["events"]]
    assert opened.receivers(opened.flows[2]) == [1, 3]


def test_a_lab_scenario_gives_the_trials_that_it_gave():
    scenario, old = read_scenario(str(STORED / "scenario.toml")), read_results(STORED)
    assert (scenario.title, scenario.about, scenario.seeds, scenario.measures, scenario.baseline
            ) == (old.title, old.about, old.seeds, old.chosen_measures, old.baseline)
    contestants = {each.name: each for each in scenario.contestants}
    for trial in old.trials:
        description = scenario.describe(contestants[trial.contestant], trial.point)
        topology = summarise_topology(make_plan(description, trial.seed))
        assert json.loads(json.dumps(topology)) == old.topology
        del description["files"]
        assert description == stored(f"trials/{trial.name}.json")["scenario"]


def test_trial_files_open():
    contestant = read_scenario(str(STORED / "scenario.toml")).contestants[0]
    trial = Trial(Job("sim", "0.1.0", contestant, {}, 1, False, False, None), {}, "")
    results = read_results(STORED).trials
    assert len(results) == 4
    for result in results:
        trial.name = result.name
        trial.load(STORED / "trials")
        assert trial.outcome == {"began": result.began, "measures": result.measures,
                                 "versions": result.versions, "notes": []}


def report(results, folder):
    shutil.copy(results, folder)
    return subprocess.run([program("dvmesh-lab"), "report", folder], capture_output=True,
                          text=True, check=True).stdout


def test_results_are_drawn_again(tmp_path):
    table = report(STORED / "results.json", tmp_path)
    assert "| 200           | quick       | 94.4 " in table and "+5.56" in table
    assert "A lab scenario of release 0.1.0." in (tmp_path / "report.html").read_text()
    assert "| 4.00 " in report(STORED.with_name("early") / "results.json", tmp_path)


@pytest.mark.parametrize("name", ["results.csv", "summary.csv"])
def test_results_give_the_tables_that_they_gave(name, tmp_path):
    def cells(folder):
        with (folder / name).open() as file:
            return [cell for row in csv.reader(file) for cell in row]

    read_results(STORED).save(tmp_path)
    assert cells(tmp_path) == cells(STORED)


def test_an_inventory_opens():
    assert read_inventory(STORED / "inventory.toml") == Inventory(
        [RemoteHost("pi1", "pi@pi1.example", "mesh0"),
         RemoteHost("pi2", "pi@pi2.example", "wlan1")],
        False, "/opt/dvmeshd", ["-o", "BatchMode=yes"], 0.005, 60)


def test_a_replay_and_the_series_beside_it_open(tmp_path):
    shutil.copytree(STORED.parent / "replay", tmp_path, dirs_exist_ok=True)
    subprocess.run([program("dvmesh-lab"), "report", tmp_path], check=True, capture_output=True)
    page = (tmp_path / "report.html").read_text()
    [path] = tmp_path.glob("trials/*.replay")
    shown = json.loads(page.partition('id="replays">')[2].partition("</script>")[0])["replays"][0]
    assert shown.items() >= json.loads(path.read_text()).items() and shown["losses"]
    assert 'data-name="delay_cdf"' in page
