"""An emulated radio channel: a bridge on which a filter decides who hears whom."""

import fcntl
import os
import struct

from .netns import Host, Lab

TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x0002, 0x1000

FILTER = """table bridge air {
    set hears { type ifname . ifname; }
    chain radio {
        type filter hook forward priority 0; policy drop;
        iifname . oifname @hears accept;
    }
}"""


class Radio:
    """It has no bit rate, delay or collisions. A station's carrier never drops."""

    def __init__(self, lab: Lab, name: str = "air", device: str = "wlan0") -> None:
        self.lab = lab
        self.device = device
        self.air = lab.bare_host(name)
        self.air.sysctl("ipv6/conf/default/disable_ipv6", 1)
        self.air.ip("link add br0 type bridge mcast_snooping 0", "link set br0 up")
        self.air.nft(FILTER)
        self.stations: list[Host] = []

    def attach(self, host: Host, address: str | None = None) -> None:
        """By default the station has the host's own address, in a /24. "" gives it none."""
        self.air.ip(f"link add name p{host.number} type veth peer name {self.device} "
                    f"netns {host.namespace}", f"link set p{host.number} master br0 up")
        if address != "":
            host.ip(f"address add {address or host.ipv4 + '/24'} dev {self.device}")
        host.ip(f"link set {self.device} up")
        self.stations.append(host)

    def attach_tap(self, host: Host) -> int:
        """For a station that has a stack of its own. Returns the descriptor of a TAP device."""
        with self.air.entered():
            tap = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(tap, TUNSETIFF,
                        struct.pack("16sH", f"p{host.number}".encode(), IFF_TAP | IFF_NO_PI))
        self.air.ip(f"link set p{host.number} master br0 txqueuelen 100 up")
        return tap

    def set_hears(self, sender: Host, listener: Host, hears: bool) -> None:
        self.air.nft(f"{'add' if hears else 'delete'} element bridge air hears "
                     f"{{ p{sender.number} . p{listener.number} }}")

    def set_in_range(self, a: Host, b: Host, in_range: bool) -> None:
        self.set_hears(a, b, in_range)
        self.set_hears(b, a, in_range)

    def lay_out(self, pairs: str) -> list[Host]:
        """Pairs that are in range, such as "a-b b-c". Returns all stations, in order."""
        for pair in pairs.split():
            a, b = (self.lab.host(name) for name in pair.split("-"))
            for host in (a, b):
                if host not in self.stations:
                    self.attach(host)
            self.set_in_range(a, b, True)
        return list(self.stations)
