"""The report: one HTML file that needs no other, and its figures beside it as PNG and PDF."""

from __future__ import annotations

import base64
import hashlib
import time
import warnings
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from ..experiment.catalogue import CAUSES, MEASURES
from . import loops, text, words
from .agreement import agreement_rows, agreement_verdict, join
from .details import CAUSE_COLOURS, draw_details
from .figures import draw_measure, panels_of
from .files import make_folder, write_bytes, write_text
from .latex import latex_table
from .replays import read_replays
from .results import Results
from .style import inline_svg, render
from .topology import draw_topology
from .verdict import verdict

KINDS = ("png", "pdf")
HERE = Path(__file__).parent
MAX_DETAILED_POINTS = 4  # with more, only the sweep's first and last point have their own figures


def _save(figure: Figure, folder: Path, name: str) -> Figure:
    for kind in KINDS:
        write_bytes(folder / f"{name}.{kind}", render(figure, kind))
        figure.set_layout_engine("none")  # The first layout serves all, and takes most of the time.
    return figure


def _measure_images(results: Results, measure: str, folder: Path) -> list[str]:
    """The page has each panel apart, so that they can wrap on a narrow screen."""
    whole, panels = _save(draw_measure(results, measure), folder, measure), panels_of(results)
    return list(map(inline_svg, [draw_measure(results, measure, [panel]) for panel in panels]
                    if len(panels) > 1 else [whole]))


def _draw_all(results: Results, folder: Path) -> dict[str, Any]:
    make_folder(folder)
    # An earlier comparison in this folder may have drawn others.
    for name in (*MEASURES, "losses*", "delay_cdf*", "*_over_time*"):
        for path in (path for kind in KINDS for path in folder.glob(f"{name}.{kind}")):
            path.unlink()
    drawn = [name for name in results.chosen_measures or MEASURES if name in results.measures
             and (results.chosen_measures or MEASURES[name].is_drawn)]
    points = list(enumerate(results.points, 1))
    return {
        "topology": inline_svg(_save(draw_topology(results.topology), folder, "topology")),
        "figures": {name: _measure_images(results, name, folder) for name in drawn},
        "details": [(name, inline_svg(_save(figure, folder, name + f"-{number}" * bool(point))))
                    for number, point in (points if len(points) <= MAX_DETAILED_POINTS
                                          else [points[0], points[-1]])
                    for name, figure in draw_details(results, point).items()]}


def _write(results: Results, folder: Path, **parts: object) -> Path:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        images = _draw_all(results, folder / "figures")
    script = (HERE / "replay.js").read_text()
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(HERE), autoescape=True,
                                     undefined=jinja2.StrictUndefined)
    write_text(folder / "summary.tex", latex_table(results))
    write_text(folder / "report.html", environment.get_template("page.html").render(
        results=results, MEASURES=MEASURES, text=text, loops=loops, words=words, script=script,
        causes={cause: [*CAUSES[cause], CAUSE_COLOURS[cause]] for cause in CAUSES},
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        date=time.strftime("%Y-%m-%d", time.gmtime(max(trial.began for trial in results.trials))),
        versions=sorted({pair for trial in results.trials for pair in trial.versions.items()}),
        **images, **parts))
    return folder / "report.html"


def write_report(results: Results, folder: Path) -> Path:
    return _write(results, folder, verdict=verdict(results), agreement=[],
                  replays=read_replays(results, folder))


def write_joint_report(first: Results, second: Results, folder: Path) -> Path:
    return _write(join(first, second), folder, verdict=agreement_verdict(first, second),
                  agreement=agreement_rows(first, second), replays=[])
