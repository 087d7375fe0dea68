"""Maps in the words of the programs that export them."""

import json

import pytest
from pytest import approx
from simulator import call, plan, refusal

RADIO, WIRE = 1, 0


def mapped(links, nodes=(), **more):
    graph = {"nodes": list(nodes), "links": links, **more}
    return {"topology": {"file": "map"}, "files": {"map": json.dumps(graph)}}


def chain(*links):
    return [{"source": number, "target": number + 1, **link} for number, link in enumerate(links)]


def media(planned):
    return [(link["channel"], *(approx(end["loss"]) for end in link["ends"]))
            for link in planned["links"]]


def pairs(planned):
    return [[planned["nodes"][end["node"]]["name"] for end in link["ends"]]
            for link in planned["links"]]


@pytest.mark.parametrize("channel, types", [
    (RADIO, ["wifi", "wlan", "WLAN", "Wi-Fi", "wireless", "wireless_weak", "radio", "802.11s"]),
    (WIRE, ["wired", "ethernet", "fiber", "vpn", "tunnel", "wireguard", "other"])])
def test_a_link_s_type_decides_its_medium(channel, types):
    planned = plan(**mapped(chain(*({"type": name, "source_tq": 0.7} for name in types))))
    assert media(planned) == [(channel, 0.3, 0)] * len(types) and planned["notes"] == []


def test_a_link_of_no_known_type_is_a_radio_if_it_loses_frames_and_the_choice_is_told():
    scenario = mapped(chain({"cost": 4}, {"cost": 4, "type": "airmax"}, {"cost": 1}), metric="etx")
    assert media(plan(**scenario)) == [(RADIO, 0.5, 0.5), (RADIO, 0.5, 0.5), (WIRE, 0, 0)]
    told = call("--duration", 2, scenario=scenario).stderr
    assert "are radios: 2\n" in told and "are wires: 1\n" in told


@pytest.mark.parametrize("metric", ["etx_ff", "etx_ffeth", "etx_float", "etx_fpm", "ETX"])
@pytest.mark.parametrize("unit", [1, 1024])
def test_olsrd_s_costs_are_an_etx_in_either_unit(metric, unit):
    links = chain(*({"cost": etx * unit, "type": "wifi"} for etx in (1, 4, 4096)))
    planned = plan(**mapped(links, metric=metric))
    assert media(planned) == [(RADIO, 0, 0), (RADIO, 0.5, 0.5)]
    assert planned["skipped"] == {"links with a quality of 0 both ways": 1}
    assert ["1024ths" in note for note in planned["notes"]] == [True] * (unit > 1)


def test_olsrd_s_ethernet_loses_nothing():
    planned = plan(**mapped(chain({"cost": 102}, {"cost": 4096}), metric="etx_ffeth"))
    assert media(planned) == [(WIRE, 0, 0), (RADIO, 0.5, 0.5)]


def test_costs_that_cannot_be_used_are_not_dropped_in_silence():
    links = chain({"cost": 256, "type": "wifi"})
    assert "neither an ETX nor one in 1024ths" in refusal(**mapped(links, metric="etx"))
    assert "cost is no ETX" in plan(**mapped(links, metric="ff_dat_metric"))["notes"][0]
    assert "cost is no ETX" in plan(**mapped(chain({"cost": None}), metric="etx"))["notes"][-1]


def test_olsr_s_link_quality_is_of_what_the_source_hears():
    links = chain({"cost": 2, "properties": {"lq": 0.5, "nlq": 1}},
                  {"cost": 2, "properties": {"link_quality": 1, "neighbor_link_quality": 0.5}})
    assert media(plan(**mapped(links, metric="etx"))) == [(RADIO, 0, 0.5), (RADIO, 0.5, 0)]


def test_a_link_may_name_a_node_by_an_address_that_only_it_has():
    nodes = [{"id": "a", "local_addresses": ["10.0.0.1", "fe80::1", "c"]},
             {"id": "b", "local_addresses": ["10.0.0.2", "fe80::1"]}, {"id": "c"}]
    links = [{"source": source, "target": target}
             for source, target in [("10.0.0.1", "10.0.0.2"), ("b", "c"), ("c", "fe80::1")]]
    planned = plan(**mapped(links, nodes))
    assert pairs(planned) == [["a", "b"], ["b", "c"]] and len(planned["nodes"]) == 3
    assert planned["skipped"] == {"links to an address that several nodes have": 1}


def test_meshviewer_s_nodes_are_read():
    planned = plan(**mapped([{"source": "a1", "target": "b2", "type": "wifi"}],
                            [{"node_id": name} for name in ("a1", "b2", "c3")]))
    assert [node["name"] for node in planned["nodes"]] == ["a1", "b2", "c3"]
    assert planned["skipped"] == {} and planned["unlisted_nodes"] == 0
