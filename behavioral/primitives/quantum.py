"""The unit in which the kernel counts: the largest of which every weight is a whole multiple."""

import math
from fractions import Fraction

import numpy as np

from .lanes import Floats

MAX_PLANES = 192
_MOST_LEVELS = 2**20


def common_quantum(weights: Floats, reach: float = 0.0) -> float:
    """The unit for `weights`, in sums that stay within their total plus `reach`.

    Floats are binary fractions, so an exact unit always exists. It gives way only when the
    weights span more powers of two than the planes can hold, which is beyond 10^50.
    """
    sizes = np.abs(weights)
    total, sizes = float(sizes.sum()) + reach, np.unique(sizes)
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return max(reach, 1.0)
    quantum = float(sizes[0]) if len(sizes) == 1 else _exact(sizes)
    if sizes[-1] > quantum * _MOST_LEVELS and np.any(sizes % 1):
        quantum = _rounded(sizes) or quantum
    return max(quantum, math.ldexp(1.0, math.frexp(total)[1] - (MAX_PLANES - 4)))


def shared_unit(weights: Floats, least: float) -> float | None:
    """The unit of which all weights are multiples, if it is above `least`."""
    # A few weights are enough to rule most out, and quickly.
    for some in weights[-8:], weights:
        if (unit := common_quantum(some)) <= least and some.any():
            return None
    return unit


def _exact(sizes: Floats) -> float:
    fractions, exponents = np.frexp(sizes)
    mantissas = (fractions * 2.0**53).astype(np.int64)
    lowest = mantissas & -mantissas
    power = np.ldexp(lowest.astype(float), exponents - 53).min()
    return float(np.gcd.reduce(mantissas // lowest) * power)


def _rounded(sizes: Floats) -> float | None:
    """A unit such as 0.1 or 5/127, whose multiples floats hold only to their last digits."""
    levels = 1
    for ratio in (sizes / sizes[-1]).tolist():
        fraction = Fraction(ratio).limit_denominator(_MOST_LEVELS)
        levels = math.lcm(levels, fraction.denominator)
        if levels > _MOST_LEVELS or abs(fraction - ratio) > 4e-15 * ratio:
            return None
    return float(sizes[-1]) / levels
