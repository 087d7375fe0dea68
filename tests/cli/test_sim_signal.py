"""The radio with a signal, against what can be worked out by hand."""

import math

import pytest
from simulator import flow, line, packets, plan, refusal, run

FIXED = {"standard": "802.11b", "bit_rate": 2e6, "broadcast_bit_rate": 2e6, "rate_control": False}
STEADY = {"config": "fast-failover false", "duration": 60, "warm_up": 40}


def link(a, b, signal=-60):
    return {"from": a, "to": b, "signal": signal}


def saturated(links, flows, signal=None, **radio):
    """Packets delivered in a second, when each source sends more than the channel carries."""
    result = run(**STEADY, topology={"links": links}, signal=signal or {}, radio=FIXED | radio,
                 flows=[flow(a, b, rate=250, bytes=1000, stop=60) for a, b in flows])
    return result["delivered"] / 20


def test_one_sender_gets_what_the_timing_of_802_11b_allows():
    backoff, frame, ack, rts = 50 + 15.5 * 20, 192 + 1064 * 4, 10 + 192 + 56, 192 + 80
    pair = [link("a", "b")], [("a", "b")]
    assert saturated(*pair) == pytest.approx(1e6 / (backoff + frame + ack), rel=0.01)
    assert saturated(*pair, rts_threshold=0) == pytest.approx(
        1e6 / (backoff + rts + ack + 10 + frame + ack), rel=0.01)


def test_rts_and_cts_rescue_hidden_senders():
    hidden = [link("a", "m"), link("b", "m")], [("a", "m"), ("b", "m")]
    assert saturated(*hidden) < 120 and saturated(*hidden, rts_threshold=0) > 160


def test_the_stronger_of_two_hidden_senders_captures_the_receiver():
    hidden = [link("a", "m", -50), link("b", "m", -70)], [("a", "m"), ("b", "m")]
    assert saturated(*hidden) > 190 and saturated(*hidden, {"capture": 30}) < 120


def test_radios_defer_to_what_they_sense_and_cannot_decode():
    """With the default exponent, the signal at 2.2 times the range is 10.3 dB weaker."""
    def two_pairs(dbm):
        across = [link(a, b, dbm) for a in "ab" for b in "cd"]
        return saturated([link("a", "b"), link("c", "d"), *across], [("a", "b"), ("c", "d")])

    assert 190 < two_pairs(-102) < 215 and two_pairs(-104) > 380


def first_tries_lost(distance_ratio, **signal):
    """Of unicasts of 100 bytes at the rate of broadcasts, between nodes that are 100 m apart."""
    result = run(protocol="dsdv", config="fast-failover false\ndefault update-interval 0.2",
                 topology=line(2, range=100 / distance_ratio), signal=signal, duration=240,
                 radio=FIXED | {"retries": 0}, flows=[flow(rate=20, bytes=72)])
    lost = result["lost_link_loss"] + result["lost_link_broken"]
    return lost / (lost + result["delivered"])


@pytest.mark.parametrize("signal, exponent", [({}, 3), ({"exponent": 2}, 2),
                                              ({"path_loss": "two-ray"}, 2),
                                              ({"path_loss": "two-ray", "frequency": 914e6}, 4)])
def test_half_is_lost_at_the_range_and_a_tenth_as_many_bits_for_each_db(signal, exponent):
    assert first_tries_lost(1, **signal) == pytest.approx(0.5, abs=0.03)
    assert first_tries_lost(10 ** (-0.1 / exponent), **signal) == pytest.approx(
        1 - 0.5 ** 0.1, abs=0.015)


def test_rayleigh_fading_takes_its_share_of_a_link_with_10_db_to_spare():
    near = 10 ** (-1 / 3)
    assert first_tries_lost(near) == 0
    assert first_tries_lost(near, fading=1) == pytest.approx(1 - math.exp(-0.1), abs=0.02)
    assert first_tries_lost(near, fading=5) < 0.005


def test_shadowing_makes_and_breaks_links_alike_for_every_protocol():
    def works(seed, protocol):
        return run("--seed", seed, protocol=protocol, topology=line(2), radio=FIXED, duration=50,
                   signal={"shadowing": 30}, flows=[flow()])["delivery"] > 0.5

    outcomes = [works(seed, "babel") for seed in range(20)]
    assert 5 <= sum(outcomes) <= 15 and outcomes == [works(seed, "dsdv") for seed in range(20)]


