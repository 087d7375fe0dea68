"""dvmesh-lab compares routing protocols in simulation, in emulation or on real hosts."""

import argparse
import io
import json
import sys
from pathlib import Path

from .backends.inventory import read_inventory
from .compare import worker
from .compare.comparison import compare, survey_testbed
from .compare.precision import parse_precision
from .experiment.merge import merge_graphs
from .experiment.scenario import MAX_TRIALS, read_scenario, ready_names
from .netns import LabError, run_program
from .report.agreement import agreement_rows
from .report.results import Results, read_results
from .report.text import headline_table, loop_banner, plain, table
from .report.verdict import verdict


def count(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= MAX_TRIALS:
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {MAX_TRIALS}")
    return int(text)


def add_compare_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", metavar="SCENARIO", help="a TOML file, or the name of a ready scenario")
    add("--backend", choices=worker.BACKENDS, default="sim", help="default: sim")
    add("--out", type=Path, required=True, metavar="DIR", help="trials that are in it are reused")
    add("--seeds", type=count, metavar="N", help="seeds 1 to N, in place of the scenario's")
    add("--topology", type=Path, metavar="FILE", help="a map, in place of the scenario's topology")
    add("--precision", type=parse_precision, action="append", default=[], metavar="MEASURE=MARGIN",
        help="add seeds until its intervals are this narrow, as in delivery=1 or delay=5%%")
    add("--max-seeds", type=count, default=100, metavar="N", help="for --precision; default: 100")
    add("--replay", type=int, metavar="SEED", help="the one that the report plays, or the first")
    add("--packets", action="store_true", help="keep a record of each packet")
    add("--pcap", action="store_true", help="keep every frame")
    add("--jobs", type=count, metavar="N", help="trials at once; default: one for each core")
    add("--parallel", metavar="OPTIONS",
        help="hand the trials to GNU parallel, as in --parallel='--sshlogin a,b'")
    add("--remote-command", default="dvmesh-lab", metavar="COMMAND",
        help="how GNU parallel starts this program there")
    add("--inventory", type=Path, metavar="FILE", help="for ssh: the hosts")
    add("--install", type=Path, metavar="FILE", help="for ssh: a dvmeshd to put on each host first")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="dvmesh-lab", description=__doc__)
    parser.add_argument("--version", action="version", version=f"dvmesh-lab {worker.release()}")
    add = parser.add_subparsers(dest="command", required=True, metavar="COMMAND").add_parser
    add_compare_flags(comparing := add("compare", help="run a scenario, and write a report"))
    add("scenarios", help="list the ready scenarios")
    add("report", help="draw a report again from its results").add_argument(
        "folder", type=Path, metavar="DIR")
    agreeing = add("agree", help="set two backends' results side by side")
    agreeing.add_argument("folders", type=Path, nargs=2, metavar="DIR")
    agreeing.add_argument("--out", type=Path, metavar="DIR", help="write a report of both there")
    surveying = add("survey", help="measure the links of a testbed, and write a map")
    surveying.add_argument("--inventory", type=Path, required=True, metavar="FILE")
    surveying.add_argument("--out", type=Path, required=True, metavar="DIR")
    add("merge", help="join the nodes' NetJSON graphs, and print the map").add_argument(
        "graphs", type=Path, nargs="+", metavar="FILE")
    add("trial", help="run trials from stdin; this is what --parallel starts")
    options = parser.parse_args()
    if options.command == "compare":
        if options.backend == "ssh" and not options.inventory:
            comparing.error("--backend ssh needs --inventory FILE")
        if options.backend != "ssh" and (options.inventory or options.install):
            comparing.error("--inventory and --install are for --backend ssh")
        if options.backend == "ssh" and (options.jobs or 1, options.parallel) != (1, None):
            comparing.error("real hosts share the air, so their trials run one at a time")
        if options.jobs and options.parallel is not None:
            comparing.error("with --parallel, give its own --jobs among its options")
    return options


def publish(results: Results, folder: Path) -> None:
    from .report.page import write_report  # Only now, since matplotlib is slow to load.
    path = write_report(results, folder)
    print(f"{loop_banner(results)}{plain(verdict(results))}\n\n{headline_table(results)}\n\n"
          f"Report: {path}")


def agree(folders: list[Path], out: Path | None) -> None:
    first, second = map(read_results, folders)
    print(loop_banner(first) + loop_banner(second) + table(agreement_rows(first, second)))
    if out and (out / "results.json").exists():
        raise LabError(f"{out} has a comparison of its own; give --out another folder")
    if out:
        from .report.page import write_joint_report
        print(f"\nReport: {write_joint_report(first, second, out)}")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")
    options = parse_arguments()
    if options.command == "compare":
        results = compare(options)
        results.save(options.out)
        publish(results, options.out)
        if results.failed:
            raise LabError(f"{results.failed} of the trials failed; the same command retries them")
    elif options.command == "scenarios":
        for name in ready_names():
            print(f"{name:24}{read_scenario(name).title}")
    elif options.command == "report":
        publish(read_results(options.folder), options.folder)
    elif options.command == "merge":
        print(json.dumps(merge_graphs(options.graphs), indent=1))
    elif options.command == "agree":
        agree(options.folders, options.out)
    elif options.command == "survey":
        print(survey_testbed(read_inventory(options.inventory), options.out))
    else:
        worker.serve()
    sys.stdout.flush()


if __name__ == "__main__":
    run_program(main, "dvmesh-lab")
