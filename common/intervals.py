"""Estimate fractions and means, with their 95% confidence intervals."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from .statistics import wilson_interval


class Estimate(NamedTuple):
    """A measured value with its 95% confidence interval.

    Attributes:
        value: The estimate itself.
        low: The lower end of the interval.
        high: The upper end of the interval.
    """

    value: float
    low: float
    high: float


def fraction_of(outcomes: ArrayLike) -> Estimate:
    """Return the fraction of independent outcomes that are true, with Wilson's interval."""
    hits = int(np.count_nonzero(outcomes))
    trials = int(np.size(outcomes))
    return Estimate(hits / trials, *wilson_interval(hits, trials))


def mean_of(samples: ArrayLike, most: float = math.inf) -> Estimate:
    """Return the mean of two or more samples, with Student's interval cut to [0, `most`]."""
    values = np.ravel(samples)
    mean = float(values.mean())
    count = len(values)
    half_width = float(stdtrit(count - 1, 0.975) * values.std(ddof=1)) / math.sqrt(count)
    return Estimate(mean, max(mean - half_width, 0.0), min(mean + half_width, most))
