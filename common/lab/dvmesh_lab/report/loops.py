"""Forbidden loops, which every form of a report shows before all else."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..experiment.record import LOOP_KINDS

FORBIDDEN = LOOP_KINDS["forbidden"]


class Finding(NamedTuple):
    kind: str
    loops: int
    contestant: str
    seed: int
    point: dict[str, object]


def find(measures: Mapping[str, float]) -> tuple[str, int] | None:
    """The kind and the count. Older results have no kinds, so any of their loops may be one."""
    kind, name = ("forbidden", FORBIDDEN) if FORBIDDEN in measures else ("not recorded", "loops")
    return (kind, round(measures[name])) if measures.get(name) else None


def headline(findings: Iterable[Finding]) -> str:
    kinds = [finding.kind for finding in findings]
    return (f"{'FORBIDDEN LOOPS' if 'forbidden' in kinds else 'LOOPS OF UNKNOWN KIND'} in "
            f"{len(kinds)} of the trials")
