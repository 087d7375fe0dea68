"""The demo and the benchmark, as far as they can be judged without a clock."""

from dvmesh_lab import bench, big_table, demo


def test_the_demo_shows_both_paths(capsys):
    demo.main()
    before, after = capsys.readouterr().out.split("Healed")
    assert "go a > b > e." in before and "go a > c > d > e." in after


def test_a_big_table_takes_one_round_of_each_offer(monkeypatch):
    monkeypatch.setattr(big_table, "STALL_S", 12)
    assert big_table.measure(bench.CONTESTANTS["dvmesh"], 3000).rounds == [1, 1, 1]
