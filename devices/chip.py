"""Draw one array of p-bits from a card's non-idealities, in the same way for both engines.

P-bit i gives 1 with probability q(slope_i · (drive_i + offset_i + noise)). Here q is the card's
curve about V50, and drive_i is G0 · I_i, clipped to the drive range and to the voltage limits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .imperfections import Imperfections

_CHIP_TAG = 0xC41B
"""This number keeps a chip's random streams apart from other streams of the same seed."""
_V50_STREAM, _SLOPE_STREAM, _STUCK_STREAM, _WEIGHT_STREAM, _DWELL_STREAM = range(5)


@dataclass(frozen=True, eq=False)
class Chip:
    """One drawn array of p-bits.

    Attributes:
        offsets: Volts that each p-bit sees on top of its drive, after any trim.
        shifts: Volts by which each junction's own V50 lies above the card's. The rest of an
            offset is a real voltage: `offsets + shifts` is added to the bias.
        slopes: Each p-bit's slope relative to the card's.
        stuck: The value that each p-bit is stuck at, or −1 if it works.
        dwells: Each junction's dwell time relative to the card's.
    """

    offsets: NDArray[np.float64]
    shifts: NDArray[np.float64]
    slopes: NDArray[np.float64]
    stuck: NDArray[np.int8]
    dwells: NDArray[np.float64]


def draw_chip(imperfections: Imperfections, size: int, seed: int) -> Chip:
    """Draw `size` p-bits. Each effect has its own stream, so changing one leaves the others."""
    shifts = np.zeros(size)
    if imperfections.offset_sigma:
        shifts = -imperfections.offset_sigma * _stream(seed, _V50_STREAM).standard_normal(size)
    offsets = _left_by_trim(imperfections.offset - shifts, imperfections.trim_step)

    slopes = np.ones(size)
    if imperfections.slope_sigma:
        normals = _stream(seed, _SLOPE_STREAM).standard_normal(size)
        slopes = np.exp(imperfections.slope_sigma * normals)

    stuck = np.full(size, -1, dtype=np.int8)
    if imperfections.stuck_fraction:
        draws = _stream(seed, _STUCK_STREAM).random((size, 2))
        is_stuck = draws[:, 0] < imperfections.stuck_fraction
        stuck[is_stuck] = draws[is_stuck, 1] < 0.5

    dwells = np.exp(imperfections.dwell_sigma * _stream(seed, _DWELL_STREAM).standard_normal(size))
    return Chip(offsets + imperfections.driver_offset, shifts, slopes, stuck, dwells)


def _left_by_trim(offsets: NDArray[np.float64], step: float | None) -> NDArray[np.float64]:
    """Return what a trim in steps of `step` volts leaves of `offsets`. 0 is exact, None no trim."""
    if step is None:
        return offsets
    if step == 0:
        return np.zeros_like(offsets)
    return offsets - step * np.round(offsets / step)


def weight_errors(sigma: float, units: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    """Draw the relative error of each weight, which is made of so many `units` of current source.

    Each unit has an independent relative error of `sigma`, so a weight's is `sigma` / √units.
    """
    return sigma / np.sqrt(units) * _stream(seed, _WEIGHT_STREAM).standard_normal(len(units))


def _stream(seed: int, effect: int) -> np.random.Generator:
    """Return the random generator of one effect, given by its number, on the chip of `seed`."""
    return np.random.default_rng([seed, _CHIP_TAG, effect])


def quantize(weights: NDArray[np.float64], bits: int) -> NDArray[np.float64]:
    """Round `weights` to 2^bits − 1 evenly spaced levels, out to ± the largest magnitude."""
    largest = np.abs(weights).max(initial=0.0)
    if largest == 0:
        return weights
    step = largest / (2 ** (bits - 1) - 1)
    return np.round(weights / step) * step
