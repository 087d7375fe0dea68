"""dvmeshctl and its socket."""

import os
import shutil
import socket
import sys
from contextlib import ExitStack

from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import program
from helpers import attempt, await_reach, iface_of, route_of

NOBODY = 65534


def connect(host):
    client = host.socket(socket.AF_UNIX, socket.SOCK_STREAM)
    client.settimeout(60)
    client.connect("\0dvmesh")
    return client


def test_tables_and_json_show_the_same_mesh(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router, peer = dvmesh(a, 'interface "\xe9\x1b[2J"'), dvmesh(b)
    await_reach(a, b)
    assert {"protocol": "babel", "via": b.ipv4, "interface": "to-b", "metric": 96, "valid": True,
            "router_id": peer.ask("status")["babel"]["router_id"],
            }.items() <= route_of(router, f"{b.ipv4}/32").items()
    assert [line.split()[:6] for line in router.show("routes").splitlines()[:3]] == [
        ["PREFIX", "PROTOCOL", "VIA", "INTERFACE", "METRIC", "STATE"],
        [f"{a.ipv4}/32", "local", "-", "to-b", "0", "exported"],
        [f"{b.ipv4}/32", "babel", b.ipv4, "to-b", "96", "installed"]]
    assert iface_of(peer, "to-a")["ipv6"] in router.show("neighbours")
    assert "\\xc3\\xa9\\x1b[2J" in router.show("interfaces") and "\x1b" not in router.log()
    assert f" {router.process.pid}\n" in router.show("status")


def test_anyone_may_read_but_not_act(lab, dvmesh):
    a, _ = lab.lay_out("a-b")
    dvmesh(a)
    lab.folder.chmod(0o755)
    copy = shutil.copy(program("dvmeshctl"), lab.folder)
    os.chmod(copy, 0o755)
    done = attempt(a, "setpriv", f"--reuid={NOBODY}", copy, "interfaces")
    assert done.returncode == 0 and "to-b" in done.stdout
    done = attempt(a, "setpriv", f"--reuid={NOBODY}", copy, "discover", "10.77.0.9")
    assert done.returncode == 1 and "only for root" in done.stderr


def test_no_daemon_and_an_impostor_are_told_apart(lab):
    a = lab.host("a")
    done = attempt(a, program("dvmeshctl"), "status")
    assert done.returncode == 1 and "not running" in done.stderr

    log = lab.folder / "impostor.log"
    a.spawn(log, sys.executable, "-uc", f"""if True:
        import os, signal, socket
        os.setuid({NOBODY})
        listener = socket.socket(socket.AF_UNIX)
        listener.bind("\\0dvmesh")
        listener.listen()
        print("listening")
        signal.pause()""")
    wait_until(lambda: "listening" in log.read_text(), "the impostor")
    done = attempt(a, program("dvmeshctl"), "status")
    assert done.returncode == 1 and "cannot be dvmeshd" in done.stderr


def test_idle_and_rude_clients_do_not_stop_the_daemon(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    router = dvmesh(a, "redistribute proto 4\nmax-clients 64")
    a.ip(*(f"route add blackhole 10.1.{n // 250}.{n % 250} proto 4" for n in range(5000)))
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(a)) for _ in range(65)]
        assert clients[-1].recv(100) == b"error the daemon has too many clients\n"
        clients[0].sendall(b"\xff" * 255)
        assert clients[0].recv(100).startswith(b"error ")
        for client in clients[1:9]:
            client.sendall(b"routes\n")
        clients[1].recv(1)
        clients[1].close()
        dvmesh(b)
        await_reach(a, b)
    wait_until(lambda: len(router.ask("routes")) == 5004, "the whole table")
