"""Faults met in the field with kernel routes. FIELD=full runs them at full size, and timed."""

from extensions import FIELD, await_packets, within
from helpers import await_learnt, learnt


def test_f15_table_numbers_are_not_cut_to_eight_bits(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router = dvmesh(a, "export-table 666\nimport-table 1000\nredistribute proto 4", FIELD)
    peer = dvmesh(b, "redistribute proto 4", FIELD)
    announced, imported, ignored = ({f"10.{n}.0.0/16", f"fd0{n}::/16"} for n in (1, 2, 3))
    with within(10):
        b.ip(*(f"route add blackhole {prefix} proto 4" for prefix in announced))
        a.ip(*(f"route add blackhole {prefix} table 232 proto 4" for prefix in ignored),
             *(f"route add blackhole {prefix} table 1000 proto 4" for prefix in imported))
        for prefix in announced:
            await_learnt(a, prefix, selector="table 666")
        for prefix in imported:
            await_learnt(b, prefix)
    await_packets(peer, 2)
    assert {route["table"] for route in a.routes("table all proto 42")} == {"666"}
    assert learnt(b) - {a.ipv4, a.ipv6} == imported
    router.stop()
    assert a.routes("table 666") == []
