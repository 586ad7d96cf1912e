"""Success probabilities and the time to solution."""

import math

import numpy as np
from numpy.typing import NDArray

Z95 = 1.959963984540054
"""Half the width of a normal 95% interval, in standard deviations."""


def wilson_interval(successes: float, trials: float) -> tuple[float, float]:
    """Wilson's 95% score interval for a binomial probability."""
    centre = (successes + Z95**2 / 2) / (trials + Z95**2)
    spread = successes * (trials - successes) / trials + Z95**2 / 4
    half = Z95 * math.sqrt(spread) / (trials + Z95**2)
    return (0.0 if successes == 0 else centre - half, 1.0 if successes == trials else centre + half)


def tts99(first_hits: NDArray[np.int64], sweeps: int) -> float:
    """Sweeps until a solution has been seen with 99% certainty.

    With success rate p below 0.99, runs are repeated: sweeps · ln(0.01) / ln(1 − p). Otherwise
    one run is enough, and this is the sweep by which 99% of runs had hit. `first_hits` counts
    from 1, with 0 for a run that failed.
    """
    hits = np.sort(first_hits[first_hits > 0])
    needed = -(-99 * len(first_hits) // 100)
    if len(hits) >= needed:
        return float(hits[needed - 1])
    if not len(hits):
        return math.inf
    return sweeps * math.log(0.01) / math.log1p(-len(hits) / len(first_hits))


def stay_lengths(states: NDArray[np.bool_], state: bool) -> NDArray[np.int64]:
    """The samples in each stay of a two-level trace in `state`, but for the cut first and last."""
    starts = np.flatnonzero(states[1:] != states[:-1]) + 1
    return np.diff(starts)[states[starts[:-1]] == state]
