"""The demo and the benchmark, as far as they can be judged without a clock."""

from dvmesh_lab import bench, big_table, demo, on_demand


def test_the_demo_shows_both_paths(capsys):
    demo.main()
    before, after = capsys.readouterr().out.split("Healed")
    assert "go sensor > west > server." in before
    assert "go sensor > relay > east > server." in after and "AODV reaches" in after


def test_a_sensor_gets_each_report_through_between_power_cuts():
    reports = on_demand.sensor_reports(5, sleep_s=0.2)
    assert len(reports) == 5 and all(report.sensor_frames >= 2 for report in reports)


def test_a_big_table_takes_one_round_of_each_offer(monkeypatch):
    monkeypatch.setattr(big_table, "STALL_S", 12)
    assert big_table.measure(bench.CONTESTANTS["dvmesh"], 3000).rounds == [1, 1, 1]
