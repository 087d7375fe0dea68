"""dvmesh-sim's measures of airtime, settling and routes, against values worked out by hand."""

from pytest import approx
from simulator import flow, line, plan, refusal, run

PLAIN = {"config": "fast-failover false", "warm_up": 40, "duration": 100}
SQUARE = {"links": ["a-b", "b-d", "a-c", "c-e", "e-d"]}


def cut(at, *ends, **more):
    return {"at": at, "action": "cut", "between": ends, **more}


def test_a_radio_counts_the_control_frames_that_it_sends_or_hears():
    result = run(**PLAIN, topology=line(3), radio={"bit_rate": 1e6})
    packets = result["control_packets"] - result["warm_up_control_packets"]
    size = result["control_bytes"] - result["warm_up_control_bytes"]
    assert result["control_airtime_node"] == "n2"
    assert result["control_airtime"] == approx((21 * packets + 8 * (size + 36 * packets)) / 60e6,
                                               rel=0.1)


def test_data_is_not_control_airtime_and_a_wire_has_none():
    loaded = run(**PLAIN, topology=line(2), radio={"bit_rate": 1e6},
                 flows=[flow(rate=50, bytes=1000)])
    assert 0 < loaded["control_airtime"] < 0.01
    assert run(**PLAIN, topology=SQUARE)["control_airtime"] is None


def test_a_mesh_settles_after_its_last_change():
    calm = run(**PLAIN, topology=SQUARE)
    assert calm["settled"] < 30
    assert calm["routes_gained"] == calm["routes_lost"] == calm["next_hop_changes"] == 0
    assert calm["lost_neighbours"] == 0

    broken = run(**PLAIN, topology=SQUARE, events=[cut(50, "b", "d")])
    assert 50 < broken["settled"] < 80
    assert broken["routes_gained"] == broken["routes_lost"]
    assert broken["routes_gained"] + broken["next_hop_changes"] >= 6
    assert (broken["warm_up_lost_neighbours"], broken["lost_neighbours"]) == (0, 2)


def test_a_mesh_has_not_settled_until_ten_calm_seconds_have_passed():
    result = run(**PLAIN, topology=SQUARE, events=[{"at": 91, "action": "off", "node": "e"}])
    assert result["settled"] is None and result["routes_lost"] >= 4


def test_a_large_mesh_that_loses_one_node_stays_nearly_settled():
    star = {"links": [f"h{leaf % 5}-n{leaf}" for leaf in range(250)]
            + [f"h{hub}-h{hub + 1}" for hub in range(4)]}
    result = run(**PLAIN, topology=star, events=[cut(50, "h0", "n0")])
    assert result["routes_lost"] == 2 * 254
    assert result["nearly_settled"] < 40 and 50 < result["settled"] < 80


def test_the_delivery_of_routes_follows_from_losses_and_retries():
    result = run(**PLAIN, topology={"links": ["a~b", "b~c", "x-y"]},
                 radio={"loss": 0.2, "broadcast_loss": 0, "retries": 1})
    expected = (4 * 0.96 + 2 * 0.96 ** 2 + 2) / 8
    assert result["route_delivery"] == result["best_delivery"] == approx(expected)
    assert result["routed_pairs"] == 1


def test_routes_over_a_lossy_short_cut_deliver_less_than_the_best():
    short_cut = flow("a", "c", medium="wire", loss=0.3, broadcast_loss=0)
    result = run(**PLAIN, topology={"links": ["a-b", "b-c", short_cut]})
    assert result["best_delivery"] == 1
    assert result["route_delivery"] == approx((4 + 2 * 0.7) / 6)


def test_a_route_over_a_broken_link_delivers_nothing():
    result = run(**PLAIN, topology={"links": ["a-b", "b-c", "a-c"]}, events=[cut(99.9, "a", "c")])
    assert result["warm_up_route_delivery"] == result["best_delivery"] == 1
    assert result["route_delivery"] == result["routed_pairs"] == approx(4 / 6)


def test_routes_on_demand_have_no_such_delivery():
    assert run(**PLAIN, topology=line(2), protocol="aodv")["route_delivery"] is None


def test_random_failures_can_be_spread_over_a_time():
    event = {"action": "cut", "random": 20, "at": 50, "within": 20}
    grid = {"kind": "grid", "rows": 5}
    times = [each["at"] for each in plan(topology=grid, events=[event])["events"]]
    assert len(set(times)) == 20 and 50 <= min(times) < 55 and 65 < max(times) <= 70
    assert refusal(topology=grid, events=[dict(event, within=50)]).startswith("events.0.within")
