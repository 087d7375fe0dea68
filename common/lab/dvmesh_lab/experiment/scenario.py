"""A scenario file: the simulator's keys, and the lab's own that make many trials of them."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ..netns import LabError
from .catalogue import MEASURES
from .contestants import Contestant, choose_contestants
from .plan import Description
from .tables import Table, read_text, suggest

VERSION = 1
MAX_TRIALS = 100_000
DEFAULT_SEEDS = 5
READY = Path(__file__).parents[2] / "scenarios"
LAB_KEYS = ("title", "about", "seeds", "protocols", "contestants", "sweep", "measures", "baseline")
TRIAL_KEYS = ("version", "duration", "warm_up", "mesh_prefix", "config", "node_config", "topology",
              "radio", "signal", "wire", "mobility", "battery", "flows", "events")

Point = dict[str, Any]  # a value for each key of the sweep


def _put(place: Any, dotted: str, value: object) -> None:
    key, _, rest = dotted.partition(".")
    if isinstance(place, list):
        if not key.isdecimal() or int(key) >= len(place):
            raise LookupError(f"expected a position in a list of {len(place)}, from 0, not '{key}'")
    elif not isinstance(place, dict):
        raise LookupError(f"what would hold '{key}' is no table")
    elif rest:
        place.setdefault(key, {})
    index = int(key) if isinstance(place, list) else key
    if rest:
        _put(place[index], rest, value)
    else:
        place[index] = copy.deepcopy(value)


def _read_seeds(top: Table) -> list[int]:
    seeds = top.values.get("seeds", DEFAULT_SEEDS)
    if type(seeds) is int and 0 < seeds <= MAX_TRIALS:
        return list(range(1, seeds + 1))
    if not (isinstance(seeds, list) and seeds and all(type(n) is int and n >= 0 for n in seeds)):
        top.fail("seeds", f"expected a count from 1 to {MAX_TRIALS}, or a list of whole numbers")
    if len(set(seeds)) < len(seeds):
        top.fail("seeds", "a seed is listed twice")
    return list(seeds)


def _read_sweep(table: Table, prefix: str = "") -> Iterator[tuple[str, list[Any]]]:
    """Its keys may be in quotes, or be dotted as TOML allows."""
    for key, values in table.values.items():
        first = (prefix + key).partition(".")[0]
        if first not in TRIAL_KEYS:
            table.fail(key, f"that cannot be swept; {suggest(first, TRIAL_KEYS)}")
        if isinstance(values, dict):
            yield from _read_sweep(table.table(key), f"{prefix}{key}.")
        elif not isinstance(values, list) or not values:
            table.fail(key, "expected a list of the values to try")
        elif any(value in values[:index] for index, value in enumerate(values)):
            table.fail(key, "a value is listed twice")
        else:
            yield prefix + key, values


@dataclass
class Scenario:
    top: Table
    text: str
    folder: Path
    title: str
    about: str
    seeds: list[int]
    contestants: list[Contestant]
    sweep: dict[str, list[Any]]
    measures: list[str]  # those to draw; empty for all
    baseline: str  # a contestant, or empty
    files: dict[str, str] = field(default_factory=dict)  # the maps and traces read so far

    def points(self) -> list[Point]:
        return [dict(zip(self.sweep, values)) for values in itertools.product(*self.sweep.values())]

    def use_map(self, path: Path) -> None:
        for key in (*self.top, *(f"sweep.{key}" for key in self.sweep)):
            if key.startswith(("mobility", "sweep.mobility", "sweep.topology")):
                self.top.fail(key, f"this cannot go with the topology of {path.name}")
        self.top.values["topology"] = {"file": path.name}
        self.top.values["files"] = {path.name: read_text(path)}

    def describe(self, contestant: Contestant, point: Point, seed: int = 1) -> Description:
        """The simulator's input. Maps and traces are inlined, so another machine can run it."""
        made = {key: copy.deepcopy(value) for key, value in self.top.values.items()
                if key not in LAB_KEYS}
        for key, value in point.items():
            try:
                _put(made, key, value)
            except LookupError as error:
                self.top.fail(f"sweep.{key}", str(error))
        top = Table(made, self.top.file)
        made["protocol"] = contestant.protocol
        if contestant.is_dvmesh:
            made["config"] = "\n".join(filter(None, (top.get("config", ""), contestant.config)))
        else:
            made["config"], made["node_config"] = "", {}
        for table in (top.table("topology"), top.table("mobility")):
            name = table.get("file", "").replace("{seed}", str(seed), 1)
            if name and name not in made.setdefault("files", {}):
                try:
                    if name not in self.files:
                        self.files[name] = read_text(self.folder / name)
                    made["files"][name] = self.files[name]
                except LabError as error:
                    table.fail("file", str(error))
        return made


def ready_names() -> list[str]:
    return sorted(path.stem for path in READY.glob("*.toml"))


def read_scenario(name: str) -> Scenario:
    """The name is a file's, or that of a ready scenario."""
    path = Path(name)
    if not path.is_file() and name in ready_names():
        path = READY / f"{name}.toml"
    elif not path.exists() and not path.suffix:
        raise LabError(f"there is no file or ready scenario {name}; {suggest(name, ready_names())}")
    text = read_text(path)
    top = Table.parse(text, name)
    top.allow_only(LAB_KEYS + TRIAL_KEYS)
    top.check_version(VERSION)
    for measure in top.words("measures", []):
        if measure not in MEASURES:
            top.fail("measures", f"there is no measure '{measure}'; {suggest(measure, MEASURES)}")
    made = Scenario(top, text, path.parent, top.get("title", path.stem), top.get("about", ""),
                    _read_seeds(top), choose_contestants(top),
                    dict(_read_sweep(top.table("sweep"))), top.words("measures", []),
                    top.get("baseline", ""))
    names = [contestant.name for contestant in made.contestants]
    if made.baseline and made.baseline not in names:
        top.fail("baseline", f"'{made.baseline}' does not compete; {suggest(made.baseline, names)}")
    points = math.prod(len(values) for values in made.sweep.values())
    if points * len(made.seeds) * len(made.contestants) > MAX_TRIALS:
        top.fail("sweep", f"there may be at most {MAX_TRIALS} trials")
    return made
