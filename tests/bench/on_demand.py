"""What on-demand routing costs: a first packet, forwarding speed, and a sensor's report."""

import json
import select
import signal
import socket
import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass

from dvmesh_lab.netns import Host, Lab, LabError, wait_until
from dvmesh_lab.radio import Radio
from dvmesh_lab.routers import Dvmesh

from .footprint import IdleCost, measure_idle_cost
from .stream import PORT, udp_listener

CLOUD = "interface wlan0 protocol aodv\naodv-reboot-wait 0\n"
DSR = "interface wlan0 protocol dsr\n"
MESH = "aodv-prefix 10.77.1.0/24\nmesh-prefix 10.77.0.0/16\n"
SENSOR = ("interface wlan0 protocol aodv\n" + MESH
          + "aodv-relay false\naodv-hello false\naodv-ttl-start 3\n")
RECORD_OF_USE = """table netdev least {
    set used { type ipv4_addr . ipv4_addr; flags dynamic; timeout 4s; }
    chain out {
        type filter hook egress device wlan0 priority 0;
        update @used { ip saddr . ip daddr }
    }
}"""


def radio_line(lab: Lab, hops: int) -> list[Host]:
    return Radio(lab).lay_out(" ".join(f"n{number}-n{number + 1}" for number in range(hops)))


def ring_timers_s(hops: int) -> float:
    """How long the default expanding ring waits before it sends a request that gets that far."""
    return sum(2 * 0.04 * (ttl + 2) for ttl in (1, 3, 5, 7) if ttl < hops)


def first_packet_s(hops: int, config: str = CLOUD) -> float:
    """One way, on a network that has never carried anything."""
    with Lab() as lab:
        line = radio_line(lab, hops)
        for host in line:
            Dvmesh(host, config)
        with udp_listener(line[-1]) as listener, udp_listener(line[0]) as sender:
            start = time.monotonic()
            sender.sendto(b"first", (line[-1].ipv4, PORT))
            listener.recv(100)
            return time.monotonic() - start


def iperf_bits_per_s(source: Host, sink: Host, options: list[str]) -> float:
    server = sink.spawn(sink.lab.folder / "iperf.log", "iperf3", "--server", "--one-off")
    wait_until(lambda: ":5201" in sink.run("ss", "-Hltn"), "iperf3 to listen")
    result = json.loads(source.run("iperf3", "--json", "--time", "3", "-c", sink.ipv4, *options))
    server.wait(60)
    return float(result["end"]["sum_received"]["bits_per_second"])


def add_static_routes(line: list[Host]) -> None:
    first, relay, last = line
    for host in line:
        for knob, value in (("all/forwarding", 1), ("all/send_redirects", 0),
                            ("wlan0/send_redirects", 0)):
            host.sysctl(f"ipv4/conf/{knob}", value)
    first.ip(f"route add {last.ipv4} via {relay.ipv4}")
    last.ip(f"route add {first.ipv4} via {relay.ipv4}")


def start_aodv(line: list[Host], config: str = "") -> None:
    for host in line:
        Dvmesh(host, CLOUD + config)


def record_use_only(line: list[Host]) -> None:
    """The least that any AODV needs if the kernel forwards: to know which routes are in use."""
    add_static_routes(line)
    for host in line:
        host.nft(RECORD_OF_USE)


def add_policy_rule_only(line: list[Host]) -> None:
    """Any rule takes the kernel off its fast path for route lookups."""
    add_static_routes(line)
    for host in line:
        host.ip("rule add priority 655 lookup 6540")


def throughput_ratio(set_up: Callable[[list[Host]], None], options: list[str], pairs: int) -> float:
    """Over two hops, against static routes on a second, like network, measured in turn."""
    with Lab() as routed_lab, Lab() as static_lab:
        routed, static = radio_line(routed_lab, 2), radio_line(static_lab, 2)
        set_up(routed)
        add_static_routes(static)
        return statistics.median(iperf_bits_per_s(routed[0], routed[-1], options)
                                 / iperf_bits_per_s(static[0], static[-1], options)
                                 for _ in range(pairs))


@dataclass
class Forwarding:
    bits_per_s: float
    static_bits_per_s: float
    relay_us: float  # of CPU, for each packet


def dsr_forwarding(options: list[str]) -> Forwarding:
    """Over two hops, and then with static routes on the same network."""
    with Lab() as lab:
        line = radio_line(lab, 2)
        routers = [Dvmesh(host, DSR) for host in line]
        bits_per_s = iperf_bits_per_s(line[0], line[-1], options)
        relay_us = 1e6 * routers[1].cpu_seconds() / routers[1].ask("status")["dsr"]["sent"]["data"]
        for router in routers:
            router.stop()
        add_static_routes(line)
        return Forwarding(bits_per_s, iperf_bits_per_s(line[0], line[-1], options), relay_us)


