"""Adds seeds until each confidence interval is as narrow as was asked."""

from __future__ import annotations

import argparse
import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

from ..experiment.catalogue import MEASURES
from ..experiment.tables import suggest
from ..netns import LabError
from ..report.results import Estimate, Results

# With fewer, a few values that happen to be close would end the run too soon.
MIN_SEEDS = 5


@dataclass
class Precision:
    measure: str
    margin: float
    is_relative: bool  # the margin is in percent of the mean

    def __str__(self) -> str:
        unit = MEASURES[self.measure].unit
        return (f"± {self.margin:g}% of its mean" if self.is_relative
                else f"± {self.margin:g} {'points' if unit == '%' else unit}")

    def excess(self, estimate: Estimate) -> float:
        """How many times too wide its interval is."""
        allowed = self.margin * (abs(estimate.mean) / 100 if self.is_relative else 1)
        if estimate.margin is None:
            return math.inf
        return estimate.margin / allowed if estimate.margin else 0


def parse_precision(text: str) -> Precision:
    measure, _, margin = text.partition("=")
    if measure not in MEASURES:
        raise argparse.ArgumentTypeError(f"there is no measure '{measure}'; "
                                         + suggest(measure, MEASURES))
    with suppress(ValueError):
        if 0 < (value := float(margin.removesuffix("%"))) < math.inf:
            return Precision(measure, value, margin.endswith("%"))
    raise argparse.ArgumentTypeError(f"expected a margin above 0, as in {measure}=2 or =5%")


def _excess(results: Results, precision: Precision) -> float:
    found = [estimate for point in results.points for name in results.names
             if (estimate := results.estimate(precision.measure, name, point))]
    if not found:
        raise LabError(f"--precision: no trial has a value for {precision.measure}")
    return max(map(precision.excess, found))


def next_seeds(results: Results, precisions: list[Precision], most: int) -> list[int]:
    """A margin falls with the root of the seeds. They at most double, since that is an estimate."""
    if not precisions:
        return []
    count, excess = len(results.seeds), max(_excess(results, each) for each in precisions)
    wanted = min(max(math.ceil(count * min(excess ** 2, 2)), MIN_SEEDS), most)
    return [max(results.seeds) + 1 + index for index in range(wanted - count)]


def precision_notes(results: Results, precisions: list[Precision]) -> Iterator[str]:
    for each in precisions:
        yield (f"Seeds were added until every interval of {each.measure} was within {each}."
               if _excess(results, each) <= 1 else
               f"With {len(results.seeds)} seeds, the most allowed, some intervals of "
               f"{each.measure} are still wider than {each}.")
