"""dvmesh-lab's emulated network. Static routes keep these tests free of any protocol's timing."""

import csv
import json
import subprocess

import pytest
from dvmesh_lab.netns import run
from dvmesh_lab.routers import program

STATIC = """seeds = 1
measures = ["delivery"]
[contestants.static]
start = "ip route add $mesh_prefix dev $interfaces"
stop = "ip route flush exact $mesh_prefix"
"""


@pytest.fixture
def compare(tmp_path):
    def start(text, *flags):
        (tmp_path / "s.toml").write_text(text)
        return subprocess.run([program("dvmesh-lab"), "compare", "s.toml", "--backend", "netns",
                               "--out", "out", "--jobs", "8", *flags], cwd=tmp_path,
                              capture_output=True, text=True)
    return start


def measures(done, folder):
    assert done.returncode == 0, done.stderr
    trials = json.loads((folder / "out/results.json").read_text())["trials"]
    return {trial["contestant"]: trial["measures"] for trial in trials}


def test_each_shipped_daemon_routes_over_wire_and_radio(compare, tmp_path):
    done = compare("""seeds = 1
        protocols = ["babel-rfc", "aodv-rfc", "hybrid-tuned", "babeld", "bird"]
        measures = ["delivery"]
        duration = 30
        warm_up = 1
        config = "aodv-reboot-wait 0"
        topology.links = ["a-b", "b~c", "c~d"]
        flows = [{ kind = "request-reply", from = "a", to = "d" }]""")
    found = measures(done, tmp_path)
    assert {name: each["hops"] for name, each in found.items()} == dict.fromkeys(found, 3)
    assert len(found) == 5 and "was not given to babeld, bird" in done.stderr
    assert all(each["cpu"] > 0 and each["memory"] > 50 for each in found.values())
    assert found["aodv-rfc"]["transmissions"] == pytest.approx(3, abs=0.5)


def test_searches_are_read_from_the_daemons_even_one_that_is_switched_off(compare, tmp_path):
    done = compare("""seeds = 1
        protocols = ["aodv-tuned"]
        measures = ["searches"]
        duration = 10
        warm_up = 0
        config = "aodv-reboot-wait 0\\naodv-net-diameter 2\\naodv-rreq-retries 1"
        topology.links = ["a~b", "c~d"]
        flows = [{ from = "a", to = "c", start = 4, stop = 5, rate = 1 }]
        events = [{ action = "off", node = "a", at = 9 }]""")
    found = measures(done, tmp_path)["aodv-tuned"]
    assert (found["searches"], found["searches_failed"]) == (1, 1)


def test_members_get_a_multicast_and_its_carriage_is_no_control_traffic(compare, tmp_path):
    done = compare("""seeds = 1
        protocols = ["flood", "aodv-tuned"]
        measures = ["group_delivery"]
        duration = 14
        warm_up = 8
        config = "aodv-reboot-wait 0"
        topology.links = ["a~b", "b~c"]
        [[flows]]
        kind = "multicast"
        from = "a"
        members = ["b", "c"]
        join = 0
        bytes = 1000
        stop = 11""")
    found = measures(done, tmp_path)
    flood = found["flood"]
    assert (flood["worst_member"], flood["duplicates"], flood["transmissions"]) == (100, 0, 1.5)
    assert flood["control_rate"] < 1000 and found["aodv-tuned"]["group_delivery"] == 0
    assert "aodv-tuned does not carry" in done.stderr and "flood does not" not in done.stderr


def test_retries_cut_loss_and_control_is_what_the_pcap_shows(compare, tmp_path):
    done = compare("""duration = 8
        warm_up = 2
        radio.retries = 1
        topology.links = [{ from = "a", to = "b", loss = 0.5, broadcast_loss = 0, return_loss = 0 }]
        flows = [{ from = "a", to = "b", rate = 200 }]
        """ + STATIC, "--pcap")
    found = measures(done, tmp_path)["static"]
    assert found["delivery"] == pytest.approx(75, abs=8)
    [pcap] = tmp_path.glob("out/trials/*.pcap")
    sizes = run("tshark", "-r", str(pcap), "-Y", "arp or icmp or icmpv6.type in {135, 136}",
                "-T", "fields", "-e", "frame.len").split()
    assert found["control_bytes"] == sum(int(size) - 14 for size in sizes) > 0


