"""Five daemons route a ping, lose the link that it uses, and heal."""

import time

from .netns import Host, Lab, run_program, wait_until
from .routers import Dvmesh

PICTURE = """
    a ------- b ------- e
     \\                 /
      c ------------- d
"""
CONFIG = "default type wired hello-interval 1\n"


def path(lab: Lab, source: Host, target: Host) -> str:
    hops = [source]
    while hops[-1] is not target and len(hops) <= len(lab.hosts):
        device = hops[-1].device_towards(target.ipv4)
        if device is None:
            break
        hops.append(lab.hosts[device.removeprefix("to-")])
    return " > ".join(host.name for host in hops)


def show(host: Host, command: str, output: str) -> None:
    print(f"\n{host.name}$ {command}\n{output.rstrip()}", flush=True)


def show_ping(lab: Lab, source: Host, target: Host) -> None:
    for address in (target.ipv4, target.ipv6):
        lines = source.run("ping", "-n", "-c3", "-i0.2", address).splitlines()
        show(source, f"ping {address}", "\n".join(line for line in lines if "from" in line))
    print(f"\nThe packets go {path(lab, source, target)}.", flush=True)


def main() -> None:
    with Lab() as lab:
        lab.lay_out("a-b a-c c-d b-e d-e")
        a, b, e = (lab.hosts[name] for name in "abe")
        print(f"Starting five routers in network namespaces, with 1 s Hellos:\n{PICTURE}",
              end="", flush=True)
        routers = [Dvmesh(host, CONFIG) for host in lab.hosts.values()]
        wait_until(lambda: path(lab, a, e) == "a > b > e" and a.reaches(e), "the mesh to form")
        show(a, "dvmeshctl neighbours", routers[0].show("neighbours"))
        show_ping(lab, a, e)

        print("\nCutting the link b-e. The carrier stays up, so only silence gives it away.",
              flush=True)
        lab.cut(b, e)
        cut_at = time.monotonic()
        wait_until(lambda: a.ping(e.ipv4, 0.1) and a.ping(e.ipv6, 0.1), "the mesh to heal")
        print(f"Healed after {time.monotonic() - cut_at:.1f} s.")
        show_ping(lab, a, e)
        show(a, "dvmeshctl routes", routers[0].show("routes"))
        for router in routers:
            router.stop()
    print("\nThe routers have stopped and their namespaces are gone.")


if __name__ == "__main__":
    run_program(main)
