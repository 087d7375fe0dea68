"""The route writer against a real kernel."""

import pytest
from dvmesh_lab.netns import wait_until
from helpers import await_learnt, await_reach, learnt, route_of


def test_routes_have_babelds_form_in_any_table(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router = dvmesh(a, f"export-table 70666\nkernel-priority 7\ninstall pref-src {a.ipv4}")
    dvmesh(b)
    wait_until(lambda: learnt(a, "table 70666") == {b.ipv4, b.ipv6}, "both routes")
    assert len(a.routes("table all proto 42")) == 2
    assert a.routes(f"table 70666 {b.ipv4}") == [{
        "dst": b.ipv4, "gateway": b.ipv4, "dev": "to-b", "protocol": "babel", "prefsrc": a.ipv4,
        "metric": 7, "flags": ["onlink"]}]
    router.stop()
    assert a.routes("table all proto 42") == []


def test_a_foreign_route_that_replaces_ours_is_left_alone(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router, _ = dvmesh(a), dvmesh(b)
    await_reach(a, b)
    a.ip(f"route replace blackhole {b.ipv4} proto 4")
    wait_until(lambda: route_of(router, f"{b.ipv4}/32")["state"] == "refused", "the refusal")
    assert [route["protocol"] for route in a.routes(b.ipv4)] == ["static"]
    a.ip(f"route del {b.ipv4} proto 4")
    await_reach(a, b)


@pytest.mark.parametrize("family", ["ipv4", "ipv6"])
def test_a_foreign_route_put_beside_ours_wins_and_survives(lab, dvmesh, family):
    a, b = lab.lay_out("a-b")
    router, _ = dvmesh(a), dvmesh(b)
    await_reach(a, b)
    address = getattr(b, family)
    gateway = "192.0.2.1" if family == "ipv4" else "fe80::99"
    a.ip(f"route prepend {address} via {gateway} dev to-b onlink proto 16")
    wait_until(lambda: "refused" in {route["state"] for route in router.ask("routes")},
               "ours to go")
    router.stop()
    assert [route["gateway"] for route in a.routes(address)] == [gateway]


def test_a_route_that_the_kernel_alters_is_not_forgotten(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router, _ = dvmesh(a, f"install pref-src {a.ipv6}"), dvmesh(b)
    await_reach(a, b)
    a.ip(f"address del {a.ipv6}/128 dev lo")
    await_learnt(a, b.ipv6, False)
    router.stop()
    assert a.routes("proto 42") == []


def test_a_hold_goes_in_the_table_of_its_route(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    dvmesh(a, "install if to-b table 100"), dvmesh(b)
    for _ in range(3):
        wait_until(lambda: len(learnt(a, "table 100")) == 2, "routes")
        a.ip("link set to-b down")
        wait_until(lambda: len(a.routes("table 100 type unreachable")) == 2, "holds")
        assert a.routes("proto 42") == []
        a.ip("link set to-b up")
