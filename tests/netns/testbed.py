"""A testbed in namespaces: hosts with sshd on a management network, and a radio that all hear."""

import os
import shutil
import subprocess

from dvmesh_lab.netns import run, wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import program

SSHD_CONFIG = """HostKey {folder}/key
AuthorizedKeysFile {folder}/key.pub
PidFile none
StrictModes no
UsePAM no
PermitRootLogin prohibit-password
SetEnv HOME={own} TMPDIR={own}/tmp PATH={own}:/usr/bin:/usr/sbin
"""
IW = """#!/bin/sh
case $3 in
info) printf 'Interface wlan0\\n\\tssid {ssid}\\n\\ttype {mode}\\n\\tchannel 6 (2437 MHz)\\n' ;;
link) echo 'Joined IBSS {bssid} (on wlan0)' ;;
esac
"""


class Pis:
    """Each host sees its own folder at `shared`, as it would its own disk."""

    def __init__(self, lab, count):
        self.lab, self.folder = lab, lab.folder
        self.shared = lab.folder / "opt"
        self.shared.mkdir()
        run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", str(lab.folder / "key"))
        self.desk = lab.bare_host("desk")
        self.desk.ip("link add br0 up type bridge", "address add 192.0.2.100/24 dev br0")
        self.radio = Radio(lab)
        self.hosts = [self._add_host(number + 1) for number in range(count)]
        for index, host in enumerate(self.hosts):
            for other in self.hosts[:index]:
                self.radio.set_in_range(host, other, True)
            wait_until(lambda: ":22 " in host.run("ss", "-Hltn"), "sshd to listen")
            wait_until(lambda: host.run("ip", "address").count("scope link") == 2 and
                       "NO-CARRIER" not in host.run("ip", "link"), "the kernel to see carrier")

    def _add_host(self, number):
        host = self.lab.bare_host(f"pi{number}")
        self.desk.ip(f"link add name {host.name} up master br0 type veth peer name eth0 "
                     f"netns {host.namespace}")
        host.ip("link set lo up", "link set eth0 up", f"address add 192.0.2.{number}/24 dev eth0",
                "route add default via 192.0.2.100")
        self.radio.attach(host, address="")
        own = self.own(host)
        (own / "tmp").mkdir(parents=True)
        self.set_cell(host)
        (own / "sshd_config").write_text(SSHD_CONFIG.format(folder=self.folder, own=own))
        host.spawn(self.folder / f"{host.name}.log", "sh", "-ec",
                   f"mount -t tmpfs none /run; mkdir /run/sshd; mount --bind {own} {self.shared}; "
                   f"exec /usr/sbin/sshd -D -e -f {own}/sshd_config")
        return host

    def own(self, host):
        return self.folder / host.name

    def set_cell(self, host, ssid="mesh", mode="IBSS", bssid="02:ca:fe:00:00:01"):
        (self.own(host) / "iw").write_text(IW.format(ssid=ssid, mode=mode, bssid=bssid))
        (self.own(host) / "iw").chmod(0o755)

    def install(self):
        for host in self.hosts:
            shutil.copy(program("dvmeshd"), self.own(host))

    def _start_lab(self, *words, settings=""):
        (self.folder / "inventory.toml").write_text(f"""{settings}
            daemon = "{self.shared}/dvmeshd"
            ssh_options = ["-F", "none", "-i", "key", "-oStrictHostKeyChecking=accept-new",
                           "-oUserKnownHostsFile=known_hosts", "-oLogLevel=ERROR",
                           "-oKexAlgorithms=curve25519-sha256"]
            [hosts]
            """ + "".join(f'{host.name} = "root@192.0.2.{index + 1}"\n'
                          for index, host in enumerate(self.hosts)))
        process = subprocess.Popen(
            self.desk.command(program("dvmesh-lab"), *words, "--inventory", "inventory.toml"),
            cwd=self.folder, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        self.lab.processes.append(process)
        return process

    def survey(self):
        """Returns what it printed."""
        process = self._start_lab("survey", "--out", "site")
        output, errors = process.communicate(timeout=300)
        assert process.returncode == 0, errors
        return output

    def start(self, scenario, *flags, settings=""):
        (self.folder / "scenario.toml").write_text(scenario)
        return self._start_lab("compare", "scenario.toml", "--backend", "ssh", "--out", "out",
                               *flags, settings=settings)

    def compare(self, scenario, *flags, settings=""):
        """Returns the exit status and stderr."""
        process = self.start(scenario, *flags, settings=settings)
        errors = process.communicate(timeout=300)[1]
        return process.returncode, errors

    def programs(self, host):
        names = []
        for pid in run("ip", "netns", "pids", host.namespace).split():
            try:
                names.append(os.path.basename(os.readlink(f"/proc/{pid}/exe")))
            except OSError:
                pass
        return sorted(set(names))

    def state(self):
        return [(host.run("sh", "-c", """ip -4 -brief address; ip -brief link; ip -4 rule
                     ip -4 route show table all; nft list ruleset; cd /proc/sys/net
                     grep -rs . ipv[46]/conf ipv[46]/neigh --exclude='*_time'; true"""),
                 self.programs(host), list((self.own(host) / "tmp").iterdir()))
                for host in self.hosts]

    def await_daemons(self):
        wait_until(lambda: all("dvmeshd" in self.programs(host) for host in self.hosts),
                   "the daemons to start", 120)
