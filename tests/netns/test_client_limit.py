"""`max-clients`, on both control sockets."""

import os
import socket
from contextlib import ExitStack

from dvmesh_lab.netns import wait_until
from helpers import await_reach

PLACES = 8
NOBODY = 65534


def crowd(stack, host, address, uid):
    """Connects five times too many, and returns those that were turned away."""
    clients = [stack.enter_context(host.socket(socket.AF_UNIX, socket.SOCK_STREAM))
               for _ in range(5 * PLACES)]
    os.seteuid(uid)
    try:
        for client in clients:
            client.settimeout(60)
            client.connect(address)
    finally:
        os.seteuid(0)
    while clients[-1].recv(1000):
        continue
    return [client for client in clients if is_closed(client)]


def is_closed(client):
    client.setblocking(False)
    try:
        while client.recv(1000):
            continue
    except BlockingIOError:
        return False
    return True


def test_a_crowd_neither_locks_root_out_nor_leaves_anything_behind(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    path = str(lab.folder / "socket")
    router, _ = dvmesh(a, f"max-clients {PLACES}\nlocal-path {path}"), dvmesh(b)
    await_reach(a, b)

    usual = router.descriptors()
    for round_ in (1, 2):
        with ExitStack() as stack:
            assert len(crowd(stack, a, "\0dvmesh", NOBODY)) == 5 * PLACES - PLACES * 3 // 4
            assert len(crowd(stack, a, path, 0)) == 5 * PLACES - PLACES
            status = router.ask("status")
            assert status["limits_reached"] == "max-clients"
            assert status["over_limit"]["clients"] == round_ * (10 * PLACES - PLACES * 7 // 4)
            await_reach(a, b)
        wait_until(lambda: router.descriptors() == usual, "the clients' descriptors to be closed")
