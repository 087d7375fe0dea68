"""The benchmark's figures beside the peers', with a panel for each measure."""

from pathlib import Path

from matplotlib.figure import Figure

from dvmesh_lab.report.style import COLOURS

COLUMNS = 3
PEER_COLOUR = "#999999"


def draw(panels: dict[str, dict[str, float]], path: Path) -> None:
    rows = -(-len(panels) // COLUMNS)
    figure = Figure(figsize=(3.3 * COLUMNS, 1.25 * rows + 0.3), layout="constrained")
    figure.suptitle("Shorter is better")
    for number, (title, values) in enumerate(panels.items()):
        axes = figure.add_subplot(rows, COLUMNS, number + 1)
        bars = axes.barh(list(values), list(values.values()), height=0.6,
                         color=[COLOURS[0] if name == "dvmesh" else PEER_COLOUR for name in values])
        axes.bar_label(bars, [f"{value:.3g}" for value in values.values()], padding=3)
        axes.set_title(title, loc="left", fontsize=9)
        axes.margins(x=0.2)
        axes.invert_yaxis()
        axes.set_xticks([])
        axes.spines["bottom"].set_visible(False)
    figure.savefig(path, dpi=130)
