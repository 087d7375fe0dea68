"""TCP and IPv6 flows, when flows start, and where and why packets are lost."""

import subprocess

import pytest
from simulator import flow, line, packets, plan, refusal, run

WIRES = {"topology": line(3, medium="wire"), "wire": {"bit_rate": 10e6}, "duration": 70}


@pytest.mark.parametrize("family, segment", [("ipv4", 1460), ("ipv6", 1440)])
def test_tcp_fills_a_wire(family, segment):
    result = run(**WIRES, flows=[flow(kind="tcp", family=family)])
    assert result["tcp_bit_rate"] == pytest.approx(10e6 * segment / 1538, rel=0.01)


def test_two_tcp_flows_share_it():
    rates = run(**WIRES, flows=[flow(kind="tcp", count=2)])["tcp_bit_rates"]
    assert rates == pytest.approx([4.75e6] * 2, rel=0.1)


@pytest.mark.parametrize("protocol", ["babel", "aodv", "olsr", "dsr", "dsdv"])
def test_tcp_goes_on_after_a_break(protocol):
    def rate(**more):
        return run(protocol=protocol, topology=line(3, medium="wire"), wire={"bit_rate": 2e6},
                   duration=400, flows=[flow(kind="tcp")], **more)["tcp_bit_rate"]

    cut = {"at": 50, "action": "cut", "between": ["n2", "n3"], "for": 20}
    assert 0.6 * (whole := rate()) < rate(events=[cut]) < 0.96 * whole


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_tshark_finds_tcp_s_checksums_good(tmp_path, family):
    run("--pcap", tmp_path / "p", **WIRES, flows=[flow(kind="tcp", stop=40.1, family=family)])
    status = subprocess.check_output(
        ["tshark", "-r", tmp_path / "p", "-otcp.check_checksum:true", "-Ytcp", "-Tfields",
         "-etcp.checksum.status"], text=True, stderr=subprocess.DEVNULL).split()
    assert len(status) > 100 and set(status) == {"1"}


@pytest.mark.parametrize("protocol", ["babel", "aodv", "olsr", "olsr-etx", "dsdv", "hybrid"])
def test_ipv6_flows_arrive_beside_ipv4_ones(protocol):
    result = run(protocol=protocol, topology={"links": ["a~b", "b~c", "c-d"]},
                 flows=[flow(family="ipv6", kind="request-reply"), flow("last", "first")])
    assert result["delivery"] == 1 and result["mean_hops"] == 3


def test_what_ipv6_cannot_do_is_refused():
    ipv6 = {"topology": line(2), "flows": [flow(family="ipv6")]}
    assert "DSR routes only IPv4" in refusal(**ipv6, protocol="dsr")
    assert "at most 1452" in refusal(**ipv6 | {"flows": [flow(family="ipv6", bytes=1472)]})


def test_flows_start_at_random_from_distinct_sources():
    def flows(count):
        return {"topology": line(30), "flows": [{"count": count, "distinct_sources": True,
                                                 "start_within": 30}]}

    made = [each for each in plan(**flows(30))["flows"] if each["kind"] == "constant"]
    starts = sorted(each["start"] for each in made)
    assert len({each["source"] for each in made}) == 30
    assert 40 <= starts[0] < 45 and 65 < starts[-1] < 70.25
    assert refusal(**flows(31)).startswith("flows.0.count: expected at most 30")


CUT = {"at": 50, "action": "cut", "between": ["n2", "n3"]}
LOSSY = [{"from": "n2", "to": "n3", "loss": 0.5, "broadcast_loss": 0, "return_loss": 0}]


@pytest.mark.parametrize("cause, path, keys", [
    ("link_broken", "0 1", {"events": [CUT]}),
    ("link_broken", "0 1", {"events": [CUT], "protocol": "dsr"}),
    ("no_route", "0", {"events": [CUT], "protocol": "aodv"}),
    ("link_loss", "0 1", {"topology": line(3, links=LOSSY), "radio": {"retries": 1}}),
    ("queue_full", "0", {"radio": {"bit_rate": 1e6}, "flows": [flow(rate=200, bytes=1000)]}),
    ("under_way", "0", {"radio": {"bit_rate": 1e6},
                        "flows": [flow(rate=200, bytes=1000, start=69, stop=70)]}),
    ("collision", "0", {"radio": {"retries": 0, "bit_rate": 6e6},
                        "flows": [flow(end, "n2", rate=rate, bytes=1000)
                                  for end, rate in (("n1", 100), ("n3", 101))]})])
def test_a_lost_packet_says_where_and_why(cause, path, keys):
    scenario = {"topology": line(3), "flows": [flow()], "duration": 70} | keys
    rows, result = packets(**scenario), run(**scenario)
    assert (cause, path) in {(row["cause"], row["path"]) for row in rows}
    assert all(bool(row["cause"]) == (row["arrived"] is None) for row in rows)
    assert result[f"lost_{cause}"] > 0
    assert sum(count for key, count in result.items() if key.startswith("lost_")
               and key != "lost_neighbours") == result["sent"] - result["delivered"]


def test_a_request_s_path_goes_there_and_back():
    assert {row["path"] for row in packets(topology=line(3), protocol="dsr", flows=[
        flow(kind="request-reply")])} == {"0 1 2 1 0"}


def test_routing_packets_are_the_daemons_messages_without_arp():
    result = run(protocol="aodv", topology=line(4), flows=[flow()])
    assert result["routing_packets"] == sum(result[name] for name in (
        "route_requests", "route_replies", "route_errors", "acknowledgments", "hellos"))
    assert result["routing_packets"] < result["control_packets"] - result["warm_up_control_packets"]


@pytest.mark.parametrize("protocol", ["aodv", "dsr"])
def test_a_discovery_lasts_as_long_as_the_first_packet_waits(protocol):
    scenario = {"protocol": protocol, "topology": line(5), "warm_up": 0, "flows": [flow(start=40)]}
    result, first = run(**scenario), packets(**scenario)[0]
    assert result["discoveries"] == 1
    assert result["discovery_ms"] == pytest.approx(1000 * (first["arrived"] - first["sent"]), abs=6)
