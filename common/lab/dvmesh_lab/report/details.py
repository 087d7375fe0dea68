"""Figures of one setting: why packets were lost, the CDF of delay, and time series."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterator
from typing import Any, Literal

from matplotlib.figure import Figure

from ..experiment.catalogue import CAUSES, MEASURES
from ..experiment.scenario import Point
from ..experiment.series import Series
from .figures import sign
from .results import Results
from .style import COLOURS, FAINT, PAPER, WIDTH_INCHES, add_legend, is_wide, styles, use_log_scale
from .text import heading
from .words import point_title

CAUSE_COLOURS = dict(zip(CAUSES, ("#999999", *COLOURS[:6], "#f0e442", "#8c6d31", FAINT),
                         strict=True))


def _begin(point: Point, height: float) -> tuple[Figure, Any]:
    figure = Figure((WIDTH_INCHES, height), layout="constrained")
    axes = figure.subplots()
    axes.set_title(textwrap.fill(point_title(point), 40))
    return figure, axes


def _finish(figure: Figure, axes: Any, results: Results) -> Figure:
    add_legend(figure, axes)
    count = len(results.seeds)
    sign(figure, results, f"{count} seeds together" if count > 1 else "one seed")
    return figure


def _draw_losses(results: Results, point: Point) -> Figure | None:
    shares = {cause: [sum(results.by_seed(f"lost_{cause}", name, point).values())
                      / max(len(results.by_seed("delivery", name, point)), 1)
                      for name in results.names] for cause in CAUSES}
    if not any(map(any, shares.values())):
        return None
    figure, axes = _begin(point, 1.4 + 0.35 * len(results.names))
    rows, ends = range(len(results.names)), [0.0] * len(results.names)
    for cause, own in shares.items():
        if any(own):
            axes.barh(rows, own, 0.7, ends, color=CAUSE_COLOURS[cause], edgecolor=PAPER,
                      linewidth=0.5, label=CAUSES[cause][0])
            ends = [end + share for end, share in zip(ends, own)]
    axes.set_yticks(rows, [textwrap.fill(name, 20) for name in results.names])
    axes.invert_yaxis()
    axes.set_xlim(0, min(1.05 * max(ends), 100))
    axes.locator_params("x", nbins=4)
    axes.set_xlabel("Packets lost (% of those sent)")
    axes.grid(axis="x")
    return _finish(figure, axes, results)


def _curves(results: Results, point: Point) -> Iterator[tuple[Series, dict[str, Any]]]:
    for name, style in styles(results.names).items():
        for each in results.series:
            if (each.contestant, each.point) == (name, point):
                yield each.series, style | {"label": name, "markersize": 4, "markevery": 10}


def _draw_cdf(results: Results, point: Point) -> Figure | None:
    curves = [(series["delays"], style) for series, style in _curves(results, point)
              if series["delays"]]
    if not curves:
        return None
    figure, axes = _begin(point, 3)
    for delays, style in curves:
        axes.plot(delays, [100 * (rank + 0.5) / len(delays) for rank in range(len(delays))],
                  **style)
    if is_wide([delay for delays, _ in curves for delay in delays]):
        use_log_scale(axes, "x")
    else:
        axes.locator_params("x", nbins=5)
    axes.set(xlabel=heading("delay"), ylabel="Arrivals within it (%)", ylim=(0, 100))
    axes.grid()
    return _finish(figure, axes, results)


def _draw_time(results: Results, point: Point,
               measure: Literal["delivery", "delay"]) -> Figure | None:
    curves = list(_curves(results, point))
    known = [value for series, _ in curves for value in series[measure] if value is not None]
    if not known:
        return None
    figure, axes = _begin(point, 3)
    for series, style in curves:
        axes.plot(series["times"], [math.nan if each is None else each for each in series[measure]],
                  linewidth=1.2, **style)
    if measure == "delay" and is_wide(known):
        use_log_scale(axes, "y")
    else:
        axes.set_ylim(0, min(1.05 * max(known) or 1, 1.02 * MEASURES[measure].most))
    axes.locator_params("x", nbins=6)
    axes.set(xlabel="Time when sent (s)", ylabel=heading(measure))
    axes.grid()
    return _finish(figure, axes, results)


def draw_details(results: Results, point: Point) -> dict[str, Figure]:
    figures = {"losses": _draw_losses(results, point), "delay_cdf": _draw_cdf(results, point),
               "delivery_over_time": _draw_time(results, point, "delivery"),
               "delay_over_time": _draw_time(results, point, "delay")}
    return {name: figure for name, figure in figures.items() if figure}
