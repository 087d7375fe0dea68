"""What is compared: dvmesh with some settings, or any daemon that commands can start and stop."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from string import Template

from .protocols import engines, protocols
from .tables import Table, read_text, suggest

NODE_WORDS = ("number", "address", "mesh_prefix", "config", "run", "disk")
PLACEHOLDERS = {"start": (*NODE_WORDS, "interfaces"), "stop": NODE_WORDS, "version": (),
                "config": (*NODE_WORDS, "interfaces", "interface_lines"),
                "wire": (*NODE_WORDS, "interface"), "radio": (*NODE_WORDS, "interface", "channel")}


@dataclass
class Contestant:
    name: str
    protocol: str  # for another daemon, this only lays out the addresses
    config: str = ""
    start: list[str] = field(default_factory=list)
    stop: list[str] = field(default_factory=list)
    version: list[str] = field(default_factory=list)
    wire: str = ""
    radio: str = ""
    layer: int = 3  # 2 if it forwards frames, below IP
    ns3: dict[str, str] = field(default_factory=dict)  # attributes, for the ns3 backend

    @property
    def is_dvmesh(self) -> bool:
        return not self.start


def _template(table: Table, key: str, default: str) -> str:
    template = Template(table.get(key, default))
    if not template.is_valid():
        table.fail(key, "expected a name after each $; write $$ for the sign itself")
    for word in template.get_identifiers():
        if word not in PLACEHOLDERS[key]:
            table.fail(key, f"there is no ${word} here; {suggest(word, PLACEHOLDERS[key])}")
    return template.template


def _command(table: Table, key: str, default: list[str]) -> list[str]:
    try:
        return shlex.split(_template(table, key, shlex.join(default)))
    except ValueError as error:
        table.fail(key, str(error).lower())


def _read(name: str, table: Table, known: dict[str, Contestant]) -> Contestant:
    table.allow_only(["like", "protocol", "layer", "ns3", *PLACEHOLDERS])
    like = table.get("like", "")
    if like and like not in known:
        table.fail("like", f"there is no contestant '{like}'; {suggest(like, known)}")
    model = known[like] if like else Contestant(name, protocols()[0].name)
    made = replace(model, name=name, protocol=table.get("protocol", model.protocol),
                   start=_command(table, "start", model.start),
                   stop=_command(table, "stop", model.stop),
                   version=_command(table, "version", model.version),
                   wire=_template(table, "wire", model.wire),
                   radio=_template(table, "radio", model.radio),
                   layer=table.get("layer", model.layer),
                   ns3=model.ns3 | {key: table.table("ns3").get(key, "")
                                    for key in table.table("ns3")})
    if made.layer not in (2, 3):
        table.fail("layer", "expected 2 or 3")
    for key in ("stop", "version", "wire", "radio", "layer"):
        if made.is_dvmesh and key in table:
            table.fail(key, "this is for another daemon, which needs 'start' too")
    more = table.get("config", "") if made.is_dvmesh else _template(table, "config", "")
    made.config = "\n".join(filter(None, (model.config, more)))
    return made


def _built_in() -> Iterator[Contestant]:
    for protocol in protocols():
        name = protocol.name
        if protocol.is_variant:
            yield Contestant(name, name)
        else:
            yield Contestant(f"{name}-rfc", name, "\n".join(protocol.plain_config))
            yield Contestant(f"{name}-tuned", name)


def _one_of_each_kind() -> list[str]:
    """The first proactive engine, and the first that routes on demand."""
    firsts = {engine.on_demand: engine.name for engine in reversed(engines())}
    return [firsts[on_demand] for on_demand in sorted(firsts)]


def choose_contestants(scenario: Table) -> list[Contestant]:
    """A protocol's name stands for its `rfc` and `tuned` contestants."""
    ours = Path(__file__).with_suffix(".toml")
    own = scenario.table("contestants")
    known = {each.name: each for each in _built_in()}
    for table in (Table.parse(read_text(ours), ours.name), own):
        for name in table:
            known[name] = _read(name, table.table(name), known)
    pairs = {name.removesuffix("-rfc"): [name, name.replace("-rfc", "-tuned")] for name in known
             if name.endswith("-rfc") and name.replace("-rfc", "-tuned") in known}
    groups = pairs | {name: [name] for name in known}
    wanted = scenario.words("protocols", list(own) or _one_of_each_kind())
    if not wanted:
        scenario.fail("protocols", "expected at least one")
    for word in wanted:
        if word not in groups:
            scenario.fail("protocols", f"there is no contestant '{word}'; {suggest(word, groups)}")
    return [known[name] for name in dict.fromkeys(n for word in wanted for n in groups[word])]
