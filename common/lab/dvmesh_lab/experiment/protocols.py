"""The engines and protocols of this build, as dvmesh-sim lists them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

from .plan import ask_simulator


@dataclass
class Engine:
    name: str
    on_demand: bool
    port: int
    ip_protocol: int  # if not 0, it has no port, and its header is put into data packets
    data_types: list[int]  # the first bytes of its messages that carry data


@dataclass
class Protocol:
    name: str
    is_variant: bool
    plain_config: list[str]  # lines that turn off what its specification lacks


@cache
def engines() -> list[Engine]:
    return [Engine(**each) for each in ask_simulator("--protocols", "--json")["engines"]]


@cache
def protocols() -> list[Protocol]:
    """The default comes first."""
    return [Protocol(**each) for each in ask_simulator("--protocols", "--json")["protocols"]]
