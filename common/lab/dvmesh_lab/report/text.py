"""Results as Markdown tables, which read well in a terminal too."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..experiment.catalogue import MEASURES
from ..experiment.scenario import Point
from . import loops
from .results import Estimate, Results, label


def number(value: float, size: float) -> str:
    """Rounds the value to the third significant digit of `size`."""
    decimals = 2 - math.floor(math.log10(size)) if size else 0
    return f"{value:,.{min(max(decimals, 0), 4)}f}"


def with_margin(estimate: Estimate | None) -> str:
    if not estimate:
        return ""
    size = max(abs(estimate.mean), estimate.margin or 0)
    mean = number(estimate.mean, size)
    if estimate.margin and estimate.is_clipped:
        return f"{mean} ({' to '.join(number(end, size) for end in estimate.interval)})"
    return mean if not estimate.margin else f"{mean} ± {number(estimate.margin, size)}"


def with_sign(difference: Estimate | None) -> str:
    return ("+" if difference and difference.mean > 0 else "") + with_margin(difference)


def heading(measure: str) -> str:
    return f"{MEASURES[measure].title} ({MEASURES[measure].unit})"


def point_labels(point: Point) -> list[str]:
    return [label(value) for value in point.values()]


def plain(words: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in words)


def table(rows: list[list[str]]) -> str:
    rows = [[plain(cell).replace("|", "\\|") for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * width for width in widths])
    return "\n".join("| " + " | ".join(map(str.ljust, row, widths)) + " |" for row in rows)


def _headlines(results: Results, names: list[str], cell: Callable[[str, str, Point], str]) -> str:
    measures = results.headlines
    header = [*results.sweep, "contestant", *(f"{m} ({MEASURES[m].unit})" for m in measures)]
    return table([header] + [
        [*point_labels(point), name, *(cell(measure, name, point) for measure in measures)]
        for point in results.points for name in names])


def loop_rows(results: Results) -> list[list[str]]:
    """The table of forbidden loops, with its header."""
    return [["kind", "loops", "contestant", "seed", *results.sweep]] + [
        [found.kind, str(found.loops), found.contestant, str(found.seed),
         *point_labels(found.point)] for found in results.forbidden_loops]


def loop_banner(results: Results) -> str:
    """The warning of forbidden loops that opens a report. It is empty if there were none."""
    if not results.forbidden_loops:
        return ""
    return f"{loops.headline(results.forbidden_loops)}:\n\n{table(loop_rows(results))}\n\n"


def headline_table(results: Results) -> str:
    def cell(measure: str, name: str, point: Point) -> str:
        found = results.estimate(measure, name, point)
        count, seeds = len(found.values) if found else 0, len(results.seeds)
        return with_margin(found) + (f" [{count} of {seeds}]" if 0 < count < seeds else "")

    means = _headlines(results, results.names, cell)
    others = [name for name in results.names if name != results.baseline]
    if not results.baseline or not others:
        return means
    return (f"{means}\n\nDifferences from {results.baseline}, seed by seed:\n\n"
            + _headlines(results, others, lambda *key: with_sign(results.difference(*key))))
