"""A trace is averaged in blocks until its noise is white, and is then checked for two levels.

The hidden Markov model of `markov.py` assumes white noise, and would take slower noise for
switching. If no two levels are found, the error names the likeliest cause.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...devices.shapes import Array
from .levels import CLEAR_SEPARATION, has_third_level, split_levels
from .markov import Chain, fit_chain

MIN_SAMPLES = 100
"""A trace needs so many samples."""
PILOT_SAMPLES = 400_000
"""The averaging of a long trace is chosen on its first so many samples."""

_WHITE_CORRELATION = 0.2
"""Residuals that correlate less than this from one to the next pass for white noise."""
_OBVIOUS_SEPARATION = 7.0
"""With levels so many standard deviations apart, the colour of the noise does not matter."""
_LEAST_PERSISTENCE = 0.67
"""A state that persists for fewer samples changes at more than three of every four samples."""


def block_means(samples: NDArray[Any], block: int) -> Array:
    """Return the mean of each whole block of `block` consecutive samples."""
    return samples[: len(samples) // block * block].reshape(-1, block).mean(axis=1)


def pilot_stretch(samples: Array) -> Array:
    """Return the start of a long trace, or the whole trace if its start is not typical of it."""
    if len(samples) <= PILOT_SAMPLES:
        return samples
    stretch = samples[:PILOT_SAMPLES]
    coarse = block_means(stretch, 64)
    if np.ptp(coarse) == 0:
        return samples
    visits_both_levels = 0.02 < split_levels(coarse).high_fraction < 0.98
    is_typical = visits_both_levels and stretch.std() > 0.9 * samples.std()
    return stretch if is_typical else samples


def fit_blocks(blocks: Array) -> Chain:
    """Fit the hidden Markov model to a signal, starting from the states that a threshold gives.

    For that first guess only, the signal is smoothed as far as that sharpens the two levels.
    """
    best_separation = 0.0
    guess = blocks > blocks.mean()
    for size in (1, 4, 16, 64, 256):
        if len(blocks) < 50 * size or best_separation > CLEAR_SEPARATION:
            break
        smooth = block_means(blocks, size)
        split = split_levels(smooth)
        if split.separation > best_separation * 1.05:
            best_separation = split.separation
            is_high = np.repeat(smooth > split.threshold, size)
            guess = np.pad(is_high, (0, len(blocks) % size), "edge")
    return fit_chain(blocks, guess)


def choose_block(samples: Array) -> int:
    """Return the fewest samples to average so that noise cannot be mistaken for switching."""
    block = 1
    while len(samples) >= block * MIN_SAMPLES // 2:
        blocks = block_means(samples, block)
        chain = fit_blocks(blocks)
        residuals = blocks - np.where(chain.states, chain.high, chain.low)
        is_white = residuals[1:] @ residuals[:-1] < _WHITE_CORRELATION * (residuals @ residuals)
        if is_white or chain.separation > _OBVIOUS_SEPARATION:
            return block
        block *= 2
    raise not_two_level_error(samples)


def check_two_levels(samples: Array, blocks: Array, chain: Chain, block: int) -> None:
    """Raise an InputError unless `chain` describes real switching between exactly two levels.

    `chain` was fitted to `blocks`, each of which is the mean of `block` of the `samples`.
    """
    states = chain.states
    # A dwell must stand out of the noise, if not in one sample then over its length.
    are_distinct = chain.separation * math.sqrt(max(chain.persistence, 1)) > CLEAR_SEPARATION
    # Drift or a wave is whitened only by blocks about as long as its swings.
    are_lasting = block == 1 or chain.persistence > 4 or chain.separation > _OBVIOUS_SEPARATION
    switches = np.diff(states).any()
    if not (are_distinct and are_lasting and switches and _averaging_sharpens(blocks, chain)):
        raise not_two_level_error(samples)
    if chain.persistence < _LEAST_PERSISTENCE:
        raise InputError("the trace changes level at nearly every sample, so it is no telegraph")
    # A block next to an edge lies between the levels, and is no third level.
    same_as_next = states[1:-1] == states[2:]
    away_from_edges = same_as_next & np.roll(same_as_next, 1)
    if has_third_level(blocks[1:-1][away_from_edges], (chain.low + chain.high) / 2):
        raise not_two_level_error(samples, third_level=True)


def _averaging_sharpens(blocks: Array, chain: Chain) -> bool:
    """Return whether further averaging makes a trace's two levels clearer, as for real switching.

    For a noisy wave it does not. `blocks` is the trace averaged in blocks, and `chain` the hidden
    Markov model fitted to it. The result is also True if the levels are already obvious, or the
    dwells are too short to average.
    """
    size = int(min(chain.persistence / 4, len(blocks) / 100))
    if size < 2 or chain.separation > _OBVIOUS_SEPARATION:
        return True
    means = block_means(blocks, size)
    high_fractions = block_means(chain.states, size)
    within_dwell = (high_fractions == 0) | (high_fractions == 1)
    levels = np.where(high_fractions[within_dwell] == 1, chain.high, chain.low)
    noise = np.std(means[within_dwell] - levels)
    # White noise would improve the separation by √size.
    needed_separation = min(0.6 * chain.separation * size**0.5, 6)
    return bool(chain.high - chain.low > needed_separation * noise)


def not_two_level_error(samples: Array, third_level: bool = False) -> InputError:
    """Return the error for a trace without two levels, with a cause from its autocorrelation.

    `third_level` says that the caller has already seen a third level.
    """
    stretch = pilot_stretch(samples)
    count = len(stretch)
    # By the Wiener–Khinchin theorem, the autocorrelation is the transform of the power spectrum.
    power = np.abs(np.fft.rfft(stretch - stretch.mean(), 2 * count)) ** 2
    correlation = np.fft.irfft(power)[:count] / (count * stretch.var())
    at_lag_one = correlation[1]
    decay_lag = 1 + np.argmax(correlation[1:] < at_lag_one / np.e)
    # A third of the way to 1/e, sharp edges keep 0.72 of their correlation, and rounded ones more.
    early = np.interp((decay_lag + 2) / 3, np.arange(count), correlation)
    edges_are_rounded = at_lag_one > 0.7 and early > 0.775 * at_lag_one
    drifts = correlation[count // 40 : count // 10].mean() > 0.15
    oscillates = correlation.min() < -0.45
    if drifts or oscillates:
        cause = "it drifts or swings; take away its baseline, or record a steadier stretch"
    elif edges_are_rounded:
        cause = "the bandwidth is too low for its dwell times; record through a faster amplifier"
    elif third_level or has_third_level(stretch, split_levels(stretch).threshold):
        cause = "it has three levels or more"
    elif at_lag_one > 0.96:  # Behind one slow pole, a telegraph signal and noise look alike.
        cause = "it glides, so the bandwidth is too low, or filtered noise is too large"
    else:
        cause = "the noise is too large for two levels to stand out; record a larger signal"
    return InputError(f"the trace is not two-level: {cause}")
