"""Running dvmesh-lab as a user does."""

import csv
import subprocess

from dvmesh_lab.routers import program


def lab(folder, *words):
    return subprocess.run([program("dvmesh-lab"), *words], cwd=folder, capture_output=True,
                          text=True)


def compare(folder, text, *flags):
    (folder / "s.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    return lab(folder, "compare", "s.toml", "--out", "out", *flags)


def rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))
