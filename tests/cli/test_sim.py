"""dvmesh-sim's scenarios, results and errors."""

import math
import subprocess
from collections import Counter

import pytest
from simulator import call, flow, line, packets, plan, refusal, run

SHORT = {"warm_up": 4, "duration": 14}
NO_WAIT = "aodv-reboot-wait 0"
SQUARE = {"links": ["a~b", "b~d", "a~c", "c~e", "e~d"]}


def pairs(planned):
    return {frozenset(end["node"] for end in link["ends"]) for link in planned["links"]}


@pytest.mark.parametrize("shape, nodes, links", [("line:5", 5, 4), ("grid:3x4", 12, 17),
                                                 ("grid:3", 9, 12)])
def test_a_shape_has_its_nodes_and_links_and_all_routes(shape, nodes, links):
    result = run("--topology", shape, "--duration", 40, "--flows", 2)
    assert (result["nodes"], result["links"], result["routes"]) == (nodes, links,
                                                                    nodes * (nodes - 1))
    assert result["delivery"] > 0.98 and result["loops"] == 0


def test_a_random_topology_links_exactly_those_in_range():
    planned = plan(topology={"kind": "random", "nodes": 40, "range": 200, "width": 900,
                             "height": 500})
    places = [node["place"] for node in planned["nodes"]]
    assert all(0 <= x <= 900 and 0 <= y <= 500 for x, y in places)
    assert pairs(planned) == {frozenset((a, b)) for a in range(40) for b in range(a)
                              if math.dist(places[a], places[b]) <= 200}


def test_a_node_has_a_radio_for_each_channel_and_a_port_for_each_wire():
    planned = plan(topology={"links": ["a~b", "a~c", flow("a", "d", channel=6), "a-e", "a-f"]})
    assert [(iface["name"], iface["channel"]) for iface in planned["nodes"][0]["interfaces"]] == [
        ("wlan0", 1), ("wlan1", 6), ("eth0", 0), ("eth1", 0)]


@pytest.mark.parametrize("protocol", ["babel", "aodv"])
def test_traffic_takes_the_long_way_while_a_link_is_cut(protocol):
    rows = packets(protocol=protocol, config=NO_WAIT, topology=SQUARE, warm_up=4, duration=30,
                   flows=[flow("a", "d")],
                   events=[{"at": 10, "action": "cut", "between": ["b", "d"]}])
    assert {row["hops"] for row in rows if row["sent"] < 10} == {2}
    assert {row["hops"] for row in rows if row["sent"] > 15} == {3}


@pytest.mark.parametrize("event", [{"action": "cut", "between": ["n2", "n3"]},
                                   {"action": "off", "node": "n2"}])
def test_a_failure_lasts_as_long_as_it_says(event):
    rows = packets(topology=line(3), warm_up=4, duration=40, flows=[flow()],
                   events=[{"at": 8, "for": 4, **event}])
    assert all(row["arrived"] for row in rows if not 8 < row["sent"] < 30)
    assert not any(row["arrived"] for row in rows if 8 < row["sent"] < 11.9)


def test_random_failures_hit_different_links_after_the_warm_up():
    events = plan("--topology", "grid:4", "--link-failures", 9)["events"]
    assert len({event["target"] for event in events}) == len(events) == 9
    assert all(40 <= event["at"] <= 85 and event["is_failure"] for event in events)


def test_a_request_counts_only_once_it_is_answered():
    link = flow("a", "b", medium="wire", return_loss=0.5, return_broadcast_loss=0)
    scenario = dict(SHORT, config="fast-failover false", topology={"links": [link]},
                    flows=[flow(kind="request-reply", rate=20)])
    rows = packets(**scenario)
    answered = [row for row in rows if row["answered"]]
    assert all(row["sent"] < row["arrived"] for row in rows)
    assert all(row["arrived"] < row["answered"] for row in answered)
    assert 0 < run(**scenario)["delivered"] == len(answered) < len(rows)


def test_many_to_one_has_a_flow_from_each_other_node():
    scenario = dict(SHORT, topology=line(4),
                    flows=[{"kind": "many-to-one", "to": "n1", "rate": 1, "stop": 9}])
    assert [(each["source"], each["destination"]) for each in plan(**scenario)["flows"]
            if each["kind"] == "constant"] == [(1, 0), (2, 0), (3, 0)]
    result = run(**scenario)
    assert (result["sent"], result["delivered"], result["mean_hops"]) == (15, 15, 2)


