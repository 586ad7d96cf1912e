"""The card's switching curve as the SPICE function `pswitch(V)`."""

import numpy as np
from numpy.typing import NDArray

from ...devices import shapes
from ...devices.card import Card
from ...devices.curve import Curve
from .library import CELLS, assignment, number

_TABLE_ERROR = 1e-4
"""The most by which a table's straight pieces may miss its curve."""


def curve_lines(card: Card) -> list[str]:
    curve, counted = card.curve, "" if card.curve_counts_parallel else "1 - "
    values = {"v50": curve.v50, "vwidth": curve.sign * curve.width, **_shape_parameters(curve)}
    return [
        f"* The chance of R_P after an attempt at V volts. The card's curve is {curve.direction}.",
        ".param " + " ".join(assignment(key, value) for key, value in values.items()),
        _table(curve) if curve.model == "table" else _formula(curve.model),
        f".func pswitch(volts) {{{counted}shape((volts - v50)/vwidth)}}",
    ]


def pwl_points(xs: NDArray[np.float64], ys: NDArray[np.float64]) -> str:
    """The arguments of `pwl` after the first, on continuation lines if they are many."""
    pairs = [f"{number(x)}, {number(y)}" for x, y in zip(xs.tolist(), ys.tolist(), strict=True)]
    return ",\n+ ".join(", ".join(pairs[at : at + 3]) for at in range(0, len(pairs), 3))


def _formula(model: str) -> str:
    return (CELLS / "curves" / f"{model}.func").read_text().strip()


def _shape_parameters(curve: Curve) -> dict[str, float]:
    if curve.floor is not None and curve.ceiling is not None:
        shift = shapes.plateau_shift(curve.floor, curve.ceiling)
        return {"pfloor": curve.floor, "pceiling": curve.ceiling, "z0": shift}
    if curve.power is not None:
        return {"skew": curve.power, "z0": shapes.skewed_shift(curve.power)}
    return {}


def _table(curve: Curve) -> str:
    """Straight pieces, split where they miss most until they all follow the card's cubic."""
    knots = np.array(curve.voltages)
    volts = np.unique(np.linspace(knots[:-1], knots[1:], 257))
    z = curve.sign * (volts - curve.v50) / curve.width
    z, probabilities = z[:: curve.sign], curve.probability(volts)[:: curve.sign]
    kept = [0, len(z) - 1]
    while True:
        misses = np.abs(np.interp(z, z[kept], probabilities[kept]) - probabilities)
        if misses.max() < _TABLE_ERROR:
            break
        kept = sorted([*kept, int(misses.argmax())])
    # pwl carries its outer pieces on, so those are level.
    xs = np.r_[z[0] - 1, z[kept], z[-1] + 1].round(9)
    ys = np.pad(probabilities[kept], 1, mode="edge").round(9)
    return f".func shape(z) {{pwl(z, {pwl_points(xs, ys)})}}"
