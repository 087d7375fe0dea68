"""Installing as a user would, on a machine with no checkout, and running under its systemd."""

import json
import os
from contextlib import ExitStack
from http.client import HTTPConnection

import pytest
from dvmesh_lab.netns import run, wait_until
from dvmesh_lab.radio import Radio
from helpers import await_learnt, await_reach, learnt, network_settings
from machine import ROOT, Machine
from traffic import Stream

from conftest import AODV

# Timers are long, so that a slow restart breaks nothing.
BABEL = "default type wired hello-interval 30\n"
CLOUD = ("aodv-active-route-timeout 60\naodv-prefix 10.77.1.0/24\nmesh-prefix 10.77.0.0/16\n"
         + AODV)
MAKE = f"make --silent --jobs={os.cpu_count()}"


def clone(machine):
    """From a repository of its own, so that changes which are not yet committed are tested too."""
    origin = machine.host.lab.folder / "origin.git"
    git = ("git", f"--git-dir={origin}", f"--work-tree={ROOT}", "-c", "user.name=test",
           "-c", "user.email=test@dvmesh.invalid", "-c", "commit.gpgsign=false")
    run("git", "init", "--bare", str(origin))
    run(*git, "add", "--all")
    run(*git, "commit", "--no-verify", "--message=Everything")
    machine.run("git", "clone", "file:///mnt/origin.git", "/srv/dvmesh")


def configure(machine, text):
    machine.run("sh", "-ec", 'mkdir -p /etc/dvmesh; printf %s "$0" >/etc/dvmesh/dvmesh.conf', text)


def service(machine, name):
    return machine.run("systemctl", "show", "--value", "--property", name, "dvmesh").strip()


def status(machine):
    return json.loads(machine.run("dvmeshctl", "--json", "status"))


def test_a_clone_installs_routes_and_uninstalls(lab, dvmesh):
    a, b, c = lab.lay_out("a-b b-c")
    dvmesh(a), dvmesh(c)
    with Machine(b) as machine:
        clone(machine)
        machine.shell(f"cd /srv/dvmesh; {MAKE} CFLAGS=-O0 LDFLAGS=-Wl,-rpath,/chosen install")
        machine.shell("cd /srv/dvmesh; make install DESTDIR='/srv/a stage' PREFIX=/opt/mesh")
        staged = machine.shell("cd '/srv/a stage'; find . -type f").split()
        assert {"./opt/mesh/sbin/dvmeshd", "./opt/mesh/bin/dvmeshctl", "./opt/mesh/bin/dvmesh-lab",
                "./opt/mesh/share/man/man5/dvmesh.conf.5"} <= set(staged)
        assert all(path.startswith("./opt/mesh/") for path in staged)
        assert machine.attempt("grep", "-r", "a stage", "/srv/a stage").returncode == 1
        assert "[/chosen]" in machine.run("readelf", "--dynamic", "/usr/local/sbin/dvmeshd")
        machine.run("mv", "/srv/dvmesh", "/srv/moved")

        configure(machine, "interface to-* type wired hello-interval 1\n")
        machine.shell("systemd-sysusers dvmesh.conf; systemctl enable --now dvmesh")
        await_reach(a, c)
        assert "five-pi-failover" in machine.run("dvmesh-lab", "scenarios")

        machine.shell("systemctl disable --now dvmesh; cd /srv/moved; make uninstall")
        machine.shell("cd /srv/moved; make uninstall DESTDIR='/srv/a stage' PREFIX=/opt/mesh")
        assert machine.shell("find '/srv/a stage' -type f -o -name '*dvmesh*'") == ""
        assert machine.shell("find /usr/local/*bin /usr/local/share -name 'dvmesh*'") == ""


@pytest.fixture
def site(lab, dvmesh):
    """A border, yet to be installed, between a Babel server and an AODV node."""
    server = lab.host("server")
    border, node = lab.host("border", 1), lab.host("node", 1)
    lab.wire(server, border)
    Radio(lab).lay_out("border-node")
    dvmesh(server, base=BABEL), dvmesh(node, base=CLOUD)
    with Machine(border) as machine:
        yield server, machine, node