def test_random_flows_join_nodes_that_are_connected():
    flows = plan(topology={"links": ["a-b", "c-d"]}, flows=[{"count": 20}])["flows"]
    assert {(each["source"], each["destination"]) for each in flows} == {(0, 1), (1, 0), (2, 3),
                                                                         (3, 2)}


def test_a_probe_stops_at_its_first_answer():
    rows = packets(flow=1, **SHORT, topology=line(3), flows=[flow()])
    assert [bool(row["answered"]) for row in rows] == [False] * (len(rows) - 1) + [True]


def test_a_hybrid_joins_two_clouds_by_a_backbone():
    scenario = dict(SHORT, protocol="hybrid", config=NO_WAIT,
                    topology={"links": ["a~b", "b~c", "c-d", "d-e", "e~f"]},
                    flows=[flow("a", "f", kind="request-reply")])
    assert [iface["settings"] for iface in plan(**scenario)["nodes"][2]["interfaces"]] == [
        "protocol aodv", "type wired"]
    result = run(**scenario)
    assert (result["delivery"], result["mean_hops"], result["loops"]) == (1, 5, 0)


def test_aodv_is_silent_when_idle_and_reports_its_reboot_wait():
    result = run(protocol="aodv", topology=line(3))
    assert (result["control_packets"], result["reboot_wait"]) == (0, 15)


def test_one_node_can_have_lines_of_its_own():
    rows = packets(**SHORT, topology=SQUARE, flows=[flow("a", "d")], node_config={"b": "out deny"})
    assert {row["hops"] for row in rows} == {3}


MOVING = {"topology": {"kind": "random", "nodes": 12}, "warm_up": 4, "duration": 30}


@pytest.mark.parametrize("protocol", ["babel", "aodv"])
def test_moving_nodes_deliver_most_packets_and_never_loop(protocol):
    result = run(**MOVING, protocol=protocol, config=NO_WAIT, flows=[{"count": 3}],
                 mobility={"kind": "waypoint", "speed": 10})
    assert result["delivery"] > 0.7 and result["loops"] == 0


def test_nodes_that_are_still_keep_their_link():
    planned = plan(topology=line(9), mobility={"kind": "waypoint", "speed": 50,
                                               "still": ["n1", "n2"]})
    changed = {frozenset(end["node"] for end in planned["links"][event["target"]]["ends"])
               for event in planned["events"]}
    assert {1, 2} in changed and {0, 1} not in changed


def test_links_change_more_often_at_a_higher_speed():
    still, slow, fast = (plan(**MOVING, mobility={"kind": "waypoint", "speed": speed})["events"]
                         for speed in (0, 5, 50))
    assert 0 == len(still) < len(slow) < len(fast) / 3
    assert all(event["at"] > 4 and not event["is_failure"] for event in fast)


def test_a_group_stays_together_while_groups_meet_and_part():
    planned = plan(**dict(MOVING, duration=200), mobility={"kind": "group", "groups": 3,
                                                           "speed": 20})
    groups = [{end["node"] % 3 for end in link["ends"]} for link in planned["links"]]
    assert sum(len(joined) == 1 for joined in groups) == 3 * 6
    assert {len(groups[event["target"]]) for event in planned["events"]} == {2}


def outputs(folder, seed):
    result = run("--seed", seed, "--pcap", folder / "pcap", "--packets", folder / "csv", **SHORT,
                 topology={"kind": "random", "nodes": 6}, radio={"loss": 0.1}, flows=[{}],
                 mobility={"kind": "waypoint", "speed": 10})
    return result, (folder / "pcap").read_bytes(), (folder / "csv").read_bytes()


def test_the_seed_alone_decides_a_run(tmp_path):
    first = outputs(tmp_path, 7)
    assert outputs(tmp_path, 7) == first
    assert all(one != other for one, other in zip(outputs(tmp_path, 8), first))


def test_a_change_to_the_flows_leaves_the_other_draws_alone():
    one, other = (plan("--topology", "random:20", "--link-failures", 3, "--flows", count)
                  for count in (1, 5))
    assert (one["nodes"], one["events"]) == (other["nodes"], other["events"])


