"""Measures dvmeshd beside babeld and BIRD, and its stability in the simulator, in one run."""

import argparse
import itertools
import math
import os
import shlex
import statistics
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import TypeVar

from dvmesh_lab.experiment.plan import make_plan
from dvmesh_lab.netns import Host, LabError, run, run_program
from dvmesh_lab.routers import Babeld, Bird, Dvmesh

from . import (big_table, footprint, group_relay, lost_neighbour, newcomer, on_demand, outages,
               reactions, real_map, sim_settling, sim_sweep, walk)
from .footprint import Starter

T = TypeVar("T")
# For each measure, each daemon's figure.
Panels = dict[str, dict[str, float]]

BABELD_CONFIG = "default type wired hello-interval 1 update-interval 16\n"
CONTESTANTS: dict[str, Starter] = {
    "dvmesh": lambda host: Dvmesh(host, BABELD_CONFIG),
    "babeld": lambda host: Babeld(host, BABELD_CONFIG),
    "bird": lambda host: Bird(host, "type wired; hello interval 1 s; update interval 16 s;"),
}
WITH_DEFAULT_TIMERS: dict[str, Starter] = {
    name: partial(start, link_type="wired", config="") for name, start in
    (("dvmesh", outages.babel), ("babeld", outages.babeld), ("bird", outages.bird))}
SCALING_ROUTES = (10_000, 100_000, 1_000_000)
NEWCOMER_ROUTES = 100_000
CROWD = 300
LOADS: dict[str, list[str]] = {"TCP": [], "64-byte UDP": ["--udp", "-b0", "-l64"]}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def report_row(panels: Panels, title: str, values: dict[str, float]) -> None:
    panels[title] = values
    peers = [value for name, value in values.items() if name != "dvmesh"]
    ratio = (f"  {values['dvmesh'] / min(peers):.2g} of the best peer's"
             if peers and "dvmesh" in values else "")
    print(f"{title:36}" + "".join(f"{name:>8} {value:<7.3g}" for name, value in values.items())
          + ratio, flush=True)


def medians(results: dict[str, list[T]], measure: Callable[[T], float]) -> dict[str, float]:
    return {name: statistics.median(map(measure, runs)) for name, runs in results.items()}


def together(trial: Callable[[Starter], T], daemons: list[str], runs: int) -> dict[str, list[T]]:
    """The daemons of one run have a network each, and share whatever disturbs the machine."""
    starters = [WITH_DEFAULT_TIMERS[name] for name in daemons]
    with outages.side_by_side() as pool:
        results = [pool.map(trial, starters, chunksize=1) for _ in range(runs)]
    return dict(zip(daemons, map(list, zip(*results))))


def report_big_table(panels: Panels, count: int, daemons: list[str], runs: int) -> None:
    print(f"\nBig table, median of {runs}", flush=True)
    costs: dict[str, list[big_table.Cost]] = {name: [] for name in daemons}
    kernel_s: dict[str, list[float]] = {"adding and deleting": [], "adding and holding": []}
    for _ in range(runs):
        for holds, seconds in enumerate(kernel_s.values()):
            seconds.append(big_table.kernel_alone(count, bool(holds)))
        for name in daemons:
            try:
                costs[name].append(big_table.measure(CONTESTANTS[name], count))
            except LabError as error:  # On a busy machine, a peer may never catch up.
                if name == "dvmesh":
                    raise
                print(f"A run of {name} is left out: {error}", flush=True)
    costs = {name: finished for name, finished in costs.items() if finished}
    report_row(panels, f"{count:,} routes: CPU seconds", medians(costs, lambda cost: cost.cpu_s))
    report_row(panels, f"{count:,} routes: bytes a route",
               medians(costs, lambda cost: cost.bytes_per_route))
    for work, median_s in medians(kernel_s, float).items():
        print(f"The kernel alone, {work}: {median_s:.2f} s")
    for name in costs:
        rounds = (max(phase) for phase in zip(*(cost.rounds for cost in costs[name])))
        print(f"Most rounds for {name} to learn, refresh, retract: " + ", ".join(map(str, rounds)))


def report_scaling(runs: int) -> None:
    print(f"\ndvmesh's cost for each route, median of {runs}")
    print(f"{'routes':>10}{'CPU us':>10}{'kernel us':>11}{'bytes':>8}", flush=True)
    start = partial(Dvmesh, config=f"default type wired\nmax-prefixes {2 * max(SCALING_ROUTES)}\n")
    for count in SCALING_ROUTES:
        kernel_s = statistics.median(big_table.kernel_alone(count, True) for _ in range(runs))
        costs = [big_table.measure(start, count) for _ in range(runs)]
        print(f"{count:10,}{statistics.median(cost.cpu_s for cost in costs) / count * 1e6:10.1f}"
              f"{kernel_s / count * 1e6:11.1f}"
              f"{statistics.median(cost.bytes_per_route for cost in costs):8.0f}", flush=True)


