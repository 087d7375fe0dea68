"""Movement as ns-2, SUMO and BonnMotion write it. Two nodes are in range within 100 m."""

import pytest
from pytest import approx
from simulator import line, plan, refusal

PLACES = "".join(f"$node_({node}) set X_ {50 * node}\n$node_({node}) set Y_ 0\n" for node in (0, 1))


def order(at, words, node=1):
    return f'$ns_ at {at} "$node_({node}) {words}"\n'


def traced(text, nodes=2, **more):
    return dict(topology=line(nodes), warm_up=0, files={"trace": text},
                mobility={"kind": "trace", "file": "trace", **more})


def story(text, **more):
    """Of the link between the two."""
    planned = plan(**traced(text, **more))
    return ["cut" if planned["links"][0]["starts_cut"] else "up",
            *((event["action"], approx(event["at"], abs=0.11)) for event in planned["events"])]


def test_a_node_may_jump():
    assert story(PLACES + order(10, "set X_ 900") + order(20, "set X_ 0") + order(30, "set Y_ 101")
                 ) == ["up", ("cut", 10), ("mend", 20), ("cut", 30)]


def test_a_vehicle_is_there_from_its_start_to_its_stop():
    activity = '$ns_ at 5.0 "$g(1) start"; # SUMO-ID: v\n$ns_ at 20.0 "$g(1) stop"; # SUMO-ID: v\n'
    assert story(PLACES + activity) == ["cut", ("mend", 5), ("cut", 20)]


def test_a_vehicle_is_absent_until_it_departs_and_once_it_has_arrived():
    assert story(PLACES + order(50, "setdest 50 0 0.00")) == ["cut", ("mend", 50)]
    steps = "".join(order(10 + step, f"setdest {50 + step} 0 1") for step in range(5))
    assert story(PLACES + steps + order(40, "setdest 1 0 1", 0)) == ["cut", ("mend", 10),
                                                                     ("cut", 15)]


def test_a_node_that_pauses_before_it_walks_is_there_all_along():
    assert story(PLACES + order(50, "setdest 200 0 10")) == ["up", ("cut", 55)]


def test_a_trace_that_begins_late_is_played_from_its_first_vehicle():
    text = (PLACES + order(21600, "setdest 0 0 0", 0) + order(21610, "setdest 50 0 0")
            + order(21620, "setdest 200 0 10"))
    assert story(text) == ["cut", ("mend", 10), ("cut", 25)]
    assert "the trace is played from 21600 s" in plan(**traced(text))["notes"][-1]


def test_a_pause_that_outlasts_the_trial_is_told_with_its_remedy():
    text = PLACES + order(21600, "setdest 200 0 10")
    [note] = plan(**traced(text))["notes"]
    assert note.startswith("nothing moves") and note.endswith("mobility.start to 21600")
    assert story(text, start=21600) == ["up", ("cut", 5)]


def test_nodes_that_the_trace_lacks_are_told():
    [note] = plan(**traced(PLACES, nodes=5))["notes"]
    assert "the trace lacks" in note and note.endswith("3 of 5")


@pytest.mark.parametrize("text", [
    "0 0 0\n0 50 0 10 50 0 20 150 0 30 150 0 30 0 0\n",
    "#3D\n0 0 0 2\n0 50 0 2 10 50 0 2 20 150 0 2 30 150 0 2 30 0 0 2\n"])
def test_bonnmotion_s_waypoints_are_followed(text):
    assert story(text) == ["up", ("cut", 15), ("mend", 30)]


@pytest.mark.parametrize("bad, cause", [
    ("0 1 2 3", "'TIME X Y'"), ("0 1,5 2", "'TIME X Y'"), ("5 1 2 4 1 2", "backwards"),
    ("0 nan 2", "out of range"), ("0 1 2 inf 1 2", "out of range")])
def test_a_bad_line_of_waypoints_is_named(bad, cause):
    message = refusal(**traced("0 0 0\n" + bad))
    assert message.startswith("mobility.file: trace:2: ") and cause in message


def test_movement_and_a_scheduled_cut_do_not_mend_each_other_s_link():
    scenario = traced(PLACES + "".join(order(at, f"set X_ {x}") for at, x in [
        (10, 900), (20, 0), (40, 900), (60, 0)]))
    events = plan(**scenario, events=[{"action": "cut", "between": ["n1", "n2"], "at": 5,
                                       "for": 45}])["events"]
    assert [(event["action"], event["at"]) for event in events] == [("cut", 5), ("mend", 60)]
