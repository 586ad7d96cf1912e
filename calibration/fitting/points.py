"""This module holds the points of one switching curve, and checks that they show one transition."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError, warn
from ...devices.shapes import Array

MAX_POINTS = 100_000
MAX_VOLTS = 20.0
MIN_VOLTAGES = 3
"""A curve needs so many different voltages."""
LEAST_SWING = 0.1
"""A curve whose probability moves by less than this has no transition."""

_TAIL_ERROR_RATE = 0.05
"""Error rates are a tail if the median of those above zero is under this."""
_LARGEST_TURN = 0.45
"""A curve that both rises and falls by more than this has two branches."""
_MAX_BINS = 12


@dataclass(frozen=True, eq=False)
class Points:
    """The measured points of a switching curve.

    Attributes:
        voltages: The voltage of each point, in volts.
        probabilities: The measured probability at each point.
        trials: The number of trials behind each point, or None if it is not known.
        tail: Whether the points are small error rates 1 − P, each of which is known to a fraction
            of itself.
    """

    voltages: Array
    probabilities: Array
    trials: Array | None = None
    tail: bool = False

    def __len__(self) -> int:
        return len(self.voltages)

    @property
    def weights(self) -> Array:
        """Return the weight of each point, which is its trials, or 1 if they are not known."""
        return np.ones(len(self)) if self.trials is None else self.trials

    @property
    def mean(self) -> float:
        """Return the weighted mean of the probabilities."""
        return float(np.average(self.probabilities, weights=self.weights))

    @property
    def sign(self) -> int:
        """Return +1 if the probability rises with the voltage on the whole, and otherwise −1."""
        centred = self.voltages - np.average(self.voltages, weights=self.weights)
        return 1 if (self.weights * centred) @ self.probabilities >= 0 else -1

    @property
    def in_logs(self) -> bool:
        """Return whether ln(1 − P) is fitted in place of P.

        Returns:
            True if the data are small write error rates whose numbers of trials are unknown. With
            trials, the binomial likelihood already weighs small rates properly.
        """
        return self.tail and self.trials is None

    @property
    def are_shots(self) -> bool:
        """Return whether each point is the outcome of a single trial."""
        return self.trials is not None and bool(self.trials.max() == 1)

    @property
    def swing(self) -> float:
        """Return the range of the probabilities, after pooling neighbours to reduce the noise."""
        return float(np.ptp(_smoothed(self, trials_per_bin=20).probabilities))

    def take(self, rows: NDArray[Any] | slice) -> "Points":
        """Return some of the points.

        Args:
            rows: Indices, a mask or a slice.

        Returns:
            The points in `rows`.
        """
        trials = None if self.trials is None else self.trials[rows]
        return Points(self.voltages[rows], self.probabilities[rows], trials, self.tail)

    def from_errors(self) -> "Points":
        """Take these points as write error rates, and return the probabilities of switching.

        Returns:
            Points with 1 minus each rate. Their `tail` is set if most non-zero rates are small, so
            that a fit without trials works on the logarithms of the rates.
        """
        nonzero = self.probabilities[self.probabilities > 0]
        tail = len(nonzero) > 0 and bool(np.median(nonzero) < _TAIL_ERROR_RATE)
        return Points(self.voltages, 1 - self.probabilities, self.trials, tail)

    def pooled(self, groups: ArrayLike) -> "Points":
        """Merge each group of points into one point at their weighted mean.

        Args:
            groups: A number for each point, which names its group and increases with the voltage.

        Returns:
            One point for each group, with the sum of the group's trials.
        """
        _, index = np.unique(groups, return_inverse=True)
        totals = np.bincount(index, self.weights).astype(float)
        voltages = np.bincount(index, self.weights * self.voltages) / totals
        probabilities = np.bincount(index, self.weights * self.probabilities) / totals
        return Points(voltages, probabilities, None if self.trials is None else totals)

    def binned(self, most: int) -> "Points":
        """Merge the points at each voltage, and neighbouring voltages too if there are many.

        Args:
            most: The largest number of points to return.

        Returns:
            The merged points, sorted by voltage.
        """
        distinct, rank = np.unique(self.voltages, return_inverse=True)
        return self.pooled(rank * min(most, len(distinct)) // len(distinct))


def strictly_between_0_and_1(points: Points) -> Points:
    """Return the points whose probability is neither 0 nor 1."""
    return points.take((points.probabilities > 0) & (points.probabilities < 1))


def _smoothed(points: Points, trials_per_bin: int) -> Points:
    """Return the points pooled into at most 12 bins, or fewer if each would have too few trials."""
    if points.trials is None:
        return points.binned(_MAX_BINS)
    return points.binned(int(np.clip(points.trials.sum() // trials_per_bin, 2, _MAX_BINS)))


def make_points(voltages: ArrayLike, probabilities: ArrayLike, trials: ArrayLike | None) -> Points:
    """Return a caller's arrays as points sorted by voltage, or raise an InputError if invalid."""
    try:
        volts = np.asarray(voltages, dtype=float)
        measured = np.asarray(probabilities, dtype=float)
        counts = None
        if trials is not None:
            counts = np.broadcast_to(np.asarray(trials, dtype=float), volts.shape)
    except (TypeError, ValueError):
        raise InputError(
            "voltages, probabilities and trials must be numbers, one a point"
        ) from None
    if volts.ndim != 1 or volts.shape != measured.shape:
        raise InputError("voltages and probabilities must be two lists of the same length")
    if len(volts) > MAX_POINTS:
        raise InputError(f"{len(volts):,} points are more than the limit of {MAX_POINTS:,} a curve")
    if not (np.isfinite(volts).all() and np.isfinite(measured).all()):
        raise InputError("voltages and probabilities must be finite; leave missing points out")
    if np.any((measured < 0) | (measured > 1)):
        worst = measured[np.argmax(np.abs(measured - 0.5))]
        raise InputError(f"a probability of {worst:g} is not between 0 and 1")
    if counts is not None and not np.all(np.isfinite(counts) & (counts > 0)):
        raise InputError("trials must be positive")
    distinct = len(np.unique(volts))
    if distinct < MIN_VOLTAGES:
        raise InputError(
            f"a curve needs at least {MIN_VOLTAGES} different voltages, and this has {distinct}"
        )
    largest = np.abs(volts).max()
    if largest > MAX_VOLTS:
        raise InputError(f"{largest:g} V is beyond the limit of {MAX_VOLTS:g} V; check the unit")
    return Points(volts, measured, counts).take(np.argsort(volts, kind="stable"))


