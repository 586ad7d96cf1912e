"""The points of one switching curve, and the checks that they hold one transition."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError, warn
from ...devices.shapes import Array

MAX_POINTS = 100_000
MAX_VOLTS = 20.0
LEAST_SWING = 0.1
"""A curve whose probability moves by less than this has no transition."""
_TAIL = 0.05


@dataclass(frozen=True, eq=False)
class Points:
    """Probabilities at their voltages, with the trials behind each if they are known.

    A `tail` is a set of small error rates 1 − P, each of which is known to a share of itself.
    """

    voltages: Array
    probabilities: Array
    trials: Array | None = None
    tail: bool = False

    def __len__(self) -> int:
        return len(self.voltages)

    @property
    def weights(self) -> Array:
        return np.ones(len(self)) if self.trials is None else self.trials

    @property
    def mean(self) -> float:
        return float(np.average(self.probabilities, weights=self.weights))

    @property
    def sign(self) -> int:
        """+1 if the probability rises with the voltage on the whole, else −1."""
        centred = self.voltages - np.average(self.voltages, weights=self.weights)
        return 1 if (self.weights * centred) @ self.probabilities >= 0 else -1

    @property
    def in_logs(self) -> bool:
        """Whether ln(1 − P) is fitted. With trials, the likelihood suits a tail as it is."""
        return self.tail and self.trials is None

    @property
    def are_shots(self) -> bool:
        return self.trials is not None and bool(self.trials.max() == 1)

    @property
    def swing(self) -> float:
        """How far the probability moves, with neighbours pooled against their noise."""
        most = 12 if self.trials is None else int(np.clip(self.trials.sum() // 20, 2, 12))
        return float(np.ptp(self.binned(most).probabilities))

    def take(self, rows: NDArray[Any] | slice) -> "Points":
        trials = None if self.trials is None else self.trials[rows]
        return Points(self.voltages[rows], self.probabilities[rows], trials, self.tail)

    def from_errors(self) -> "Points":
        """The chances of switching, where these points are the chances of failing to."""
        seen = self.probabilities[self.probabilities > 0]
        tail = len(seen) > 0 and bool(np.median(seen) < _TAIL)
        return Points(self.voltages, 1 - self.probabilities, self.trials, tail)

    def pooled(self, groups: ArrayLike) -> "Points":
        """One point for each distinct value of `groups`, which increase with the voltage."""
        _, index = np.unique(groups, return_inverse=True)
        totals = np.bincount(index, self.weights).astype(float)
        voltages = np.bincount(index, self.weights * self.voltages) / totals
        probabilities = np.bincount(index, self.weights * self.probabilities) / totals
        return Points(voltages, probabilities, None if self.trials is None else totals)

    def binned(self, most: int) -> "Points":
        """One point a voltage, with neighbours pooled if that leaves more than `most`."""
        distinct, rank = np.unique(self.voltages, return_inverse=True)
        return self.pooled(rank * min(most, len(distinct)) // len(distinct))


def make_points(voltages: ArrayLike, probabilities: ArrayLike, trials: ArrayLike | None) -> Points:
    """Check a caller's arrays and sort them by voltage."""
    try:
        v, p = np.asarray(voltages, dtype=float), np.asarray(probabilities, dtype=float)
        n = None if trials is None else np.broadcast_to(np.asarray(trials, dtype=float), v.shape)
    except (TypeError, ValueError):
        raise InputError(
            "voltages, probabilities and trials must be numbers, one a point"
        ) from None
    if v.ndim != 1 or v.shape != p.shape:
        raise InputError("voltages and probabilities must be two lists of the same length")
    if len(v) > MAX_POINTS:
        raise InputError(f"{len(v):,} points are more than the limit of {MAX_POINTS:,} a curve")
    if not (np.isfinite(v).all() and np.isfinite(p).all()):
        raise InputError("voltages and probabilities must be finite; leave missing points out")
    if np.any((p < 0) | (p > 1)):
        worst = p[np.argmax(np.abs(p - 0.5))]
        raise InputError(f"a probability of {worst:g} is not between 0 and 1")
    if n is not None and not np.all(np.isfinite(n) & (n > 0)):
        raise InputError("trials must be positive")
    if (distinct := len(np.unique(v))) < 3:
        raise InputError(f"a curve needs at least 3 different voltages, and this has {distinct}")
    if (largest := np.abs(v).max()) > MAX_VOLTS:
        raise InputError(f"{largest:g} V is beyond the limit of {MAX_VOLTS:g} V; check the unit")
    order = np.argsort(v, kind="stable")
    return Points(v[order], p[order], None if n is None else n[order])