def test_bursts_take_their_share_in_runs():
    rows = packets(**STEADY | {"duration": 640}, topology=line(2), flows=[flow(rate=100)],
                   radio={"bursts": {"length": 0.1, "gap": 1.9}, "retries": 0})
    marks = "".join("x" if row["cause"] == "link_loss" else " " for row in rows)
    assert marks.count("x") / len(marks) == pytest.approx(0.05, abs=0.01)
    assert marks.count("x") / len(marks.split()) == pytest.approx(10, rel=0.2)


@pytest.mark.parametrize("dbm, megabits", [(-60, 54), (-75.5, 36), (-80, 24), (-90, 6)])
def test_rate_control_comes_close_to_the_best_fixed_rate(dbm, megabits):
    def delivered(**radio):
        return run(**STEADY | {"duration": 45}, topology={"links": [link("a", "b", dbm)]},
                   signal={}, radio=radio, flows=[flow(rate=3000, bytes=1400)])["delivered"]

    best = delivered(rate_control=False, bit_rate=megabits * 1e6)
    assert 0.8 * best < delivered() <= 1.01 * best


def test_babel_goes_round_a_slow_link_by_what_the_driver_reports():
    def hops(dbm):
        links = [link("a", "m"), link("m", "z"), link("a", "z", dbm)]
        return packets(topology={"links": links}, signal={}, flows=[flow("a", "z", rate=50)],
                       duration=200)[-1]["hops"]

    assert (hops(-60), hops(-90)) == (1, 2)


@pytest.mark.parametrize("protocol, most", [("aodv", 60), ("dsr", 19), ("babel", 40)])
def test_a_link_that_fades_is_left_at_its_first_lost_frames(protocol, most):
    """The destination walks away from the source, and stays within range of a relay."""
    trace = "".join(f"$node_({node}) set X_ {x}\n$node_({node}) set Y_ 0\n"
                    for node, x in enumerate((0, 150, 100)))
    trace += '$ns_ at 0 "$node_(2) setdest 330 0 5"\n'
    losses = [run("--seed", seed, protocol=protocol, topology=line(3, range=250), radio=FIXED,
                  signal={"path_loss": "two-ray"}, mobility={"kind": "trace", "file": "t"},
                  files={"t": trace}, flows=[flow()]) for seed in range(10)]
    assert sum(result["sent"] - result["delivered"] for result in losses) <= most


def test_a_failure_still_cuts_a_link_that_has_a_signal():
    result = run(topology=line(2, range=200), signal={}, flows=[flow()], **STEADY,
                 events=[{"at": 50, "action": "cut", "between": ["n1", "n2"]}])
    assert result["delivered"] == 40 and result["lost_link_broken"] > 20


@pytest.mark.parametrize("keys, message", [
    ({"radio": {"rts_threshold": 0}}, "radio.rts_threshold: this needs a 'signal' table"),
    ({"radio": {"bit_rate": 2e6}, "signal": {}}, "radio.bit_rate: with a signal it must be a rate"),
    ({"radio": {"bursts": {"length": 1}}}, "radio.bursts.gap: missing"),
    ({"signal": {"frequency": 1e9}}, "signal.frequency: unknown key"),
    ({"signal": {"sense_range": 50}}, "signal.sense_range: expected"),
    ({"signal": {}, "topology": line(501)}, "signal: a line, grid or random topology"),
    ({"topology": {"links": [link("a", "b")]}}, "topology.links.0.signal: this is for a radio")])
def test_what_cannot_apply_is_refused(keys, message):
    assert refusal(**{"topology": line(2)} | keys).startswith(message)


def test_each_standard_has_its_own_default_rates():
    media = [plan(topology=line(2), radio={"standard": f"802.11{letter}"})["media"]
             for letter in "agb"]
    assert [(each["radio_bit_rate"], each["broadcast_bit_rate"]) for each in media] == [
        (54e6, 6e6), (54e6, 6e6), (11e6, 1e6)]
