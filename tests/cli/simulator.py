"""Running dvmesh-sim as a user does."""

import csv
import json
import subprocess
import tempfile

from dvmesh_lab.routers import program


def call(*words, scenario=None):
    source = [] if scenario is None else ["--scenario", "-"]
    return subprocess.run([program("dvmesh-sim"), *source, *map(str, words)], text=True,
                          input=json.dumps(scenario), capture_output=True)


def run(*words, **scenario):
    done = call("--json", *words, scenario=scenario or None)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def plan(*words, **scenario):
    return run("--plan", *words, **scenario)


def refusal(*words, **scenario):
    done = call(*words, scenario=scenario or None)
    assert done.returncode in (1, 2) and done.stdout == ""
    assert done.stderr.startswith("dvmesh-sim: ") and done.stderr.count("\n") == 1, done.stderr
    return done.stderr.removeprefix("dvmesh-sim: ")


def packets(flow=0, **scenario):
    """One flow's rows of --packets, as numbers or None where they are not words."""
    with tempfile.NamedTemporaryFile("r") as file:
        run("--packets", file.name, **scenario)
        return [{key: value if key in ("cause", "path") else float(value) if value else None
                 for key, value in row.items()}
                for row in csv.DictReader(file) if row["flow"] == str(flow)]


def line(nodes, **more):
    return {"kind": "line", "nodes": nodes, **more}


def flow(source="first", destination="last", **more):
    return {"from": source, "to": destination, **more}