def report_newcomer(daemons: list[str]) -> None:
    print(f"\n{NEWCOMER_ROUTES:,} routes from dvmesh to a daemon that has just started", flush=True)
    for name in daemons:
        arrival = newcomer.send_table(WITH_DEFAULT_TIMERS[name], NEWCOMER_ROUTES)
        print(f"{name:8}in its kernel after {arrival.seconds:.1f} s and {arrival.packets} packets, "
              f"of which it dropped {arrival.dropped}; our longest gap between Hellos was "
              f"{arrival.hello_share:.2f} of the interval", flush=True)


def report_lost_neighbour(daemons: list[str], runs: int) -> None:
    print(f"\n{NEWCOMER_ROUTES:,} routes move to another neighbour, median of {runs}", flush=True)
    for name in daemons:
        try:
            seconds = statistics.median(lost_neighbour.measure(CONTESTANTS[name], NEWCOMER_ROUTES)
                                        for _ in range(runs))
            print(f"{name}: {seconds:.2f} s", flush=True)
        except LabError as error:
            print(f"{name}: {error}", flush=True)
    for uses_objects, name in enumerate(("plain routes", "nexthop objects")):
        seconds = statistics.median(lost_neighbour.kernel_alone(NEWCOMER_ROUTES, bool(uses_objects))
                                    for _ in range(runs))
        print(f"The kernel alone, with {name}: {seconds:.2f} s", flush=True)


def report_cold_start(panels: Panels, daemons: list[str], runs: int) -> None:
    print(f"\nTen nodes in a line, median of {runs}", flush=True)
    report_row(panels, "Cold start: seconds", medians(
        {name: [footprint.cold_start_s(WITH_DEFAULT_TIMERS[name]) for _ in range(runs)]
         for name in daemons}, float))


def report_grid(panels: Panels, daemons: list[str], runs: int) -> None:
    print(f"\nA node of a settled 3x3 grid, median of {runs}", flush=True)
    results = together(footprint.settled_grid, daemons, runs)
    report_row(panels, "Settled: control bytes a second", medians(results, lambda r: r.bytes_per_s))
    report_row(panels, "Settled: wake-ups a second", medians(results, lambda r: r.wake_ups_per_s))
    report_row(panels, "Settled: private KiB", medians(results, lambda r: r.private_kib))


def report_crowds(panels: Panels, daemons: list[str], runs: int) -> None:
    print(f"\nThe first 96 s among {CROWD} neighbours, median of {runs}", flush=True)
    for what, devices in (("neighbours", 1), ("interfaces", CROWD)):
        trial = partial(footprint.crowded_cpu_s, count=CROWD, devices=devices)
        report_row(panels, f"{CROWD} {what}: CPU seconds",
                   medians(together(trial, daemons, runs), float))


def report_size() -> None:
    builds = {"no-web": ["WEB=0"],
              "small": ["WEB=0", "CFLAGS=-Os -flto", "LDFLAGS=-Wl,-z,pack-relative-relocs"]}
    print()
    for name, flags in builds.items():
        folder = Path(os.environ.get("DVMESH_BUILD", "build"), name)
        run("make", f"-j{os.cpu_count()}", *flags, f"BUILD={folder}", f"{folder}/dvmeshd")
        run("strip", "-o", f"{folder}/stripped", f"{folder}/dvmeshd")
        print(f"dvmeshd, stripped, with {shlex.join(flags)}: "
              f"{(folder / 'stripped').stat().st_size / 1024:.0f} KiB")


def report_aodv_upkeep() -> None:
    load = on_demand.many_destinations(1000, watch_s=60)
    print(f"\nAODV with 1,000 destinations in use: {100 * load.cpu_share:.2f}% of a core, "
          f"{load.new_searches} new searches, {load.lost} packets lost; the slowest round "
          f"took {load.longest_round_s:.1f} s", flush=True)
    idle = on_demand.idle_cost(watch_s=60)
    print(f"AODV when idle: {idle.bytes_per_s:.0f} bytes and {idle.wake_ups_per_s:.3f} wake-ups a "
          f"second, {idle.private_kib:.0f} KiB of private memory", flush=True)


