"""A mapped problem is drawn as a hypergraph with shaded hyperedges, or as a graph of gates.

The graph of gates is the paper's simple undirected graph (SUG). Lengths are in units of the radius
of the ring on which the variables stand.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from ..common.errors import InputError
from ..problems.mapping import Graph
from .placement import Points, arc_around_nodes, label_positions, node_positions
from .results import MAPPING_NAMES
from .style import BLACK, BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY, new_axes, styled

Couplings = Mapping[tuple[int, ...], float]
"""This holds the weight of each edge or hyperedge, by its nodes, which count from 1 and rise."""

MAX_DRAWN = 20_000
"""A drawing has at most this many nodes and edges. Well before that it shows only its density."""

_HYPEREDGE_COLOURS = (ORANGE, SKY, GREEN, PURPLE, RED)
_MAX_NODES_WITH_NAMES = 40
_MAX_NODES_WITH_BIASES = 24
_MAX_NODES_WITH_WEIGHTS = 12
_MAX_EDGES_WITH_WEIGHTS = 16
_MAX_VECTOR_SHAPES = 1000
"""More edges or hyperedges than this are rasterized, even in a PDF or SVG file."""
_THIN_LINES_FROM = 100
"""From this many edges or hyperedges on, their lines are thinner."""
_MIN_DIAMETER = 0.015
_NODE_CLEARANCE = 0.13
"""A bent edge passes at least this far from the centres of other nodes, if it can."""


@styled
def plot_graph(graph: Graph, ax: Axes | None = None) -> Axes:
    """Draw the nodes and edges of a mapped problem, with their numbers in the title.

    A small hypergraph shows its biases in the nodes, and its weights on the edges and the shaded
    hyperedges. A larger one shows the signs of the weights. A SUG shows the role of each node.

    Args:
        graph: What `map_problem` returned.
        ax: The axes to draw on. By default a new figure is made.

    Returns:
        The axes that were drawn on.

    Raises:
        InputError: If the graph has more than 20,000 nodes and edges together.

    Examples:
        >>> import hyperpbit as hp
        >>> ax = hp.plot_graph(hp.map_problem([[1, -2, 3], [-1, 2, 4]]))
        >>> ax.get_title()
        'Hypergraph: 4 nodes, 5 edges (2 hyperedges)'
    """
    size = graph.nodes + graph.edges
    if size > MAX_DRAWN:
        cause = f"{size:,} nodes and edges are past the limit of {MAX_DRAWN:,} for a drawing"
        raise InputError(cause, graph.file)
    ax = new_axes(ax, size=(4.8, 5.6))
    couplings = {nodes: weight for nodes, weight in graph.energy.terms() if len(nodes) > 1}
    draw_graph(ax, graph, couplings)
    ax.set_title(graph_title(graph))
    return ax


def graph_title(graph: Graph) -> str:
    """Return a graph's mapping and size as a title, such as "SUG: 29 nodes, 75 edges"."""
    name = MAPPING_NAMES[graph.mapping]
    title = f"{name[0].upper()}{name[1:]}: {graph.nodes:,} nodes, {graph.edges:,} edges"
    if graph.hyperedges:
        title += f" ({graph.hyperedges:,} hyperedges)"
    return title