def no_transition(points: Points) -> InputError:
    p, v = points.probabilities, points.voltages
    return InputError(
        f"the data has no transition: from {v[0]:g} to {v[-1]:g} V the probability stays near "
        f"{points.mean:.2g} (between {p.min():.2g} and {p.max():.2g}); sweep a wider range"
    )


def check_transition(points: Points) -> None:
    """Refuse points that are level, that turn back, or that jump with nothing on the slope."""
    if points.tail:
        seen = points.take((points.probabilities > 0) & (points.probabilities < 1))
        if len(np.unique(seen.voltages)) < 3 or np.ptp(np.log(1 - seen.probabilities)) < 1:
            raise no_transition(points)
        return
    if np.ptp(points.probabilities) < LEAST_SWING:
        raise no_transition(points)
    _check_one_way(points)
    rising = points.probabilities if points.sign > 0 else 1 - points.probabilities
    last_off = points.voltages[rising < 1 - 1e-9].max()
    first_on = points.voltages[rising > 1e-9].min()
    if last_off <= first_on:
        raise too_sharp((last_off + first_on) / 2)


def before_back_hopping(points: Points) -> Points:
    """The points up to the surest write, if stronger pulses clearly switch less often again."""
    if points.tail or points.voltages[0] * points.voltages[-1] < 0:
        return points
    _check_one_way(points)
    coarse = points.binned(16)
    outward = np.argsort(np.abs(coarse.voltages))
    p, n = coarse.probabilities[outward], coarse.weights[outward]
    p = p if p[0] < p[-1] else 1 - p
    peak, fall = p.argmax(), p.max() - p[-1]
    least = 0.06 if points.trials is None else 0.01 + 5 * np.sqrt(p[-1] * (1 - p[-1]) / n[-1])
    rough = np.abs(np.diff(p[np.argmax(p > p[-1] - fall) :], 2))  # of the top, which may be noisy
    if p[peak] < 0.85 or peak > len(p) - 4 or fall < least + 3 * np.median(rough):
        return points
    kept = points.take(np.abs(points.voltages) <= abs(coarse.voltages[outward[peak]]) * 1.000001)
    lost = f"left out {len(points) - len(kept)} points past {max(kept.voltages, key=abs):g} V"
    warn(f"{lost}, where the probability falls again, as by back-hopping")
    return kept


def too_sharp(voltage: float) -> InputError:
    return InputError(
        f"the probability jumps near {voltage:.4g} V with under two points on the slope, so the "
        "width cannot be found; sweep the transition in finer steps"
    )


def _check_one_way(points: Points) -> None:
    # Pooling keeps the noise of single points from passing for a turn.
    most = 12 if points.trials is None else int(np.clip(points.trials.sum() // 40, 2, 12))
    coarse = points.binned(most)
    p = coarse.probabilities
    rises, falls = p - np.minimum.accumulate(p), np.maximum.accumulate(p) - p
    if min(rises.max(), falls.max()) > 0.45:
        up, down = coarse.voltages[rises.argmax()], coarse.voltages[falls.argmax()]
        raise InputError(
            f"the data has no transition in one direction: the probability rises towards "
            f"{up:.3g} V but falls towards {down:.3g} V; fit one branch at a time"
        )
