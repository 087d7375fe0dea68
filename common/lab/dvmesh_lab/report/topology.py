"""A picture of the network."""

from __future__ import annotations

from functools import cache
from typing import Any

import networkx
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from .results import TopologySummary
from .style import COLOURS, FAINT, WIDTH_INCHES

MAX_NAMED_NODES = 30
MAX_NEATLY_PLACED_NODES = 300
MAX_VECTORS = 5000


@cache
def lay_out(count: int, links: tuple[tuple[int, int], ...]) -> list[tuple[float, float]]:
    """Places for nodes that have none."""
    graph = networkx.empty_graph(count)
    graph.add_edges_from(links)
    is_neat = count <= MAX_NEATLY_PLACED_NODES and networkx.is_connected(graph)
    places = (networkx.kamada_kawai_layout(graph) if is_neat
              else networkx.spring_layout(graph, iterations=30, seed=1))
    return [(float(places[node][0]), float(places[node][1])) for node in range(count)]


def draw_topology(topology: TopologySummary) -> Figure:
    figure = Figure((WIDTH_INCHES + 0.6, 3.5), layout="constrained")
    axes, count = figure.subplots(), len(topology["names"])
    links = tuple((a, b) for a, b in topology["wires"] + topology["radios"])
    places: Any = topology["places"] if all(topology["places"]) else lay_out(count, links)
    axes.set_rasterization_zorder(3 if count + len(links) > MAX_VECTORS else None)
    size = min(60, max(2, 2000 / count))

    def draw_links(title: str, pairs: list[tuple[int, int]], **style: object) -> None:
        if pairs:
            axes.add_collection(LineCollection([(places[a], places[b]) for a, b in pairs],
                                               label=title, zorder=1, **style))

    def draw_nodes(title: str, nodes: list[int], scale: float = 1, **style: object) -> None:
        if nodes:
            axes.scatter(*zip(*(places[node] for node in set(nodes))), size * scale, label=title,
                         zorder=2, **style)

    thickness = 1.2 if count <= MAX_NAMED_NODES else 0.5
    draw_links("wire", topology["wires"], color=FAINT, linewidth=thickness)
    draw_links("radio", topology["radios"], color=COLOURS[5], linewidth=thickness, linestyle="--")
    draw_links("link that fails", topology["failing_links"], color=COLOURS[1], linewidth=2)
    draw_nodes("node", list(range(count)), color="#777777")
    draw_nodes("source", [a for a, _ in topology["flows"]], 1.2, color=COLOURS[2])
    draw_nodes("destination", [b for _, b in topology["flows"]], 3, marker="s", facecolor="none",
               edgecolor=COLOURS[0])
    draw_nodes("node that fails", topology["failing_nodes"], 3, marker="x", color=COLOURS[1])
    for node, name in enumerate(topology["names"] if count <= MAX_NAMED_NODES else []):
        axes.annotate(name[:20], places[node], (0, 9), textcoords="offset points", ha="center",
                      fontsize=8)
    axes.margins(0.08)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, fontsize=8)
    return figure