def draw_graph(ax: Axes, graph: Graph, couplings: Couplings) -> None:
    """Draw all the nodes of a graph, the edges and hyperedges in `couplings`, and a legend."""
    positions = node_positions(graph)
    edges: Couplings = {nodes: weight for nodes, weight in couplings.items() if len(nodes) == 2}
    hyperedges = {nodes: weight for nodes, weight in couplings.items() if len(nodes) > 2}

    small = graph.mapping == "hypergraph" and graph.nodes <= _MAX_NODES_WITH_WEIGHTS
    own_colours = small and len(hyperedges) <= len(_HYPEREDGE_COLOURS)
    # Only a SUG has nodes inside the ring, where a straight edge would seem to end on them.
    bent = graph.mapping == "sug" and graph.nodes <= _MAX_NODES_WITH_NAMES
    hyperedge_keys = _draw_hyperedges(ax, positions, hyperedges, own_colours)
    edge_keys = _draw_edges(ax, positions, edges, bent)

    labelled_edges = edges if small and len(edges) <= _MAX_EDGES_WITH_WEIGHTS else {}
    labelled_hyperedges = hyperedges if own_colours else {}
    _write_weights(ax, positions, labelled_edges, labelled_hyperedges)

    if graph.mapping == "hypergraph":
        node_keys = _draw_hypergraph_nodes(ax, positions, graph)
    else:
        node_keys = _draw_sug_nodes(ax, positions, graph)

    ax.update_datalim([(-1.35, -1.65), (1.35, 1.35)])
    ax.margins(0)
    # Widening the limits keeps the circle round; shrinking the box would defeat the layout.
    ax.set_aspect("equal", adjustable="datalim")
    ax.set_axis_off()
    keys = node_keys + hyperedge_keys + edge_keys
    ax.legend(handles=keys, loc="lower center", ncols=2 if len(keys) == 4 else 3, borderaxespad=0)


def _corners(positions: Points, couplings: Couplings) -> list[Points]:
    """Return the positions of the nodes of each edge or hyperedge.

    A hyperedge's nodes are in rising order, so they go round the ring and their polygon is convex.
    """
    return [positions[np.array(nodes) - 1] for nodes in couplings]


def _draw_hyperedges(
    ax: Axes, positions: Points, hyperedges: Couplings, own_colours: bool
) -> list[Artist]:
    """Draw each hyperedge as a shaded polygon, and return the entries for the legend.

    With `own_colours` each has a different colour. Otherwise the colour shows the weight's sign.
    """
    count = len(hyperedges)
    if own_colours:
        colours = list(_HYPEREDGE_COLOURS[:count])
        labels = {GREY: "hyperedge $W$"} if hyperedges else {}
    else:
        colours = [ORANGE if weight > 0 else SKY for weight in hyperedges.values()]
        signs = {ORANGE: "$W$ > 0", SKY: "$W$ < 0"}
        labels = {colour: label for colour, label in signs.items() if colour in colours}

    opacity = float(np.clip(2 / max(count, 1), 0.012, 0.3))
    # However faint, thousands of fills add up to a solid disc.
    fill_opacity = opacity if count <= _MAX_VECTOR_SHAPES else 0
    polygons = PolyCollection(
        _corners(positions, hyperedges),
        facecolors=[to_rgba(colour, fill_opacity) for colour in colours],
        edgecolors=[to_rgba(colour, min(5 * opacity, 1)) for colour in colours],
        linewidths=0.8 if count < _THIN_LINES_FROM else 0.3,
        rasterized=count > _MAX_VECTOR_SHAPES,
    )
    ax.add_collection(polygons)
    return [Patch(color=colour, alpha=0.45, label=label) for colour, label in labels.items()]


def _draw_edges(ax: Axes, positions: Points, edges: Couplings, bent: bool) -> list[Artist]:
    """Draw positive edges solid and negative ones dashed, and return the entries for the legend.

    If `bent`, an edge curves around any node that lies in its way.
    """
    keys: list[Artist] = []
    opacity = float(np.clip((20 / max(len(edges), 1)) ** 0.5, 0.03, 1))
    for sign, label, linestyle in (1, "$J$ > 0", "-"), (-1, "$J$ < 0", "--"):
        chosen = {nodes: weight for nodes, weight in edges.items() if sign * weight > 0}
        if not chosen:
            continue
        paths = _corners(positions, chosen)
        if bent:
            paths = [arc_around_nodes(ends, positions, _NODE_CLEARANCE) for ends in paths]
        style: dict[str, Any] = {"color": BLACK, "linestyle": linestyle}
        lines = LineCollection(paths, alpha=opacity, **style)
        lines.set(linewidth=0.9 if len(edges) < _THIN_LINES_FROM else 0.4)
        lines.set_rasterized(len(edges) > _MAX_VECTOR_SHAPES)
        ax.add_collection(lines)
        keys.append(Line2D([], [], linewidth=0.9, label=label, **style))
    return keys


