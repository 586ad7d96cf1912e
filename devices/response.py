"""Any response curve, with or without input noise, as one table that a kernel can read.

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

_TAIL = 2.0**-34
_NOISE_REACH = 7.0
_MOST_CUBICS = 2**21
# From a cubic's values at 0, 1/3, 2/3 and 1 to its coefficients.
_TO_CUBIC = np.linalg.inv(np.vander(np.linspace(0, 1, 4), increasing=True)).T

Response = Callable[[ArrayLike], Array]


@dataclass(frozen=True, eq=False)
class ResponseTable:
    """Cubic pieces of width `step` from `low` volts on; the curve is level beyond both ends.

    `cubics` is pieces × layers × 4, with a layer for each level of noise.
    """

    low: float
    step: float
    cubics: Array

    def __call__(self, drive: ArrayLike) -> Array:
        """The probabilities, with a last axis of layers."""
        place = np.clip(np.subtract(drive, self.low) / self.step, 0, len(self.cubics))
        index = np.minimum(place.astype(int), len(self.cubics) - 1)
        t, c = (place - index)[..., None], self.cubics[index]
        return np.clip(c[..., 0] + t * (c[..., 1] + t * (c[..., 2] + t * c[..., 3])), 0, 1)


def noisy_responses(response: Response, sigmas: Array) -> tuple[ResponseTable, Array]:
    """One table for p-bits that each see their own noise, and each one's weights of its layers."""
    low, high = (sigmas.min(), sigmas.max()) if len(sigmas) else (0.0, 0.0)
    if low == high:
        return tabulate(response, (float(low),)), np.ones((len(sigmas), 1))
    # The mean is analytic in ln σ within ±π/4 of the real axis, so Chebyshev interpolation
    # gains the factor exp(asinh(0.7 / half)) with each layer.
    middle, half = math.log(high * low) / 2, math.log(high / low) / 2
    degree = math.ceil(-math.log(TOLERANCE) / math.asinh(0.7 / half))
    knots = chebyshev.chebpts1(degree + 1)
    places = np.clip((np.log(sigmas) - middle) / half, -1, 1)
    blends = chebyshev.chebvander(places, degree) @ np.linalg.inv(
        chebyshev.chebvander(knots, degree)
    )
    return tabulate(response, tuple(np.exp(middle + half * knots))), blends


@lru_cache(maxsize=8)
def tabulate(response: Response, sigmas: tuple[float, ...] = (0.0,)) -> ResponseTable:
    """Tabulate E[response(u + noise)] for noise of each of `sigmas`, in volts."""
    low = _end_of_transition(response, -1.0) - _NOISE_REACH * max(sigmas)
    high = _end_of_transition(response, 1.0) + _NOISE_REACH * max(sigmas)
    table = _fit(_sample(response, low, high, 256, sigmas), low, high)
    while 2 * len(table.cubics) * len(sigmas) <= _MOST_CUBICS:
        finer = _sample(response, low, high, 2 * len(table.cubics), sigmas)
        if np.abs(table(np.linspace(low, high, len(finer))) - finer).max() < TOLERANCE:
            break
        table = _fit(finer, low, high)
    return table


def _end_of_transition(response: Response, side: float) -> float:
    """The drive beyond which the curve no longer changes, by bisection."""
    inner, outer = 0.0, side * 1e5
    level = response(outer)
    for _ in range(70):
        middle = (inner + outer) / 2
        inner, outer = (inner, middle) if abs(response(middle) - level) < _TAIL else (middle, outer)
    return outer


def _sample(
    response: Response, low: float, high: float, pieces: int, sigmas: tuple[float, ...]
) -> Array:
    """Drives × layers."""
    drives, step = np.linspace(low, high, 3 * pieces + 1, retstep=True)
    values = response(drives)[:, None]
    if not any(sigmas):
        return values
    # The rises between samples vanish at both ends, so a circular convolution is safe.
    rises = np.diff(values, axis=0)
    damping = np.exp(-2 * (np.pi * np.outer(np.fft.rfftfreq(len(rises), step), sigmas)) ** 2)
    smooth = np.fft.irfft(np.fft.rfft(rises, axis=0) * damping, len(rises), axis=0)
    return values[0] + np.cumsum(np.pad(smooth, ((1, 0), (0, 0))), axis=0)


def _fit(values: Array, low: float, high: float) -> ResponseTable:
    pieces = np.lib.stride_tricks.sliding_window_view(values, 4, axis=0)[::3]
    return ResponseTable(low, (high - low) / len(pieces), np.ascontiguousarray(pieces @ _TO_CUBIC))
