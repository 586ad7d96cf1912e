"""These statistical tests ask whether anything besides the voltage decides if a junction switches.

Each test takes away what the voltage explains within each curve, and looks at the residuals.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from ...devices.shapes import Array
from .points import Points

Labels = NDArray[np.intp]
"""Labels give each row the number of its group, counted from 0."""

REAL_EFFECT = 0.001
"""An effect is taken as real if its p-value is under this."""

K = TypeVar("K")

_MAX_ROWS = 200_000
_RUN_LENGTH = 97
"""A table of more than `_MAX_ROWS` rows is sampled in runs of so many consecutive rows."""
_ASSUMED_TRIALS = (10, 1000)
"""A probability whose trials are not known is credited with a number of trials in this range."""
_PRIOR_DOF = 4
"""Binomial noise counts as so many residuals, so that curves of few points can be tested."""
_LEAST_OVERLAP = 1.3
"""Groups cover the same voltages if their ranges add up to so many times the whole range."""
_OWN_TRANSITION = 0.6
"""A group has a transition of its own if its probability moves by this much."""
_LOGISTIC_ITERATIONS = 8
_MAX_LOGIT = 15


def numbered(*keys: NDArray[np.generic]) -> Labels:
    """Return an integer for each row, which is equal for rows that agree in all arrays `keys`.

    The integers count from 0 in order of first appearance.
    """
    labels = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        labels, _ = pd.factorize(labels * len(distinct) + codes)
    return labels


def fraction_explained(values: Array, by: Array) -> float:
    """Return the fraction of the variance of `values` that a smooth function of `by` explains.

    This is the adjusted R² of the means of `values` in at most 12 equal bins of `by`.
    """
    finite = np.isfinite(values + by)
    values = values[finite]
    by = by[finite]
    if len(values) < 3 or np.ptp(values) * np.ptp(by) == 0:
        return 0.0
    count = int(np.clip(len(values) // 3, 2, 12))
    bins = numbered(np.minimum((by - by.min()) / np.ptp(by) * count // 1, count - 1))
    residuals = values - _group_means(bins, values, np.ones(len(values)))
    residual_variance = residuals @ residuals / (len(residuals) - bins.max() - 1)
    return max(1 - float(residual_variance / values.var(ddof=1)), 0.0)


def follows_outcome(values: Array, rows: Points) -> bool:
    """Return whether a column's `values` seem derived from the measured probabilities in `rows`.

    An error bar is such a column. It varies with the probability, but is no cause of switching.
    """
    by_outcome = fraction_explained(values, rows.probabilities)
    if by_outcome > 0.95:
        return True
    return by_outcome > 0.5 and fraction_explained(values, rows.voltages) > 0.5


def marks_curves(labels: Labels, rows: Points) -> str | None:
    """Return whether, and how, grouping the measured `rows` by `labels` gives separate curves P(V).

    Returns:
        `over` if the groups cover the same voltages; `thin` if they do, but with only about one
        trial at each voltage; `apart` if they switch in separate ranges of voltage; and None if
        the groups are no curves.
    """
    if not 0 < labels.max() < len(labels) / 3:
        return None
    groups = pd.DataFrame({"volts": rows.voltages, "outcome": rows.probabilities}).groupby(labels)
    volts = groups["volts"].agg(["min", "max", "nunique", "size"])
    if (volts["max"] - volts["min"]).sum() < _LEAST_OVERLAP * np.ptp(rows.voltages):
        swings = [rows.take(own).swing for own in groups.indices.values() if len(own) >= 4]
        transitions = sum(swing >= _OWN_TRANSITION for swing in swings)
        return "apart" if transitions > 1 else None
    if volts["nunique"].median() < 3:
        return None
    rows_per_voltage = (volts["size"] / volts["nunique"]).median()
    if not rows.are_shots or rows_per_voltage >= 2:
        return "over"
    # A ramp without a reset flips the state once, and is no curve.
    flips = groups["outcome"].diff().abs().groupby(labels).sum()
    return "thin" if flips.median() > 2 else None


def select_effects(rows: Points, given: list[Labels], candidates: Mapping[K, Labels]) -> list[K]:
    """Return the keys of the candidate columns that significantly affect the switching probability.

    `rows` are the measured points. Each of `given` and `candidates` assigns a group number to every
    row, and the effects of the voltage and of `given` are allowed for first. The method is stepwise
    regression: forward selection, and then one pass of backward elimination.
    """

    def p_values(tested: list[K], allowed_for: list[K]) -> dict[K, float]:
        """Return, for each `tested` column, the p-value of its having no effect on switching.

        The rows are first split into curves by the columns `allowed_for` and by those given.
        """
        curves = numbered(np.zeros(len(rows)), *given, *(candidates[key] for key in allowed_for))
        residuals = Residuals(rows, curves)
        return {key: residuals.p_value(candidates[key]) for key in tested}

    chosen: list[K] = []
    while len(chosen) < len(candidates):
        found = p_values([key for key in candidates if key not in chosen], chosen)
        best = min(found, key=lambda key: found[key])
        if found[best] >= REAL_EFFECT:
            break
        chosen.append(best)
    # An early choice may only have stood in for a later one.
    for key in chosen[::-1]:
        others = [other for other in chosen if other != key]
        if p_values([key], others)[key] >= REAL_EFFECT:
            chosen.remove(key)
    return chosen


class Residuals:
    """The part of each row's outcome that the voltage leaves unexplained, and tests on that part.

    Attributes:
        rows: The rows in the order of the file. Of a very long table, only a sample is kept.
        curves: The number of the curve that each of these rows belongs to.
    """

    def __init__(self, rows: Points, curves: Labels) -> None:
        """Keep the rows and the labels of their curves, or a sample of them if there are many."""
        # Of a long table, evenly spaced runs of rows show every effect that could matter.
        runs = np.arange(len(rows)) // _RUN_LENGTH
        stride = len(rows) // _MAX_ROWS + 1
        self._sample = np.flatnonzero(runs % stride == 0)
        self.rows = rows.take(self._sample)
        self.curves = numbered(curves[self._sample])

    def p_value(self, labels: Labels) -> float:
        """Return the p-value of the hypothesis that a grouping of rows does not affect switching.

        `labels` has a group number for each row of the data. Groups are compared within each curve.
        """
        return self._f_test(numbered(self.curves, labels[self._sample]))

    def p_value_of_trend(self, values: Array) -> float:
        """Return the p-value of the hypothesis that a numeric column does not affect switching.

        `values` has the column's number for each row of the data. The test compares the rows in its
        lowest, middle and highest third at each voltage.
        """
        steps = pd.Series(self.rows.voltages).groupby(self.curves).diff().dropna()
        is_single_pass = abs(np.sign(steps).mean()) == 1
        if is_single_pass and not self.rows.are_shots:
            return 1.0  # No voltage has two rows to compare.
        bins = self._voltage_bins
        ranks = pd.Series(values[self._sample]).groupby(bins).rank().to_numpy()
        thirds = (ranks - 0.5) / np.bincount(bins)[bins] * 3 // 1
        return self._f_test(numbered(self.curves, thirds))

    def serial_correlation(self) -> tuple[float, float]:
        """Return the lag-one autocorrelation of the residuals, and its z-score.

        A residual is a row's measured probability minus that expected at its voltage. The rows of
        each curve are taken in the order of the file.
        """
        order = np.argsort(self.curves, kind="stable")
        residuals = (self.rows.probabilities - self._expected)[order]
        products = residuals[1:] * residuals[:-1]
        correlation = products.sum() / (residuals @ residuals)
        sigmas = products.sum() / np.sqrt(products @ products + 1e-3)
        return correlation, sigmas

    def _f_test(self, groups: Labels) -> float:
        """Return the p-value of the hypothesis that all groups of rows in a curve share one P(V).

        `groups` numbers each row's group, and no group spans two curves. Each group may shift and
        tilt its curve on the logit scale. An F test compares what that explains with the scatter
        that remains, which is never taken as less than binomial.
        """
        extra_parameters = 2 * int(groups.max() - self.curves.max())
        # The mean at each voltage has used up one degree of freedom.
        unfitted_fraction = 1 - (self._voltage_bins.max() + 1) / len(groups)
        if not extra_parameters or not unfitted_fraction:
            return 1.0
        expected = self._expected
        variance = expected * (1 - expected)
        weights = self._trials * variance
        logit_residuals = (self.rows.probabilities - expected) / variance
        explained = _group_lines(groups, expected, logit_residuals, weights)

        # Only rows on the slope show the noise, and Satterthwaite's formula counts them.
        dof = weights.sum() ** 2 / (weights @ weights) * unfitted_fraction
        squares = np.sum((weights * (logit_residuals - explained)) ** 2)
        mean_square = squares / (weights.sum() * unfitted_fraction)
        noise_dof = max(dof - extra_parameters, 0) + _PRIOR_DOF
        dispersion = max((mean_square * dof + _PRIOR_DOF) / noise_dof, 1)
        f_ratio = weights @ explained**2 / extra_parameters / dispersion
        return float(special.fdtrc(extra_parameters, noise_dof, f_ratio))

    @cached_property
    def _trials(self) -> Array:
        """Return the number of trials behind each measured probability.

        If it is not known, it is estimated as 1 over the smallest gap between two probabilities.
        """
        if self.rows.trials is not None:
            return self.rows.trials
        # Fractions out of n trials are 1/n apart.
        step = np.diff(np.unique(self.rows.probabilities)).min(initial=1)
        return np.full(len(self.rows), np.clip(1 / step, *_ASSUMED_TRIALS))

    @cached_property
    def _voltage_bins(self) -> Labels:
        """Return a bin number for each row, shared by the rows of one curve at one voltage.

        In a curve whose voltages seldom repeat, each bin spans three neighbouring voltages.
        """
        volts = pd.Series(self.rows.voltages).groupby(self.curves)
        voltages_repeat = volts.transform("size") >= 1.5 * volts.transform("nunique")
        rank = volts.rank(method="dense").to_numpy() - 1
        return numbered(self.curves, np.where(voltages_repeat, rank, rank // 3))

    @cached_property
    def _expected(self) -> Array:
        """Return the probability that is expected of each row from its curve and voltage alone.

        A logistic is fitted to each curve by iteratively reweighted least squares. It is then
        moved, in each bin of voltage, to the mean that was measured there, so that any shape fits.
        """
        measured = self.rows.probabilities
        logits = np.zeros(len(self.rows))
        for _ in range(_LOGISTIC_ITERATIONS):
            fitted = special.expit(logits)
            variance = fitted * (1 - fitted) + 1e-9
            target = logits + (measured - fitted) / variance
            logits = _group_lines(self.curves, self.rows.voltages, target, self._trials * variance)
            logits = np.clip(logits, -_MAX_LOGIT, _MAX_LOGIT)
        fitted = special.expit(logits)
        shifts = _group_means(self._voltage_bins, measured - fitted, self._trials)
        return np.clip(fitted + shifts, 1e-4, 1 - 1e-4)


def _group_means(groups: Labels, values: Array, weights: Array) -> Array:
    """Return, for each row, the weighted mean of `values` in its group."""
    return (np.bincount(groups, weights * values) / np.bincount(groups, weights))[groups]


def _group_lines(groups: Labels, x: Array, y: Array, weights: Array) -> Array:
    """Return, for each row, the value of the weighted regression line of y on x in its group."""
    x = (x - _group_means(groups, x, weights)) / (np.ptp(x) or 1)
    covariances = _group_means(groups, x * y, weights)
    variances = _group_means(groups, x * x, weights)
    slopes = covariances / (variances + 1e-12)
    return _group_means(groups, y, weights) + slopes * x
