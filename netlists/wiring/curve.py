"""The card's switching curve as the SPICE function `pswitch(V)`."""

import numpy as np
from numpy.typing import NDArray

from ...devices import shapes
from ...devices.card import Card
from ...devices.curve import Curve
from .library import CELLS, assignment, number

_TABLE_ERROR = 1e-4
"""The straight pieces of a table miss its curve by less than this probability."""
_POINTS_PER_INTERVAL = 257
"""A table's curve is checked at so many points from each of its voltages to the next."""
_PAIRS_PER_LINE = 3


def curve_lines(card: Card) -> list[str]:
    """Return the lines that define `pswitch(V)`, the probability of R_P after an attempt at V."""
    curve = card.curve
    values = {"v50": curve.v50, "vwidth": curve.sign * curve.width, **_shape_parameters(curve)}
    probability = "shape((volts - v50)/vwidth)"
    if not card.curve_counts_parallel:
        probability = f"1 - {probability}"
    return [
        f"* The chance of R_P after an attempt at V volts. The card's curve is {curve.direction}.",
        ".param " + " ".join(assignment(key, value) for key, value in values.items()),
        _table_shape(curve) if curve.model == "table" else _model_shape(curve.model),
        f".func pswitch(volts) {{{probability}}}",
    ]


def pwl_points(xs: NDArray[np.float64], ys: NDArray[np.float64]) -> str:
    """Return `x1, y1, x2, y2, …` for SPICE's `pwl`, on continuation lines if they are many."""
    pairs = [f"{number(x)}, {number(y)}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    starts = range(0, len(pairs), _PAIRS_PER_LINE)
    return ",\n+ ".join(", ".join(pairs[start : start + _PAIRS_PER_LINE]) for start in starts)


def _model_shape(model: str) -> str:
    """Return the shipped definition of the SPICE function `shape(z)` for a model of the curve."""
    return (CELLS / "curves" / f"{model}.func").read_text().strip()


def _shape_parameters(curve: Curve) -> dict[str, float]:
    """Return the SPICE parameters that `shape(z)` needs for a curve with plateaus or a skew."""
    if curve.floor is not None and curve.ceiling is not None:
        shift = shapes.plateau_shift(curve.floor, curve.ceiling)
        return {"pfloor": curve.floor, "pceiling": curve.ceiling, "z0": shift}
    if curve.power is not None:
        return {"skew": curve.power, "z0": shapes.skewed_shift(curve.power)}
    return {}


def _table_shape(curve: Curve) -> str:
    """Return a piecewise linear `shape(z)` that follows the cubic through the card's table.

    The piece that misses most is split at its worst point, until all are close enough. This is the
    method of Douglas and Peucker, with the error measured in probability.
    """
    knots = np.array(curve.voltages)
    volts = np.unique(np.linspace(knots[:-1], knots[1:], _POINTS_PER_INTERVAL))
    ascending = slice(None, None, curve.sign)
    z = (curve.sign * (volts - curve.v50) / curve.width)[ascending]
    probabilities = curve.probability(volts)[ascending]
    corners = [0, len(z) - 1]
    while True:
        misses = np.abs(np.interp(z, z[corners], probabilities[corners]) - probabilities)
        if misses.max() < _TABLE_ERROR:
            break
        corners = sorted([*corners, int(misses.argmax())])
    # `pwl` extends its outer pieces without end, so a level one is added on each side.
    xs = np.r_[z[0] - 1, z[corners], z[-1] + 1].round(9)
    ys = np.pad(probabilities[corners], 1, mode="edge").round(9)
    return f".func shape(z) {{pwl(z, {pwl_points(xs, ys)})}}"
