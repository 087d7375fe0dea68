"""Each measure, on records small enough to work out by hand."""

import pytest
from dvmesh_lab.backends.clocks import Clock, Offset
from dvmesh_lab.experiment.measures import take_measures
from dvmesh_lab.experiment.plan import Flow, make_plan
from dvmesh_lab.experiment.record import Packet, Record, format_packets, parse_packets
from dvmesh_lab.report.results import Estimate

FLOW = Flow("constant", 0, 1, size=100, packets=4, start=10, stop=14, interval=1)


def measures(flows, packets, events=(), protocol="babel", **record):
    """Node a reaches z directly, or by way of b."""
    plan = make_plan({"duration": 20, "warm_up": 10, "protocol": protocol, "events": events,
                      "topology": {"links": ["a~z", "a~b", "b~z"]}}, 1)
    plan.flows = flows
    return take_measures(plan, Record(packets, (30, 4000), (10, 1000), {}, {}, **record))


def test_a_flow_with_one_loss_and_a_detour():
    found = measures([FLOW], [Packet(0, 0, 10), Packet(0, 1, 11, 11.01, hops=1),
                              Packet(0, 2, 12, 12.04, hops=2), Packet(0, 3, 13, 13.01, hops=1)])
    assert found == pytest.approx({
        "delivery": 75, "delay": 20, "delay_95": 40, "hop_delay": 10, "jitter": 30, "hops": 4 / 3,
        "stretch": 4 / 3, "first_packet": 1010, "goodput": 0.6, "reboot_wait": 0,
        "control_packets": 30, "control_bytes": 4000, "control_rate": 100, "duplicates": 0,
        "interrupted": 0, "delivery_with_path": 75, "lost_no_path": 0, "lost_untraced": 25})


def test_route_lifetime_routing_load_and_fairness():
    paths = ["0 1", "0 1", "0 1", "0 2 1"]
    first = [Packet(0, n, 10 + n, 10.1 + n, hops=len(path.split()) - 1, path=path)
             for n, path in enumerate(paths)]
    second = [Packet(1, 0, 10, 10.1, hops=1, path="0 1"),
              *(Packet(1, n, 10 + n, cause="collision") for n in (1, 2, 3))]
    found = measures([FLOW, FLOW], first + second, routing_packets=20)
    assert [found[name] for name in ("route_lifetime", "routing_load", "fairness", "lost_collision")
            ] == pytest.approx([2 / 3, 4, 1.25 ** 2 / (2 * (1 + 1 / 16)), 37.5])


def test_a_request_counts_only_once_it_is_answered():
    flow = Flow(**vars(FLOW) | {"kind": "request-reply"})
    found = measures([flow], [Packet(0, 0, 10, 10.1, 10.3, 1), Packet(0, 1, 11, 11.1, None, 1)],
                     knows_delay=False)
    assert (found["delivery"], found["round_trip"]) == pytest.approx((50, 300))
    assert not {"delay", "delay_95", "hop_delay"} & set(found)


def test_an_outage_runs_from_the_next_departure_and_stretch_follows_the_topology():
    cut = {"action": "cut", "between": ["a", "z"], "at": 10.5}
    packets = [Packet(0, 0, 10, 10.1, hops=1), Packet(0, 1, 11), Packet(0, 2, 12)]
    found = measures([FLOW], packets + [Packet(0, 3, 13, 13.25, hops=2)], [cut])
    assert (found["outage"], found["unhealed"], found["stretch"]) == (2.25, 0, 1)
    found = measures([FLOW], packets, [cut])
    assert (found["outage"], found["unhealed"]) == (3, 1)


def test_a_packet_that_slips_through_before_the_cut_hides_no_outage():
    packets = [Packet(0, 0, 10, 10.001, hops=1), Packet(0, 1, 11), Packet(0, 2, 12, 12.25, hops=2)]
    found = measures([FLOW], packets, [{"action": "cut", "between": ["a", "z"], "at": 10}])
    assert found["outage"] == 1.25


