"""dvmesh-lab as a user runs it, on the simulator."""

import json
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from dvmesh_lab.backends.inventory import read_inventory
from dvmesh_lab.experiment.plan import make_plan
from dvmesh_lab.experiment.scenario import read_scenario, ready_names
from dvmesh_lab.netns import LabError, wait_until
from dvmesh_lab.report.figures import caption
from dvmesh_lab.report.results import read_results
from dvmesh_lab.report.text import headline_table
from dvmesh_lab.routers import program
from lab_command import compare, lab, rows

SCENARIO = """title = "<b>$1 $2</b>"
protocols = ["babel-tuned", "=evil", "babeld"]
seeds = 2
duration = 30
warm_up = 20
measures = ["hops"]

[contestants."=evil"]
like = "aodv-rfc"

[topology]
kind = "line"
nodes = 2

[[flows]]
from = "first"
to = "last"
"""
SWEEP = "[sweep]\ntopology.nodes = [3, 5]\n"
SMALL = "seeds = 1\nmeasures = ['hops']\ntopology = { kind = 'line', nodes = 3 }\n"


def test_a_sweep_ends_in_tables_figures_and_a_page(tmp_path):
    done = compare(tmp_path, SCENARIO + SWEEP, "--packets", "--pcap")
    out = tmp_path / "out"
    assert done.returncode == 0 and "left out babeld" in done.stderr
    assert {(row["contestant"], row["topology.nodes"], row["trials"], row["mean"], row["ci95"])
            for row in rows(out / "summary.csv") if row["measure"] == "hops"} == {
        (name, nodes, "2", hops, "0.0") for name in ("babel-tuned", "'=evil")
        for nodes, hops in (("3", "2.0"), ("5", "4.0"))}
    assert sum(row["measure"] == "delivery" for row in rows(out / "results.csv")) == 8

    trial = json.loads((out / "results.json").read_text())["trials"][-1]
    saved = json.loads((out / f"trials/{trial['name']}.json").read_text())
    assert saved["scenario"]["config"].startswith("fast-failover false\n") and saved["seed"] == 2
    assert rows(out / f"trials/{trial['name']}.packets.csv")[0]["hops"] == "4"
    assert (out / f"trials/{trial['name']}.pcap").stat().st_size > 1000

    for name in ("hops", "topology"):
        assert (out / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
    page = (out / "report.html").read_text()
    assert "<h1>&lt;b&gt;$1 $2&lt;/b&gt;</h1>" in page
    assert page.count("<svg") >= 2 and not re.findall(r'(?:src|href)="[^#]', page)


def test_an_interrupted_sweep_resumes_and_a_changed_trial_runs_again(tmp_path):
    text = SCENARIO.replace("seeds = 2", "seeds = 20")
    (tmp_path / "s.toml").write_text(text)
    with subprocess.Popen([program("dvmesh-lab"), "compare", "s.toml", "--out", "out", "--jobs",
                           "1"], cwd=tmp_path, stderr=subprocess.PIPE) as process:
        wait_until(lambda: len(list(tmp_path.glob("out/trials/*.json"))) >= 2, "two trials")
        process.send_signal(signal.SIGINT)
        assert b"Traceback" not in process.communicate()[1]
    damaged, *kept = tmp_path.glob("out/trials/*.json")
    damaged.write_text("{")
    texts = [path.read_text() for path in kept]

    assert f"Reusing {len(kept)} of 40 trials" in compare(tmp_path, text).stderr
    assert [path.read_text() for path in kept] == texts
    trials = json.loads((tmp_path / "out/results.json").read_text())["trials"]
    assert len(trials) == 40 and trials != sorted(trials, key=lambda trial: trial["began"])
    changed = compare(tmp_path, text.replace('"aodv-rfc"', '"aodv-tuned"'), "--seeds", "1")
    assert "Reusing 1 of 2 trials" in changed.stderr


def test_gnu_parallel_gives_the_same_results(tmp_path, monkeypatch):
    monkeypatch.setenv("PARALLEL_HOME", str(tmp_path))
    assert compare(tmp_path, SCENARIO).returncode == 0
    (tmp_path / "out").rename(tmp_path / "here")
    done = compare(tmp_path, SCENARIO, "--parallel=--sshlogin 2/:", "--remote-command",
                   program("dvmesh-lab"))
    assert done.returncode == 0, done.stderr
    assert rows(tmp_path / "out/results.csv") == rows(tmp_path / "here/results.csv")
    agreed = lab(tmp_path, "agree", "here", "out").stdout.splitlines()[2:]
    assert [line.split("|")[5].strip() for line in agreed] == ["0", "0"]


def test_differences_from_a_baseline_are_taken_seed_by_seed(tmp_path):
    """Paths differ from seed to seed, and on a line both contestants take the same."""
    text = SCENARIO.replace("nodes = 2", "nodes = 9").replace('from = "first"\nto = "last"', "")
    done = compare(tmp_path, 'baseline = "=evil"\n' + text, "--seeds", "4")
    assert "Differences from =evil" in done.stdout, done.stderr
    ours, base = (row for row in rows(tmp_path / "out/summary.csv") if row["measure"] == "hops")
    assert float(ours["ci95"]) > 0 and base["difference"] == ""
    assert (ours["difference"], ours["difference_ci95"]) == ("0.0", "0.0")


def test_a_mean_of_fewer_trials_than_seeds_says_so(tmp_path):
    shutil.copy(Path(__file__).parents[1] / "stored" / "early" / "results.json", tmp_path)
    results = read_results(tmp_path)
    del results.trials[0].measures["hops"]
    assert caption(results, "delivery").startswith("means of 2 seeds")
    assert caption(results, "hops").startswith("means of the 1 to 2 of 2 seeds that have a value")
    assert headline_table(results).count("[1 of 2]") == 1


@pytest.mark.parametrize("text, message", [
    ("seed = 3", "seed: unknown key; did you mean 'seeds'?"),
    ("seeds = [1, 1]", "seeds: a seed is listed twice"),
    ("version = 2", "version: this release reads only version 1"),
    ("duration = 00:01:00", "duration: expected no date or time of day"),
    ("duration = nan", "duration: the number is out of range"),
    ("duration = \n", "not TOML: Invalid value (at line 1"),
    (SMALL + "protocols = ['bable']", "protocols: there is no contestant 'bable'; did you"),
    (SMALL + "protocols = ['bird']", "protocols: the simulator runs only dvmesh's own"),
    (SMALL + "baseline = 'aodv'", "baseline: 'aodv' does not compete; "),
    (SMALL + "radio.loss = 2", "radio.loss: expected"),
    (SMALL + "[[flows]]\nfrom = 'n9'", "flows.0.from: there is no node 'n9'"),
    (SMALL + "sweep.radio.los = [0.1]", "radio.los: "),
    (SMALL + "sweep.'flows.1.rate' = [1]\n[[flows]]", "sweep.flows.1.rate: expected a"),
    (SMALL + "sweep.topology.nodes = [3, 1]", "(with topology.nodes = 1)"),
    (SMALL + "contestants.x.config = 'nonsense'", "(with contestant x)"),
    (SMALL + "contestants.x.start = 'x $confg'", "contestants.x.start: there is no $confg"),
    ("topology.file = 'absent.json'", "topology.file: cannot read absent.json: No such file"),
    ("seeds = 1000\nsweep.duration = [" + ",".join(map(str, range(1, 99))) + "]",
     "sweep: there may be at most 100000 trials"),
], ids=range(18))
def test_a_mistake_is_reported_with_its_key(tmp_path, text, message):
    done = compare(tmp_path, text)
    assert done.returncode == 1 and not (tmp_path / "out").exists()
    assert done.stderr.startswith("dvmesh-lab: s.toml: ") and message in done.stderr


@pytest.mark.parametrize("encoding, newline", [("utf-8-sig", "\r\n"), ("utf-16", "\r\n\r\n")])
def test_a_scenario_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    def read(data):
        (tmp_path / "s.toml").write_bytes(data)
        scenario = read_scenario(str(tmp_path / "s.toml"))
        return scenario.describe(scenario.contestants[1], scenario.points()[1])

    saved = (SCENARIO + SWEEP).replace(" = ", "\t=\t").replace("\n", newline).encode(encoding)
    assert read(saved) == read((SCENARIO + SWEEP).encode())


@pytest.mark.parametrize("text, message", [
    ("hosts.a = 'a'", "hosts: expected from 2"),
    ("hosts = { a = 'a', b = '-oProxyCommand=x' }", "hosts.b: expected a destination"),
    ("hosts = { a = 'a', b = { radio = 'w\"' } }", "hosts.b.radio: expected a device's name"),
    ("hosts = { a = 'a', b = 'b' }\ntopology = 'mesured'", "topology: did you mean 'measured'?"),
], ids=range(4))
def test_a_mistake_in_an_inventory_is_too(tmp_path, text, message):
    (tmp_path / "i.toml").write_text(text)
    with pytest.raises(LabError, match=re.escape(f"i.toml: {message}")):
        read_inventory(tmp_path / "i.toml")


def test_the_ready_scenarios_can_be_planned():
    assert len(ready_names()) >= 8
    for scenario in map(read_scenario, ready_names()):
        for contestant in scenario.contestants:
            plan = make_plan(scenario.describe(contestant, scenario.points()[0]), 1)
            assert plan.nodes and bool(plan.flows) == ("flows" in scenario.top)
