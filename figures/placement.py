"""This module places the nodes, edges and labels of a drawn graph, within a circle of radius 1."""

from collections.abc import Sequence

import numpy as np
from matplotlib.path import Path
from numpy.typing import NDArray

from ..problems.mapping import Graph

Points = NDArray[np.float64]
"""The last axis of such an array holds x and y."""

_INNER_RADIUS = 0.52
"""The auxiliary nodes of a SUG's clauses stand on a ring of this radius."""
_NEGATION_OFFSET = 0.42
"""A variable's negation stands this fraction of the way from the variable to the next one."""
_BENDS = (0, 0.06, -0.06, 0.12, -0.12, 0.18, -0.18, 0.25, -0.25)
"""The middle of an edge may move sideways by these fractions of its length, the least first."""
_ARC_POINTS = 21
_LABEL_FRACTIONS = np.linspace(0.2, 0.8, 25)
"""A label may stand at these fractions of the way along its edge."""
_LABEL_RADIUS = 0.085
"""A label reaches about this far to either side of its centre."""


def node_positions(graph: Graph) -> Points:
    """Return the position of each node of a graph, one in each row.

    The variables stand on the unit circle. In a SUG each has its negation beside it, the auxiliary
    nodes of the clauses form an inner ring, and the clamped output is at the centre.
    """
    if graph.mapping == "hypergraph":
        return _on_unit_circle(np.arange(graph.nodes) / max(graph.nodes, 1))
    outer_nodes = 2 * graph.variables
    variable_turns = np.arange(graph.variables) / max(graph.variables, 1)
    negation_turns = variable_turns + _NEGATION_OFFSET / max(graph.variables, 1)
    positions = np.zeros((graph.nodes, 2))
    positions[:outer_nodes] = _on_unit_circle(np.concatenate([variable_turns, negation_turns]))

    # Each inner node is pulled towards the outer nodes that it shares an edge with.
    edges = np.array(list(graph.coefficients(2)), dtype=int).reshape(-1, 2) - 1
    pull = np.zeros_like(positions)
    np.add.at(pull, edges[:, 1], positions[edges[:, 0]])
    pull_x, pull_y = pull[outer_nodes:-1].T
    preferred_turns = np.arctan2(pull_x, pull_y) / (2 * np.pi)
    positions[outer_nodes:-1] = _INNER_RADIUS * _on_unit_circle(_evenly_spaced(preferred_turns))
    return positions


def _evenly_spaced(turns: Points) -> Points:
    """Return evenly spaced angles in the same order as `turns`, and rotated to lie near them.

    Angles are in whole turns. The rotation is the circular mean of the differences.
    """
    ranks = np.argsort(np.argsort(turns))
    even = ranks / max(len(turns), 1)
    rotation = np.angle(np.exp(2j * np.pi * (turns - even)).sum()) / (2 * np.pi)
    return even + rotation


def _on_unit_circle(turns: Points) -> Points:
    """Return the points of the unit circle at angles given in turns, clockwise from the top."""
    return np.column_stack([np.sin(2 * np.pi * turns), np.cos(2 * np.pi * turns)])


def arc_around_nodes(ends: Points, nodes: Points, clearance: float) -> Points:
    """Return the points of the least bent arc between two `ends` that avoids the other nodes.

    The arc is a parabola that keeps the distance `clearance` from them. If no arc does, the result
    is the one that keeps farthest away.
    """
    is_end = (nodes[:, None] == ends).all(axis=2).any(axis=1)
    other_nodes = nodes[~is_end]
    chord = ends[1] - ends[0]
    normal = np.array([-chord[1], chord[0]])
    along = np.linspace(0, 1, _ARC_POINTS)[:, None]
    bulge = 4 * along * (1 - along) * normal
    arcs = [ends[0] + along * chord + bend * bulge for bend in _BENDS]
    # All arcs that keep the clearance score the same, and `max` returns the first of them.
    return max(arcs, key=lambda arc: _distances(other_nodes, _segments(arc)).min(initial=clearance))


def label_positions(shapes: Sequence[Points], nodes: Points) -> list[Points]:
    """Return a position for the label of each shape, which is an edge or a polygon.

    Labels are placed greedily, one after another, on the edge or inside the polygon. What counts
    most is room from the nodes and the earlier labels, then room from the other shapes' outlines,
    and then nearness to the shape's centre.
    """
    outlines = [_segments(np.vstack([shape, shape[0]])) for shape in shapes]
    labels: list[Points] = []
    for index, shape in enumerate(shapes):
        candidates = _label_candidates(shape)
        occupied = np.array([*nodes, *labels])
        room = np.linalg.norm(candidates[:, None] - occupied, axis=2).min(axis=1)
        score = 10 * np.minimum(room, 3 * _LABEL_RADIUS)
        score -= 0.02 * np.linalg.norm(candidates - shape.mean(axis=0), axis=1)
        other_outlines = outlines[:index] + outlines[index + 1 :]
        if other_outlines:
            room_from_lines = _distances(candidates, np.concatenate(other_outlines))
            score += np.minimum(room_from_lines, 1.5 * _LABEL_RADIUS)
        if len(shape) > 2:
            # A region that it shares with no other hyperedge leaves no doubt whose label it is.
            covering_shapes = sum(Path(other).contains_points(candidates) for other in shapes)
            score -= 0.1 * covering_shapes
        labels.append(candidates[score.argmax()])
    return labels


def _label_candidates(shape: Points) -> Points:
    """Return points where a label could go: along an edge, or from a polygon's centre outwards."""
    if len(shape) == 2:
        return shape[0] + _LABEL_FRACTIONS[:, None] * (shape[1] - shape[0])
    centre = shape.mean(axis=0)
    towards_corners = _LABEL_FRACTIONS - _LABEL_FRACTIONS[0]
    return np.concatenate([centre + fraction * (shape - centre) for fraction in towards_corners])


def _segments(corners: Points) -> Points:
    """Return the start and the end of each straight piece of the line through `corners`."""
    return np.stack([corners[:-1], corners[1:]], axis=1)


def _distances(points: Points, segments: Points) -> Points:
    """Return the distance from each point to the nearest of the line segments."""
    starts = segments[:, 0]
    spans = segments[:, 1] - starts
    offsets = points[:, None] - starts
    along = np.clip((offsets * spans).sum(axis=2) / (spans**2).sum(axis=1), 0, 1)
    return np.linalg.norm(offsets - along[..., None] * spans, axis=2).min(axis=1)
