"""The results of a comparison: results.json, and the same as tidy CSV."""

from __future__ import annotations

import itertools
import json
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, TypedDict

from ..experiment.catalogue import MEASURES
from ..experiment.plan import WIRE, Plan
from ..experiment.scenario import Point
from ..experiment.series import Series
from ..experiment.tables import read_text
from ..netns import LabError
from . import loops
from .files import write_csv, write_text

VERSION = 1
CONFIDENCE = 0.95
DEFAULT_HEADLINES = ("delivery", "throughput", "delay", "outage", "control_rate")
MAX_HEADLINES = 5


class TopologySummary(TypedDict):
    """A topology at its start. Nodes are given by their positions in `names`."""

    names: list[str]
    places: list[list[float] | None]
    wires: list[tuple[int, int]]
    radios: list[tuple[int, int]]
    failing_links: list[tuple[int, int]]
    failing_nodes: list[int]
    flows: list[tuple[int, int]]


def summarise_topology(plan: Plan) -> TopologySummary:
    links = [link for link in plan.links if not link.starts_cut]
    failures = [event for event in plan.events if event.is_failure]
    return TopologySummary(
        names=[node.name for node in plan.nodes], places=[node.place for node in plan.nodes],
        wires=[link.nodes for link in links if link.channel == WIRE],
        radios=sorted({link.nodes for link in links if link.channel != WIRE}),
        failing_links=[plan.links[event.target].nodes for event in failures if event.is_on_link],
        failing_nodes=[event.target for event in failures if not event.is_on_link],
        flows=sorted({(flow.source, node) for flow in plan.flows for node in plan.receivers(flow)}))


def label(value: object) -> str:
    """A value of a sweep, as text."""
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


@dataclass
class TrialResult:
    name: str
    contestant: str
    point: Point
    seed: int
    began: float
    versions: dict[str, str]
    measures: dict[str, float]


@dataclass
class PooledSeries:
    contestant: str
    point: Point
    series: Series


@dataclass
class Estimate:
    values: list[float]
    least: float = -math.inf  # that a value can be
    most: float = math.inf

    @property
    def mean(self) -> float:
        return statistics.fmean(self.values)

    @cached_property
    def margin(self) -> float | None:
        """Half the confidence interval of the mean, by Student's t."""
        from scipy.special import stdtrit  # Only now, since it is slow to load.
        count = len(self.values)
        if count < 2:
            return None
        factor = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
        return float(factor * statistics.stdev(self.values) / count ** 0.5)

    @property
    def interval(self) -> tuple[float, float]:
        """The confidence interval, less any part that is not possible."""
        margin = self.margin or 0
        return (min(max(self.mean - margin, self.least), self.mean),
                max(min(self.mean + margin, self.most), self.mean))

    @property
    def is_clipped(self) -> bool:
        return not self.least + (self.margin or 0) <= self.mean <= self.most - (self.margin or 0)

    @property
    def is_significant(self) -> bool:
        """Of a difference: whether its interval leaves out 0."""
        return self.margin is not None and abs(self.mean) > self.margin


def paired(measure: str, ours: dict[int, float], theirs: dict[int, float]) -> Estimate | None:
    """The difference seed by seed, which removes the seeds' own variation."""
    gaps = [value - theirs[seed] for seed, value in ours.items() if seed in theirs]
    return Estimate(gaps, -MEASURES[measure].most, MEASURES[measure].most) if gaps else None