def install_packages(machine):
    clone(machine)
    machine.shell("cd /srv/dvmesh; DEB_BUILD_OPTIONS='noopt noautodbgsym' DEB_CFLAGS_STRIP=-g "
                  "make deb; mv build/deb/*.deb /srv; rm -r /srv/dvmesh")
    assert "python" not in machine.shell("dpkg-deb --field /srv/dvmesh_*.deb Depends Recommends")
    machine.shell("dpkg --install /srv/*.deb")
    assert machine.shell("dpkg-query --show -f '${db:Status-Status}' babeld") == "installed"
    assert machine.shell("systemd-analyze verify --man=no dvmesh.service "
                         "dvmesh-adhoc@wlan0.service 2>&1") == ""
    assert (service(machine, "ActiveState"), service(machine, "UnitFileState")) == (
        "inactive", "disabled")
    assert "five-pi-failover" in machine.run("dvmesh-lab", "scenarios")


def assert_replaces_the_daemon(machine, script):
    old = service(machine, "MainPID")
    machine.shell(script.replace("PID", old))
    wait_until(lambda: service(machine, "MainPID") not in (old, "0")
               and service(machine, "ActiveState") == "active", f"a new daemon after {script}")
    assert status(machine)["resumed"]


def assert_a_bad_file_changes_nothing(machine, good):
    pid = service(machine, "MainPID")
    configure(machine, good + "no-such-word\n")
    assert machine.attempt("systemctl", "reload", "dvmesh").returncode != 0
    assert "keeps running" in machine.shell("dpkg --install /srv/dvmesh_*.deb 2>&1")
    configure(machine, good + "interface added\n")
    machine.run("systemctl", "reload", "dvmesh")
    assert "added" in machine.run("dvmeshctl", "interfaces")
    assert service(machine, "MainPID") == pid


def test_the_package_routes_and_loses_nothing_until_it_is_stopped(site):
    """One story, since building the package is most of its cost."""
    server, machine, node = site
    border = machine.host
    config = BABEL + CLOUD + "interface to-server\nlog-file /var/log/dvmesh/log\nweb-listen 80\n"
    settings, rules = network_settings(border), border.ip("rule")
    install_packages(machine)
    configure(machine, config)
    machine.run("systemctl", "enable", "--now", "dvmesh")
    assert not status(machine)["resumed"]
    assert machine.run("stat", "-c%U", f"/proc/{service(machine, 'MainPID')}/task") == "dvmesh\n"
    wait_until(lambda: server.ping(node.ipv4), "a ping across the border")
    with border.entered():
        web = HTTPConnection("127.0.0.1", timeout=60)
        web.request("GET", "/metrics")
    assert b"dvmesh_" in web.getresponse().read()
    web.close()

    with ExitStack() as stack:
        streams = [stack.enter_context(Stream(*way)) for way in ((server, node), (node, server))]
        assert_a_bad_file_changes_nothing(machine, config)
        for script in ("systemctl restart dvmesh", "dpkg --install /srv/dvmesh_*.deb",
                       "dvmeshctl handover", "kill -KILL PID"):
            assert_replaces_the_daemon(machine, script)
            streams[0].await_arrivals(20)
        for stream in streams:
            stream.assert_nothing_lost()

    for script in ("systemctl stop dvmesh", "dpkg --purge dvmesh-lab dvmesh"):
        machine.run("systemctl", "start", "dvmesh")
        await_learnt(border, server.ipv4)
        machine.shell(script)
        assert (learnt(border, "table all"), border.ip("rule")) == (set(), rules)
        assert network_settings(border) == settings
    assert machine.shell("find /etc /var/lib /var/log -maxdepth 4 -name 'dvmesh*'") == ""
