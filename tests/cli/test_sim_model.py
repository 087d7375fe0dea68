"""The simulator's physics, against values worked out from docs/reference/simulator.md."""

from statistics import median

import pytest
from pytest import approx
from simulator import flow, line, packets, plan, run

# The kernel's probes would share the channel with the flow.
QUIET = {"config": "fast-failover false", "warm_up": 2, "duration": 12}
SLOW = {"bit_rate": 1e6, "queue": 10}
# 1,000 bytes and 64 of headers at 1 Mbit/s, SIFS, and an acknowledgment of 14 bytes.
SLOW_EXCHANGE_US = (21 + 1064 * 8) + 16 + (21 + 14 * 8)
SLOW_TURN_US = 34 + 7.5 * 9 + SLOW_EXCHANGE_US


def delays_us(rows):
    return [round((row["arrived"] - row["sent"]) * 1e6) for row in rows if row["arrived"]]


def flood(source="first", destination="last"):
    return flow(source, destination, rate=300, bytes=1000, stop=12)


def test_a_radio_hop_takes_its_airtime_and_a_backoff():
    delays = delays_us(packets(**QUIET, topology=line(2), flows=[flow(rate=50)]))
    # DIFS, 128 bytes at 54 Mbit/s, SIFS, 14 bytes at 6 Mbit/s, and the link's delay.
    least = 34 + (21 + 18) + 16 + (21 + 18) + 100
    assert min(delays) == least
    slots = {least + 9 * slot for slot in range(16)}
    assert slots <= set(delays) and sum(delay not in slots for delay in delays) <= 3


def test_a_wire_takes_its_bits_and_its_delay_at_each_hop():
    rows = packets(**QUIET, topology=line(4, medium="wire"), flows=[flow(bytes=934)],
                   wire={"bit_rate": 1e6, "delay": 0.005})
    assert median(delays_us(rows)) == 3 * (1 + (934 + 28 + 38) * 8 + 5000)
    assert {row["hops"] for row in rows} == {3}


@pytest.mark.parametrize("retries", [0, 1, 3])
def test_retries_make_up_for_loss(retries):
    link = flow("a", "b", loss=0.5, broadcast_loss=0, return_loss=0)
    result = run(**QUIET, topology={"links": [link]}, radio={"retries": retries},
                 flows=[flow(rate=200)])
    assert result["delivery"] == approx(1 - 0.5 ** (retries + 1), abs=0.035)
    assert result["retries"] / result["sent"] == approx(1 - 0.5 ** retries, abs=0.07)


def test_a_lost_acknowledgment_costs_a_retry_but_no_packet():
    link = flow("a", "b", return_loss=0.5, return_broadcast_loss=0)
    result = run(**QUIET, topology={"links": [link]}, radio={"retries": 1}, flows=[flow(rate=200)])
    assert result["delivery"] == 1
    assert result["retries"] / result["sent"] == approx(0.5, abs=0.04)


def test_a_wire_does_not_retry():
    result = run(**QUIET, topology=line(2, medium="wire"), flows=[flow(rate=200)],
                 wire={"loss": 0.2, "broadcast_loss": 0})
    assert result["delivery"] == approx(0.8, abs=0.03) and result["retries"] == 0


def test_a_flooded_radio_fills_its_queue_and_drops_the_rest():
    scenario = dict(QUIET, topology=line(2), radio=SLOW, flows=[flood()])
    result = run(**scenario)
    assert result["delivered"] == approx(10e6 / SLOW_TURN_US, rel=0.01)
    assert result["queue_overflows"] == approx(result["sent"] - result["delivered"] - 11, abs=5)
    # It waits behind nine others and most of the one that is on the air.
    assert 10 * SLOW_TURN_US < median(delays_us(packets(**scenario))) < 11 * SLOW_TURN_US


def test_a_flooded_wire_queues_that_many_full_packets():
    """The full queue drops Hellos too, so none may be due."""
    rows = packets(**QUIET, topology=line(2, medium="wire"), wire=SLOW,
                   node_config=dict.fromkeys(["n1", "n2"], "default hello-interval 30"),
                   flows=[flow(rate=300, bytes=1472, stop=12)])
    packet_us = 1 + (1500 + 38) * 8
    assert len(delays_us(rows)) == approx(10e6 / packet_us, rel=0.01)
    assert 10 * packet_us < median(delays_us(rows)) < 11 * packet_us + 100


