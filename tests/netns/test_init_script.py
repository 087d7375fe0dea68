"""Debian's init script and log rotation, with dvmeshd in babeld's place."""

import re
import signal
from pathlib import Path

from dvmesh_lab.netns import wait_until
from dvmesh_lab.routers import program
from helpers import attempt, await_learnt, await_reach, learnt

# The shell stays as process 1, to reap the daemon. Whatever is left dies with it.
MACHINE = """set -e
for folder in /run /var/lib/babeld /var/log; do mount -t tmpfs -o mode=755 none $folder; done
mount --bind "$1" /etc/babeld.conf
mount --bind "$2" /etc/default/babeld
echo ready
while :; do sleep 600; done"""


class Machine:
    """Private mounts and process ids, in a host's network."""

    def __init__(self, host, config):
        self.host = host
        conf, default, log = (host.lab.folder / f"init.{end}" for end in ("conf", "default", "log"))
        conf.write_text(config)
        default.write_text('INTERFACES="to-b"\nDAEMON_ARGS="-S /var/lib/babeld/state"\n')
        holder = host.spawn(log, "unshare", "--mount", "--propagation=private", "--pid",
                            "--kill-child", "--mount-proc", "bash", "-c", MACHINE, "-", conf,
                            default)
        wait_until(lambda: "ready" in log.read_text(), "the private mounts")
        self.proc = f"/proc/{holder.pid}"

    def attempt(self, *words):
        return attempt(self.host, "nsenter", f"--mount={self.proc}/ns/mnt",
                       f"--pid={self.proc}/ns/pid_for_children", *words)

    def run(self, *words):
        done = self.attempt(*words)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def file(self, path):
        return Path(f"{self.proc}/root{path}")

    def service(self, action):
        return self.attempt("/etc/init.d/babeld", action).returncode


def test_debians_scripts_run_dvmeshd_in_place_of_babeld(lab, dvmesh):
    a, b = lab.lay_out("a-b")
    dvmesh(b)
    machine = Machine(a, "default type wired hello-interval 1\n")
    pid, state, log, old_log = map(machine.file, (
        "/run/babeld.pid", "/var/lib/babeld/state", "/var/log/babeld.log", "/var/log/babeld.log.1"))
    not_running = 3

    machine.service("start")
    await_reach(a, b)
    machine.service("stop")
    seqno = int(state.read_text())
    machine.run("mount", "--bind", program("dvmeshd"), "/usr/sbin/babeld")
    assert machine.service("status") == not_running

    machine.service("start")
    assert machine.service("status") == 0
    wait_until(lambda: int(state.read_text()) != seqno, "a block of numbers to be reserved")
    first = pid.read_text()
    assert f" {first}\n" in a.run(program("dvmeshctl"), "status")
    await_reach(a, b)
    machine.service("start")
    assert pid.read_text() == first

    log.rename(old_log)
    rotation = Path("/etc/logrotate.d/babeld").read_text()
    machine.run("sh", "-c", re.search(r"postrotate(.*)endscript", rotation, re.S)[1])
    wait_until(log.exists, "a new log")
    machine.run("sh", "-c", f"kill -{signal.SIGUSR1.value} {first}")
    wait_until(lambda: "(installed)" in log.read_text(), "the tables in the new log")
    assert "found neighbour" in old_log.read_text() and "My id" not in old_log.read_text()
    # A neighbour's request may have raised it further.
    assert 1 <= (int(re.search(r"My id \S+ seqno (\d+)", log.read_text())[1]) - seqno) % 65536 < 9

    assert "failed" not in machine.run("/etc/init.d/babeld", "restart")
    assert machine.service("status") == 0 and pid.read_text() != first
    await_reach(a, b)

    machine.service("stop")
    assert machine.service("status") == not_running
    assert not pid.exists() and state.exists() and learnt(a) == set()
    await_learnt(b, a.ipv4, False)
    # Nobody sees a daemon's exit status, so the log is the only sign of a sanitizer's report.
    assert not re.search("Sanitizer|runtime error", old_log.read_text() + log.read_text())
