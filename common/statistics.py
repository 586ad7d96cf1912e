"""Compute success probabilities, times to solution and dwell times.

Throughout, `first_hits` gives for each run the sweep in which it first found a solution. Sweeps
count from 1, and 0 marks a run that failed.
"""

import math
from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Z95 = 1.959963984540054
"""A normal 95% interval reaches this many standard deviations to each side."""
FEW_RUNS = 10
"""With fewer runs than this, a time to solution is hardly known."""


def wilson_interval(successes: float, trials: float) -> tuple[float, float]:
    """Return both ends of Wilson's 95% score interval for a binomial probability."""
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    variance = successes * (trials - successes) / trials + Z95**2 / 4
    half_width = Z95 * math.sqrt(variance) / (trials + Z95**2)
    low = 0.0 if successes == 0 else centre - half_width
    high = 1.0 if successes == trials else centre + half_width
    return low, high


def tts99(first_hits: NDArray[np.int64], sweeps: int) -> float:
    """Return the time to solution: the sweeps that find a solution with a probability of 99%.

    If the success rate p of runs of length `sweeps` is below 0.99, they must be repeated, which
    takes sweeps · ln(0.01) / ln(1 − p). Otherwise one run is enough, and the result is the sweep by
    which 99% of the runs had succeeded. It is infinite if no run succeeded.
    """
    hits = np.sort(first_hits[first_hits > 0])
    needed = math.ceil(99 * len(first_hits) / 100)
    if len(hits) >= needed:
        return float(hits[needed - 1])
    return _sweeps_with_restarts(sweeps, len(hits) / len(first_hits))


def tts99_interval(first_hits: NDArray[np.int64], sweeps: int) -> tuple[float, float]:
    """Return the 95% interval of `tts99`, from Wilson's interval of the success probability."""
    hits = np.sort(first_hits[first_hits > 0])
    runs = len(first_hits)
    shortest = _tts99_at(hits, sweeps, lambda count: wilson_interval(count, runs)[1])
    longest = _tts99_at(hits, sweeps, lambda count: wilson_interval(count, runs)[0])
    return shortest, longest


def _tts99_at(hits: NDArray[np.int64], sweeps: int, probability: Callable[[int], float]) -> float:
    """Return the sweeps to a solution with 99% certainty, under one estimate of the success rate.

    `hits` holds the sweep at which each successful run first succeeded, in rising order, and a run
    is `sweeps` long. `probability(n)` is the rate to assume if n runs have succeeded, such as one
    end of a confidence interval.
    """
    success = probability(len(hits))
    if success < 0.99:
        return _sweeps_with_restarts(sweeps, success)
    counts = range(1, len(hits) + 1)
    return float(hits[bisect_left(counts, 0.99, key=probability)])


def _sweeps_with_restarts(sweeps: int, success: float) -> float:
    """Return the sweeps until repeated runs, each with this success probability, reach 99%."""
    if success == 0:
        return math.inf
    return sweeps * math.log(0.01) / math.log1p(-success)


def cost_per_success(
    first_hits: NDArray[np.int64], sweeps: int, times: NDArray[np.float64] | None = None
) -> tuple[float, float]:
    """Return the sweeps spent per solution found, and the relative standard error of that number.

    A successful run counts up to its first hit, and a failed one counts all of its `sweeps`.
    `times` gives the moments of the hits, in sweeps, if they may fall within a sweep.
    """
    succeeded = first_hits > 0
    successes = int(succeeded.sum())
    if successes == 0:
        return math.inf, math.inf
    hit_times = first_hits if times is None else times
    spent = np.where(succeeded, hit_times, sweeps).astype(float)
    cost = float(spent.sum() / successes)
    # This is the standard error of a ratio of two sums, by the delta method.
    residuals = spent - np.where(succeeded, cost, 0.0)
    relative_error = float(np.linalg.norm(residuals) / (spent.sum() or 1))
    if successes < FEW_RUNS:
        # Few hits cannot show their own scatter. Waiting times scatter by about their mean.
        relative_error = max(relative_error, 1 / math.sqrt(successes))
    return cost, relative_error


def dwell_lengths(states: NDArray[np.bool_], state: bool) -> NDArray[np.int64]:
    """Return the dwell times of a two-level trace in `state`, counted in samples.

    The trace's first and last dwell are left out, because its ends cut them short.
    """
    transitions = np.flatnonzero(states[1:] != states[:-1]) + 1
    is_in_state = states[transitions[:-1]] == state
    return np.diff(transitions)[is_in_state]
