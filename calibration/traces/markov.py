"""A hidden Markov model of two levels in white Gaussian noise, fitted by Baum-Welch iteration.

Unlike a threshold, it weighs each sample against its neighbours, so it neither counts noise as
switching nor loses the short dwells that a filter would smooth away.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.kernel_cache import cached_kernel
from ...devices.shapes import Array

_MAX_ITERATIONS = 60
_TINY = 1e-12


@dataclass(frozen=True, eq=False)
class Chain:
    """Two levels, the noise on each, and the chance per sample of leaving each."""

    low: float
    high: float
    noise_low: float
    noise_high: float
    rise: float
    fall: float
    belief: Array  # per sample, the probability of being at the high level

    @property
    def separation(self) -> float:
        """The distance between the levels, in standard deviations of the noise."""
        return (self.high - self.low) / ((self.noise_low + self.noise_high) / 2)

    @property
    def memory(self) -> float:
        """The samples over which the state persists; 1 for independent samples."""
        return 1 / (self.rise + self.fall)


def fit_chain(signal: Array, guess: NDArray[np.bool_]) -> Chain:
    """Refine a rough assignment of samples to the high level into the most likely chain."""
    rises = float(np.count_nonzero(guess[1:] & ~guess[:-1]))
    falls = float(np.count_nonzero(guess[:-1] & ~guess[1:]))
    chain = _maximise(signal, guess.astype(np.float64), rises, falls)
    for _ in range(_MAX_ITERATIONS):
        before = rises + falls
        model = chain.low, chain.high, chain.noise_low, chain.noise_high, chain.rise, chain.fall
        rises, falls = _expect(signal, model, chain.belief)
        chain = _maximise(signal, chain.belief, rises, falls)
        if abs(rises + falls - before) < 1e-3 * before:
            break
    return chain


def _maximise(signal: Array, belief: Array, rises: float, falls: float) -> Chain:
    """The parameters that best explain the expected states and transitions."""
    n_high = float(np.clip(belief.sum(), _TINY, signal.size - 1e-6))
    n_low = signal.size - n_high
    sum_high = float(belief @ signal)
    low, high = (float(signal.sum()) - sum_high) / n_low, sum_high / n_high
    squares_high = float(np.einsum("i,i,i", belief, signal, signal))
    squares = np.array([signal @ signal - squares_high, squares_high])
    variances = squares / [n_low, n_high] - np.square([low, high])
    # The floors keep a noiseless trace, or a level of a few samples, from dividing by zero.
    floor = max(variances.max() / 16, 1e-12 * (high - low) ** 2, 1e-100)
    noise_low, noise_high = np.sqrt(np.maximum(variances, floor)).tolist()
    # A level that was never left has a dwell of about its length, not an endless one.
    rise, fall = np.clip([max(rises, 0.5) / n_low, max(falls, 0.5) / n_high], _TINY, 1 - _TINY)
    return Chain(low, high, noise_low, noise_high, float(rise), float(fall), belief)


@cached_kernel
def _expect(signal: Array, model: tuple[float, ...], belief: Array) -> tuple[float, float]:
    """The forward-backward pass: fill `belief`, and return the expected rises and falls."""
    low, high, noise_low, noise_high, rise, fall = model
    prior = rise / (rise + fall)
    for i in range(signal.size):
        # Unclipped, a spike far below both levels would count for whichever is noisier.
        x = min(max(signal[i], low - 2 * noise_low), high + 2 * noise_high)
        exponent = (((x - low) / noise_low) ** 2 - ((x - high) / noise_high) ** 2) / 2
        evidence = prior * np.exp(min(max(exponent, -60.0), 60.0)) * noise_low / noise_high
        belief[i] = evidence / (evidence + (1 - prior))
        prior = belief[i] * (1 - fall) + (1 - belief[i]) * rise
    rises = falls = 0.0
    for i in range(signal.size - 2, -1, -1):
        now, later = belief[i], belief[i + 1]
        rose = later * (1 - now) * rise / (now * (1 - fall) + (1 - now) * rise)
        fell = (1 - later) * now * fall / (now * fall + (1 - now) * (1 - rise))
        belief[i] = min(max(later - rose + fell, 0.0), 1.0)
        rises += rose
        falls += fell
    return rises, falls
