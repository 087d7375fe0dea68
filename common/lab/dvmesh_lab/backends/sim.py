"""A trial on the simulator."""

import tempfile
from pathlib import Path

from ..experiment.catalogue import CAUSES
from ..experiment.plan import Plan, simulator
from ..experiment.record import LOOP_KINDS, Record, parse_packets
from .job import Job


def run(job: Job, plan: Plan) -> Record:
    with tempfile.TemporaryDirectory(prefix="dvmesh-") as folder:
        packets, pcap = Path(folder, "packets.csv"), Path(folder, "frames.pcap")
        summary = simulator(job.description, job.seed, "--json", "--packets", str(packets),
                            *(["--pcap", str(pcap)] if job.keeps_pcap else []))
        has_batteries, airtime = "battery" in job.description, summary["mean_control_airtime"]
        return Record(
            parse_packets(packets.read_text()),
            (summary["control_packets"], summary["control_bytes"]),
            (summary["warm_up_control_packets"], summary["warm_up_control_bytes"]),
            {"loops": summary["loops"], "energy": summary["joules"] / len(plan.nodes),
             "energy_spread": summary["joules_spread"], "lifetime": summary["lifetime"],
             **{name: summary["loop_kinds"][kind] for kind, name in LOOP_KINDS.items()},
             "control_airtime": airtime and 100 * airtime,
             **{name: summary[name] for name in plan.counters},
             "flat_batteries": summary["flat_batteries"] if has_batteries else None},
            {"dvmesh-sim": job.release}, pcap=pcap.read_bytes() if job.keeps_pcap else b"",
            data_frames=summary["data_frames"],
            routing_packets=summary["routing_packets"], tcp_bit_rates=summary["tcp_bit_rates"],
            causes=tuple(cause for cause in CAUSES if f"lost_{cause}" in summary),
            notes=["The simulator's TCP is lwIP's, which recovers from loss more slowly than "
                   "Linux's."] if summary["tcp_bit_rates"] else [])
