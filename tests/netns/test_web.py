"""The web server, and who may use it."""

import http.client
import json
import socket
from contextlib import ExitStack, closing

import pytest
from dvmesh_lab.netns import run, wait_until
from helpers import await_reach, reload_by_command

PORT = 8080
TOKEN = "correct-horse-battery"


def fetch(host, path, method="GET", address="127.0.0.1", **headers):
    """Returns the status, the body and the headers."""
    connection = http.client.HTTPConnection(address, PORT, timeout=60)
    with host.entered():
        connection.connect()
    connection.request(method, path, headers={key.replace("_", "-"): value
                                              for key, value in headers.items()})
    response = connection.getresponse()
    answer = response.status, response.read().decode(), response.headers
    connection.close()
    return answer


def test_it_is_off_by_default_and_follows_a_reload(lab, dvmesh):
    a, _ = lab.lay_out("a-b")
    router = dvmesh(a)
    assert "LISTEN" not in a.run("ss", "-ltn")
    with open(f"/proc/{router.process.pid}/maps") as maps:
        assert "microhttpd" not in maps.read()
    assert not reload_by_command(router, f"web-listen [::1]:{PORT}")
    status, text, headers = fetch(a, "/metrics", address="::1")
    assert status == 200 and "version=0.0.4" in headers["Content-Type"]
    run("promtool", "check", "metrics", stdin=text)
    assert "expected an address and a port" in reload_by_command(router, "web-listen ::1:80")
    assert not reload_by_command(router, "")
    with pytest.raises(ConnectionRefusedError):
        fetch(a, "/", address="::1")


def test_other_sites_can_neither_read_nor_drive_it(cloud):
    _, (a, b), (router, _) = cloud("a-b", f"web-listen 127.0.0.1:{PORT}\nweb-hosts pi.example.org")
    search = f"/api/search?address={b.ipv4}"
    for headers in ({"Host": "rebound.example.org"}, {"Origin": "http://other.example.org"},
                    {"Origin": "null"}, {"Origin": "http://127.0.0.1:81"},
                    {"Sec_Fetch_Site": "cross-site"}):
        assert fetch(a, "/api/routes", **headers)[0] == 403
        assert fetch(a, search, "POST", **headers)[0] == 403
    assert fetch(a, search)[0] == fetch(a, "/api/routes", "POST")[0] == 405
    for command in ("reload", "handover", "config"):
        assert fetch(a, f"/api/{command}", "POST")[0] == 404
    assert router.ask("status")["aodv"]["searches"] == 0

    status, _, headers = fetch(a, "/", Host=f"Pi.example.org:{PORT}", Sec_Fetch_Site="cross-site")
    assert status == 200 and "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert not [name for name in headers if name.startswith("Access-Control")]
    assert fetch(a, "/api/explain?address=1%0Areload")[1] == "error 'explain' takes one address\n"
    assert fetch(a, "/api/lookup")[1] == "error expected one address\n"


def test_a_search_is_limited_and_needs_a_token_from_afar(cloud, lab):
    (lab.folder / "token").write_bytes(b"\xef\xbb\xbf" + TOKEN.encode() + b"\r\n")
    _, (a, b, c), (router, *_) = cloud("a-b b-c", f"web-listen [::]:{PORT}")
    wait_until(lambda: b.ping(a.ipv4, 3), "a route to the page")

    def search(host, address="127.0.0.1", target=c.ipv4, **headers):
        return fetch(host, f"/api/search?address={target}", "POST", address, **headers)

    status, text, _ = search(a)
    assert status == 200 and text.endswith("ok\n") and json.loads(text.split()[0])["hops"] == 2
    assert search(b, a.ipv4)[0] == search(a, X_Forwarded_For="10.0.0.1")[0] == 403

    assert not reload_by_command(router, router.file("conf").read_text()
                                 + f"\nweb-token-file {lab.folder}/token")
    assert search(b, a.ipv4, Authorization=f"Bearer {TOKEN}")[0] == 200
    assert search(b, a.ipv4)[0] == search(b, a.ipv4, Authorization=f"Bearer {TOKEN[:-1]}")[0] == 401
    assert TOKEN not in router.show("config")
    wait_until(lambda: search(a, target=a.ipv4)[0] == 429, "searches to be refused")
    wait_until(lambda: search(b, a.ipv4, Authorization="Bearer x")[0] == 429, "guesses to be too")


def test_many_viewers_at_one_address_leave_room_for_more(lab, dvmesh):
    a, _ = lab.lay_out("a-b")
    dvmesh(a, f"web-listen {PORT}")
    with ExitStack() as stack, a.entered():
        for _ in range(30):
            browser = [stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", PORT)))
                       for _ in range(6)]
            for connection in browser:
                connection.request("GET", "/api/status")
            assert all(each.getresponse().read().endswith(b"ok\n") for each in browser)
        assert fetch(a, "/metrics")[0] == 200


def test_slow_clients_hold_nothing_up_and_a_stop_ends_their_searches(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    a.ip("link add wlan0 up type veth peer name air", "link set air up",
         "address add 10.78.0.1/24 dev wlan0")
    router = dvmesh(a, f"""redistribute proto 4
        interface wlan0 protocol aodv
        aodv-prefix 10.78.0.0/24
        web-listen {PORT}""")
    a.ip(*(f"route add blackhole 10.1.{n // 250}.{n % 250} proto 4" for n in range(10_000)))
    with ExitStack() as stack:
        def begin(request):
            client = stack.enter_context(a.socket(socket.AF_INET, socket.SOCK_STREAM))
            client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2000)
            client.connect(("127.0.0.1", PORT))
            client.sendall(request)
            return client

        for request in [b"GET /api/routes HTTP/1.1\r\n\r\n"] * 5 + [b"GET /", b"\xff" * 9000] * 2:
            begin(request)
        dvmesh(b)
        await_reach(a, b)
        wait_until(lambda: fetch(a, "/api/routes")[1].count("\n") > 10_000, "the whole table")
        assert b" 200 " in begin(b"POST /api/search?address=10.78.0.9 HTTP/1.1\r\n\r\n").recv(100)
        assert router.stop() == 0
