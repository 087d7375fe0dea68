"""A figure for each measure: means, their confidence intervals, and each seed's own value."""

from __future__ import annotations

import itertools
import math
import textwrap
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import offset_copy

from ..experiment.catalogue import MEASURES
from ..experiment.scenario import Point
from . import loops
from .results import Estimate, Results, label
from .style import FAINT, INK, WIDTH_INCHES, add_legend, is_wide, styles, use_log_scale
from .text import heading
from .words import backend_title, point_title, setting_title

AXIS_POINTS = 220  # about the length of an x axis
DIGIT_POINTS = 7
MAX_DODGE_POINTS = 6


def _error_bars(estimates: list[Estimate]) -> list[list[float]]:
    return [[each.mean - each.interval[0] for each in estimates],
            [each.interval[1] - each.mean for each in estimates]]


def _draw_bars(figure: Figure, results: Results, measure: str) -> None:
    axes = figure.subplots()
    for row, (name, style) in enumerate(styles(results.names).items()):
        if found := results.estimate(measure, name, {}):
            axes.barh(row, found.mean, 0.7, color=style["markerfacecolor"], alpha=0.6,
                      edgecolor=style["color"],
                      hatch="////" if style["linestyle"] == "--" else None)
            axes.errorbar([found.mean], [row - 0.12], xerr=_error_bars([found]), color=INK,
                          capsize=3, linewidth=1)
            axes.plot(found.values, [row + 0.18] * len(found.values), ".", color=INK, markersize=4,
                      alpha=0.6, gid="seeds")
    axes.set_yticks(range(len(results.names)), [textwrap.fill(name, 20) for name in results.names])
    axes.set_ylim(len(results.names) - 0.5, -0.5)
    axes.set_xlim(0, min(axes.get_xlim()[1], 1.02 * MEASURES[measure].most))
    axes.xaxis.set_major_locator(MaxNLocator(4 if axes.get_xlim()[1] < 1e4 else 3))
    axes.set_xlabel(textwrap.fill(heading(measure), 32))
    axes.grid(axis="x")


def _least_gap(places: list[float]) -> float:
    """As a share of the axis."""
    return min((b - a for a, b in itertools.pairwise(places)), default=1) / (
        places[-1] - places[0] or 1)


def _spread(values: list[float]) -> tuple[list[float], str]:
    """Places them to scale if their error bars then have room. The text is for the axis's title."""
    needed = min(0.1, 0.5 / len(values))
    if _least_gap(values) >= needed:
        return values, ""
    if values[0] > 0 and _least_gap(logs := list(map(math.log, values))) >= needed:
        return logs, ", log scale"
    return list(range(len(values))), ", not to scale"


def _set_x_axis(axes: Any, key: str, values: list[Any]) -> tuple[list[float], list[Any], bool]:
    """Returns the places of the values, the values in that order, and whether they are numbers."""
    is_numeric = all(type(value) in (int, float) for value in values)
    values = sorted(values) if is_numeric else values
    places, scale = _spread(values if is_numeric else list(range(len(values))))
    room = int(AXIS_POINTS * _least_gap(places) * len(values) / (len(values) + 1) / DIGIT_POINTS)
    texts = [f"{value:,.10g}" if is_numeric else textwrap.fill(label(value), max(room, 4))
             for value in values]
    step = math.ceil((max(map(len, texts)) + 1) / max(room, 0.5)) if is_numeric else 1
    margin = (places[-1] - places[0] or 1) * _least_gap(places) / 2
    axes.set_xticks(places[::step], texts[::step])
    axes.set_xlim(places[0] - margin, places[-1] + margin)
    axes.set_xlabel(setting_title(key) + scale)
    return places, values, is_numeric