def report_aodv(runs: int) -> None:
    print(f"\nAODV, median of {runs}", flush=True)
    for hops in (2, 8):
        delay_s = statistics.median(on_demand.first_packet_s(hops) for _ in range(runs))
        print(f"First packet over {hops} hops: {delay_s * 1000:.0f} ms, of which the ring's timers "
              f"are {on_demand.ring_timers_s(hops) * 1000:.0f} ms", flush=True)
    reports = on_demand.sensor_reports(runs, sleep_s=25)
    print(f"A sensor's report: {statistics.median(r.seconds for r in reports) * 1000:.0f} ms from "
          f"starting the daemon; {statistics.median(r.sensor_frames for r in reports):.0f} frames "
          f"from the sensor, {statistics.median(r.all_frames for r in reports):.0f} in all")


def report_forwarding(runs: int) -> None:
    networks: dict[str, Callable[[list[Host]], None]] = {
        "AODV": on_demand.start_aodv,
        "AODV without fast failover": partial(on_demand.start_aodv, config="fast-failover false"),
        "Static routes and a record of their use": on_demand.record_use_only,
        "Static routes and one policy rule": on_demand.add_policy_rule_only}
    print(f"\nThroughput over 2 hops against static routes, median of {runs}", flush=True)
    for name, set_up in networks.items():
        print(f"{name}: " + ", ".join(
            f"{load} {on_demand.throughput_ratio(set_up, options, runs):.2f}"
            for load, options in LOADS.items()), flush=True)


def report_dsr(runs: int) -> None:
    print(f"\nDSR, median of {runs}", flush=True)
    delay_s = statistics.median(on_demand.first_packet_s(8, on_demand.DSR) for _ in range(runs))
    print(f"First packet over 8 hops: {delay_s * 1000:.0f} ms", flush=True)
    for name, options in LOADS.items():
        costs = [on_demand.dsr_forwarding(options) for _ in range(runs)]
        print(f"{name} over 2 hops: {statistics.median(c.bits_per_s for c in costs) / 1e6:.0f} "
              f"Mbit/s, against {statistics.median(c.static_bits_per_s for c in costs) / 1e6:.0f} "
              f"with static routes; the relay takes "
              f"{statistics.median(c.relay_us for c in costs):.1f} us a packet", flush=True)


def report_multicast(runs: int) -> None:
    print("\nOne relay: payload  multicast/s  its CPU, us/packet  kernel unicast/s")
    for size in (64, 1200):
        rates = group_relay.relay_rates(size, rounds=runs)
        print(f"{size:18}  {rates.multicast_per_s:11.0f}  {rates.relay_cpu_us:18.1f}  "
              f"{rates.unicast_per_s:16.0f}")


def report_trials(title: str, table: dict[str, dict[str, outages.Trial]], runs: int,
                  summarise: Callable[[list[outages.Outage]], str]) -> None:
    columns = list(dict.fromkeys(name for row in table.values() for name in row))

    def print_row(label: str, cells: Iterable[str]) -> None:
        print(f"{label:24}" + "".join(f"{cell:>24}" for cell in cells), flush=True)

    print(f"\n{title}")
    print_row("", columns)
    with outages.side_by_side() as pool:
        results = {trial: [pool.apply_async(trial.run) for _ in range(runs)]
                   for row in table.values() for trial in row.values()}
        for label, row in table.items():
            print_row(label, (summarise([pending.get() for pending in results[row[name]]])
                              if name in row else "" for name in columns))


def summarise_outages(runs: list[outages.Outage]) -> str:
    seconds = [run.seconds for run in runs]
    return f"{statistics.median(seconds):.2f} / {max(seconds):.2f} / {max(r.lost for r in runs)}"


def summarise_delivery(runs: list[outages.Outage]) -> str:
    shares = [100 * (1 - run.lost / run.sent) for run in runs]
    error = statistics.stdev(shares) / len(shares) ** 0.5 if len(shares) > 1 else math.nan
    return f"{statistics.mean(shares):.1f} +- {error:.1f}"


def report_outages(runs: int, beginning: str) -> None:
    events = {name: row for name, row in outages.EVENTS.items() if name.startswith(beginning)}
    report_trials(f"Outages in {runs} runs: median s / longest s / most packets lost",
                  events, runs, summarise_outages)


def report_poor_links(runs: int) -> None:
    report_trials(f"Percent delivered with and without fast failover: mean of {runs} runs, and its "
                  "standard error", outages.POOR_LINKS, runs, summarise_delivery)


def report_big_tables(panels: Panels, counts: list[int], daemons: list[str], runs: int) -> None:
    for count in counts:
        report_big_table(panels, count, daemons, runs)


