"""How random waypoint begins, and movement that is written out or read for each seed."""

import math
import statistics

import pytest
from simulator import line, plan, refusal

AREA = {"kind": "random", "nodes": 600, "width": 1000, "range": 1, "connected": False}


def speeds(nodes, at):
    legs = [next((a, b) for a, b in zip(node["track"], node["track"][1:]) if b[0] > at)
            for node in nodes]
    return [math.dist(a[1:3], b[1:3]) / (b[0] - a[0]) for a, b in legs]


def waypoint(begin, **more):
    return plan(topology=AREA, warm_up=0, duration=20,
                mobility={"kind": "waypoint", "speed": 20, "min_speed": 1, "begin": begin, **more})


def test_the_steady_state_has_the_slow_nodes_and_the_crowded_middle_from_the_start():
    """Its mean speed is the harmonic mean of those drawn, and its density a known polynomial."""
    def in_the_middle(nodes):
        return statistics.fmean(all(250 < axis < 750 for axis in node["place"]) for node in nodes)

    moving, steady = waypoint("moving")["nodes"], waypoint("steady-state")["nodes"]
    assert statistics.fmean(speeds(moving, 0)) == pytest.approx(10.5, abs=0.6)
    assert statistics.fmean(speeds(steady, 0)) == pytest.approx(19 / math.log(20), abs=0.6)
    assert in_the_middle(moving) == pytest.approx(0.25, abs=0.06)
    assert in_the_middle(steady) == pytest.approx(0.46, abs=0.06)


def test_the_steady_state_has_its_share_of_nodes_at_rest():
    walk_s = 521.4 * math.log(20) / 19  # A mean leg in a square is 0.5214 of its side.
    resting = speeds(waypoint("steady-state", pause=100)["nodes"], 0).count(0) / AREA["nodes"]
    assert resting == pytest.approx(100 / (100 + walk_s), abs=0.06)


def test_nodes_can_pause_first():
    nodes = waypoint("pausing", pause=10)["nodes"]
    assert max(speeds(nodes, 9.95)) == 0 < min(speeds(nodes, 10.05))


def link_changes(made):
    ends = [sorted(end["node"] for end in link["ends"]) for link in made["links"]]
    return sorted((event["at"], event["action"], ends[event["target"]]) for event in made["events"])


@pytest.mark.parametrize("mobility", [
    {"kind": "waypoint", "speed": 20, "pause": 3, "begin": "steady-state"},
    {"kind": "group", "speed": 20, "groups": 3}])
def test_exported_movement_plays_back_the_same(tmp_path, mobility):
    topology = {"kind": "random", "nodes": 20}
    made = plan("--movement", tmp_path / "m", topology=topology, mobility=mobility)
    again = plan("--seed", 9, topology=topology, mobility={"kind": "trace",
                                                           "file": str(tmp_path / "m")})
    assert len(made["events"]) > 100 and link_changes(again) == link_changes(made)
    assert "--movement: only nodes" in refusal("--movement", tmp_path / "m",
                                               topology={"links": ["a~b"]})


def test_a_vehicle_s_entry_and_exit_are_exported_too(tmp_path):
    trace = '$ns_ at 5 "$g(1) start"\n$ns_ at 9 "$g(1) stop"\n$node_(0) set X_ 0\n'
    made = plan("--movement", tmp_path / "m", topology=line(2), files={"t": trace},
                mobility={"kind": "trace", "file": "t"})
    again = plan(topology=line(2), mobility={"kind": "trace", "file": str(tmp_path / "m")})
    assert link_changes(again) == link_changes(made) == [(45, "mend", [0, 1]), (49, "cut", [0, 1])]


def test_each_seed_can_have_its_own_trace():
    scenario = {"topology": line(2), "mobility": {"kind": "trace", "file": "run{seed}.ns2"},
                "files": {f"run{seed}.ns2": f"$node_(0) set X_ {seed}\n" for seed in (1, 2)}}
    assert [plan("--seed", seed, **scenario)["nodes"][0]["place"][0] for seed in (1, 2)] == [1, 2]
    assert "run3.ns2" in refusal("--seed", 3, **scenario)
