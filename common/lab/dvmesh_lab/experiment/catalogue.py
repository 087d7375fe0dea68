"""The measures that the lab has, in the order in which reports show them."""

from __future__ import annotations

import math
from dataclasses import dataclass

# These are read from IP packets, so they would be wrong for a protocol that forwards below IP.
NETWORK_LAYER_MEASURES = ("hops", "stretch", "hop_delay", "transmissions", "control_packets",
                          "control_bytes", "control_rate", "routing_packets", "routing_load",
                          "route_lifetime")
# Of these, more is better, and of the next less. The rest only describe.
GAINS = ("delivery", "delivery_with_path", "on_time", "group_delivery", "worst_member", "goodput",
         "throughput", "lifetime", "fairness", "converged", "route_lifetime")
COSTS = ("delay", "delay_95", "late", "hop_delay", "round_trip", "jitter", "stretch", "group_delay",
         "group_delay_95", "transmissions", "first_packet", "convergence", "outage", "interruption",
         "interrupted", "control_packets", "control_bytes", "control_rate", "control_airtime",
         "routing_packets", "routing_load", "discovery_latency", "cpu", "memory", "energy",
         "energy_spread", "flat_batteries", "loops", "loops_transient")

# Why a packet was lost. Each cause has a measure, with "lost_" before its name.
CAUSES = {
    "no_path": ("No path", "No chain of links joined its two ends when it was sent"),
    "no_route": ("No route", "A node had no route for it, or its search failed"),
    "link_broken": ("Broken link", "It was sent to a node that was out of range, cut off or off"),
    "link_loss": ("Lossy link", "A link that was up lost every try"),
    "collision": ("Collisions", "The last try met another frame, or a reserved channel"),
    "queue_full": ("Full queue", "A device's queue had no room for it"),
    "ttl": ("Loop", "Its TTL ran out"),
    "under_way": ("Under way", "It was still in a queue when the trial ended"),
    "not_sent": ("Never sent", "Its source had no route for it, or no room in its queue"),
    "untraced": ("Not traced", "It was lost on a link that was up, or in the node at its end")}

# The daemons' own counts of what they sent after the warm-up, with what they relayed.
MESSAGES = {"route_requests": "Route requests", "route_replies": "Route replies",
            "route_errors": "Route errors", "acknowledgments": "Acknowledgments",
            "hellos": "Hellos", "topology_controls": "TC messages originated",
            "forwarded_messages": "Flooded messages relayed", "full_dumps": "Full dumps",
            "incremental_updates": "Incremental updates"}


@dataclass(frozen=True)
class Measure:
    title: str
    unit: str
    meaning: str
    is_drawn: bool = True

    @property
    def least(self) -> float:
        return 1 if self.unit in ("ratio", "hops") else 0

    @property
    def most(self) -> float:
        return {"%": 100, "0 to 1": 1}.get(self.unit, math.inf)


