"""A fault met in the field in dense networks. FIELD=full runs it at full size, and timed."""

import time
from concurrent.futures import ThreadPoolExecutor

from dvmesh_lab.netns import wait_until
from dvmesh_lab.radio import Radio
from extensions import FIELD, FULL, within
from helpers import learnt


def test_f20_loss_in_a_crowd_causes_no_storm(lab, dvmesh):
    radio = Radio(lab)
    hosts = [lab.host(f"n{number}") for number in range(30 if FULL else 8)]
    for host in hosts:
        radio.attach(host)
    radio.air.nft("insert rule bridge air radio accept")

    def await_all_pairs():
        for host in hosts:
            others = {address for other in hosts if other is not host
                      for address in (other.ipv4, other.ipv6)}
            wait_until(lambda: learnt(host) == others, f"all routes on {host.name}")

    def bytes_a_second():
        def total():
            return sum(router.ask("interfaces")[0]["bytes_sent"] for router in routers)

        start, before = time.monotonic(), total()
        time.sleep(60 if FULL else 4)
        return (total() - before) / (time.monotonic() - start)

    with within(30), ThreadPoolExecutor(len(hosts)) as pool:
        routers = list(pool.map(lambda host: dvmesh(host, "interface wlan0 type wireless", FIELD),
                                hosts))
        await_all_pairs()
    # Until the links have a history, their costs still change.
    time.sleep(20 if FULL else 2)
    settled = bytes_a_second()

    radio.air.nft("insert rule bridge air radio numgen random mod 100 < 20 drop")
    lossy = bytes_a_second()
    radio.air.nft("insert rule bridge air radio accept")
    with within(30):
        await_all_pairs()
    print(f"control bytes a second: {settled:.0f} settled, {lossy:.0f} with loss")
    # A few seconds among a few nodes are a noisy sample, but would still show a storm.
    assert lossy <= (3 if FULL else 6) * settled
