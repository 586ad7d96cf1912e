"""A sketch of each p-bit's response that needs no table, with a bound on its error.

The bias is measured from V50 as z = gain · scale · sum + CENTRE, and squeezed into the range −1 to
1 as t = z / √(1 + z²). Any switching curve is then close to a polynomial in t. The sketch errs by
at most ERROR + (PER_CENTRE + gain · scale · PER_SCALE) / √(1 + z²), where the second part is what
the rounding of z can do.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from ...devices.response import ResponseTable
from ..primitives.lanes import Floats
from ..primitives.probability import Cells
from . import firing
from .firing import COLUMNS, DEGREE, LEVELS, STEEPEST, Sketches

_ROUNDING = 2e-6
"""Covers a few operations on floats of 32 bits."""


def sketch(cells: Cells, table: ResponseTable, quanta: Floats, errors: Floats) -> Sketches:
    """For inputs that are rounded to `quanta`, and so are off by at most `errors` of them."""
    (_, offsets, slopes, least, most), blends = cells.kinds.T, cells.blends
    volts, powers, misfits, steepness = _fit(table)
    centres, steepness = slopes * offsets / volts, np.abs(blends) @ steepness
    rows = np.empty((len(slopes), COLUMNS), np.float32)
    rows[:, firing.CENTRE] = centres.clip(-STEEPEST, STEEPEST)
    rows[:, firing.LEAST] = np.sin(np.arctan(slopes * (least + offsets) / volts))
    rows[:, firing.MOST] = np.sin(np.arctan(slopes * (most + offsets) / volts))
    # One level stands for the bits of u that are not drawn. A far centre is never guessed.
    far = np.abs(centres) > STEEPEST / 100
    rows[:, firing.ERROR] = np.abs(blends) @ misfits + 1 + 2 * LEVELS * far
    # An error δ in z moves t by less than 2δ / √(1 + z²).
    rows[:, firing.PER_CENTRE] = 2 * steepness * _ROUNDING * np.abs(centres)
    rows[:, firing.PER_SCALE] = 2 * steepness * errors
    rows[:, firing.POWERS :] = blends @ powers[::-1].T
    return Sketches(slopes * quanta / volts, rows)


@lru_cache(maxsize=8)
def _fit(table: ResponseTable) -> tuple[float, Floats, Floats, Floats]:
    """The volts of z = 1; and for each layer its polynomial, largest error and steepest slope."""
    t, z = _samples(128)
    basis = polynomial.polyvander(t, DEGREE)
    solver = np.linalg.pinv(basis)
    trials = table.step * len(table.cubics) * 2.0 ** -np.arange(0, 12, 0.25)
    curves = table(np.outer(trials, z))
    best = np.abs(basis @ (solver @ curves) - curves).max(axis=(1, 2)).argmin()
    powers = LEVELS * solver @ curves[best]

    t, z = _samples(2**15 // table.cubics.shape[1])
    curve, drawn = LEVELS * table(trials[best] * z), polynomial.polyval(t, powers).T
    # The curve never falls, so between two samples it lies between their values.
    gaps = np.maximum(
        curve[1:] - np.minimum(drawn[1:], drawn[:-1]),
        np.maximum(drawn[1:], drawn[:-1]) - curve[:-1],
    )
    steepness = 1.01 * np.abs(polynomial.polyval(t[::8], polynomial.polyder(powers))).max(axis=1)
    misfits = gaps.max(axis=0) + _ROUNDING * (np.abs(powers).sum(axis=0) + steepness + LEVELS)
    return float(trials[best]), powers, misfits, steepness


def _samples(count: int) -> tuple[Floats, Floats]:
    """Values of t from −1 to 1, and their z."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, count)
    return np.sin(angles), np.tan(angles)
