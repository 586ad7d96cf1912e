"""Success probabilities and the time to solution."""

import math
from bisect import bisect_left

import numpy as np
from numpy.typing import NDArray

Z95 = 1.959963984540054
"""Half the width of a normal 95% interval, in standard deviations."""
FEW_RUNS = 10
"""With fewer runs than this, a time to solution is hardly known."""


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
    return _repeated(sweeps, len(hits) / len(first_hits))


def tts99_interval(first_hits: NDArray[np.int64], sweeps: int) -> tuple[float, float]:
    """The 95% interval of `tts99`: the same, from each end of Wilson's interval of the hits."""
    hits, runs = np.sort(first_hits[first_hits > 0]), len(first_hits)

    def bound(end: int) -> float:
        if (share := wilson_interval(len(hits), runs)[end]) < 0.99:
            return _repeated(sweeps, share) if share else math.inf
        counts = range(1, len(hits) + 1)
        return float(hits[bisect_left(counts, 0.99, key=lambda n: wilson_interval(n, runs)[end])])

    return bound(1), bound(0)


def _repeated(sweeps: int, success: float) -> float:
    return sweeps * math.log(0.01) / math.log1p(-success)


def cost_per_success(
    first_hits: NDArray[np.int64], sweeps: int, times: NDArray[np.float64] | None = None
) -> tuple[float, float]:
    """All sweeps spent, each run up to its first hit, over the hits; and its relative error.

    `times` are those of the hits, in sweeps, if they may fall within a sweep.
    """
    hit = first_hits > 0
    if not hit.any():
        return math.inf, math.inf
    spent = np.where(hit, first_hits if times is None else times, sweeps).astype(float)
    cost = float(spent.sum() / hit.sum())
    # Few hits cannot show their own scatter. Waiting times scatter by about their mean.
    least = 1 / math.sqrt(hit.sum()) if hit.sum() < FEW_RUNS else 0.0
    return cost, max(float(np.linalg.norm(spent - cost * hit) / (spent.sum() or 1)), least)


def stay_lengths(states: NDArray[np.bool_], state: bool) -> NDArray[np.int64]:
    """The samples in each stay of a two-level trace in `state`, but for the cut first and last."""
    starts = np.flatnonzero(states[1:] != states[:-1]) + 1
    return np.diff(starts)[states[starts[:-1]] == state]
