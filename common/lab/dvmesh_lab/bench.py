"""Measures dvmeshd beside babeld and BIRD, in one run."""

import argparse
import statistics
from collections.abc import Callable

from . import big_table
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


def main() -> None:
    parser = argparse.ArgumentParser(prog="make bench BENCH_FLAGS=", description=__doc__)
    parser.add_argument("--routes", type=positive, nargs="+", default=[20_000, 100_000])
    parser.add_argument("--daemons", nargs="+", choices=CONTESTANTS, default=list(CONTESTANTS))
    parser.add_argument("--runs", type=positive, default=1)
    options = parser.parse_args()
    for count in options.routes:
        report_big_table(count, options.daemons, options.runs)


if __name__ == "__main__":
    run_program(main)
