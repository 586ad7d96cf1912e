"""Sketch each p-bit's response as a polynomial that needs no table, and bound its error.

The bias is measured from V50 as z = gain · scale · sum + CENTRE, and squeezed into the range −1 to
1 as t = z / √(1 + z²). Any switching curve is then close to a polynomial in t, and the bounds of
the drive clip t to the range from LEAST to MOST. The sketch errs by at most
ERROR + (PER_CENTRE + gain · scale · PER_SCALE) / √(1 + z²), where the second part is what the
rounding of z can do.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial

from ...devices.response import ResponseTable
from ..primitives.lanes import Floats
from ..primitives.probability import Responses
from . import firing
from .firing import COLUMNS, DEGREE, LEVELS, STEEPEST, Sketches

_ROUNDING = 2e-6
"""This relative error covers a few operations on floats of 32 bits."""
_FIT_SAMPLES = 128
_CHECK_SAMPLES = 2**15
"""The error of a fit is bounded from this many samples, which the table's layers share."""
_SLOPE_MARGIN = 1.01
"""This factor covers a steepest slope that lies between two samples."""
_TRIAL_FRACTIONS = 2.0 ** -np.arange(0, 12, 0.25)
"""These fractions of the table's range are tried as the voltage at which z = 1."""


class _Fit(NamedTuple):
    """Polynomials in t for the layers of a response table, scaled so that `LEVELS` is certainty.

    Attributes:
        volts: The distance from V50 at which z = 1.
        powers: The coefficients, as rising powers × layers.
        errors: A bound on the error of each layer's polynomial.
        steepness: A bound on the slope of each layer's polynomial.
    """

    volts: float
    powers: Floats
    errors: Floats
    steepness: Floats


def sketch(responses: Responses, table: ResponseTable, quanta: Floats, errors: Floats) -> Sketches:
    """Return a polynomial approximation of each p-bit's switching curve, with a bound on its error.

    P-bit n's input comes as an integer in units of `quanta[n]`, which is off by up to `errors[n]`.
    The bound covers that too.
    """
    _, offsets, slopes, least, most = responses.kinds.T
    blends = responses.blends
    fit = _fit_polynomials(table)
    centres = slopes * offsets / fit.volts
    steepness = np.abs(blends) @ fit.steepness
    rows = np.empty((len(slopes), COLUMNS), np.float32)
    rows[:, firing.CENTRE] = centres.clip(-STEEPEST, STEEPEST)
    # sin(arctan z) is t, even where z is infinite.
    rows[:, firing.LEAST] = np.sin(np.arctan(slopes * (least + offsets) / fit.volts))
    rows[:, firing.MOST] = np.sin(np.arctan(slopes * (most + offsets) / fit.volts))
    # A p-bit with a far centre gets an error that leaves every run in doubt.
    far_errors = np.where(np.abs(centres) > STEEPEST / 100, 2 * LEVELS, 0)
    # One level stands for the bits of the uniform number that are not drawn.
    rows[:, firing.ERROR] = np.abs(blends) @ fit.errors + 1 + far_errors
    # An error δ in z moves t by less than 2δ / √(1 + z²).
    rows[:, firing.PER_CENTRE] = 2 * steepness * _ROUNDING * np.abs(centres)
    rows[:, firing.PER_SCALE] = 2 * steepness * errors
    rows[:, firing.POWERS :] = blends @ fit.powers[::-1].T
    return Sketches(slopes * quanta / fit.volts, rows)


@lru_cache(maxsize=8)
def _fit_polynomials(table: ResponseTable) -> _Fit:
    """Fit a polynomial to each switching curve in `table`, and bound its error and its slope.

    The variable is t = z / √(1 + z²), where z is the bias from V50 over a scale in volts. Of the
    scales that are tried, the one with the smallest worst error is taken.
    """
    t, z = _sample_points(_FIT_SAMPLES)
    basis = polynomial.polyvander(t, DEGREE)
    solver = np.linalg.pinv(basis)
    trial_volts = table.step * len(table.cubics) * _TRIAL_FRACTIONS
    curves = table(np.outer(trial_volts, z))
    best = np.abs(basis @ (solver @ curves) - curves).max(axis=(1, 2)).argmin()
    powers = LEVELS * solver @ curves[best]

    t, z = _sample_points(_CHECK_SAMPLES // table.cubics.shape[1])
    curve = LEVELS * table(trial_volts[best] * z)
    fitted = polynomial.polyval(t, powers).T
    # The curve never falls, so between two samples it lies between their values.
    gaps = np.maximum(
        curve[1:] - np.minimum(fitted[1:], fitted[:-1]),
        np.maximum(fitted[1:], fitted[:-1]) - curve[:-1],
    )
    slopes = polynomial.polyval(t[::8], polynomial.polyder(powers))
    steepness = _SLOPE_MARGIN * np.abs(slopes).max(axis=1)
    errors = gaps.max(axis=0) + _ROUNDING * (np.abs(powers).sum(axis=0) + steepness + LEVELS)
    return _Fit(float(trial_volts[best]), powers, errors, steepness)


def _sample_points(count: int) -> tuple[Floats, Floats]:
    """Return `count` Chebyshev points t from −1 to 1, and the z = t / √(1 − t²) of each."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, count)
    return np.sin(angles), np.tan(angles)
