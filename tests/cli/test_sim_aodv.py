"""AODV on slow and crowded radios, which takes the simulator's model of airtime and retries."""

from statistics import mean

from simulator import run

CROWDED = {"protocol": "aodv", "warm_up": 20, "radio": {"bit_rate": 2e6, "queue": 50},
           "topology": {"kind": "random", "nodes": 50, "width": 1500, "height": 300}}


def test_fast_failover_costs_a_slow_moving_network_nothing():
    scenario = dict(CROWDED, duration=60, flows=[{"count": 30}],
                    mobility={"kind": "waypoint", "speed": 20, "min_speed": 0.1})
    tuned, plain = ([run("--seed", seed, **scenario, config=config)["delivery"]
                     for seed in (1, 2, 3)] for config in ("", "fast-failover false"))
    assert mean(tuned) > mean(plain) - 0.02 and min(tuned) > 0.6


def test_delivery_is_back_30_s_after_an_overload():
    overload = {"count": 20, "rate": 20, "bytes": 512, "stop": 40}
    # The two runs are the same until the later flows of one stop.
    before, after = (run(**CROWDED, duration=90,
                         flows=[overload, {"count": 10, "start": 70, "stop": stop}])
                     for stop in (71, 87))
    assert before["delivery"] < 0.5
    assert after["delivered"] - before["delivered"] > 0.98 * (after["sent"] - before["sent"])