def check_transition(points: Points) -> None:
    """Raise an InputError if the points are level, turn back, or jump with nothing on the slope."""
    if points.tail:
        inner = strictly_between_0_and_1(points)
        log_errors = np.log(1 - inner.probabilities)
        if len(np.unique(inner.voltages)) < MIN_VOLTAGES or np.ptp(log_errors) < 1:
            raise no_transition_error(points)
        return
    if np.ptp(points.probabilities) < LEAST_SWING:
        raise no_transition_error(points)
    _check_one_direction(points)
    rising = points.probabilities if points.sign > 0 else 1 - points.probabilities
    last_below_one = points.voltages[rising < 1 - 1e-9].max()
    first_above_zero = points.voltages[rising > 1e-9].min()
    if last_below_one <= first_above_zero:
        raise too_sharp_error((last_below_one + first_above_zero) / 2)


def _check_one_direction(points: Points) -> None:
    """Raise an InputError if the probability both rises far and falls far along the voltage."""
    # Pooling keeps the noise of single points from passing for a turn.
    coarse = _smoothed(points, trials_per_bin=40)
    rises = coarse.probabilities - np.minimum.accumulate(coarse.probabilities)
    falls = np.maximum.accumulate(coarse.probabilities) - coarse.probabilities
    if min(rises.max(), falls.max()) > _LARGEST_TURN:
        top = coarse.voltages[rises.argmax()]
        bottom = coarse.voltages[falls.argmax()]
        raise InputError(
            f"the data has no transition in one direction: the probability rises towards "
            f"{top:.3g} V but falls towards {bottom:.3g} V; fit one branch at a time"
        )


def before_back_hopping(points: Points) -> Points:
    """Return the points without those past the peak, if stronger pulses clearly switch less often.

    Such a fall is the mark of back-hopping. A warning says how many points were left out.
    """
    has_both_polarities = points.voltages[0] * points.voltages[-1] < 0
    if points.tail or has_both_polarities:
        return points
    _check_one_direction(points)
    coarse = points.binned(16)
    coarse = coarse.take(np.argsort(np.abs(coarse.voltages)))  # The weakest pulse comes first.
    switched = coarse.probabilities
    if switched[0] >= switched[-1]:
        switched = 1 - switched
    peak = switched.argmax()
    last = switched[-1]
    fall = switched.max() - last

    # The fall must stand out from the noise of the last bin, and from the roughness of the top.
    least_fall = 0.06
    if points.trials is not None:
        least_fall = 0.01 + 5 * np.sqrt(last * (1 - last) / coarse.weights[-1])
    top = switched[np.argmax(switched > last - fall) :]
    roughness = np.abs(np.diff(top, 2))
    bins_past_peak = len(switched) - 1 - peak
    if switched[peak] < 0.85 or bins_past_peak < 3 or fall < least_fall + 3 * np.median(roughness):
        return points
    kept = points.take(np.abs(points.voltages) <= abs(coarse.voltages[peak]) * 1.000001)
    lost = f"left out {len(points) - len(kept)} points past {max(kept.voltages, key=abs):g} V"
    warn(f"{lost}, where the probability falls again, as by back-hopping")
    return kept


def no_transition_error(points: Points) -> InputError:
    """Return the error for points whose probability hardly changes with the voltage."""
    volts = points.voltages
    measured = points.probabilities
    return InputError(
        f"the data has no transition: from {volts[0]:g} to {volts[-1]:g} V the probability stays "
        f"near {points.mean:.2g} (between {measured.min():.2g} and {measured.max():.2g}); "
        "sweep a wider range"
    )


def too_sharp_error(voltage: float) -> InputError:
    """Return the error for a transition near `voltage` that is too sharp for the steps taken."""
    return InputError(
        f"the probability jumps near {voltage:.4g} V with under two points on the slope, so the "
        "width cannot be found; sweep the transition in finer steps"
    )