def report_sweep(options: argparse.Namespace) -> None:
    axes = options.engines, options.megabits, options.nodes, options.motions, options.loads
    cases = dict.fromkeys(itertools.starmap(sim_sweep.Case, itertools.product(*axes)))
    sim_sweep.report(list(cases), options.runs or 10, options.jobs)


def report_maps(paths: list[Path], runs: int, report: Callable[[Path, int], None]) -> None:
    if not paths:
        print("\nA benchmark of real maps is left out: name some with --maps")
    for path, seed in itertools.product(paths, range(1, runs + 1)):
        report(path, seed)


def add_stability_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("sweep").add_argument
    add("--engines", nargs="+", choices=sim_sweep.ENGINES, default=sim_sweep.ENGINES)
    add("--megabits", nargs="+", type=positive, default=sim_sweep.MEGABITS)
    add("--nodes", nargs="+", type=positive, default=sim_sweep.NODES)
    add("--motions", nargs="+", choices=sim_sweep.MOTIONS, default=sim_sweep.MOTIONS)
    add("--loads", nargs="+", choices=sim_sweep.LOADS, default=list(sim_sweep.LOADS))
    add("--jobs", type=positive, default=len(os.sched_getaffinity(0)), help="trials at once")
    add = parser.add_argument_group("maps and real-maps").add_argument
    add("--maps", nargs="+", type=Path, default=[], metavar="FILE",
        help="meshnet-lab's JSON or NetJSON")
    add("--short", action="store_true", help="3 minutes for each real daemon, in place of 9")


def main() -> None:
    panels: Panels = {}
    options = argparse.Namespace()
    benchmarks: dict[str, Callable[[], None]] = {
        "big-table": lambda: report_big_tables(panels, options.routes, options.daemons,
                                               options.runs or 1),
        "scaling": lambda: report_scaling(options.runs or 1),
        "newcomer": lambda: report_newcomer(options.daemons),
        "lost-neighbour": lambda: report_lost_neighbour(options.daemons, options.runs or 1),
        "cold-start": lambda: report_cold_start(panels, options.daemons, options.runs or 5),
        "crowds": lambda: report_crowds(panels, options.daemons, options.runs or 1),
        "grid": lambda: report_grid(panels, options.daemons, options.runs or 1),
        "size": report_size,
        "aodv": lambda: report_aodv(options.runs or 5),
        "forwarding": lambda: report_forwarding(options.runs or 5),
        "aodv-upkeep": report_aodv_upkeep,
        "dsr": lambda: report_dsr(options.runs or 5),
        "multicast": lambda: report_multicast(options.runs or 3),
        "outages": lambda: report_outages(options.runs or 3, options.event),
        "loss": lambda: report_poor_links(options.runs or 6),
        "reactions": lambda: reactions.report(options.runs or 1),
        "walk": lambda: walk.report(options.runs or 3),
        "sweep": lambda: report_sweep(options),
        "dense": lambda: sim_settling.report_dense(options.runs or 3),
        "maps": lambda: report_maps(options.maps, options.runs or 1, sim_settling.report_map),
        "real-maps": lambda: report_maps(
            options.maps, options.runs or 1,
            lambda path, seed: real_map.report(path, options.daemons, seed, options.short)),
    }
    parser = argparse.ArgumentParser(prog="make bench BENCH_FLAGS=", description=__doc__)
    parser.add_argument("--routes", type=positive, nargs="+", default=[20_000, 100_000],
                        help="for big tables")
    parser.add_argument("--daemons", nargs="+", choices=CONTESTANTS, default=list(CONTESTANTS),
                        help="for all but outages")
    parser.add_argument("--runs", type=positive,
                        help="or seeds; default: 10 for the sweep, 5 for cold starts, AODV, "
                             "forwarding and DSR, 3 for outages, multicast, walk and dense, 6 "
                             "for loss, else 1")
    parser.add_argument("--only", nargs="+", choices=benchmarks, default=list(benchmarks))
    parser.add_argument("--event", default="", help="only outages whose names begin so")
    parser.add_argument("--plot", type=Path, metavar="FILE",
                        help="draw the figures that have peers; needs matplotlib")
    add_stability_flags(parser)
    parser.parse_args(namespace=options)
    for path in options.maps:
        make_plan(sim_settling.on_map(path), 1)  # Now, so that a bad one does not waste a run.
    if options.plot:
        from .plot import draw  # Now, so that its absence does not waste a run.
    for name in options.only:
        benchmarks[name]()
    if options.plot and panels:
        draw(panels, options.plot)


if __name__ == "__main__":
    run_program(main)
