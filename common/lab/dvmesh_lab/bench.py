"""Measures dvmeshd beside babeld and BIRD, in one run."""

import argparse
import math
import statistics
from collections.abc import Callable, Iterable

from . import big_table, on_demand, outages
from .netns import Host, run_program
from .routers import Babeld, Bird, Dvmesh, Router

BABELD_CONFIG = "default type wired hello-interval 1 update-interval 16\n"
CONTESTANTS: dict[str, Callable[[Host], Router]] = {
    "dvmesh": lambda host: Dvmesh(host, BABELD_CONFIG),
    "babeld": lambda host: Babeld(host, BABELD_CONFIG),
    "bird": lambda host: Bird(host, "type wired; hello interval 1 s; update interval 16 s;"),
}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def report_big_table(count: int, daemons: list[str], runs: int) -> None:
    kernel_s = statistics.median(big_table.kernel_alone(count) for _ in range(runs))
    print(f"\nBig table, {count:,} routes, median of {runs}. "
          f"The kernel alone takes {kernel_s:.2f} s.")
    print(f"{'daemon':8}{'CPU s':>8}{'B/route':>9}  most rounds to learn, refresh, retract",
          flush=True)
    for name in daemons:
        costs = [big_table.measure(CONTESTANTS[name], count) for _ in range(runs)]
        rounds = (max(phase) for phase in zip(*(cost.rounds for cost in costs)))
        print(f"{name:8}{statistics.median(cost.cpu_s for cost in costs):8.2f}"
              f"{statistics.median(cost.bytes_per_route for cost in costs):9.0f}  "
              + ", ".join(map(str, rounds)), flush=True)


def report_aodv(runs: int) -> None:
    print(f"\nAODV, median of {runs}", flush=True)
    for hops in (2, 8):
        delay_s = statistics.median(on_demand.first_packet_s(hops) for _ in range(runs))
        print(f"First packet over {hops} hops: {delay_s * 1000:.0f} ms, of which the ring's timers "
              f"are {on_demand.ring_timers_s(hops) * 1000:.0f} ms", flush=True)
    loads: dict[str, list[str]] = {"TCP": [], "64-byte UDP": ["--udp", "-b0", "-l64"]}
    for name, options in loads.items():
        print(f"{name} over 2 hops: {on_demand.throughput_ratio(options, runs):.2f} of the "
              "throughput with static routes", flush=True)
    reports = on_demand.sensor_reports(runs, sleep_s=25)
    print(f"A sensor's report: {statistics.median(r.seconds for r in reports) * 1000:.0f} ms from "
          f"starting the daemon; {statistics.median(r.sensor_frames for r in reports):.0f} frames "
          f"from the sensor, {statistics.median(r.all_frames for r in reports):.0f} in all")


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


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench BENCH_FLAGS=", description=__doc__)
    parser.add_argument("--routes", type=positive, nargs="+", default=[20_000, 100_000])
    parser.add_argument("--daemons", nargs="+", choices=CONTESTANTS, default=list(CONTESTANTS),
                        help="for big tables")
    parser.add_argument("--runs", type=positive,
                        help="default: 1 for big tables, 5 for AODV, 3 for outages, 6 for loss")
    parser.add_argument("--only", choices=["big-table", "aodv", "outages", "loss"])
    parser.add_argument("--event", default="", help="only outages whose names begin so")
    options = parser.parse_args()
    if options.only in (None, "big-table"):
        for count in options.routes:
            report_big_table(count, options.daemons, options.runs or 1)
    if options.only in (None, "aodv"):
        report_aodv(options.runs or 5)
    if options.only in (None, "outages"):
        report_outages(options.runs or 3, options.event)
    if options.only in (None, "loss"):
        report_poor_links(options.runs or 6)


if __name__ == "__main__":
    run_program(main)
