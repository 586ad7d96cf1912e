"""Pool the runs on many chips into one success rate or time per solution, with its interval."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import betaincinv, stdtrit

from ...common.intervals import Estimate
from ...common.statistics import Z95

Array = NDArray[np.float64]

Figures = Mapping[str, Array]
"""The figures of a sample hold each statistic of its points by name, as instances × chips."""

UNSEEN_CHIPS = 3.0
"""By the rule of three, a kind of chip that makes up 3/n of all is missed by 5% of samples of n."""

_LEAST_SLOWDOWN = 1e-9
"""The lower end of a slowdown stays above this, since a merit divides by it."""


@dataclass(frozen=True)
class Rate:
    """A success rate, as the mean over instances and chips, with its 95% interval.

    Attributes:
        mean: The fraction of all runs that succeeded.
        low: The lower end of its 95% interval.
        high: The upper end of its 95% interval.
        gain_factor: The factor by which the schedule was multiplied, as tuned or as given.
        option: The option that repeats that schedule: `--beta` or `--gain`, or `--gain-factor` if
            each instance has its own.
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
        """Return the score that a search for a tolerance must keep high, with its 95% interval.

        It is the speed relative to the ideal device if a slowdown was measured, or else the success
        rate itself.
        """
        if self.slowdown is None:
            return self
        return Rate(1 / self.slowdown.value, 1 / self.slowdown.high, 1 / self.slowdown.low)

    def __str__(self) -> str:
        text = f"{self.mean:.1%} ({self.low:.1%} to {self.high:.1%})"
        if self.slowdown:
            value, low, high = self.slowdown
            text += f", time × {value:.2g} ({low:.2g} to {high:.2g})"
        return text


def mean_success(rates: Array, runs: int, by_chip: bool) -> Rate:
    """Return the mean of success rates, with its 95% interval.

    The interval is the exact binomial one, on the number of independent runs that would be as
    uncertain. No scatter can show a kind of chip that was not drawn, so each end also leaves room
    for a few of those.

    Args:
        rates: The success rate of each point, as instances × chips.
        runs: The number of runs behind each rate.
        by_chip: Whether the chips differ from each other.
    """
    rates = _rows_of_chips(rates)
    mean = float(rates.mean())
    trials = float(rates.size * runs)
    unseen = 0.0
    if by_chip:
        trials = min(trials, _effective_trials(rates))
        unseen = UNSEEN_CHIPS / rates.size
    low, high = exact_interval(mean * trials, trials)
    below = math.hypot(mean - low, unseen * mean)
    above = math.hypot(high - mean, unseen * (1 - mean))
    return Rate(mean, max(mean - below, 0.0), min(mean + above, 1.0))


def _effective_trials(rates: Array) -> float:
    """Return how many independent runs would scatter as the mean of instances × chips `rates` does.

    The instances are fixed and the chips are drawn, so only the scatter within an instance counts.
    The number is reduced by Student's allowance for a variance that is itself estimated, with the
    degrees of freedom of Welch and Satterthwaite. It is infinite if the chips show no scatter.
    """
    instances, chips = rates.shape
    if chips == 1:
        return math.inf
    variances = rates.var(axis=1, ddof=1)
    if variances.sum() == 0:
        return math.inf
    mean = float(rates.mean())
    variance_of_mean = variances.sum() / (chips * instances**2)
    degrees_of_freedom = (chips - 1) * variances.sum() ** 2 / (variances**2).sum()
    allowance = (Z95 / stdtrit(degrees_of_freedom, 0.975)) ** 2
    return float(allowance * mean * (1 - mean) / variance_of_mean)


def _rows_of_chips(values: Array) -> Array:
    """Arrange `values` of instances × chips so that each row can give a variance between chips.

    They are unchanged unless each instance has just one chip. Then they become a single row, whose
    variance includes that between instances, since the two cannot be told apart.
    """
    return values.T if values.shape[1] == 1 else values


def exact_interval(successes: float, trials: float) -> tuple[float, float]:
    """Return Clopper and Pearson's 95% interval for the probability of a success.

    Wilson's interval would be too narrow when few chips fail.
    """
    failures = trials - successes
    low = betaincinv(successes, failures + 1, 0.025) if successes else 0.0
    high = betaincinv(successes + 1, failures, 0.975) if failures > 0 else 1.0
    return float(low), float(high)


def spent_per_run(figures: Figures, quantity: str) -> Array:
    """Return the `sweeps`, `pulses`, `seconds` or `joules` that a run takes on average.

    The result is an array of instances × chips, as each statistic in `figures` is. A run counts up
    to its first solution, and in full if it finds none.
    """
    success = figures["success_rate"]
    amounts = _whole_run(figures, quantity)
    solved = success > 0
    amounts[solved] = figures[f"{quantity}_per_solution"][solved] * success[solved]
    return amounts