def idle_cost(watch_s: float) -> IdleCost:
    """On a line that has carried a packet, once its routes have been forgotten."""
    with Lab() as lab:
        line = radio_line(lab, 2)
        for host in line:  # Router solicitations would count as the daemon's traffic.
            host.sysctl("ipv6/conf/wlan0/disable_ipv6", 1)
        routers = [Dvmesh(host, CLOUD) for host in line]
        wait_until(lambda: line[0].ping(line[-1].ipv4), "a route")
        wait_until(lambda: not any(router.ask("routes") or router.ask("neighbours")
                                   for router in routers), "the routes to be forgotten", 120)
        return measure_idle_cost(list(routers), watch_s)


@dataclass
class Load:
    cpu_share: float  # of the busiest daemon
    new_searches: int
    lost: int
    longest_round_s: float  # If the sender stalls for long, routes are right to expire.


def many_destinations(count: int, watch_s: int) -> Load:
    """Each gets a packet a second, over two hops. They are all addresses of the last host."""
    targets = [f"10.77.{1 + number // 250}.{1 + number % 250}" for number in range(count)]
    config = CLOUD + "aodv-prefix 10.77.0.0/16\naodv-rreq-ratelimit 500\naodv-ttl-start 2\n"
    rounds_s: list[float] = []
    with Lab() as lab:
        line = radio_line(lab, 2)
        line[-1].ip(*(f"address add {target}/32 dev lo" for target in targets))
        routers = [Dvmesh(host, config) for host in line]
        with udp_listener(line[0]) as sender, udp_listener(line[-1]) as listener:
            def lost_in_a_second() -> int:
                began, arrived = time.monotonic(), 0
                for number, target in enumerate(targets):
                    if (early_s := began + number / count - time.monotonic()) > 0:
                        time.sleep(early_s)
                    sender.sendto(b"data", (target, PORT))
                    while select.select([listener], [], [], 0)[0]:
                        arrived += bool(listener.recv(100))
                rounds_s.append(time.monotonic() - began)
                return count - arrived

            def searches() -> int:
                return int(routers[0].ask("status")["aodv"]["searches"])

            wait_until(lambda: lost_in_a_second() == 0 and lost_in_a_second() == 0, "all routes")
            searched, began = searches(), time.monotonic()
            cpu_s = [router.cpu_seconds() for router in routers]
            lost = sum(lost_in_a_second() for _ in range(watch_s))
            busiest_s = max(router.cpu_seconds() - old for router, old in zip(routers, cpu_s))
            return Load(busiest_s / (time.monotonic() - began), searches() - searched, lost,
                        max(rounds_s[-watch_s:]))


@dataclass
class Report:
    seconds: float
    sensor_frames: int
    all_frames: int


def frames_sent(host: Host) -> int:
    return int(json.loads(host.run("ip", "-j", "-s", "link", "show", "wlan0"))
               [0]["stats64"]["tx"]["packets"])


def kill_and_forget(router: Dvmesh) -> None:
    """Its next start will be cold. Only the state file is left."""
    router.stop(signal.SIGKILL)
    router.file("pid.resume").unlink()


def cut_power(sensor: Dvmesh) -> None:
    """What the daemon put in the kernel is lost too."""
    kill_and_forget(sensor)
    sensor.host.ip("link set wlan0 down", "link del dvmesh0")
    sensor.host.ip("rule flush protocol 42")


def send_report(sensor: Dvmesh, server: Host, listener: socket.socket) -> float:
    """Powers the sensor up, sends one datagram as soon as it can, and cuts the power."""
    with udp_listener(sensor.host) as sender:
        sensor.host.ip("link set wlan0 up")
        start = time.monotonic()
        sensor.launch()
        while True:
            try:
                sender.sendto(b"report", (server.ipv4, PORT))
                break
            except OSError as error:
                if time.monotonic() > start + 60:
                    raise LabError(f"the sensor cannot send: {error}") from error
                time.sleep(0.001)
        listener.recv(100)
        seconds = time.monotonic() - start
    cut_power(sensor)
    return seconds


def sensor_reports(count: int, sleep_s: float) -> list[Report]:
    """A leaf, two radio hops from a border, reports to a host on the backbone."""
    with Lab() as lab:
        server = lab.host("server")
        stations = [lab.host(name, subnet=1) for name in ("border", "relay", "sensor")]
        border, relay, leaf = stations
        lab.wire(server, border)
        Radio(lab).lay_out("border-relay relay-sensor")
        for host in stations:
            host.sysctl("ipv6/conf/wlan0/disable_ipv6", 1)
        Dvmesh(server, "")
        Dvmesh(border, CLOUD + MESH)
        Dvmesh(relay, CLOUD + MESH)
        sensor = Dvmesh(leaf, SENSOR)
        sensor.stop()
        wait_until(lambda: border.gateway_towards(server.ipv4), "the backbone")

        reports = []
        with udp_listener(server) as listener:
            for _ in range(count):
                before = [frames_sent(host) for host in stations]
                seconds = send_report(sensor, server, listener)
                time.sleep(sleep_s)
                frames = [frames_sent(host) - old for host, old in zip(stations, before)]
                reports.append(Report(seconds, frames[-1], sum(frames)))
        return reports
