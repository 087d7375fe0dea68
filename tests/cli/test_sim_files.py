"""The files that dvmesh-sim reads: maps, movement traces, scenarios and configurations."""

import json

import pytest
from pytest import approx
from simulator import call, line, plan, refusal

TRACE = """# n2 leaves at 10 m/s, and comes back at 20
$node_(0) set X_ 0.0
$node_(0) set Y_ 0.0
$node_(1) set X_ 50.5
$node_(1) set Z_ 0.0
$god_ set-dist 0 1 1
$ns_ at 30.0 "$node_(1) setdest 1.0 0.0 20.0"
$ns_ at 5.0 "$node_(1) setdest 200.0 0.0 10.0"
"""
UNTIDY_MAP = {
    "nodes": [{"id": 1}, {"id": "1"}, {"id": 2}, {"id": "alone"}, {"name": "nameless"}],
    "links": [{"source": "1", "target": 2, "type": "wifi", "source_tq": ".75", "target_tq": 0},
              {"source": 2, "target": 1, "type": "wifi"},
              {"source": 2, "target": "hub", "type": "vpn", "source_tq": 255},
              {"source": 1, "target": "hub", "source_tq": 0, "target_tq": 0},
              {"source": 1, "target": 1}, {"source": 1}],
}


def links_of(planned):
    return [(link["channel"], *((planned["nodes"][end["node"]]["name"], approx(end["loss"]))
                                for end in link["ends"])) for link in planned["links"]]


def test_an_untidy_map_is_read_and_what_was_skipped_is_counted(tmp_path):
    path = tmp_path / "map.json"
    path.write_text(json.dumps(UNTIDY_MAP))
    planned = plan("--topology", path)
    assert [node["name"] for node in planned["nodes"]] == ["1", "2", "alone", "hub"]
    assert links_of(planned) == [(1, ("1", 0.25), ("2", 1)), (0, ("2", 0), ("hub", 0))]
    reasons = ["nodes that are listed again", "nodes with no id", "links that are listed again",
               "qualities that are not from 0 to 1", "links with a quality of 0 both ways",
               "links from a node to itself", "links that lack an end"]
    assert planned["skipped"] == dict.fromkeys(reasons, 1) and planned["unlisted_nodes"] == 1
    done = call("--topology", path, "--duration", 4)
    assert done.returncode == 0 and all(f"skipped {why}: 1\n" in done.stderr for why in reasons)


@pytest.mark.parametrize("metric, cost, loss", [("ETX", 4, 0.5), ("etx", "4.0", 0.5),
                                                ("hops", 4, 0)])
def test_a_netjson_cost_is_a_loss_if_it_is_an_etx(metric, cost, loss):
    graph = {"type": "NetworkGraph", "metric": metric, "nodes": [{"id": name} for name in "abc"],
             "links": [{"source": "a", "target": "b", "cost": cost,
                        "properties": {"type": "wireless"}},
                       {"source": "b", "target": "c", "cost": 1}]}
    planned = plan(topology={"file": "graph"}, files={"graph": json.dumps(graph)})
    assert links_of(planned) == [(1, ("a", loss), ("b", loss)), (0, ("b", 0), ("c", 0))]


def traced(text):
    return dict(topology=line(2), warm_up=10, mobility={"kind": "trace", "file": "trace"},
                files={"trace": text})


def test_a_trace_cuts_and_mends_a_link_at_the_range():
    events = plan(**traced(TRACE))["events"]
    assert [(event["action"], event["at"]) for event in events] == [("cut", 10 + 5 + 5),
                                                                    ("mend", 10 + 30 + 5)]


@pytest.mark.parametrize("bad, cause", [
    ("$node_(2) set X_ 1", "too few nodes"), ("$node_(0) set W_ 1", "X_, Y_ or Z_"),
    ("$node_(0) set X_ 1,5", "expected '$node_(N)"), ("$node_(0.5) set X_ 1", "whole number"),
    ('$ns_ at 1 "$node_(0) setdest 1 2 3,5"', "expected '$node_(N)"),
    ('$ns_ at 1 "$node_(0) setdest 1 2 3', "expected '$node_(N)"),
    ('$ns_ at 1 "$node_(0) setdest 1 2 -3"', "out of range"),
    ('$ns_ at nan "$node_(0) setdest 1 2 3"', "out of range"),
])
def test_a_bad_line_of_a_trace_is_named(bad, cause):
    message = refusal(**traced("# first\n" + bad))
    assert message.startswith("mobility.file: trace:2: ") and cause in message


def test_a_trace_with_no_movement_or_place_is_refused():
    assert "no node" in refusal(**traced("# empty\n"))


@pytest.mark.parametrize("text, cause", [
    (b'{\n"links": [,]}', ":2: not JSON"), (b"{}", "no list of 'links'"),
    (b'{"links": []}', "at least two nodes"), ("{}".encode("utf-16"), "not UTF-8"),
])
def test_a_bad_map_says_why(tmp_path, text, cause):
    (tmp_path / "map").write_bytes(text)
    assert cause in refusal("--topology", tmp_path / "map")


@pytest.mark.parametrize("text, cause", [
    ("[]", "a JSON object"), ("duration = 5", ":1: not JSON"),
    ('{"duration": 5,\n"duration": 6}', ":2: a key is repeated"),
])
def test_a_bad_scenario_says_why(tmp_path, text, cause):
    (tmp_path / "scenario").write_text(text)
    assert cause in refusal("--scenario", tmp_path / "scenario")


def test_a_configuration_in_latin_1_runs_but_cannot_go_in_a_plan(tmp_path):
    (tmp_path / "config").write_bytes("# Köln\n".encode("latin-1"))
    words = "--topology", "line:2", "--duration", 2, "--config", tmp_path / "config"
    assert call(*words).returncode == 0
    assert "not UTF-8" in refusal(*words, "--plan")


def results_from_files(folder, respell):
    texts = {
        "map": json.dumps(UNTIDY_MAP, indent=1), "trace": TRACE,
        "config": "# quick\ndefault hello-interval 1\nfast-failover false\n",
        "scenario": json.dumps({"topology": line(2), "warm_up": 1, "flows": [{}], "mobility": {
            "kind": "trace", "file": str(folder / "trace")}}, indent=1),
    }
    for name, text in texts.items():
        (folder / name).write_bytes(respell(text).encode())
    runs = [call(flag, folder / flag[2:].replace("topology", "map"), "--duration", 15,
                 "--config", folder / "config") for flag in ("--scenario", "--topology")]
    assert [done.returncode for done in runs] == [0, 0], runs
    return [done.stdout for done in runs], plan(**traced(respell(TRACE)))


@pytest.mark.parametrize("respell", [
    lambda text: text.replace("\n", "\r\n"), lambda text: text.replace("\n", "\r"),
    lambda text: "\ufeff" + text, lambda text: text.replace(" ", "\t"),
    lambda text: text.replace("\n", "  \n\n \t\n  "), str.rstrip,
], ids=["crlf", "cr", "bom", "tabs", "blanks", "no-last-newline"])
def test_files_read_alike_however_they_were_saved(tmp_path, respell):
    assert results_from_files(tmp_path, respell) == results_from_files(tmp_path, str)