MEASURES = {
    "delivery": Measure("Delivery", "%", "Packets that arrived, or requests that were answered"),
    "delivery_with_path": Measure("Delivery while a path existed", "%",
                                  "Of the packets sent while their two ends were connected"),
    **{f"lost_{cause}": Measure(f"Lost: {title.lower()}", "%", meaning, False)
       for cause, (title, meaning) in CAUSES.items()},
    "fairness": Measure("Fairness", "0 to 1", "Jain's index of the flows' delivery, or with TCP "
                        "flows of their throughput"),
    "delay": Measure("One-way delay", "ms", "The mean, with any wait for a route"),
    "delay_95": Measure("One-way delay, 95th percentile", "ms", "Of the packets that arrived"),
    "on_time": Measure("Delivery within the delay bound", "%",
                       "Of the packets of flows that have a max_delay"),
    "late": Measure("Arrivals past the delay bound", "%", "Of those of them that arrived"),
    "hop_delay": Measure("Delay for each hop", "ms", "The median of delay over hops"),
    "round_trip": Measure("Round trip", "ms", "The mean from a request to its answer"),
    "jitter": Measure("Jitter", "ms", "The mean change of delay from a flow's packet to its next"),
    "hops": Measure("Path length", "hops", "The mean, from the TTL on arrival"),
    "stretch": Measure("Path stretch", "ratio", "Hops taken over the fewest that were possible"),
    "route_lifetime": Measure("Route lifetime", "s",
                              "The mean time for which a flow's packets kept to one path"),
    "group_delivery": Measure("Delivery to a member", "%",
                              "Of what was sent to its group while it belonged; the mean"),
    "worst_member": Measure("Delivery to the worst member", "%", "The least of those"),
    "group_delay": Measure("Delay to a member", "ms", "The mean, one way"),
    "group_delay_95": Measure("Delay to a member, 95th percentile", "ms",
                              "Of the packets that arrived"),
    "duplicates": Measure("Duplicates", "copies", "That reached a program after the first", False),
    "transmissions": Measure("Transmissions for each delivery", "frames",
                             "Frames of data without retries, over packets that reached a program"),
    "searches": Measure("Searches", "searches", "Route discoveries begun after the warm-up"),
    "searches_failed": Measure("Failed searches", "searches",
                               "Searches and local repairs that got no answer"),
    "discovery_latency": Measure("Route discovery latency", "ms", "The mean time for which a "
                                 "source held packets, of the searches that succeeded"),
    "local_repairs": Measure("Local repairs", "repairs", "That relays began", False),
    "qos_losses": Measure("QoS losses", "reports",
                          "Times that a source was told that its bound no longer holds", False),
    "first_packet": Measure("Time to first packet", "ms",
                            "The mean from a flow's first departure to its first arrival"),
    "convergence": Measure("Convergence", "s", "From a cold start until the ends of every flow "
                           "have exchanged a probe, less the reboot wait"),
    "converged": Measure("Pairs that converged", "%", "Those that did so in the warm-up", False),
    "reboot_wait": Measure("Reboot wait", "s", "On-demand nodes' silence at the start", False),
    "outage": Measure("Outage after a failure", "s", "From the next departure to the next delivery "
                      "in the worst flow that still has a path; the mean over failures"),
    "unhealed": Measure("Failures not healed", "failures",
                        "Their outages count only until the flow stopped", False),
    "interruption": Measure("Length of an interruption", "s", "The mean, of the gaps of more than "
                            "two intervals in a flow's arrivals, also at its ends, less one "
                            "interval"),
    "interrupted": Measure("Time interrupted", "%", "Those gaps, over the flows' time", False),
    "control_packets": Measure("Control packets", "packets",
                               "All that nodes sent but the flows, with ARP and neighbour probes"),
    "control_bytes": Measure("Control bytes", "bytes", "Of those packets, at the network layer"),
    "control_rate": Measure("Control traffic of a node", "bytes/s",
                            "After the warm-up, with ARP and neighbour probes"),
    "routing_packets": Measure("Routing packets", "packets", "The daemons' own after the warm-up, "
                               "counted at each hop, without ARP or ICMP"),
    "routing_load": Measure("Normalised routing load", "packets per delivery",
                            "Routing packets over the packets that were delivered"),
    **{name: Measure(title, "messages", "By the daemons' own count, after the warm-up", False)
       for name, title in MESSAGES.items()},
    "control_airtime": Measure("Control airtime of a radio", "%",
                               "After the warm-up, with retries but not beacons"),
    "goodput": Measure("UDP goodput", "kbit/s", "Payload delivered, summed over flows", False),
    "throughput": Measure("TCP throughput", "Mbit/s", "Summed over flows"),
    "cpu": Measure("CPU of a daemon", "% of a core", "User and system time; real only"),
    "memory": Measure("Memory of a daemon", "KiB", "Its anonymous pages at the end; real only"),
    "energy": Measure("Energy of a node", "J", "The mean that radios used; simulator only"),
    "energy_spread": Measure("Spread of energy use", "J",
                             "The standard deviation among nodes not on mains; simulator only"),
    "lifetime": Measure("Network lifetime", "s", "Until the first battery is flat; simulator only"),
    "flat_batteries": Measure("Flat batteries", "nodes", "At the end; simulator only"),
    "loops": Measure("Routing loops", "loops", "After any route change; simulator only", False),
    "forbidden_loops": Measure("Forbidden loops", "loops", "Those that nothing excuses", False),
    "loops_several_origins": Measure("Loops between origins", "loops",
                                     "For a prefix that several nodes originate", False),
    "loops_after_reboot": Measure("Loops after a reboot", "loops",
                                  "Through a node that had just lost its state", False),
    "loops_after_two_reboots": Measure("Loops after two reboots", "loops",
                                       "Their originator had just lost its seqno twice", False),
    "loops_transient": Measure("Transient loops", "loops",
                               "While a link-state protocol spread a change", False),
    "lateness": Measure("Lateness of the lab", "ms",
                        "The most that a node fell behind the plan; real only", False),
    "clock_error": Measure("Clock error", "ms",
                           "The most that two hosts' times may differ by; ssh only", False),
}
