"""The headline table for a paper. It needs the package booktabs."""

from __future__ import annotations

from .results import Results
from .text import heading, plain, point_labels, with_margin
from .words import setting_title

ESCAPES = str.maketrans({
    **{sign: "\\" + sign for sign in "&%$#_{}"}, "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}", "±": r"$\pm$"})


def _row(cells: list[str]) -> str:
    return " & ".join(plain(cell).translate(ESCAPES) for cell in cells) + r" \\"


def latex_table(results: Results) -> str:
    measures = results.headlines
    lines = [f"% Means of {len(results.seeds)} seeds, with 95% confidence intervals.",
             r"\begin{tabular}{" + "l" * (len(results.sweep) + 1) + "r" * len(measures) + "}",
             r"\toprule",
             _row([*map(setting_title, results.sweep), "Contestant", *map(heading, measures)])]
    for point in results.points:
        lines.append(r"\midrule")
        lines += [_row([*point_labels(point), name,
                        *(with_margin(results.estimate(each, name, point)) for each in measures)])
                  for name in results.names]
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])
