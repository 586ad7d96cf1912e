"""Measured values with their 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .statistics import wilson_interval


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


def share_of(outcomes: ArrayLike) -> Estimate:
    """The share of independent outcomes that are true, with Wilson's interval."""
    hits, trials = int(np.count_nonzero(outcomes)), int(np.size(outcomes))
    return Estimate(hits / trials, *wilson_interval(hits, trials))


def mean_of(samples: ArrayLike, most: float = math.inf) -> Estimate:
    """The mean of two or more samples that lie between 0 and `most`, with Student's interval."""
    values = np.ravel(samples)
    mean, count = float(values.mean()), len(values)
    half = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, max(mean - half, 0.0), min(mean + half, most))
