"""Turn any response curve, with or without input noise, into one table that a kernel can read.

Gaussian noise that is fresh at each update acts on a p-bit only through the mean of the curve
over that noise. So folding it into the table is exact, and nothing is left to draw.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from .shapes import Array

TOLERANCE = 2.0**-27
"""The table is refined until it is this close to the curve."""

_LEVEL_WITHIN = 2.0**-34
"""The curve counts as level where it is this close to its limit."""
_FAR_VOLTS = 1e5
"""Every curve has reached its limit at this drive."""
_BISECTIONS = 70
_NOISE_REACH = 7.0
"""Noise widens the table by this many standard deviations on each side."""
_FIRST_PIECES = 256
_MOST_CUBICS = 2**21
_TO_CUBIC = np.linalg.inv(np.vander(np.linspace(0, 1, 4), increasing=True)).T
"""This matrix turns a cubic's values at 0, 1/3, 2/3 and 1 into its coefficients."""

Response = Callable[[ArrayLike], Array]
"""A response gives the probability of a 1 at each drive in volts."""


@dataclass(frozen=True, eq=False)
class ResponseTable:
    """A response curve as cubic pieces of equal width. It is level beyond both ends.

    Attributes:
        low: The drive in volts at which the first piece starts.
        step: The width of a piece in volts.
        cubics: Pieces × layers × 4 coefficients, lowest power first. There is a layer for each
            level of noise.
    """

    low: float
    step: float
    cubics: Array

    def __call__(self, drive: ArrayLike) -> Array:
        """Return the probability of a 1 at each drive in volts, with a last axis of layers."""
        position = np.clip(np.subtract(drive, self.low) / self.step, 0, len(self.cubics))
        piece = np.minimum(position.astype(int), len(self.cubics) - 1)
        t = (position - piece)[..., None]
        c = self.cubics[piece]
        return np.clip(c[..., 0] + t * (c[..., 1] + t * (c[..., 2] + t * c[..., 3])), 0, 1)


def noisy_responses(response: Response, sigmas: Array) -> tuple[ResponseTable, Array]:
    """Tabulate the response of p-bits with different input noise, and return weights for each.

    `sigmas` holds each p-bit's noise in volts RMS. The table holds the noise-averaged response at a
    few levels of noise. The weights are p-bits × levels, and a p-bit's probability of a 1 is the
    sum over the levels, weighted by its row.
    """
    if not len(sigmas):
        return tabulate(response, (0.0,)), np.ones((0, 1))
    low = sigmas.min()
    high = sigmas.max()
    if low == high:
        return tabulate(response, (float(low),)), np.ones((len(sigmas), 1))
    # The mean is analytic in ln σ within ±π/4 of the real axis, so Chebyshev interpolation
    # gains the factor exp(asinh(0.7 / half_range)) with each layer.
    middle = math.log(high * low) / 2
    half_range = math.log(high / low) / 2
    degree = math.ceil(-math.log(TOLERANCE) / math.asinh(0.7 / half_range))
    knots = chebyshev.chebpts1(degree + 1)
    positions = np.clip((np.log(sigmas) - middle) / half_range, -1, 1)
    to_coefficients = np.linalg.inv(chebyshev.chebvander(knots, degree))
    blends = chebyshev.chebvander(positions, degree) @ to_coefficients
    return tabulate(response, tuple(np.exp(middle + half_range * knots))), blends


@lru_cache(maxsize=8)
def tabulate(response: Response, sigmas: tuple[float, ...] = (0.0,)) -> ResponseTable:
    """Tabulate the probability of a 1 against the drive, averaged over Gaussian input noise.

    The table holds one curve, as cubic pieces, for each RMS noise in `sigmas`, in volts.
    """
    low = _end_of_transition(response, -1.0) - _NOISE_REACH * max(sigmas)
    high = _end_of_transition(response, 1.0) + _NOISE_REACH * max(sigmas)
    table = _fit_cubics(_noisy_samples(response, low, high, _FIRST_PIECES, sigmas), low, high)
    while 2 * len(table.cubics) * len(sigmas) <= _MOST_CUBICS:
        finer = _noisy_samples(response, low, high, 2 * len(table.cubics), sigmas)
        if np.abs(table(np.linspace(low, high, len(finer))) - finer).max() < TOLERANCE:
            break
        table = _fit_cubics(finer, low, high)
    return table


def _end_of_transition(response: Response, side: float) -> float:
    """Return the drive in volts beyond which the curve is level, on the `side` +1 or −1."""
    inner = 0.0
    outer = side * _FAR_VOLTS
    limit = response(outer)
    for _ in range(_BISECTIONS):
        middle = (inner + outer) / 2
        if abs(response(middle) - limit) < _LEVEL_WITHIN:
            outer = middle
        else:
            inner = middle
    return outer


def _noisy_samples(
    response: Response, low: float, high: float, pieces: int, sigmas: tuple[float, ...]
) -> Array:
    """Sample the probability of a 1 against the drive, averaged over Gaussian input noise.

    The result has a row for each of 3 · `pieces` + 1 evenly spaced drives from `low` to `high`
    volts, and a column for each RMS noise in `sigmas`. With no noise at all, it has one column.
    """
    drives, step = np.linspace(low, high, 3 * pieces + 1, retstep=True)
    values = response(drives)[:, None]
    if not any(sigmas):
        return values
    # The rises between samples vanish at both ends, so a circular convolution is safe.
    rises = np.diff(values, axis=0)
    gaussians = np.exp(-2 * (np.pi * np.outer(np.fft.rfftfreq(len(rises), step), sigmas)) ** 2)
    smooth_rises = np.fft.irfft(np.fft.rfft(rises, axis=0) * gaussians, len(rises), axis=0)
    return values[0] + np.cumsum(np.pad(smooth_rises, ((1, 0), (0, 0))), axis=0)


def _fit_cubics(values: Array, low: float, high: float) -> ResponseTable:
    """Return the table through `values`, which are drives × layers from `low` to `high` volts.

    Each cubic passes through four neighbouring values, and shares its last with the next cubic.
    """
    pieces = np.lib.stride_tricks.sliding_window_view(values, 4, axis=0)[::3]
    return ResponseTable(low, (high - low) / len(pieces), np.ascontiguousarray(pieces @ _TO_CUBIC))