def _whole_run(figures: Figures, quantity: str) -> Array:
    """Return the `sweeps`, `pulses`, `seconds` or `joules` of a run that goes its full length.

    The result is an array of instances × chips, as each statistic in `figures` is.
    """
    return figures["sweeps"] * figures.get(f"{quantity}_per_sweep", 1.0)


def per_solution(figures: Figures, quantity: str) -> float:
    """Return the `sweeps`, `pulses`, `seconds` or `joules` that are spent per solution found.

    `figures` holds the statistics of each instance and chip, and all their runs are pooled, the
    failed ones too. The result is infinite if no run succeeded.
    """
    success = figures["success_rate"].sum()
    return float(spent_per_run(figures, quantity).sum() / success) if success else math.inf


def relative_time_error(figures: Figures, by_chip: bool, by_instance: bool = False) -> float:
    """Return the relative standard error of the time per solution, by the delta method.

    `figures` holds the statistics of the runs, as instances × chips. The result is the largest of
    up to three errors: that of the finite number of runs, that of the scatter between chips if
    `by_chip`, and that of the scatter between instances if `by_instance`.
    """
    success = figures["success_rate"]
    seconds = spent_per_run(figures, "seconds")
    if not success.any():
        return math.inf
    # A wait scatters by about its mean, but for the cut at the run's end. A miss is a long wait.
    remaining = np.clip(_whole_run(figures, "seconds") - seconds, 0, seconds)
    of_seconds = np.sqrt(seconds * remaining) / seconds.sum()
    of_success = np.sqrt(success - success**2) / success.sum()
    variances = [np.sum((of_seconds + of_success) ** 2 / figures["runs"])]

    # This is by how much each point moves the logarithm of the time per solution.
    influence = seconds / seconds.sum() - success / success.sum()
    if by_chip:
        variances.append(_variance_of_sum(_rows_of_chips(influence)))
    if by_instance:
        variances.append(_variance_of_sum(influence.sum(axis=1)[None]))
    return math.sqrt(max(variances))


def _variance_of_sum(rows: Array) -> float:
    """Estimate the variance of the sum of all values, from the scatter within each row.

    The values of a row are independent draws from one distribution. Rows of one value give 0.
    """
    _, length = rows.shape
    if length == 1:
        return 0.0
    return length * rows.var(axis=1, ddof=1).sum()


def slowdown_of(figures: Figures, ideal: Figures, by_chip: bool) -> Estimate:
    """Return a device's time per solution over the ideal device's, with its 95% interval.

    `figures` and `ideal` hold their statistics on the same instances, so the scatter between those
    cancels. With `by_chip` the device's chips differ, and the upper end leaves room for chips that
    never succeed but are too rare to have been drawn.
    """
    seconds = spent_per_run(figures, "seconds")
    ideal_time = per_solution(ideal, "seconds")
    ratio = per_solution(figures, "seconds") / ideal_time
    if not math.isfinite(ratio):
        # No run succeeded. By the rule of three, three successes may still have been expected.
        least = np.sum(seconds * figures["runs"]) / UNSEEN_CHIPS / ideal_time
        return Estimate(math.inf, max(float(least), _LEAST_SLOWDOWN), math.inf)

    # The error and the margins are those of the ratio's logarithm.
    error = math.hypot(
        relative_time_error(figures, by_chip), relative_time_error(ideal, by_chip=False)
    )
    if by_chip:
        chips = figures["runs"].size
        below = error * stdtrit(max(chips - 1, 1), 0.975)
        wasted = UNSEEN_CHIPS / chips * _whole_run(figures, "seconds").sum() / seconds.sum()
        above = math.hypot(below, math.log1p(wasted))
    else:
        below = above = error * Z95
    return Estimate(ratio, ratio * math.exp(-below), ratio * math.exp(above))


def pooled_hardware(figures: Figures) -> dict[str, float]:
    """Return the drive voltages, pulses, time and energy of all instances and chips together.

    `figures` holds each statistic as instances × chips. The keys are those of `Result.hardware`.
    """
    pooled = {
        "volts_low": float(np.fmin.reduce(figures["volts_low"], axis=None)),
        "volts_high": float(np.fmax.reduce(figures["volts_high"], axis=None)),
    }
    for name in ("clipped_share", "pulses_per_sweep", "seconds_per_sweep", "joules_per_sweep"):
        pooled[name] = float(figures[name].mean())
    for quantity in ("sweeps", "pulses", "seconds", "joules"):
        pooled[f"{quantity}_per_solution"] = per_solution(figures, quantity)
    return pooled
