"""The report: one HTML file that needs no other, and its figures beside it as PNG and PDF."""

from __future__ import annotations

import base64
import time
import warnings
from pathlib import Path

import jinja2
from matplotlib.figure import Figure

from ..experiment.measures import MEASURES
from . import loops, text
from .figures import BACKEND_NAMES, draw_measure, render
from .files import make_folder, write_bytes, write_text
from .results import Results
from .topology import draw_topology

KINDS = ("png", "pdf")


def _save(figure: Figure, folder: Path, name: str) -> str:
    """Returns it as a data URL."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        images = {kind: render(figure, kind) for kind in KINDS}
    for kind, data in images.items():
        write_bytes(folder / f"{name}.{kind}", data)
    return "data:image/png;base64," + base64.b64encode(images["png"]).decode()


def write_report(results: Results, folder: Path) -> Path:
    figures = folder / "figures"
    make_folder(figures)
    drawn = [name for name in results.chosen_measures or MEASURES if name in results.measures
             and (results.chosen_measures or MEASURES[name].is_drawn)]
    # An earlier comparison in this folder may have drawn others.
    for name in set(MEASURES) - set(drawn):
        for kind in KINDS:
            (figures / f"{name}.{kind}").unlink(missing_ok=True)
    environment = jinja2.Environment(loader=jinja2.FileSystemLoader(Path(__file__).parent),
                                     autoescape=True, undefined=jinja2.StrictUndefined)
    write_text(folder / "report.html", environment.get_template("page.html").render(
        results=results, MEASURES=MEASURES, text=text, loops=loops,
        backend=BACKEND_NAMES[results.backend],
        date=time.strftime("%Y-%m-%d", time.gmtime(max(trial.began for trial in results.trials))),
        versions=sorted({pair for trial in results.trials for pair in trial.versions.items()}),
        topology=_save(draw_topology(results.topology), figures, "topology"),
        figures={name: _save(draw_measure(results, name), figures, name) for name in drawn}))
    return folder / "report.html"
