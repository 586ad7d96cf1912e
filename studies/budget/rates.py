"""From the runs on many chips to one success rate, with an interval that can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from ...common.statistics import Z95

Figures = Mapping[str, NDArray[np.float64]]
"""Each statistic of a point, as instances × chips."""

UNSEEN_CHIPS = 3.0
"""The rule of three: a kind of chip that makes up 3/n of all is missing from 5% of samples of n."""


@dataclass(frozen=True)
class Rate:
    """A success rate, as the mean over instances and chips, with its 95% interval.

    Attributes:
        gain_factor: By how much tuning multiplied the schedule.
        option: What repeats that schedule: `--beta` or `--gain`, or `--gain-factor` if each
            instance has its own.
        hardware: The single numbers of `Result.hardware`, over all the runs together.
    """

    mean: float
    low: float
    high: float
    gain_factor: float = 1.0
    option: str = ""
    hardware: Mapping[str, float] = field(default_factory=dict, hash=False)

    def __str__(self) -> str:
        return f"{self.mean:.1%} ({self.low:.1%} to {self.high:.1%})"


def estimate(rates: NDArray[np.float64], runs: int, by_chip: bool) -> Rate:
    """The mean of `rates`, instances × chips, each of `runs` runs.

    The instances are fixed and the chips are drawn, so only the scatter within an instance
    counts. The interval is the exact binomial one, on the number of independent runs that would be
    as uncertain, less Student's allowance for a variance that is itself estimated. No scatter can
    show a kind of chip that was not drawn, so each end also leaves room for a few of those.
    """
    instances, chips = rates.shape
    mean, trials = float(rates.mean()), float(rates.size * runs)
    if by_chip and chips > 1 and (scatter := rates.var(axis=1, ddof=1)).sum() > 0:
        variance = scatter.sum() / (chips * instances**2)
        freedom = (chips - 1) * scatter.sum() ** 2 / (scatter**2).sum()  # Welch and Satterthwaite
        allowance = (Z95 / stdtrit(freedom, 0.975)) ** 2
        trials = min(trials, float(allowance * mean * (1 - mean) / variance))
    low, high = exact_interval(mean * trials, trials)
    unseen = UNSEEN_CHIPS / rates.size if by_chip else 0.0
    below = math.hypot(mean - low, unseen * mean)
    above = math.hypot(high - mean, unseen * (1 - mean))
    return Rate(mean, max(mean - below, 0.0), min(mean + above, 1.0))


def exact_interval(good: float, count: float) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval of a share. Wilson's is too narrow when few chips fail."""
    low = betaincinv(good, count - good + 1, 0.025) if good else 0.0
    high = betaincinv(good + 1, count - good, 0.975) if good < count else 1.0
    return float(low), float(high)


def per_solution(figures: Figures, what: str) -> float:
    """The `sweeps`, `pulses`, `seconds` or `joules` that all runs spent, over those that hit."""
    success = figures["success_rate"]
    if not success.any():
        return math.inf
    spent = figures["sweeps"] * figures.get(f"{what}_per_sweep", 1.0)
    np.multiply(figures[f"{what}_per_solution"], success, out=spent, where=success > 0)
    return float(spent.sum() / success.sum())


def pooled_hardware(figures: Figures) -> dict[str, float]:
    """What `Result.hardware` would say, had all the points been runs of one result."""
    means = "clipped_share", "pulses_per_sweep", "seconds_per_sweep", "joules_per_sweep"
    totals = "sweeps", "pulses", "seconds", "joules"
    return {
        "volts_low": float(np.fmin.reduce(figures["volts_low"], axis=None)),
        "volts_high": float(np.fmax.reduce(figures["volts_high"], axis=None)),
        **{name: float(figures[name].mean()) for name in means},
        **{f"{what}_per_solution": per_solution(figures, what) for what in totals},
    }