def _write_weights(ax: Axes, positions: Points, edges: Couplings, hyperedges: Couplings) -> None:
    """Write the weight on each edge, and inside each hyperedge in a frame of its colour."""
    couplings = {**hyperedges, **edges}
    frame_colours = dict(zip(hyperedges, _HYPEREDGE_COLOURS, strict=False))
    spots = label_positions(_corners(positions, couplings), positions)
    for spot, (nodes, weight) in zip(spots, couplings.items(), strict=True):
        frame = frame_colours.get(nodes, "none")
        box = {"boxstyle": "round,pad=0.18", "facecolor": "white", "edgecolor": frame, "lw": 1.4}
        _write_centred(ax, spot, _weight_text(weight), bbox=box)


def _draw_hypergraph_nodes(ax: Axes, positions: Points, graph: Graph) -> list[Artist]:
    """Draw the variables, with their biases and names if they fit, and return a legend entry."""
    _draw_discs(ax, positions, min(0.24, 4 / max(graph.nodes, 1)), BLUE)
    with_biases = 0 < graph.nodes <= _MAX_NODES_WITH_BIASES
    if with_biases:
        biases = graph.coefficients(1)
        for node, position in enumerate(positions, start=1):
            text = _weight_text(biases.get((node,), 0))
            _write_centred(ax, position, text, color="white", fontsize=min(8, 22 / len(text)))
    if graph.nodes <= _MAX_NODES_WITH_NAMES:
        name_radius = 1.23 if with_biases else 1.16
        for node, position in enumerate(positions, start=1):
            _write_centred(ax, name_radius * position, f"$x_{{{node}}}$", fontsize=9)
    return [_node_key(BLUE, "p-bit, with bias $h$" if with_biases else "p-bit")]


def _draw_sug_nodes(ax: Axes, positions: Points, graph: Graph) -> list[Artist]:
    """Draw a SUG's nodes in the colours of their roles, and return the entries for the legend."""
    clamped = graph.nodes - 1
    inner_nodes = clamped - 2 * graph.variables
    diameter = float(np.clip(2 / max(graph.variables, inner_nodes, 1), _MIN_DIAMETER, 0.19))
    roles = (
        ("output", range(graph.variables), BLUE, diameter),
        ("auxiliary", range(graph.variables, clamped), ORANGE, diameter),
        ("clamped to 1", range(clamped, graph.nodes), GREY, max(diameter, 0.08)),
    )
    keys = []
    for role, nodes, colour, size in roles:
        _draw_discs(ax, positions[nodes.start : nodes.stop], size, colour)
        if graph.nodes <= _MAX_NODES_WITH_NAMES:
            text_colour = BLACK if colour == ORANGE else "white"
            for node in nodes:
                _write_centred(ax, positions[node], str(node + 1), color=text_colour, fontsize=7)
        keys.append(_node_key(colour, f"{role} ({len(nodes):,})"))
    return keys


def _draw_discs(ax: Axes, positions: Points, diameter: float, colour: str) -> None:
    """Draw a filled circle at each position, above the edges. The diameter is in data units."""
    size = max(diameter, _MIN_DIAMETER)
    discs = EllipseCollection(size, size, 0, units="xy", offsets=positions, facecolors=colour)
    discs.set(offset_transform=ax.transData, zorder=3, linewidth=0)
    ax.add_collection(discs, autolim=False)


def _node_key(colour: str, label: str) -> Artist:
    """Return an entry for the legend that shows a node of the given colour."""
    return Line2D([], [], color=colour, marker="o", markersize=7, linestyle="", label=label)


def _write_centred(ax: Axes, position: Points, text: str, **style: Any) -> None:
    """Write small text centred on a position, above the nodes and edges."""
    centred: dict[str, Any] = {"ha": "center", "va": "center_baseline", "fontsize": 8, "zorder": 4}
    ax.text(position[0], position[1], text, **(centred | style))


def _weight_text(weight: float) -> str:
    """Return a weight with four significant digits and a typographic minus sign."""
    return f"{weight:.4g}".replace("-", "−")
