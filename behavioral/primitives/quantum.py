"""Find the *quantum* in which a kernel counts: the largest unit that divides every weight."""

import math
from fractions import Fraction

import numpy as np

from .lanes import Floats

MAX_PLANES = 192
"""A bit-sliced sum has at most this many binary digits."""

_SPARE_PLANES = 4
"""This many digits are kept for the sign of a sum and for the rounding of its weights."""
_MOST_LEVELS = 2**20
"""A unit that is not a binary fraction is sought down to the largest weight divided by this."""
_RATIO_TOLERANCE = 4e-15
"""The ratio of two weights counts as a simple fraction if it has at most this relative error."""
_MANTISSA_BITS = 53
_TRIAL_WEIGHTS = 8


def common_quantum(weights: Floats, reach: float = 0.0) -> float:
    """Return the largest unit of which all `weights` are whole multiples.

    Floats are binary fractions, so an exact unit always exists. If that is tiny, a unit such as 0.1
    that divides the weights up to rounding is preferred. The unit is also kept coarse enough for
    the sum of all |weights| plus `reach` to fit `MAX_PLANES` binary digits, which matters only for
    weights that span more than 10^50.
    """
    sizes = np.abs(weights)
    largest_sum = float(sizes.sum()) + reach
    sizes = np.unique(sizes)
    sizes = sizes[sizes > 0]
    if not len(sizes):
        return max(reach, 1.0)
    quantum = float(sizes[0]) if len(sizes) == 1 else _greatest_common_divisor(sizes)
    if sizes[-1] > quantum * _MOST_LEVELS and np.any(sizes % 1):
        quantum = _approximate_divisor(sizes) or quantum
    _, exponent = math.frexp(largest_sum)
    finest = math.ldexp(1.0, exponent - (MAX_PLANES - _SPARE_PLANES))
    return max(quantum, finest)


def shared_unit(weights: Floats, least: float) -> float | None:
    """Return the largest unit of which all weights are multiples, or None unless above `least`."""
    # A few weights are enough to rule out most problems, and quickly.
    for some in (weights[-_TRIAL_WEIGHTS:], weights):
        unit = common_quantum(some)
        if unit <= least and some.any():
            return None
    return unit


def _greatest_common_divisor(sizes: Floats) -> float:
    """Return the exact greatest common divisor of positive floats."""
    # Each float is an odd integer times a power of two.
    fractions, exponents = np.frexp(sizes)
    mantissas = (fractions * 2.0**_MANTISSA_BITS).astype(np.int64)
    lowest_bits = mantissas & -mantissas
    least_power = np.ldexp(lowest_bits.astype(float), exponents - _MANTISSA_BITS).min()
    return float(np.gcd.reduce(mantissas // lowest_bits) * least_power)


def _approximate_divisor(sizes: Floats) -> float | None:
    """Return a unit such as 0.1 that divides the rising `sizes` up to rounding, or else None."""
    levels = 1
    for ratio in (sizes / sizes[-1]).tolist():
        fraction = Fraction(ratio).limit_denominator(_MOST_LEVELS)
        levels = math.lcm(levels, fraction.denominator)
        if levels > _MOST_LEVELS or abs(fraction - ratio) > _RATIO_TOLERANCE * ratio:
            return None
    return float(sizes[-1]) / levels