def test_tshark_reads_the_capture_and_agrees_on_the_control_bytes(tmp_path):
    result = run("--pcap", tmp_path / "pcap", **SHORT, protocol="hybrid", config=NO_WAIT,
                 topology={"links": ["a~b", "b-c"]}, flows=[flow()])
    fields = ["frame.len", "frame.protocols", "ip.checksum.status", "udp.checksum.status",
              "icmpv6.checksum.status"]
    rows = [row.split("\t") for row in subprocess.check_output(
        ["tshark", "-nr", tmp_path / "pcap", "-Tfields", "-oip.check_checksum:TRUE",
         "-oudp.check_checksum:TRUE", *(f"-e{field}" for field in fields)], text=True).splitlines()]
    sizes = Counter()
    for size, protocols, *checksums in rows:
        assert "0" not in checksums
        sizes[protocols.split(":")[-1]] += int(size) - 14
    assert set(sizes) == {"babel", "aodv", "arp", "icmpv6", "data"}
    assert sizes.total() - sizes["data"] == result["control_bytes"]


def test_a_variants_name_is_aodv_with_that_variant():
    [node, _] = plan("--topology", "line:2", "--protocol", "mer")["nodes"]
    assert node["config"].endswith("\naodv-variant mer\n")
    assert node["interfaces"][0]["settings"] == "protocol aodv"


def test_plain_output_is_a_line_for_each_figure():
    figures = dict(row.split() for row in call("--topology", "line:2").stdout.splitlines())
    assert (figures["protocol"], figures["nodes"], figures["loops"]) == ("babel", "2", "0")


@pytest.mark.parametrize("keys, start, cause", [
    ({"duraton": 5}, "duraton", "duration"),
    ({"duration": "long"}, "duration", "a number"),
    ({"warm_up": 100}, "warm_up", "less than the duration"),
    ({"version": 2}, "version", "only version 1"),
    ({"protocol": "ospf"}, "protocol", "babel, aodv, dsdv, olsr, dsr, tree, olsr-etx, hybrid"),
    ({"radio": 5}, "radio", "a table"),
    ({"radio": {"loss": 5}}, "radio.loss", "from 0 to 1"),
    ({"topology": {"kind": "grid"}}, "topology.rows", "missing"),
    ({"topology": line(2.5)}, "topology.nodes", "whole"),
    ({"topology": {"links": ["a-b", "c"]}}, "topology.links.1", "two nodes"),
    ({"topology": {"file": "/nonexistent"}}, "topology.file", "No such file"),
    ({"topology": {"kind": "random", "nodes": 3, "width": 1e6}}, "topology.range", "connected"),
    ({"flows": [{}, flow("n9")]}, "flows.1.from", "no node 'n9'"),
    ({"flows": [{"kind": "many-to-one"}]}, "flows.0.to", "missing"),
    ({"flows": [{"rate": 1e6}]}, "flows.0", "at most"),
    ({"events": [{"action": "cut", "at": 1, "between": ["n1", "n3"]}]}, "events.0.between",
     "no link"),
    ({"events": [{"action": "off", "node": "n1"}]}, "events.0.at", "seconds"),
    ({"mobility": {"kind": "waypoint"}}, "mobility.speed", "missing"),
    ({"topology": SQUARE, "mobility": {"kind": "group"}}, "mobility", "can move"),
    ({"battery": {"mains": ["n4"]}}, "battery.mains", "no node"),
    ({"battery": {"charge": 0.5}}, "battery.joules", "missing"),
    ({"battery": {"joules": 1, "node_charge": {"n1": 50}}}, "battery.node_charge.n1", "to 1"),
    ({"node_config": {"n4": ""}}, "node_config.n4", "no node"),
    ({"config": "\nnonsense 1"}, "config", "n1:2: "),
])
def test_a_mistake_is_reported_with_its_key(keys, start, cause):
    message = refusal(**{"topology": line(3), **keys})
    assert message.startswith(start + ": ") and cause in message


@pytest.mark.parametrize("words, cause", [
    ([], "--topology or --scenario"), (["--topology"], "needs a value"),
    (["--topology", "line:2", "--fast"], "'--fast'"),
    (["--topology", "line:2", "--seed", "-1"], "--seed"),
    (["--topology", "line:2", "--pcap", "/nonexistent/x"], "cannot write /nonexistent/x"),
])
def test_a_bad_flag_is_named(words, cause):
    assert cause in refusal(*words)


def test_a_full_disk_is_an_error():
    done = call("--topology", "line:2", "--duration", 4, "--pcap", "/dev/full")
    assert done.returncode == 1 and "cannot write /dev/full" in done.stderr
