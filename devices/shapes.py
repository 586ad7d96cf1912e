"""Give the switching curves as functions of z = ±(V − V50) / w, with + for a rising curve.

Each one rises with z and passes through 1/2 at z = 0, so V50 means the same in every model.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

_SATURATED_Z = 50.0
"""The thermal curve is 1 long before this z, and its exponential is still finite there."""


def logistic(z: ArrayLike) -> Array:
    """Return P = 1 / (1 + exp(−z)), which is the paper's Eq. 9."""
    return np.exp(-np.logaddexp(0.0, -np.asarray(z, dtype=float)))


def plateau(z: ArrayLike, floor: float, ceiling: float) -> Array:
    """Return P = floor + (ceiling − floor) · logistic(z + z0), for floor < 1/2 < ceiling."""
    return floor + (ceiling - floor) * logistic(np.add(z, plateau_shift(floor, ceiling)))


def plateau_shift(floor: float, ceiling: float) -> float:
    """Return z0 = ln((1/2 − floor) / (ceiling − 1/2)), which puts a plateau curve's 1/2 at 0."""
    return math.log((0.5 - floor) / (ceiling - 0.5))


def skewed(z: ArrayLike, power: float) -> Array:
    """Return P = logistic(z + z0)^power, which is Richards' curve."""
    return np.exp(-power * np.logaddexp(0.0, -np.add(z, skewed_shift(power))))


def skewed_shift(power: float) -> float:
    """Return z0 = −ln(2^(1/power) − 1), which puts a skewed curve's 1/2 at z = 0."""
    return -math.log(math.expm1(math.log(2) / power))


def thermal(z: ArrayLike) -> Array:
    """Return P = 1 − exp(−ln 2 · exp(z)), the law of thermally activated switching.

    This is 1 − exp(−(t/τ0) · exp(−Δ · (1 − V/Vc))) with w = Vc / Δ.
    """
    return -np.expm1(-math.log(2) * np.exp(np.minimum(z, _SATURATED_Z)))


def table(voltage: ArrayLike, voltages: Sequence[float], probabilities: Sequence[float]) -> Array:
    """Return P at `voltage`, in volts and not z, from a monotone cubic (PCHIP) through the points.

    The curve is level beyond both ends.
    """
    from scipy.interpolate import PchipInterpolator

    inside = np.clip(voltage, voltages[0], voltages[-1])
    return np.clip(PchipInterpolator(voltages, probabilities)(inside), 0.0, 1.0)