def _draw_lines(axes: Any, results: Results, measure: str, rest: Point) -> list[float]:
    """Plots the measure against the sweep's first key. Returns the means."""
    key = next(iter(results.sweep))
    places, values, is_numeric = _set_x_axis(axes, key, results.sweep[key])
    count, means = len(results.names), []
    dodge = min(MAX_DODGE_POINTS, 0.6 * AXIS_POINTS * _least_gap(places) / count)
    for index, (name, style) in enumerate(styles(results.names).items()):
        found = {place: estimate for place, value in zip(places, values)
                 if (estimate := results.estimate(measure, name, {key: value} | rest))}
        shifted = offset_copy(axes.transData, axes.figure, dodge * (index - (count - 1) / 2),
                              units="points")
        dots = [(place, value) for place, each in found.items() for value in each.values]
        bars = axes.errorbar(list(found), [each.mean for each in found.values()],
                             _error_bars(list(found.values())), label=name, linewidth=1.2,
                             elinewidth=0.7, markersize=5,
                             **style | ({} if is_numeric else {"linestyle": ""}))
        seeds = axes.plot(*zip(*dots), ".", color=style["color"], markersize=7, alpha=0.7,
                          markeredgewidth=0, gid="seeds")
        for artist in (*bars.get_children(), *seeds):
            artist.set_transform(shifted)
        means += [each.mean for each in found.values()]
    axes.set_title(textwrap.fill(point_title(rest), 44))
    axes.grid()
    return means


def _draw_sweep(figure: Figure, results: Results, measure: str, rests: list[Point]) -> None:
    columns = min(len(rests), 3)
    rows = -(-len(rests) // columns)
    figure.set_size_inches(WIDTH_INCHES + 3.4 * (columns - 1), 0.6 + 2.6 * rows)
    panels = list(figure.subplots(rows, columns, sharey=True, squeeze=False).flat)
    means = [mean for axes, rest in zip(panels, rests)
             for mean in _draw_lines(axes, results, measure, rest)]
    for axes in panels[len(rests):]:
        axes.set_visible(False)
    for axes in panels[::columns]:
        axes.set_ylabel(textwrap.fill(heading(measure), 26))
    (low, high), most = panels[0].get_ylim(), MEASURES[measure].most
    if is_wide(means):
        use_log_scale(panels[0], "y", nonpositive="clip")
        panels[0].set_ylim(min(means) / 3, 1.5 * high)
    elif most < math.inf or MEASURES[measure].unit == "ratio":
        slack = 0.02 * (high - low)
        panels[0].set_ylim(max(low, -slack), min(high, most + slack))
    else:
        panels[0].set_ylim(0, high)
    add_legend(figure, panels[0])


def panels_of(results: Results) -> list[Point]:
    """Each has a value for all of the sweep's keys but the first."""
    others = dict(list(results.sweep.items())[1:])
    return [dict(zip(others, values)) for values in itertools.product(*others.values())]


def caption(results: Results, measure: str) -> str:
    """A trial has no value if it failed, or had nothing to measure."""
    counts = {len(found.values) for point in results.points for name in results.names
              if (found := results.estimate(measure, name, point))}
    least, most, seeds = min(counts), max(counts), len(results.seeds)
    if seeds == 1:
        return "one seed"
    if least == seeds:
        return f"means of {seeds} seeds with 95% confidence intervals"
    some = f"{least} to {most}" if least < most else most
    return f"means of the {some} of {seeds} seeds that have a value, with 95% confidence intervals"


def sign(figure: Figure, results: Results, method: str) -> None:
    """A figure may be used without the report, so it says how it was made."""
    figure.supxlabel(textwrap.fill(f"{backend_title(results.backend)}; {method}", 68), fontsize=8,
                     color=FAINT)
    if results.forbidden_loops:
        first = results.forbidden_loops[0]
        figure.suptitle(f"{loops.headline(results.forbidden_loops)}, first {first.contestant} "
                        f"with seed {first.seed}", fontsize=7, color="#d0021b", wrap=True)


def draw_measure(results: Results, measure: str, panels: list[Point] | None = None) -> Figure:
    figure = Figure((WIDTH_INCHES, 1.1 + 0.4 * len(results.names)), layout="constrained")
    if results.sweep:
        _draw_sweep(figure, results, measure, panels or panels_of(results))
    else:
        _draw_bars(figure, results, measure)
    dots = ". Each dot is one seed" if results.seeds[1:] else ""
    sign(figure, results, caption(results, measure) + dots)
    return figure
