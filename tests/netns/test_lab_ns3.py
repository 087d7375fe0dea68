"""The lab's ns3 backend, against the simulator."""

import json
import subprocess

import pytest
from dvmesh_lab.routers import program

LINE = """protocols = ["aodv-rfc", "olsr-rfc", "dsdv-rfc", "dsr-rfc", "babel-rfc"]
seeds = 1
duration = 80
measures = ["delivery"]
topology = { kind = "line", nodes = 4, range = 150 }
flows = [{ from = "first", to = "last" }]
"""
SIGNAL = """signal = { path_loss = "two-ray", frequency = 914e6 }
radio = { standard = "802.11b", bit_rate = 2e6, broadcast_bit_rate = 2e6, rate_control = false }
mobility = { kind = "trace", file = "walk" }
"""
# The last node leaves the range of the one before it 20 s after the warm-up.
WALK = '$ns_ at 15 "$node_(3) setdest 1000 0 10"\n'
CUT = 'events = [{ at = 60, action = "cut", between = ["n3", "n4"] }]\n'


def compare(folder, text, backend):
    (folder / "s.toml").write_text(text)
    return subprocess.run([program("dvmesh-lab"), "compare", "s.toml", "--out", backend,
                           "--backend", backend], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize("more", [CUT, SIGNAL], ids=["cut", "signal"])
def test_both_deliver_until_the_last_link_goes(tmp_path, more):
    (tmp_path / "walk").write_text(WALK)
    for backend in ("sim", "ns3"):
        done = compare(tmp_path, LINE + more, backend)
        assert done.returncode == 0, done.stderr
        trials = json.loads((tmp_path / backend / "results.json").read_text())["trials"]
        for measures in (trial["measures"] for trial in trials[:4]):
            assert measures["delivery"] == pytest.approx(100 * 20 / 37, abs=3)
            assert measures["hops"] == 3 and measures["routing_packets"] > 0
    assert len(trials) == 4 and "so babel-rfc did not run" in done.stderr


@pytest.mark.parametrize("more, message", [
    ("radio.loss = 0.1", "radio: the ns3 backend cannot have random loss"),
    ("signal.fading = 1", "signal: the ns3 backend cannot have shadowing or fading"),
    ("contestants.dsr-rfc = { like = 'dsr-rfc', ns3.Nonsense = '1' }", "no such attribute")])
def test_what_it_cannot_do_is_refused_by_name(tmp_path, more, message):
    done = compare(tmp_path, LINE + more, "ns3")
    assert done.returncode == 1 and message in done.stderr
