"""What a backend saw in one trial. Times are in seconds from its start, on one clock."""

from __future__ import annotations

import csv
import io
from dataclasses import dataclass, field, fields

# The simulator's kinds of loop, with their measures.
LOOP_KINDS = {"forbidden": "forbidden_loops", "several_origins": "loops_several_origins",
              "after_reboot": "loops_after_reboot", "after_two_reboots": "loops_after_two_reboots",
              "transient": "loops_transient"}


@dataclass
class Packet:
    """What became of one packet. A multicast packet has one of these for each member."""

    flow: int
    serial: int
    sent: float
    arrived: float | None = None
    answered: float | None = None
    hops: int | None = None
    member: int | None = None
    duplicates: int = 0
    cause: str = ""  # of its loss
    lost: float | None = None  # when it was last seen
    path: str = ""  # the nodes that it and then its answer reached, with spaces between

    @property
    def route(self) -> list[str]:
        """The path by which it arrived. It is empty if it did not, or if that is not known."""
        return self.path.split()[:self.hops + 1] if self.hops else []


@dataclass
class Record:
    packets: list[Packet]
    control: tuple[int, int]  # packets and bytes, from all nodes
    warm_up_control: tuple[int, int]
    own_measures: dict[str, float | None]  # those that only this backend can take
    versions: dict[str, str]
    knows_delay: bool = True
    pcap: bytes = b""
    notes: list[str] = field(default_factory=list)
    data_frames: int | None = None  # that carried the flows, after the warm-up
    routing_packets: int | None = None  # after the warm-up
    tcp_bit_rates: list[float] = field(default_factory=list)
    causes: tuple[str, ...] = ()  # those of loss that this backend can tell
    start: float = 0  # of a real trial, by this machine's clock


def parse_packets(text: str) -> list[Packet]:
    return [Packet(int(row["flow"]), int(row["serial"]), float(row["sent"]),
                   float(row["arrived"]) if row["arrived"] else None,
                   float(row["answered"]) if row["answered"] else None,
                   int(row["hops"]) if row["hops"] else None,
                   int(row["member"]) if row.get("member") else None, int(row.get("duplicates", 0)),
                   row.get("cause", ""), float(row["lost"]) if row.get("lost") else None,
                   row.get("path", ""))
            for row in csv.DictReader(io.StringIO(text))]


def format_packets(packets: list[Packet]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(column.name for column in fields(Packet))
    for packet in packets:
        writer.writerow(f"{cell:.6f}" if type(cell) is float else cell
                        for cell in vars(packet).values())
    return text.getvalue()