def test_a_partition_is_no_outage():
    found = measures([FLOW], [Packet(0, 0, 10, 10.1, hops=1), Packet(0, 1, 11)],
                     [{"action": "off", "node": "z", "at": 10.5}])
    assert (found["delivery"], found["delivery_with_path"]) == (50, 100) and "outage" not in found


def test_the_reboot_wait_is_apart_from_convergence():
    probes = [Flow(**vars(FLOW) | {"kind": "probe"})] * 2
    first = Packet(0, 0, 15, 15.1, 15.25, 1)
    found = measures(probes, [first, Packet(1, 0, 15, 15.1, 15.5, 1)], protocol="aodv")
    assert (found["convergence"], found["reboot_wait"], found["converged"]) == (0.5, 15, 100)
    assert "delivery" not in found
    found = measures(probes, [first, Packet(1, 0, 15)], protocol="aodv")
    assert found["converged"] == 50 and "convergence" not in found


def test_packet_records_read_back():
    packets = [Packet(0, 0, 1.5), Packet(0, 1, 2.5, 2.75, 3.0, 4),
               Packet(1, 0, 1, 2, member=0, duplicates=3)]
    assert parse_packets(format_packets(packets)) == packets


def test_a_confidence_interval_follows_students_t():
    assert Estimate([1, 2, 3, 4, 5]).margin == pytest.approx(2.776 * 0.7071, 1e-3)
    assert Estimate([1]).margin is None


def test_drift_is_corrected_and_a_clock_that_was_set_is_not_trusted():
    drifting = Clock(Offset(5, 0.001), Offset(5.01, 0.001), duration=100)
    assert (drifting.correct(50.005), drifting.error) == pytest.approx((50, 0.001), abs=1e-6)
    assert Clock(Offset(5, 0.001), Offset(6, 0.001), duration=100).error > 1


def test_a_lost_packet_is_not_on_time_and_not_late():
    found = measures([Flow(**vars(FLOW) | {"max_delay": 0.05})], [
        Packet(0, 0, 10, 10.01, hops=1), Packet(0, 1, 11), Packet(0, 2, 12),
        Packet(0, 3, 13, 13.26, hops=1)], data_frames=5)
    assert (found["on_time"], found["late"], found["transmissions"]) == (25, 50, 2.5)
    assert (found["interruption"], found["interrupted"]) == pytest.approx((2.25, 56.25))


@pytest.mark.parametrize("arrive, share", [((0, 3), 50), ((0, 1), 50), ((3,), 75), ((0,), 75),
                                           ((), 100)])
def test_a_flow_is_interrupted_also_at_its_ends(arrive, share):
    found = measures([FLOW], [Packet(0, n, 10 + n, 10.5 + n if n in arrive else None)
                              for n in range(4)])
    assert (found["interrupted"], found["interruption"]) == (share, share / 25)


def test_requests_that_arrive_and_get_no_answer_are_an_interruption():
    flow = Flow(**vars(FLOW) | {"kind": "request-reply"})
    found = measures([flow], [Packet(0, n, 10 + n, 10.5 + n) for n in range(4)])
    assert found["interrupted"] == 100


def test_each_member_weighs_the_same_however_long_it_belonged():
    flow = Flow(**vars(FLOW) | {"kind": "multicast", "destination": 0})
    found = measures([flow], [
        *(Packet(0, n, 10 + n, 10.01 + n, member=1, duplicates=n) for n in range(4)),
        Packet(0, 2, 12, member=2), Packet(0, 3, 13, 13.06, member=2)], data_frames=10)
    assert [found[name] for name in ("group_delivery", "worst_member", "group_delay", "duplicates",
                                     "transmissions")] == pytest.approx([75, 50, 20, 6, 2])
    assert "delivery" not in found
