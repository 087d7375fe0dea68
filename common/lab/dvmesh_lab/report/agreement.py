"""Two backends' results for one scenario, side by side."""

from __future__ import annotations

import statistics
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from ..experiment.scenario import Point
from ..netns import LabError
from .results import Estimate, Results, paired
from .text import number, point_labels, with_sign


class Pair(NamedTuple):
    """The two means, over the seeds that both ran, since a seed decides the topology and flows."""

    first: float
    second: float
    gap: Estimate


def _pair(both: tuple[Results, Results], measure: str, name: str, point: Point) -> Pair | None:
    ours, theirs = (each.by_seed(measure, name, point) for each in both)
    gap, seeds = paired(measure, ours, theirs), ours.keys() & theirs.keys()
    return Pair(statistics.fmean(ours[seed] for seed in seeds),
                statistics.fmean(theirs[seed] for seed in seeds), gap) if gap else None


def _cost(*both: Results) -> str:
    """Older results have no count of routing packets."""
    return ("routing_packets" if all("routing_packets" in each.measures for each in both)
            else "control_bytes")


def _pairs(first: Results, second: Results) -> Iterator[tuple[str, Point, Pair, Pair | None]]:
    both = first, second
    for point in first.points:
        for name in first.names:
            if delivery := _pair(both, "delivery", name, point):
                yield name, point, delivery, _pair(both, _cost(*both), name, point)


def _cost_cells(cost: Pair | None) -> list[str]:
    if not cost or not cost.second:
        return [""] * 3
    share = Estimate([100 * gap / cost.second for gap in cost.gap.values], -100)
    return [number(cost.first, cost.first), number(cost.second, cost.second), with_sign(share)]


def agreement_rows(first: Results, second: Results) -> list[list[str]]:
    """With their header."""
    rows = [[*point_labels(point), name, str(len(delivery.gap.values)), number(delivery.first, 10),
             number(delivery.second, 10), with_sign(delivery.gap), *_cost_cells(cost)]
            for name, point, delivery, cost in _pairs(first, second)]
    if not rows:
        raise LabError("the two have no trial with UDP flows in common")
    return [[*first.sweep, "contestant", "seeds", f"delivery %, {first.backend}", second.backend,
             "difference, points", f"{_cost(first, second).replace('_', ' ')}, {first.backend}",
             second.backend, "difference, %"], *rows]


def agreement_verdict(first: Results, second: Results) -> str:
    gaps = [(name, delivery.gap) for name, _, delivery, _ in _pairs(first, second)]
    name, widest = max(gaps, key=lambda each: abs(each[1].mean))
    clear = sum(gap.is_significant for _, gap in gaps)
    return (f"Delivery differs most for {name}: by {with_sign(widest)} points, {first.backend} "
            f"less {second.backend}. " + (
                "One seed cannot tell that from chance." if widest.margin is None else
                f"The difference is clear at 95% confidence in {clear} of {len(gaps)} cases."))


def join(first: Results, second: Results) -> Results:
    """One comparison, in which each contestant appears once for each backend."""
    tags = first.backend, second.backend
    sides = list(zip(("first", "second") if tags[0] == tags[1] else tags, (first, second)))
    seeds = [seed for seed in first.seeds if seed in second.seeds]
    return replace(
        first, backend="+".join(tags), seeds=seeds, baseline="",
        failed=first.failed + second.failed, notes=list(dict.fromkeys(first.notes + second.notes)),
        contestants=[each | {"name": f"{name} ({tag})"} for name in first.names
                     for tag, side in sides for each in side.contestants if each["name"] == name],
        trials=[replace(trial, contestant=f"{trial.contestant} ({tag})") for tag, side in sides
                for trial in side.trials if trial.seed in seeds],
        series=[replace(each, contestant=f"{each.contestant} ({tag})") for tag, side in sides
                for each in side.series])
