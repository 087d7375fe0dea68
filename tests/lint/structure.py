"""Checks the source against docs/internals/architecture.md.

Usage: structure.py ROOT OBJECTS ENGINE...
It prints each breach, and fails if there is any. OBJECTS is the build's folder of object files.
"""

from __future__ import annotations

import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

# Each folder of common/, and those whose headers it may include.
MAY_INCLUDE = {
    "base": "",
    "engine": "base",
    "auth": "base engine",
    "node": "base engine auth",
    "config": "base engine auth node",
    "linux": "base engine node",
    "sim": "base engine node config",
    "control": "base engine node config linux",
    "ctl": "base engine node linux control",
    "cmd": "base engine node config linux sim control ctl",
    "library": "base engine auth node",
    "packaging": "base engine node config cmd",
}
# The parts of a folder, as subfolders or files. Each may call only those after it.
CALL_ORDER = {
    "aodv": "aodv show resume settings catalogue multicast variants input discovery "
            "table variant output seqno journal auth wire",
    "common/node": "node engine_calls status show input on_demand rib journal link history limits "
                   "settings observer sentence",
    "babel": "babel iface resume input route show send table link ext journal wire settings",
    "common/linux": "host trap sensors sysctl netlink state socket process io",
}
PUBLIC_HEADERS = re.compile(r"common/(base/\w+|engine/\w+|auth/auth)\.h")
# Members of the public structures that are marked as private to the node.
PRIVATE_MEMBERS = re.compile(
    r"(->|\.)(node|installed|exports|device|host_state|airtime|liveness|data_watch|throughput"
    r"|dest_slot)\b")
# An engine does no I/O and reads no clock, so this is all that it needs of the C library.
PURE_LIBC = re.compile(r"_*(mem|str)\w+|_*v?snprintf(_chk)?|(__isoc\d+_)?sscanf"
                       r"|qsort|bsearch|abs|lround|exp2?|log2?|pow|sqrt"
                       r"|__assert_fail|__stack_chk_fail|_GLOBAL_OFFSET_TABLE_|__popcount\w+")
NAME_NO_PROTOCOL = ("node", "config", "sim", "control", "ctl", "lab/dvmesh_lab/agent",
                    "lab/dvmesh_lab/backends", "lab/dvmesh_lab/compare",
                    "lab/dvmesh_lab/experiment", "lab/dvmesh_lab/report")
# babeld's control socket shows Babel's state by definition.
MAY_NAME_PROTOCOLS = "common/control/babeld"


def sources(folder: Path, patterns: str = "*.c *.h") -> list[Path]:
    return sorted(path for pattern in patterns.split() for path in folder.rglob(pattern))


def includes(path: Path) -> list[str]:
    return re.findall(r'^#include "(.*)"', path.read_text(), re.M)


def code_of(path: Path) -> str:
    comment = r"#.*" if path.suffix == ".py" else r"(?s)/\*.*?\*/"
    return re.sub(comment, "", path.read_text())


def symbols(objects: list[Path]) -> Iterator[tuple[str, str, str]]:
    """The name, nm's letter and the section of each."""
    listing = subprocess.run(["nm", "--format=sysv", *objects], check=True, text=True,
                             stdout=subprocess.PIPE).stdout
    for line in listing.splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        if len(cells) == 7:
            yield cells[0], cells[2], cells[6]


def objects_of(root: Path, folder: Path, objects: Path) -> list[Path]:
    return [objects / path.relative_to(root).with_suffix(".o")
            for path in sources(root / folder, "*.c") if path.name != "absent.c"]


def check_calls(root: Path, folder: Path, objects: Path, order: list[str]) -> Iterator[str]:
    homes, uses = {}, []
    for path in objects_of(root, folder, objects):
        part = path.relative_to(objects / folder).parts[0].removesuffix(".o")
        if part not in order:
            yield f"{folder}: {part} has no place in the order of calls"
            continue
        for name, letter, _ in symbols([path]):
            if letter == "U":
                uses.append((part, name))
            elif letter.isupper():
                homes[name] = part
    for part, name in uses:
        if name in homes and order.index(homes[name]) < order.index(part):
            yield f"{folder}: {part} may not call {name}, which is in {homes[name]}"


def check_layers(root: Path) -> Iterator[str]:
    for name, allowed in MAY_INCLUDE.items():
        for path in sources(root / "common" / name):
            for header in includes(path):
                if not header.startswith(tuple(f"common/{n}/" for n in [name, *allowed.split()])):
                    yield f"{path}: common/{name} may not include {header}"


def check_names(root: Path, engines: list[str]) -> Iterator[str]:
    # "tree" is also a plain word, so it counts only as a whole string.
    words = "|".join(engine for engine in engines if engine != "tree")
    name = re.compile(rf'(?<![a-z])(?:{words})(?![a-z])|"tree"', re.I)
    for folder in NAME_NO_PROTOCOL:
        for path in sources(root / "common" / folder, "*.c *.h *.py *.js"):
            if not path.is_relative_to(root / MAY_NAME_PROTOCOLS):
                for found in set(name.findall(code_of(path))):
                    yield f"{path}: names the protocol {found}"


def check_engine_source(root: Path, folder: Path) -> Iterator[str]:
    for path in sources(root / folder):
        for header in includes(path):
            if not Path(header).is_relative_to(folder) and not PUBLIC_HEADERS.fullmatch(header):
                yield f"{path}: an engine may not include {header}"
        for _, member in PRIVATE_MEMBERS.findall(code_of(path)):
            yield f"{path}: the member '{member}' is private to the node"


def check_engine_symbols(root: Path, folder: Path, objects: Path) -> Iterator[str]:
    public = {word for name in ("base", "engine", "auth")
              for path in sources(root / "common" / name, "*.h")
              for word in re.findall(r"(\w+)[(\[;,]", code_of(path))}
    for name, letter, section in sorted(set(symbols(objects_of(root, folder, objects)))):
        if section.startswith((".bss", ".data")) and not section.startswith(".data.rel.ro"):
            yield f"{folder}: {name} is a global variable"
        if name.startswith(f"{folder.name}_"):
            continue
        if letter == "U" and name not in public and not PURE_LIBC.fullmatch(name):
            yield f"{folder}: uses {name}, which is no part of the engine interface"
        elif letter != "U" and letter.isupper():
            yield f"{folder}: the symbol {name} lacks the prefix {folder.name}_"


def check(root: Path, objects: Path, engines: list[str]) -> Iterator[str]:
    yield from check_layers(root)
    yield from check_names(root, engines)
    for name, order in CALL_ORDER.items():
        yield from check_calls(root, Path(name), objects, order.split())
    for name in engines:
        folder = Path(name if (root / name).is_dir() else f"common/protocols/{name}")
        yield from check_engine_source(root, folder)
        yield from check_engine_symbols(root, folder, objects)


if __name__ == "__main__":
    sys.exit("\n".join(check(Path(sys.argv[1]), Path(sys.argv[2]), sys.argv[3:])) or None)
