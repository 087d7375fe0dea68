"""Babel on radios that are hard on it, which takes the simulator's model of airtime and retries."""

from statistics import mean

from simulator import flow, line, run


def test_lost_multicasts_do_not_end_a_path_that_unicast_crosses():
    results = [run("--seed", seed, duration=400, warm_up=60, topology=line(9), radio={"loss": 0.3},
                   flows=[flow(rate=1)]) for seed in range(1, 7)]
    assert mean(result["delivery"] for result in results) > 0.95


def test_fast_failover_does_not_jam_a_dense_moving_network():
    scenario = {"duration": 50, "warm_up": 20, "flows": [{"count": 10}],
                "topology": {"kind": "random", "nodes": 50, "width": 1500, "height": 300},
                "mobility": {"kind": "waypoint", "speed": 10}}
    tuned, plain = run(**scenario), run(**scenario, config="fast-failover false")
    assert tuned["delivery"] > plain["delivery"]
    assert tuned["control_bytes"] < 2 * plain["control_bytes"]