def test_what_a_queue_dropped_was_not_sent(compare, tmp_path):
    done = compare("""seeds = 1
        protocols = ["babel-rfc"]
        measures = ["control_bytes"]
        duration = 8
        config = "default hello-interval 0.01"
        wire = { bit_rate = 1000, queue = 1 }
        topology.links = ["a-b"]""")
    found = measures(done, tmp_path)["babel-rfc"]
    burst_bytes, seconds = 4 * 1514, 8 + found["lateness"] / 1000
    assert 0 < found["control_bytes"] < 2 * (burst_bytes + seconds * 1000 / 8)


def test_events_happen_at_their_times(compare, tmp_path):
    done = compare("""duration = 24
        warm_up = 1
        topology.links = ["a~b"]
        flows = [{ from = "a", to = "b", rate = 10 }]
        events = [{ action = "cut", between = ["a", "b"], at = 4, for = 4 },
                  { action = "off", node = "b", at = 13, for = 4 }]
        """ + STATIC, "--packets")
    lateness = measures(done, tmp_path)["static"]["lateness"] / 1000
    [path] = tmp_path.glob("out/trials/*.packets.csv")
    with path.open() as file:
        arrivals = [float(row["arrived"]) for row in csv.DictReader(file) if row["arrived"]]

    def arrived_in(start, end):
        return any(start < at < end for at in arrivals)

    assert not arrived_in(5 + lateness, 8) and not arrived_in(14 + lateness, 17)
    assert arrived_in(0, 5) and arrived_in(8, 14) and arrived_in(17, 24)


def test_each_packet_s_path_is_traced_and_each_loss_has_a_cause(compare, tmp_path):
    done = compare("""duration = 20
        warm_up = 6
        seeds = 1
        measures = ["delivery"]
        protocols = ["dsr-rfc", "babel-rfc"]
        config = "default hello-interval 0.5"
        topology.links = ["a~b", "b~z", "a~c", "c~d", "d~z"]
        flows = [{ from = "a", to = "z", rate = 20 }]
        events = [{ action = "cut", between = ["b", "z"], at = 12 }]
        """, "--packets")
    found = measures(done, tmp_path)
    for name, own in found.items():
        [path] = tmp_path.glob(f"out/trials/{name}*.packets.csv")
        with path.open() as file:
            fates = {(row["cause"], row["path"]) for row in csv.DictReader(file)}
        assert {("", "0 1 2"), ("", "0 3 4 2")} <= fates
        assert ("link_broken", "0 1") in fates or ("", "0 1 0 3 4 2") in fates  # DSR may salvage.
        assert 0 < own["routing_packets"] < own["control_packets"]
        assert sum(share for measure, share in own.items() if measure.startswith("lost_")
                   ) == pytest.approx(100 - own["delivery"])


def test_tcp_waits_for_a_route_and_is_held_to_the_radios_bit_rate(compare, tmp_path):
    done = compare("""duration = 10
        warm_up = 2
        events = [{ action = "off", node = "a", at = 1, for = 3 }]
        radio.bit_rate = 2e6
        topology.links = ["a~b"]
        flows = [{ kind = "tcp", from = "a", to = "b" }]
        """ + STATIC)
    assert 0 < measures(done, tmp_path)["static"]["throughput"] < 3


def test_a_daemon_that_dies_fails_its_trial_and_leaves_no_namespace(compare):
    done = compare("""seeds = 1
        topology.links = ["a~b"]
        contestants.broken.start = "sh -c 'ip netns identify; echo no good; exit 3'" """)
    assert done.returncode == 1 and "sh ended with status 3: dvmesh" in done.stderr
    lab = done.stderr.partition("status 3: ")[2].partition("-")[0]
    assert "no good" in done.stderr and f"{lab}-" not in run("ip", "netns", "list")
