"""A hidden Markov model of two levels in white Gaussian noise is fitted by Baum–Welch iteration.

Unlike a threshold, the model weighs each sample against its neighbours, so it neither counts noise
as switching nor loses the short dwells that a filter would smooth away.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...common.kernel_cache import cached_kernel
from ...devices.shapes import Array

_MAX_ITERATIONS = 60
_CONVERGED = 1e-3
"""The iteration ends when the expected number of transitions changes by less than this fraction."""
_TINY = 1e-12
_MAX_EXPONENT = 60.0


@dataclass(frozen=True, eq=False)
class Chain:
    """A two-state hidden Markov model of a trace.

    Attributes:
        low: The signal at the low level.
        high: The signal at the high level.
        noise_low: The standard deviation of the noise at the low level.
        noise_high: The standard deviation of the noise at the high level.
        rise: The probability per sample of leaving the low level.
        fall: The probability per sample of leaving the high level.
        posterior: For each sample, the probability that the trace is at the high level.
    """

    low: float
    high: float
    noise_low: float
    noise_high: float
    rise: float
    fall: float
    posterior: Array

    @property
    def states(self) -> NDArray[np.bool_]:
        """Return, for each sample, whether the high level is the likelier one."""
        return self.posterior > 0.5

    @property
    def separation(self) -> float:
        """Return the distance between the levels, in standard deviations of the noise."""
        return (self.high - self.low) / ((self.noise_low + self.noise_high) / 2)

    @property
    def persistence(self) -> float:
        """Return the number of samples over which the state persists, 1 for independent samples."""
        return 1 / (self.rise + self.fall)


def fit_chain(signal: Array, guess: NDArray[np.bool_]) -> Chain:
    """Return the likeliest model of `signal`, starting from a `guess` of which samples are high."""
    rises = float(np.count_nonzero(guess[1:] & ~guess[:-1]))
    falls = float(np.count_nonzero(guess[:-1] & ~guess[1:]))
    chain = _maximisation_step(signal, guess.astype(np.float64), rises, falls)
    for _ in range(_MAX_ITERATIONS):
        transitions_before = rises + falls
        model = (chain.low, chain.high, chain.noise_low, chain.noise_high, chain.rise, chain.fall)
        rises, falls = _forward_backward(signal, model, chain.posterior)
        chain = _maximisation_step(signal, chain.posterior, rises, falls)
        if abs(rises + falls - transitions_before) < _CONVERGED * transitions_before:
            break
    return chain


def _maximisation_step(signal: Array, posterior: Array, rises: float, falls: float) -> Chain:
    """Return the model that best explains the expected states and numbers of rises and falls."""
    count_high = float(np.clip(posterior.sum(), _TINY, signal.size - 1e-6))
    count_low = signal.size - count_high
    sum_high = float(posterior @ signal)
    low = (float(signal.sum()) - sum_high) / count_low
    high = sum_high / count_high
    squares_high = float(np.einsum("i,i,i", posterior, signal, signal))
    squares = np.array([signal @ signal - squares_high, squares_high])
    variances = squares / [count_low, count_high] - np.square([low, high])
    # The floor keeps a noiseless trace, or a level of a few samples, from dividing by zero.
    floor = max(variances.max() / 16, 1e-12 * (high - low) ** 2, 1e-100)
    noise_low, noise_high = np.sqrt(np.maximum(variances, floor)).tolist()
    # A level that was never left has a dwell time of about its length, not an endless one.
    rise = float(np.clip(max(rises, 0.5) / count_low, _TINY, 1 - _TINY))
    fall = float(np.clip(max(falls, 0.5) / count_high, _TINY, 1 - _TINY))
    return Chain(low, high, noise_low, noise_high, rise, fall, posterior)


@cached_kernel
def _forward_backward(
    signal: Array, model: tuple[float, ...], posterior: Array
) -> tuple[float, float]:
    """Fill `posterior` by the forward–backward algorithm, and return the expected rises and falls.

    The forward pass finds the probability of the high level from the samples up to each one. The
    backward pass corrects it by the later samples, and adds up the probabilities of the
    transitions. `model` holds the first six fields of a `Chain`.
    """
    low, high, noise_low, noise_high, rise, fall = model
    prior = rise / (rise + fall)
    for i in range(signal.size):
        # Unclipped, a spike far below both levels would count for whichever is noisier.
        x = min(max(signal[i], low - 2 * noise_low), high + 2 * noise_high)
        exponent = (((x - low) / noise_low) ** 2 - ((x - high) / noise_high) ** 2) / 2
        exponent = min(max(exponent, -_MAX_EXPONENT), _MAX_EXPONENT)
        weight_high = prior * np.exp(exponent) * noise_low / noise_high
        posterior[i] = weight_high / (weight_high + (1 - prior))
        prior = posterior[i] * (1 - fall) + (1 - posterior[i]) * rise
    rises = 0.0
    falls = 0.0
    for i in range(signal.size - 2, -1, -1):
        now = posterior[i]
        later = posterior[i + 1]
        rose = later * (1 - now) * rise / (now * (1 - fall) + (1 - now) * rise)
        fell = (1 - later) * now * fall / (now * fall + (1 - now) * (1 - rise))
        posterior[i] = min(max(later - rose + fell, 0.0), 1.0)
        rises += rose
        falls += fell
    return rises, falls
