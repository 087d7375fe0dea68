"""The nftables rules that impose a topology and mark sent packets so that they can be counted."""

from __future__ import annotations

import ctypes

from .messages import FLOW_PORT, TCP_PORTS, Peer
from .system import HostError

TABLE = "netdev dvmesh_lab"
CONTROL_MARK, DATA_MARK = 0x6c616201, 0x6c616202
LOSS_SCALE = 1_000_000
DATA = f"""
    udp dport {FLOW_PORT} meta mark set {DATA_MARK} accept
    ip frag-off & 0x1fff != 0 accept"""
# A routing header begins with the protocol that follows it: UDP, or 59 for none.
ROUTING_HEADER = f"""
    ip protocol {{protocol}} @nh,160,8 17 meta mark set {DATA_MARK} accept
    ip protocol {{protocol}} @nh,160,8 != 59 accept"""
# What any Linux host sends by itself does not count as control traffic, and nor do TCP flows.
UNCOUNTED = f"""
    udp dport {{ 67, 547, 5353 }} accept
    tcp dport {TCP_PORTS[0]}-{TCP_PORTS[-1]} accept
    tcp sport {TCP_PORTS[0]}-{TCP_PORTS[-1]} accept
    meta l4proto igmp accept
    icmpv6 type {{ mld-listener-report, mld-listener-done, mld2-listener-report,
                   nd-router-solicit }} accept"""


class Nftables:
    """A libnftables context. Tables with the owner flag go with it, even if we are killed."""

    def __init__(self) -> None:
        try:
            self._library = library = ctypes.CDLL("libnftables.so.1")
        except OSError:
            raise HostError("the nftables package is not installed") from None
        library.nft_ctx_new.restype = ctypes.c_void_p
        library.nft_ctx_get_output_buffer.restype = ctypes.c_char_p
        library.nft_ctx_get_error_buffer.restype = ctypes.c_char_p
        self._context = ctypes.c_void_p(library.nft_ctx_new(0))
        library.nft_ctx_buffer_output(self._context)
        library.nft_ctx_buffer_error(self._context)

    def run(self, script: str) -> str:
        if self._library.nft_run_cmd_from_buffer(self._context, script.encode()) != 0:
            cause = self._library.nft_ctx_get_error_buffer(self._context).decode()
            raise HostError(f"nftables, which needs Linux 5.16 or later: {cause.strip()}")
        return str(self._library.nft_ctx_get_output_buffer(self._context).decode())

    def close(self) -> None:
        self._library.nft_ctx_free(self._context)


def _loss_rules(peer: Peer) -> str:
    thresholds = {"==": round(peer["loss"] * LOSS_SCALE),
                  "!=": round(peer["broadcast_loss"] * LOSS_SCALE)}
    return "".join(f"ether saddr {peer['mac']} meta pkttype {test} host "
                   f"numgen random mod {LOSS_SCALE} < {threshold} drop\n"
                   for test, threshold in thresholds.items() if threshold)


class Filter:
    """Its ingress chains run before the daemon's own hooks, and before ARP."""

    def __init__(self, nftables: Nftables, peers: dict[str, list[Peer]],
                 data_messages: list[tuple[int, int]], routing_headers: list[int]) -> None:
        carried = "".join(f"\nudp dport {port} @th,64,8 {kind} meta mark set {DATA_MARK} accept"
                          for port, kind in data_messages)
        carried += "".join(ROUTING_HEADER.format(protocol=each) for each in routing_headers)
        self._run = nftables.run
        self._sets = {device: f"hears{index}" for index, device in enumerate(peers)}
        chains = "".join(f"""
            set {self._sets[device]} {{ type ether_addr; }}
            chain in{index} {{
                type filter hook ingress device "{device}" priority -500;
                jump power
                ether saddr != @{self._sets[device]} drop
                {"".join(map(_loss_rules, heard))}
            }}
            chain out{index} {{
                type filter hook egress device "{device}" priority 500;
                jump classify
            }}""" for index, (device, heard) in enumerate(peers.items()))
        self._run(f"""table {TABLE} {{
            flags owner
            chain power {{ }}
            chain classify {{
                jump power {carried} {DATA} {UNCOUNTED}
                meta mark set {CONTROL_MARK}
            }}
            {chains}
        }}""")
        for device, heard in peers.items():
            macs = ", ".join(peer["mac"] for peer in heard if not peer["starts_cut"])
            if macs:
                self.accept_from(device, macs)

    def accept_from(self, device: str, macs: str) -> None:
        self._run(f"add element {TABLE} {self._sets[device]} {{ {macs} }}")

    def drop_from(self, device: str, mac: str) -> None:
        element = f"element {TABLE} {self._sets[device]} {{ {mac} }}"
        self._run(f"add {element}; delete {element}")  # It may be cut already.

    def set_power(self, is_on: bool) -> None:
        self._run(f"flush chain {TABLE} power" if is_on else f"add rule {TABLE} power drop")

    def block_leaks(self, devices: list[str], mesh_prefix: str) -> None:
        """Drops the mesh's packets on other devices, where a default route would send them."""
        names = ", ".join(f'"{device}"' for device in devices)
        self._run(f"""table ip dvmesh_lab {{
            flags owner
            chain leaks {{
                type filter hook postrouting priority 0;
                oifname {{ {names} }} ip daddr {mesh_prefix} drop
                oifname {{ {names} }} ip saddr {mesh_prefix} drop
                oifname {{ {names} }} ip daddr 224.0.0.0/4 udp dport {FLOW_PORT} drop
            }}
        }}""")
