"""What a report says: its verdict, its intervals, its tables, and how many seeds it runs."""

import json

import pytest
from dvmesh_lab.report.latex import latex_table
from dvmesh_lab.report.results import Results, TrialResult
from dvmesh_lab.report.text import with_margin
from dvmesh_lab.report.verdict import verdict
from lab_command import compare, lab, rows

LOSSY = """protocols = ["babel-tuned"]
seeds = 2
measures = ["delivery"]
duration = 50
warm_up = 40
topology = { kind = "line", nodes = 2 }
radio = { loss = 0.3, broadcast_loss = 0, retries = 0 }
config = "fast-failover false"
flows = [{ from = "first", to = "last", rate = 10 }]
"""


def results_of(measure="delivery", **values):
    trials = [TrialResult("", name, {}, seed, 0, {}, {measure: value})
              for name, own in values.items() for seed, value in enumerate(own)]
    return Results("", "", "sim", "", "", [{"name": name} for name in values],
                   sorted({trial.seed for trial in trials}), {}, [], [], 0, {}, trials)


@pytest.mark.parametrize("values, sentence", [
    ({"a": [80, 60, 70], "b": [90, 71, 79]},
     "Delivery: b did best with 80.0%, against 70.0% for a (a gap of 10.0 ± 2.5 points at 95% "
     "confidence, from 3 seeds)."),
    ({"a": [90, 91, 20], "b": [88, 88, 88]},
     "Delivery: 3 seeds show no clear difference, with b at 88.0%, against 67.0% for a (a gap of "
     "21 (-80 to 100) points at 95% confidence)."),
    ({"a": [90, 92], "b": [91, 90], "c": [50, 52]},
     "Delivery: a did best with 91.0%, against 51.0% for c (a gap of 40.0 points at 95% "
     "confidence, from 2 seeds), but cannot be told from b."),
    ({"a": [90], "b": [10]},
     "Delivery: a had 90.0%, against 10.0% for b, but one seed cannot tell that from chance."),
    ({"measure": "delay", "a": [5, 6], "b": [2, 3]},
     "One-way delay: b did best with 2.50 ms, against 5.50 ms for a (a gap of 3.00 ms at 95% "
     "confidence, from 2 seeds).")], ids=range(5))
def test_the_verdict_says_who_won_by_how_much_and_how_surely(values, sentence):
    assert verdict(results_of(**values)) == sentence


def test_an_interval_never_leaves_the_possible_range():
    def shown(measure, values):
        return with_margin(results_of(measure, a=values).estimate(measure, "a", {}))

    assert shown("delivery", [100, 100, 94]) == "98.0 (89.4 to 100.0)"
    assert shown("delay", [1, 1, 10]) == "4.0 (0.0 to 16.9)"
    assert shown("stretch", [1, 1, 1.3]) == "1.10 (1.00 to 1.53)"
    assert shown("delivery", [50, 51, 52]) == "51.0 ± 2.5"


def test_a_name_stays_text_in_the_table_for_latex():
    assert r"a\_b \& \textbackslash{}input\{x\} & 51.0 $\pm$ 2.5 \\" in latex_table(
        results_of(**{r"a_b & \input{x}": [50, 51, 52]})).splitlines()


def test_seeds_are_added_until_the_interval_is_narrow_enough(tmp_path):
    def delivery():
        return next(row for row in rows(tmp_path / "out/summary.csv")
                    if row["measure"] == "delivery")

    done = compare(tmp_path, LOSSY, "--precision", "delivery=2", "--max-seeds", "6")
    assert "With 6 seeds, the most allowed" in done.stderr and float(delivery()["ci95"]) > 2
    done = compare(tmp_path, LOSSY, "--precision", "delivery=2")
    assert "every interval of delivery was within ± 2 points" in done.stderr
    assert 1.3 < float(delivery()["ci95"]) <= 2 and int(delivery()["trials"]) > 6
    assert "did you mean 'delivery'" in compare(tmp_path, LOSSY, "--precision", "delivry=1").stderr


def test_the_causes_of_loss_add_up_and_the_time_series_shows_the_outage(tmp_path):
    cut = 'events = [{ at = 45, action = "cut", between = ["n1", "n2"], for = 2 }]\n'
    assert compare(tmp_path, LOSSY + cut).returncode == 0
    stored = json.loads((tmp_path / "out/results.json").read_text())
    for measures in (trial["measures"] for trial in stored["trials"]):
        losses = {name: share for name, share in measures.items() if name.startswith("lost_")}
        assert sum(losses.values()) == pytest.approx(100 - measures["delivery"])
        assert losses["lost_no_path"] == pytest.approx(100 * 2 / 9)
        assert losses["lost_link_loss"] > 10
    series = stored["series"][0]["series"]
    assert {share for at, share in zip(series["times"], series["delivery"]) if 45 < at < 47} == {0}
    assert series["delays"] == sorted(series["delays"]) and len(series["delays"]) == 100


def test_each_seed_gets_its_own_trace(tmp_path):
    for seed, metres in ((1, 50), (2, 500)):
        (tmp_path / f"{seed}.ns2").write_text(f"$node_(1) set X_ {metres}\n")
    text = LOSSY + 'mobility = { kind = "trace", file = "{seed}.ns2" }\n'
    assert compare(tmp_path, text).returncode == 0
    assert [float(row["value"]) > 0 for row in rows(tmp_path / "out/results.csv")
            if row["measure"] == "delivery"] == [True, False]
    assert "cannot read 3.ns2" in compare(tmp_path, text, "--seeds", "3").stderr


def test_two_results_get_one_report(tmp_path):
    assert compare(tmp_path, LOSSY).returncode == 0
    (tmp_path / "out").rename(tmp_path / "lossy")
    assert compare(tmp_path, LOSSY.replace("0.3", "0")).returncode == 0
    assert lab(tmp_path, "agree", "out", "lossy", "--out", "both").returncode == 0
    page = (tmp_path / "both/report.html").read_text()
    assert "Delivery differs most for babel-tuned: by +" in page and "babel-tuned (second)" in page
    assert "has a comparison of its own" in lab(tmp_path, "agree", "out", "lossy", "--out",
                                                "out").stderr


@pytest.mark.parametrize("backend", ["netns", "wifi"])
def test_a_real_backend_refuses_ipv6_flows_by_name(tmp_path, backend):
    done = compare(tmp_path, LOSSY.replace("rate = 10", 'family = "ipv6"'), "--backend", backend)
    assert done.returncode == 1 and 'flows with family = "ipv6"' in done.stderr