@dataclass
class Results:
    title: str
    about: str
    backend: str
    release: str
    scenario: str
    contestants: list[dict[str, Any]]
    seeds: list[int]
    sweep: dict[str, list[Any]]
    chosen_measures: list[str]
    notes: list[str]
    failed: int
    topology: TopologySummary
    trials: list[TrialResult]
    baseline: str = ""
    series: list[PooledSeries] = field(default_factory=list)

    @property
    def names(self) -> list[str]:
        return [contestant["name"] for contestant in self.contestants]

    @property
    def points(self) -> list[Point]:
        return [dict(zip(self.sweep, values)) for values in itertools.product(*self.sweep.values())]

    @cached_property
    def measures(self) -> list[str]:
        return [name for name in MEASURES if any(name in trial.measures for trial in self.trials)]

    @cached_property
    def forbidden_loops(self) -> list[loops.Finding]:
        return [loops.Finding(*found, trial.contestant, trial.seed, trial.point)
                for trial in self.trials if (found := loops.find(trial.measures))]

    @cached_property
    def _by_seed(self) -> dict[tuple[str, str, str], dict[int, float]]:
        found: dict[tuple[str, str, str], dict[int, float]] = defaultdict(dict)
        for trial in self.trials:
            point = json.dumps(trial.point, sort_keys=True)
            for measure, value in trial.measures.items():
                found[measure, trial.contestant, point][trial.seed] = value
        return found

    @property
    def headlines(self) -> list[str]:
        return [name for name in self.chosen_measures or DEFAULT_HEADLINES
                if name in self.measures][:MAX_HEADLINES]

    def by_seed(self, measure: str, contestant: str, point: Point) -> dict[int, float]:
        return self._by_seed.get((measure, contestant, json.dumps(point, sort_keys=True)), {})

    def estimate(self, measure: str, contestant: str, point: Point) -> Estimate | None:
        found = self.by_seed(measure, contestant, point)
        bounds = MEASURES[measure].least, MEASURES[measure].most
        return Estimate(list(found.values()), *bounds) if found else None

    def difference(self, measure: str, contestant: str, point: Point) -> Estimate | None:
        """From the baseline."""
        return None if contestant == self.baseline else paired(
            measure, *(self.by_seed(measure, name, point) for name in (contestant, self.baseline)))

    def save(self, folder: Path) -> None:
        def keys(contestant: str, point: Point) -> list[object]:
            return [self.backend, self.release, contestant,
                    *(value if type(value) in (int, float) else label(value)
                      for value in point.values())]

        def loops_first(rows: Iterable[list[Any]], name_at: int) -> list[list[Any]]:
            """A row's value, or its count and mean, follow its measure's name and unit."""
            return sorted(rows, key=lambda row: not (row[name_at] == loops.FORBIDDEN
                                                     and all(row[name_at + 2:name_at + 4])))

        found_loops = [finding._asdict() for finding in self.forbidden_loops]
        alarm = {"forbidden_loops": found_loops} if found_loops else {}
        stored = {key: vars(self)[key] for key in self.__dataclass_fields__}
        write_text(folder / "results.json",
                   json.dumps({**alarm, "version": VERSION, **stored}, default=vars, indent=1))
        header = ["backend", "release", "contestant", *self.sweep]
        values = (
            [*keys(trial.contestant, trial.point), trial.seed, name, MEASURES[name].unit, value]
            for trial in self.trials for name, value in trial.measures.items())
        write_csv(folder / "results.csv", [*header, "seed", "measure", "unit", "value"],
                  loops_first(values, len(header) + 1))
        means = (
            [*keys(contestant, point), name, MEASURES[name].unit, len(found.values), found.mean,
             found.margin, gap and gap.mean, gap and gap.margin]
            for point in self.points for contestant in self.names for name in self.measures
            if (found := self.estimate(name, contestant, point))
            for gap in [self.difference(name, contestant, point)])
        write_csv(folder / "summary.csv", [*header, "measure", "unit", "trials", "mean", "ci95",
                                           "difference", "difference_ci95"],
                  loops_first(means, len(header)))


def read_results(folder: Path) -> Results:
    path = folder / "results.json"
    try:
        stored = json.loads(read_text(path))
        if stored.pop("version") != VERSION:
            raise LabError(f"{path}: this release reads only version {VERSION}")
        stored.pop("forbidden_loops", None)  # It is computed again from the trials.
        return Results(**stored | {
            "trials": [TrialResult(**each) for each in stored["trials"]],
            "series": [PooledSeries(**each) for each in stored.get("series", [])]})
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise LabError(f"{path}: not the results of a comparison: {error}") from None
