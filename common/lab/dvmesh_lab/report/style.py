"""What all figures share. They are sized for a column of a paper, and legible in grey."""

from __future__ import annotations

import io
import itertools
import re
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

# Okabe and Ito's, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
MARKERS = "osD^vP*"
INK, PAPER, RULE, FAINT = "#000000", "#ffffff", "#e6e6e6", "#555555"
WIDTH_INCHES = 4.4
WIDE_RANGE = 50  # from the least value to the greatest, which calls for a log scale
# The page's own colours take the place of these, so that its figures follow a dark mode.
PAGE_COLOURS = {INK: "currentColor", PAPER: "var(--paper)", RULE: "var(--rule)",
                FAINT: "var(--faint)", COLOURS[0]: "var(--blue)"}

matplotlib.rcParams.update({
    "font.size": 10, "text.parse_math": False, "pdf.fonttype": 42, "svg.fonttype": "none",
    "axes.spines.top": False, "axes.spines.right": False, "axes.axisbelow": True,
    "grid.color": RULE, "axes.formatter.useoffset": False, "axes.formatter.limits": (-4, 7),
    "legend.frameon": False, "legend.fontsize": 9, "axes.titlesize": 10})


def render(figure: Figure, kind: str) -> bytes:
    data = io.BytesIO()
    figure.savefig(data, format=kind, dpi=200)
    return data.getvalue()


def inline_svg(figure: Figure) -> str:
    """It fills the width that the page gives it."""
    svg = render(figure, "svg").decode()
    svg = "<svg " + svg[svg.index("viewBox="):]
    svg = re.sub(r"<(metadata|style)\b.*?</\1>", "", svg, flags=re.DOTALL)
    return re.sub(r"(?<=[ \"])(fill|stroke): (#\w{6})",
                  lambda found: f"{found[1]}: {PAGE_COLOURS.get(found[2], found[2])}", svg)


def styles(names: list[str]) -> dict[str, dict[str, Any]]:
    """Two forms of one contestant share a colour and marker, and one is hollow and dashed."""
    is_joint = all(name.endswith(")") for name in names)

    def family(name: str) -> str:
        return name.rpartition(" (")[0] if is_joint else re.sub("-(rfc|tuned)$", "", name)

    families = list(map(family, names))
    looks = dict(zip(dict.fromkeys(families), itertools.cycle(zip(COLOURS, MARKERS))))
    return {name: {"color": colour, "marker": marker, "linestyle": "--" if is_hollow else "-",
                   "markerfacecolor": PAPER if is_hollow else colour}
            for index, name in enumerate(names) for colour, marker in [looks[family(name)]]
            for is_hollow in [family(name) in families[:index] if is_joint
                              else name.endswith("-rfc")]}


def is_wide(values: list[float]) -> bool:
    return bool(values) and min(values) > 0 and max(values) > WIDE_RANGE * min(values)


def use_log_scale(axes: Any, which: str, **options: object) -> None:
    getattr(axes, f"set_{which}scale")("log", **options)
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(lambda value, position: f"{value:,.10g}")
    axis.set_minor_formatter(lambda value, position: "")


def add_legend(figure: Figure, axes: Any) -> None:
    """Above the axes, in two columns. The figure grows to hold it."""
    handles, names = axes.get_legend_handles_labels()
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(names) // 2))
    above = offset_copy(axes.transAxes, figure, y=15 * len(axes.get_title().splitlines()),
                        units="points")
    axes.legend(handles, [name[:24] for name in names], loc="lower left", ncols=2, borderpad=0,
                bbox_to_anchor=(0, 1), bbox_transform=above, columnspacing=1)
