"""A forbidden loop heads every form of the lab's report."""

import csv
import json
import os
import re
import subprocess
import sys
from pathlib import Path

from dvmesh_lab.report.figures import draw_measure
from dvmesh_lab.report.results import read_results
from dvmesh_lab.routers import program

SCENARIO = """protocols = ["babel"]
seeds = 2
duration = 20
measures = ["hops"]
topology = { kind = "line", nodes = 3 }
flows = [{ count = 1 }]
sweep.radio.loss = [0.1]
"""
# The real simulator, but the default settings loop in seed 2.
LOOPING_SIMULATOR = """#!{python}
import json, subprocess, sys
scenario = sys.stdin.read() if "--scenario" in sys.argv else ""
out = subprocess.run([{real!r}, *sys.argv[1:]], input=scenario, text=True, stdout=-1).stdout
if "--json" in sys.argv and "--seed 2" in " ".join(sys.argv) and "failover" not in scenario:
    summary = json.loads(out)
    summary["loops"] = summary["loop_kinds"][{kind!r}] = 3
    out = json.dumps(summary)
print(out)
"""


def lab(folder, *words):
    done = subprocess.run([sys.executable, "-m", "dvmesh_lab", *words], capture_output=True,
                          text=True, env=os.environ | {"DVMESH_BUILD": str(folder)})
    assert done.returncode == 0, done.stderr
    return done.stdout


def compare_with_loops(folder, kind):
    (folder / "dvmesh-sim").write_text(
        LOOPING_SIMULATOR.format(python=sys.executable, real=program("dvmesh-sim"), kind=kind))
    (folder / "dvmesh-sim").chmod(0o755)
    (folder / "s.toml").write_text(SCENARIO)
    return lab(folder, "compare", folder / "s.toml", "--out", folder)


def first_row(path):
    with path.open() as file:
        return next(csv.DictReader(file))


def above_the_title(folder):
    page = (folder / "report.html").read_text()
    return re.sub("<[^>]*>", " ", page[page.index("</style>"):page.index("<h1>")]).split()


def test_a_forbidden_loop_comes_first_with_its_kind_contestant_and_seed(tmp_path):
    printed = compare_with_loops(tmp_path, "forbidden")
    banner = ("FORBIDDEN LOOPS in 1 of the trials kind loops contestant seed radio.loss "
              "forbidden 3 babel-tuned 2 0.1").split()
    assert re.findall(r"\w[\w.-]*", printed)[:len(banner)] == banner
    assert above_the_title(tmp_path) == banner
    assert lab(tmp_path, "report", tmp_path) == printed
    assert lab(tmp_path, "agree", tmp_path, tmp_path).startswith("FORBIDDEN LOOPS")

    assert next(iter(json.loads((tmp_path / "results.json").read_text()).values())) == [
        {"kind": "forbidden", "loops": 3, "contestant": "babel-tuned", "seed": 2,
         "point": {"radio.loss": 0.1}}]
    assert first_row(tmp_path / "results.csv").items() >= {
        "measure": "forbidden_loops", "contestant": "babel-tuned", "seed": "2"}.items()
    assert first_row(tmp_path / "summary.csv").items() >= {
        "measure": "forbidden_loops", "contestant": "babel-tuned", "mean": "1.5"}.items()
    assert "FORBIDDEN LOOPS in 1 of the trials, first babel-tuned with seed 2" in [
        text.get_text() for text in draw_measure(read_results(tmp_path), "hops").texts]


def test_a_loop_that_babel_allows_is_only_counted(tmp_path):
    assert "LOOPS" not in compare_with_loops(tmp_path, "after_reboot")
    assert above_the_title(tmp_path) == []
    assert "babel-tuned,0.1,2,loops_after_reboot,loops,3" in (tmp_path / "results.csv").read_text()


def test_a_loop_in_results_that_have_no_kinds_is_shown_too(tmp_path):
    results = json.loads((Path(__file__).parents[1] / "stored/early/results.json").read_text())
    results["trials"][0]["measures"]["loops"] = 1
    (tmp_path / "results.json").write_text(json.dumps(results))
    (tmp_path / "dvmesh-sim").symlink_to(program("dvmesh-sim"))
    printed = lab(tmp_path, "report", tmp_path)
    assert printed.startswith("LOOPS OF UNKNOWN KIND in 1") and "| not recorded | 1 " in printed
