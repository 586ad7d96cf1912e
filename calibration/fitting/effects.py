"""Test whether something besides the voltage decides if a junction switches.

Each test takes away what the voltage explains within each curve, and looks at what is left.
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
"""For each row, the number of its group, from 0."""

SURE = 0.001
"""The p-value under which an effect is taken as real."""

K = TypeVar("K")
_MOST_ROWS, _RUN = 200_000, 97
_MOST_TRIALS = 1000  # credited to a probability whose trials are not known
_PRIOR = 4  # binomial noise counts as this many residuals, so that short sweeps can be tested


def numbered(*keys: NDArray[np.generic]) -> Labels:
    """One label for each combination of `keys`, in order of appearance."""
    labels = np.zeros(len(keys[0]), np.intp)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        labels = pd.factorize(labels * len(distinct) + codes)[0]
    return labels


def share_explained(values: Array, by: Array) -> float:
    """The share of the variance of `values` that any smooth function of `by` explains."""
    both = np.isfinite(values + by)
    values, by = values[both], by[both]
    if len(values) < 3 or np.ptp(values) * np.ptp(by) == 0:
        return 0.0
    count = int(np.clip(len(values) // 3, 2, 12))
    bins = numbered(np.minimum((by - by.min()) / np.ptp(by) * count // 1, count - 1))
    left = values - _means(bins, values, np.ones(len(values)))
    return max(1 - float(left @ left / (len(left) - bins.max() - 1) / values.var(ddof=1)), 0.0)


def echoes(values: Array, rows: Points) -> bool:
    """Whether `values` follow from the outcome, as an error bar does, and so cannot cause it."""
    by_outcome = share_explained(values, rows.probabilities)
    return by_outcome > 0.95 or min(by_outcome, share_explained(values, rows.voltages)) > 0.5


def marks_curves(labels: Labels, rows: Points) -> str | None:
    """Whether the rows of each label could be a curve of their own, and how.

    They run `over` one range, or switch in ranges `apart`, or are `thin`: one shot a voltage.
    """
    if not 0 < labels.max() < len(labels) / 3:
        return None
    frame = pd.DataFrame({"volts": rows.voltages, "outcome": rows.probabilities}).groupby(labels)
    volts = frame["volts"].agg(["min", "max", "nunique", "size"])
    if (volts["max"] - volts["min"]).sum() < 1.3 * np.ptp(rows.voltages):
        swings = (rows.take(own).swing for own in frame.indices.values() if len(own) >= 4)
        return "apart" if sum(swing >= 0.6 for swing in swings) > 1 else None
    if volts["nunique"].median() < 3:
        return None
    if not rows.are_shots or (volts["size"] / volts["nunique"]).median() >= 2:
        return "over"
    # A ramp without a reset flips the state once, and is no curve.
    return "thin" if frame["outcome"].diff().abs().groupby(labels).sum().median() > 2 else None


def explaining(rows: Points, given: list[Labels], candidates: Mapping[K, Labels]) -> list[K]:
    """The candidates that change the outcome, once the voltage and `given` are allowed for."""

    def chances(keys: list[K], others: list[K]) -> dict[K, float]:
        curves = numbered(np.zeros(len(rows)), *given, *(candidates[key] for key in others))
        left = Residuals(rows, curves)
        return {key: left.chance(candidates[key]) for key in keys}

    chosen: list[K] = []
    while found := chances([key for key in candidates if key not in chosen], chosen):
        if found[best := min(found, key=lambda key: found[key])] >= SURE:
            break
        chosen.append(best)
    # An early choice may only have stood in for a later one.
    for key in chosen[::-1]:
        if chances([key], [other for other in chosen if other != key])[key] >= SURE:
            chosen.remove(key)
    return chosen


class Residuals:
    """What the voltage leaves unexplained in `rows`, which are unsorted and fall into `curves`."""

    def __init__(self, rows: Points, curves: Labels) -> None:
        # Of a long table, evenly spaced runs of rows show every effect that could matter.
        runs = np.arange(len(rows)) // _RUN
        self._sample = np.flatnonzero(runs % (len(rows) // _MOST_ROWS + 1) == 0)
        self.rows, self.curves = rows.take(self._sample), numbered(curves[self._sample])

    def chance(self, labels: Labels) -> float:
        """The p-value of "all `labels` have the same curve".

        Each label may shift and tilt the curve on the logit scale. An F test compares what that
        gains with the scatter that is left, which is never taken as less than binomial.
        """
        return self._chance(numbered(self.curves, labels[self._sample]))

    def _chance(self, cells: Labels) -> float:
        spent = 2 * int(cells.max() - self.curves.max())
        expected = self._expected
        variance = expected * (1 - expected)
        weights, logits = self._trials * variance, (self.rows.probabilities - expected) / variance
        gained = _lines(cells, expected, logits, weights)
        # Only rows on the slope show the noise; Satterthwaite's formula counts them.
        free = 1 - (self._bins.max() + 1) / len(cells)
        dof = weights.sum() ** 2 / (weights @ weights) * free
        if not spent or not free:
            return 1.0
        left = np.sum((weights * (logits - gained)) ** 2) / (weights.sum() * free)
        dof_left = max(dof - spent, 0)
        noise = max((left * dof + _PRIOR) / (dof_left + _PRIOR), 1)
        return float(special.fdtrc(spent, dof_left + _PRIOR, weights @ gained**2 / spent / noise))

    def chance_of_trend(self, values: Array) -> float:
        """`chance` for the lowest, middle and highest third of `values` at each voltage."""
        steps = pd.Series(self.rows.voltages).groupby(self.curves).diff().dropna()
        if not self.rows.are_shots and abs(np.sign(steps).mean()) == 1:
            return 1.0  # in a single sweep, no voltage has two rows to compare
        ranks = pd.Series(values[self._sample]).groupby(self._bins).rank().to_numpy()
        thirds = (ranks - 0.5) / np.bincount(self._bins)[self._bins] * 3 // 1
        return self._chance(numbered(self.curves, thirds))

    def memory(self) -> tuple[float, float]:
        """How each residual correlates with the one before it in its curve, and that in σ."""
        order = np.argsort(self.curves, kind="stable")
        left = (self.rows.probabilities - self._expected)[order]
        products = left[1:] * left[:-1]
        return products.sum() / (left @ left), products.sum() / np.sqrt(products @ products + 1e-3)

    @cached_property
    def _trials(self) -> Array:
        if self.rows.trials is not None:
            return self.rows.trials
        # Counts out of n trials are 1/n apart.
        step = np.diff(np.unique(self.rows.probabilities)).min(initial=1)
        return np.full(len(self.rows), np.clip(1 / step, 10, _MOST_TRIALS))

    @cached_property
    def _bins(self) -> Labels:
        """The rows of a curve at one voltage, or at three neighbours if they do not repeat."""
        volts = pd.Series(self.rows.voltages).groupby(self.curves)
        repeat = volts.transform("size") >= 1.5 * volts.transform("nunique")
        rank = volts.rank(method="dense").to_numpy() - 1
        return numbered(self.curves, np.where(repeat, rank, rank // 3))

    @cached_property
    def _expected(self) -> Array:
        """A logistic for each curve, moved at each voltage to the mean there: so any shape fits."""
        measured, logits = self.rows.probabilities, np.zeros(len(self.rows))
        for _ in range(8):  # iteratively reweighted least squares
            fitted = special.expit(logits)
            variance = fitted * (1 - fitted) + 1e-9
            aim = logits + (measured - fitted) / variance
            logits = _lines(self.curves, self.rows.voltages, aim, self._trials * variance)
            logits = np.clip(logits, -15, 15)
        fitted = special.expit(logits)
        return np.clip(fitted + _means(self._bins, measured - fitted, self._trials), 1e-4, 1 - 1e-4)


def _means(groups: Labels, values: Array, weights: Array) -> Array:
    """For each row, the weighted mean of its group."""
    return (np.bincount(groups, weights * values) / np.bincount(groups, weights))[groups]


def _lines(groups: Labels, x: Array, y: Array, weights: Array) -> Array:
    """For each row, the value of the weighted straight line through its group."""
    x = (x - _means(groups, x, weights)) / (np.ptp(x) or 1)
    slopes = _means(groups, x * y, weights) / (_means(groups, x * x, weights) + 1e-12)
    return _means(groups, y, weights) + slopes * x
