"""dvmesh-lab on real sshd servers."""

import csv
import json
import signal

import pytest
from dvmesh_lab.netns import run, wait_until
from dvmesh_lab.routers import program
from testbed import Pis

TIMES = """seeds = 1
duration = {duration}
warm_up = 4
measures = ["delivery"]
config = '''
aodv-reboot-wait 0
default hello-interval 0.5
redistribute allow
redistribute local allow
'''
[[flows]]
from = "pi1"
to = "pi3"
rate = 10
"""
LINE = '[topology]\nlinks = ["pi1~pi2", "pi2~pi3"]\n'


def scenario(protocols, duration=8, topology=LINE):
    return f"protocols = {json.dumps(protocols)}\n" + TIMES.format(duration=duration) + topology


def trials(pis, out="out"):
    return json.loads((pis.folder / out / "results.json").read_text())["trials"]


@pytest.fixture
def pis(lab):
    return Pis(lab, 3)


def test_an_imposed_line_takes_two_hops_and_leaves_the_hosts_as_they_were(pis):
    before = pis.state()
    pis.desk.nft("""table ip watch { chain in { type filter hook prerouting priority 0;
        ip daddr != 192.0.2.0/24 counter; }; }""")
    status, errors = pis.compare(scenario(["babel-tuned", "aodv-tuned"]), "--install",
                                 program("dvmeshd"), settings="clock_tolerance = 10")
    assert status == 0, errors
    assert "SSID mesh" in errors
    first, second = sorted(trials(pis), key=lambda trial: trial["began"])
    assert second["began"] - first["began"] > 8
    for trial in (first, second):
        assert trial["measures"]["hops"] == 2
        assert {"delay", "clock_error", "cpu", "memory"} <= set(trial["measures"])
    assert "counter packets 0 " in pis.desk.run("nft", "list", "ruleset")
    wait_until(lambda: pis.state() == before, "the hosts to be as they were")


def test_the_real_topology_is_measured_and_replays_on_the_simulator(pis):
    pis.install()
    pis.radio.set_in_range(pis.hosts[0], pis.hosts[2], False)
    status, errors = pis.compare(scenario(["babel-rfc"], topology=""),
                                 settings='topology = "measured"\nclock_tolerance = 0')
    assert status == 0, errors
    [trial] = trials(pis)
    assert trial["measures"]["hops"] == 2
    assert "delay" not in trial["measures"] and "One-way delay is left out" in errors
    with (pis.folder / "out/measured-loss.csv").open() as file:
        deaf = {(row["sender"], row["listener"]): float(row["broadcast_loss"])
                for row in csv.DictReader(file) if float(row["broadcast_loss"])}
    assert deaf == {("pi1", "pi3"): 1, ("pi3", "pi1"): 1}

    run(program("dvmesh-lab"), "compare", str(pis.folder / "scenario.toml"), "--topology",
        str(pis.folder / "out/measured-topology.json"), "--out", str(pis.folder / "sim"))
    assert trials(pis, "sim")[0]["measures"]["hops"] == 2


def test_a_survey_s_map_runs_on_both_and_one_report_sets_them_side_by_side(pis):
    pis.radio.set_in_range(pis.hosts[0], pis.hosts[2], False)
    heard = [line.replace("|", "").split() for line in pis.survey().splitlines() if "| pi" in line]
    assert heard == [[f"pi{a}", f"pi{b}", "0%"] for a, b in ((1, 2), (2, 1), (2, 3), (3, 2))]

    pis.install()
    site, sim, real, both = (str(pis.folder / name) for name in (
        "site/measured-topology.json", "sim", "out", "both"))
    status, errors = pis.compare(scenario(["babel-rfc"], topology=""), "--topology", site,
                                 settings='topology = "measured"')
    assert status == 0, errors
    run(program("dvmesh-lab"), "compare", str(pis.folder / "scenario.toml"), "--topology", site,
        "--out", sim)
    run(program("dvmesh-lab"), "agree", sim, real, "--out", both)
    assert [trials(pis, out)[0]["measures"]["hops"] for out in ("sim", "out")] == [2, 2]
    page = (pis.folder / "both/report.html").read_text()
    assert "babel-rfc (sim)" in page and "babel-rfc (ssh)" in page and "Side by side" in page


def test_hosts_that_are_not_ready_are_named_and_left_alone(pis):
    def refusal(settings=""):
        status, errors = pis.compare(scenario(["babel"]), settings=settings)
        assert status == 1 and not list(pis.folder.glob("out/trials/*"))
        return errors

    one, two, three = pis.hosts
    assert "pi2: ssh comes in by eth0" in refusal('radio = "eth0"')
    assert "pi3: " + f"{pis.shared}/dvmeshd is not installed; --install" in refusal()

    pis.set_cell(two, bssid="02:ca:fe:00:00:02")
    pis.set_cell(three, mode="managed")
    one.ip("route add 10.70.0.0/16 via 192.0.2.100")
    errors = refusal()
    assert "BSSID differs: 02:ca:fe:00:00:01 on pi1, pi3; 02:ca:fe:00:00:02 on pi2" in errors
    assert "pi3: wlan0 is in managed mode" in errors
    assert "pi1: it already has a route to 10.70.0.0/16" in errors

    one.ip("route delete 10.70.0.0/16")
    pis.set_cell(two)
    pis.set_cell(three)
    pis.install()
    pis.radio.set_hears(two, three, False)
    assert "pi3 loses 100% of pi2's broadcasts" in refusal()
    (pis.own(two) / "dvmeshd").write_text("#!/bin/sh\necho dvmeshd 0.0.1\n")
    assert "dvmeshd 0.0.1 on pi2" in refusal()


def test_ctrl_c_restores_the_hosts_before_the_lab_exits(pis):
    pis.install()
    before = pis.state()
    process = pis.start(scenario(["aodv-tuned"], duration=600))
    pis.await_daemons()
    process.send_signal(signal.SIGINT)
    assert process.wait(120) == 128 + signal.SIGINT
    assert [kernel for kernel, _, _ in pis.state()] == [kernel for kernel, _, _ in before]
    wait_until(lambda: pis.state() == before, "the hosts to be as they were")


def test_a_host_that_loses_its_connection_restores_itself(pis):
    pis.install()
    before = pis.state()
    process = pis.start(scenario(["aodv-tuned"], duration=600), settings="patience = 10")
    pis.await_daemons()
    pis.desk.ip("link set pi2 nomaster")
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "pi2: " in errors
    wait_until(lambda: pis.state() == before, "the hosts to be as they were", 120)


def test_a_daemon_that_gives_away_the_management_network_is_caught(pis):
    status, errors = pis.compare(scenario(["careless"]) + """
        [contestants.careless]
        start = "babeld -I $run/pid -S $disk/state -h 0.5 $interfaces"
        """)
    assert status == 1 and "announced what is no part of the mesh: 192.0.2." in errors