def two_floods(links):
    return run(**QUIET, topology={"links": links}, radio=SLOW,
               flows=[flood("a", "b"), flood("c", "b")])


def test_senders_in_range_share_the_channel_and_hidden_ones_ruin_it():
    capacity = 10e6 / SLOW_TURN_US
    shared, hidden = two_floods(["a~b", "c~b", "a~c"]), two_floods(["a~b", "c~b"])
    apart = two_floods(["a~b", flow("c", "b", channel=6)])
    # About one turn in 16 is a draw of the same slot.
    assert 0.88 * capacity < shared["delivered"] < capacity and shared["collisions"] > 0
    assert hidden["delivered"] < 0.25 * capacity
    assert apart["delivered"] == approx(2 * capacity, rel=0.01)


def test_energy_is_idling_plus_airtime():
    power = {"idle_watts": 1, "receive_watts": 3, "send_watts": 6}
    result = run(**QUIET, topology=line(2), radio=SLOW, battery=power,
                 flows=[flow(rate=50, bytes=1000)])
    on_air_s = result["sent"] * SLOW_EXCHANGE_US / 1e6
    assert result["joules"] - 2 * 12 == approx(on_air_s * (2 + 5), rel=0.02)
    assert (result["lifetime"], result["flat_batteries"]) == (None, 0)


def test_a_flat_battery_ends_the_lifetime_and_the_traffic():
    scenario = dict(QUIET, topology=line(3), flows=[flow(rate=10)],
                    battery={"joules": 3, "idle_watts": 0.5, "mains": ["first", "last"]})
    result = run(**scenario)
    assert 5.95 < result["lifetime"] < 6 and result["flat_batteries"] == 1
    assert result["joules"] == approx(3 + 2 * 12 * 0.5, rel=0.02)
    assert all(bool(row["arrived"]) == (row["sent"] < result["lifetime"])
               for row in packets(**scenario))


@pytest.mark.parametrize("protocol", ["babel", "aodv"])
def test_a_sensor_that_sleeps_between_reports_draws_little(protocol):
    result = run(protocol=protocol, topology=line(2), warm_up=20, duration=220,
                 node_config={"first": "aodv-relay false"} if protocol == "aodv" else {},
                 battery={"idle_watts": 1, "sleep_watts": 0.1},
                 flows=[flow(rate=1 / 40, start=22, stop=182, wake_before=1, stay_awake=2)])
    assert (result["sent"], result["delivered"]) == (4, 4)
    awake_s = 20 + 4 * 3
    assert result["joules"] == approx(220 + awake_s + 0.1 * (220 - awake_s), abs=0.1)


def test_a_battery_may_start_part_full():
    battery = {"joules": 10, "idle_watts": 1, "node_charge": {"n2": 0.3}, "mains": ["n1"]}
    result = run(topology=line(3), duration=7, protocol="aodv", battery=battery)
    assert (result["lifetime"], result["joules"], result["joules_spread"]) == approx((3, 17, 2))
    charges = [node["charge"] for node in plan(
        topology=line(50), battery=dict(battery, min_charge=0.5, charge=0.8))["nodes"]]
    assert charges[:2] == [None, 0.3]
    assert 0.5 <= min(charges[2:]) < 0.6 and 0.7 < max(charges[2:]) <= 0.8


def test_the_radio_alone_can_flatten_a_battery():
    result = run(**QUIET, topology=line(2), flows=[flow(rate=100)],
                 battery={"joules": 0.01, "idle_watts": 0, "mains": ["last"]})
    assert result["flat_batteries"] == 1


@pytest.mark.parametrize("ending", [{}, {"events": [{"action": "off", "node": "n1", "at": 25}]},
                                    {"battery": {"joules": 25, "idle_watts": 1}}])
def test_searches_count_from_the_warm_up_and_outlast_their_daemon(ending):
    """The probe's search is in the warm-up. Its route has ended when the flow starts."""
    result = run(protocol="aodv", config="aodv-reboot-wait 0", topology=line(3), warm_up=20,
                 duration=26, flows=[flow(rate=1, stop=21)], **ending)
    assert (result["searches"], result["searches_failed"], result["data_frames"]) == (1, 0, 2)
