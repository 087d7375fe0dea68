"""Multicast flows in dvmesh-sim."""

from collections import Counter

import pytest
from simulator import call, line, packets, plan, refusal, run


def multicast(**keys):
    return {"kind": "multicast", **keys}


def casts(**keys):
    """Each group's members and sources."""
    planned = plan(topology={"links": ["a~b", "b~c", "c~d", "d~e", "e~f", "y~z"]},
                   flows=[multicast(count=20, **keys)])
    assert [group["address"] for group in planned["groups"]] == [
        f"239.1.0.{number}" for number in range(1, 21)]
    return [({member["node"] for member in group["members"]},
             {flow["source"] for flow in planned["flows"] if flow["destination"] == number})
            for number, group in enumerate(planned["groups"])]


@pytest.mark.parametrize("are_members, shared", [(True, 2), (False, 0)])
def test_each_group_draws_its_own_connected_nodes(are_members, shared):
    groups = casts(members=3, sources=2, sources_are_members=are_members)
    assert {(len(members), len(sources), len(members & sources))
            for members, sources in groups} == {(3, 2, shared)}
    assert set().union(*(members | sources for members, sources in groups)) == set(range(6))


def test_a_named_source_is_among_the_drawn_members_or_is_kept_out():
    assert all(members == {6, 7} for members, _ in casts(members=2, **{"from": "z"}))
    assert all(members == {6} for members, _ in casts(members=1, sources_are_members=False,
                                                      **{"from": "z"}))


def test_members_join_in_turn_unless_they_have_their_own_times():
    [group] = plan(topology=line(3), flows=[multicast(
        group="239.9.9.9", join=10, join_gap=2, leave=90,
        members=["n3", {"node": "n1", "leave": 50}, {"node": "n2", "join": 1}])])["groups"]
    assert group == {"address": "239.9.9.9", "members": [
        {"node": 2, "join": 10, "leave": 90}, {"node": 0, "join": 12, "leave": 50},
        {"node": 1, "join": 1, "leave": 90}]}


@pytest.mark.parametrize("protocol", ["maodv", "flood"])
def test_a_packet_is_expected_by_those_who_are_members_when_it_is_due(protocol):
    scenario = {"protocol": protocol, "topology": line(4), "flows": [multicast(
        members=["n1", "n2", {"node": "n4", "leave": 50}], rate=1, stop=60, **{"from": "n1"})]}
    result = run(**scenario)
    assert (result["group_expected"], result["group_delivered"]) == (30, 30)
    assert (result["sent"], result["duplicates"]) == (0, 0) and 30 <= result["data_frames"] <= 80
    assert Counter(row["member"] for row in packets(**scenario) if row["arrived"]) == {1: 20, 3: 10}


def test_a_protocol_without_multicast_says_so():
    done = call(scenario={"topology": line(2), "protocol": "aodv", "flows": [multicast(members=2)]})
    assert done.returncode == 0 and "do not carry the group 239.1.0.1" in done.stderr
    assert dict(row.split() for row in done.stdout.splitlines())["group_delivered"] == "0"


@pytest.mark.parametrize("keys, message", [
    ({}, "members: missing"),
    ({"members": 4}, "members: there are not that many connected nodes"),
    ({"members": []}, "members: expected at least one"),
    ({"members": ["n1", "first"]}, "members: 'n1' is listed twice"),
    ({"members": ["n1", "n7"]}, "members.1: there is no node 'n7'"),
    ({"members": [{"join": 1}]}, "members.0.node: missing"),
    ({"members": [{"node": "n1", "join": 9, "leave": 8}]}, "members.0.join: 'n1' would join at 9"),
    ({"members": 2, "sources": 3}, "sources: there are not that many connected members"),
    ({"members": 1, "from": ["n1", "n2"]}, "members: expected at least as many as the sources"),
    ({"members": 2, "group": "224.0.0.9"}, "group: expected an address from 224.0.1.0"),
    ({"members": 2, "group": "239.255.255.255", "count": 2}, "group: expected an address"),
    ({"members": 2, "to": "n1"}, "to: unknown key"),
])
def test_a_mistake_is_reported_with_its_key(keys, message):
    assert refusal(topology=line(3), flows=[multicast(**keys)]).startswith(f"flows.0.{message}")


def test_with_no_unicast_flow_there_is_no_unicast_delivery():
    result = run(protocol="flood", topology=line(3), flows=[multicast(members=3)])
    assert (result["delivery"], result["group_delivery"]) == (None, 1)
