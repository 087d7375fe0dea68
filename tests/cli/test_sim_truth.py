"""dvmesh-sim reports what happened, or says why it cannot."""

import os
import resource
import subprocess
from pathlib import Path

import pytest
from dvmesh_lab.routers import program
from simulator import flow, line, packets, plan, refusal, run

SENSOR = dict(protocol="aodv", topology=line(2), config="aodv-reboot-wait 0", warm_up=10)
REPORTS = flow(rate=0.1, stay_awake=2)


def delivered_at(**scenario):
    return [row["sent"] for row in packets(**scenario) if row["arrived"]]


@pytest.mark.parametrize("medium", ["radio", "wire"])
def test_what_a_queue_dropped_was_not_sent(medium):
    result = run(topology=line(2, medium=medium), config="default hello-interval 0.05",
                 **{medium: {"bit_rate": 1000, "queue": 1}})
    queues_bytes = 2 * 2 * 1500
    assert result["queue_overflows"] > 100
    assert 0 < result["control_bytes"] < 2 * 100 * 1000 / 8 + queues_bytes


def test_a_sleeping_flow_does_not_wake_a_node_that_is_off():
    times = delivered_at(**SENSOR, flows=[REPORTS],
                         events=[{"action": "off", "node": "n1", "at": 30, "for": 40}])
    assert min(times) < 30 and max(times) > 70 and not [at for at in times if 30 < at < 70]


def test_a_node_that_is_turned_on_between_its_reports_sleeps_on():
    late = flow(rate=0.1, stay_awake=2, start=80)
    events = plan(**SENSOR, flows=[late],
                  events=[{"action": "off", "node": "n1", "at": 30, "for": 10}])["events"]
    assert min(event["at"] for event in events if event["action"] == "on") >= 79


def test_a_node_is_awake_for_each_of_its_sleeping_flows():
    flows = [flow(rate=0.1, stay_awake=8), flow(rate=0.5, stay_awake=0.1, wake_before=0.1)]
    planned = plan(**SENSOR, flows=flows)
    start = planned["flows"][0]["start"]
    assert not [event for event in planned["events"]
                if event["action"] == "sleep" and start < event["at"] < start + 8]


@pytest.mark.parametrize("scenario", [
    {"topology": {"kind": "random", "nodes": 60_000, "width": 10}},
    {"topology": line(60_000), "mobility": {"kind": "group", "groups": 1, "speed": 1}}])
def test_too_many_nodes_in_range_of_each_other_are_refused(scenario):
    assert "at most 1000000 links" in refusal(**scenario)


@pytest.mark.parametrize("megabytes", [40, 100])
def test_running_out_of_memory_ends_the_run_with_a_message(megabytes):
    """The smaller limit is met as the daemons start, and the larger in their tables."""
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (megabytes << 20,) * 2)

    has_asan = b"__asan_init" in Path(program("dvmesh-sim")).read_bytes()
    options = f"allocator_may_return_null=1:soft_rss_limit_mb={megabytes}"
    done = subprocess.run([program("dvmesh-sim"), "--topology", "grid:25"], text=True,
                          env=os.environ | {"ASAN_OPTIONS": options}, capture_output=True,
                          preexec_fn=None if has_asan else limit)
    assert (done.returncode, done.stdout) == (1, "")
    assert "dvmesh-sim: out of memory; " in done.stderr
