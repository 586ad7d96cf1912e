"""From the runs on many chips to one success rate, with an interval that can be trusted."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from ...common.intervals import Estimate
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
        slowdown: The time per solution over that of the ideal device, if the budget is for that.
    """

    mean: float
    low: float
    high: float
    gain_factor: float = 1.0
    option: str = ""
    hardware: Mapping[str, float] = field(default_factory=dict, hash=False)
    slowdown: Estimate | None = None

    @property
    def merit(self) -> "Rate":
        """What a limit holds above its bar: the share of the ideal speed, or else the success."""
        if self.slowdown is None:
            return self
        return Rate(1 / self.slowdown.value, 1 / self.slowdown.high, 1 / self.slowdown.low)

    def __str__(self) -> str:
        slower = (
            ", time × {:.2g} ({:.2g} to {:.2g})".format(*self.slowdown) if self.slowdown else ""
        )
        return f"{self.mean:.1%} ({self.low:.1%} to {self.high:.1%}){slower}"


def estimate(rates: NDArray[np.float64], runs: int, by_chip: bool) -> Rate:
    """The mean of `rates`, instances × chips, each of `runs` runs.

    The instances are fixed and the chips are drawn, so only the scatter within an instance
    counts. The interval is the exact binomial one, on the number of independent runs that would be
    as uncertain, less Student's allowance for a variance that is itself estimated. No scatter can
    show a kind of chip that was not drawn, so each end also leaves room for a few of those.
    """
    rates = _samples(rates)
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


def _samples(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """With one chip each, the instances' scatter cannot be told from the chips', and counts too."""
    return values.T if values.shape[1] == 1 else values


def exact_interval(good: float, count: float) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval of a share. Wilson's is too narrow when few chips fail."""
    low = betaincinv(good, count - good + 1, 0.025) if good else 0.0
    high = betaincinv(good + 1, count - good, 0.975) if good < count else 1.0
    return float(low), float(high)


def spent(figures: Figures, what: str) -> NDArray[np.float64]:
    """The `sweeps`, `pulses`, `seconds` or `joules` of each point's mean run, up to its hit."""
    success, whole = figures["success_rate"], _whole_run(figures, what)
    return np.multiply(figures[f"{what}_per_solution"], success, out=whole, where=success > 0)


def _whole_run(figures: Figures, what: str) -> NDArray[np.float64]:
    return figures["sweeps"] * figures.get(f"{what}_per_sweep", 1.0)


def per_solution(figures: Figures, what: str) -> float:
    """What all runs spent, over those that hit."""
    hits = figures["success_rate"].sum()
    return float(spent(figures, what).sum() / hits) if hits else math.inf


def time_error(figures: Figures, by_chip: bool, by_instance: bool = False) -> float:
    """The standard error of the time per solution, as a share of it.

    It is the largest of those from the runs' luck, the chips' scatter and the instances'.
    """
    success, seconds = figures["success_rate"], spent(figures, "seconds")
    if not success.any():
        return math.inf
    pulls = seconds / seconds.sum() - success / success.sum()
    # A wait scatters by about its mean, but for the cut at the run's end. A miss is a long wait.
    left = np.clip(_whole_run(figures, "seconds") - seconds, 0, seconds)
    luck = np.sqrt(seconds * left) / seconds.sum() + np.sqrt(success - success**2) / success.sum()
    variances = [np.sum(luck**2 / figures["runs"])]
    for rows, counts in (_samples(pulls), by_chip), (pulls.sum(axis=1)[None], by_instance):
        if counts and rows.shape[1] > 1:
            variances.append(rows.shape[1] * rows.var(axis=1, ddof=1).sum())
    return math.sqrt(max(variances))


def slowdown_of(figures: Figures, ideal: Figures, by_chip: bool) -> Estimate:
    """The ratio of two times per solution on the same instances, whose scatter so cancels.

    As in `estimate`, the slow end leaves room for dead chips that are too rare to have been drawn.
    """
    seconds, count = spent(figures, "seconds"), figures["runs"].size
    ratio = per_solution(figures, "seconds") / per_solution(ideal, "seconds")
    if not math.isfinite(ratio):  # By the rule of three, as many hits may have been missed.
        least = np.sum(seconds * figures["runs"]) / UNSEEN_CHIPS / per_solution(ideal, "seconds")
        return Estimate(math.inf, max(float(least), 1e-9), math.inf)
    error = math.hypot(time_error(figures, by_chip), time_error(ideal, by_chip=False))
    reach = error * (stdtrit(max(count - 1, 1), 0.975) if by_chip else Z95)
    dead = UNSEEN_CHIPS / count * _whole_run(figures, "seconds").sum() / seconds.sum()
    unseen = math.log1p(dead) if by_chip else 0.0
    return Estimate(ratio, ratio * math.exp(-reach), ratio * math.exp(math.hypot(reach, unseen)))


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
