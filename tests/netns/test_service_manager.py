"""What the daemon tells a service manager, which here is a socket of the test's."""

import socket

import pytest


@pytest.fixture(params=["path", "abstract"])
def manager(request, lab, monkeypatch):
    name = str(lab.folder / "notify") if request.param == "path" else "@notify"
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    with lab.lay_out("a-b")[0].socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind(name.replace("@", "\0"))
        listener.settimeout(60)
        yield listener


def test_it_reports_readiness_and_feeds_the_watchdog(lab, dvmesh, manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "300000")
    dvmesh(lab.hosts["a"])
    assert [manager.recv(100) for _ in range(4)] == [b"READY=1"] + [b"WATCHDOG=1"] * 3


@pytest.mark.parametrize("environment", [{}, {"WATCHDOG_USEC": "3000", "WATCHDOG_PID": "1"}],
                         ids=["none", "another's"])
def test_without_a_watchdog_it_is_silent(lab, dvmesh, manager, monkeypatch, environment):
    for name, value in environment.items():
        monkeypatch.setenv(name, value)
    dvmesh(lab.hosts["a"]).stop()
    assert [manager.recv(100) for _ in range(2)] == [b"READY=1", b"STOPPING=1"]


@pytest.mark.parametrize("name", ["relative", "/" + "long" * 50, "@nobody-listens"])
def test_a_bad_socket_is_no_reason_not_to_route(lab, dvmesh, monkeypatch, name):
    monkeypatch.setenv("NOTIFY_SOCKET", name)
    router = dvmesh(lab.lay_out("a-b")[0])
    assert "warning: cannot" in router.log() and router.ask("interfaces")
