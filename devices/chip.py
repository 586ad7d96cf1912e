"""One array of p-bits, drawn from a card's flaws in the same way for both engines.

P-bit i gives 1 with probability q(slope_i · (drive_i + offset_i + noise)). Here q is the card's
curve about V50, and drive_i is G0 · I_i, clipped to the drive range and to the voltage limits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .imperfections import Imperfections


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
    slopes = np.ones(size)
    stuck = np.full(size, -1, dtype=np.int8)
    if imperfections.offset_sigma:
        shifts = -imperfections.offset_sigma * _stream(seed, 0).standard_normal(size)
    offsets = imperfections.offset - shifts
    if (step := imperfections.trim_step) is not None:
        offsets -= step * np.round(offsets / step) if step else offsets
    if imperfections.slope_sigma:
        slopes = np.exp(imperfections.slope_sigma * _stream(seed, 1).standard_normal(size))
    if imperfections.stuck_fraction:
        draws = _stream(seed, 2).random((size, 2))
        broken = draws[:, 0] < imperfections.stuck_fraction
        stuck[broken] = draws[broken, 1] < 0.5
    dwells = np.exp(imperfections.dwell_sigma * _stream(seed, 4).standard_normal(size))
    return Chip(offsets + imperfections.driver_offset, shifts, slopes, stuck, dwells)


def weight_errors(sigma: float, units: NDArray[np.float64], seed: int) -> NDArray[np.float64]:
    """The relative error of each weight. Its `units` sources err on their own: σ / √units."""
    return sigma / np.sqrt(units) * _stream(seed, 3).standard_normal(len(units))


def _stream(seed: int, effect: int) -> np.random.Generator:
    return np.random.default_rng([seed, 0xC41B, effect])


def quantize(weights: NDArray[np.float64], bits: int) -> NDArray[np.float64]:
    """Round to the nearest of 2^bits − 1 even levels whose outermost is the largest weight."""
    largest = np.abs(weights).max(initial=0.0)
    if largest == 0:
        return weights
    step = largest / (2 ** (bits - 1) - 1)
    return np.round(weights / step) * step
