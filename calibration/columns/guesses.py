"""What a column's values suggest that it is, whatever its name."""

from dataclasses import replace
from itertools import permutations

import numpy as np

from ...common.display import significant
from ...devices.shapes import Array
from ..reading.table import Column

_LONG = 200  # rows from which two unnamed columns may be a trace
_WANDER = 0.004  # readings this close, relative to their size, may be of one set point


def is_binary(column: Column) -> bool:
    return any(np.isin(column.numbers, (low, 1)).all() for low in (0, -1))


def is_index(column: Column) -> bool:
    """Whether a column counts the rows from 0 or 1, perhaps starting again at times."""
    numbers = column.numbers
    steps = np.diff(numbers) == 1
    return bool(
        steps.sum() > 0.7 * len(steps) and np.isin(numbers[np.r_[True, ~steps]], (0, 1)).all()
    )


def is_even(column: Column) -> bool:
    """Whether a column goes in equal steps, visiting each value once or all of them repeatedly."""
    distinct, visits = np.unique(column.numbers, return_counts=True)
    steps = np.diff(distinct)
    if len(steps) < 3 or visits.max() > 2 * np.median(visits):
        return False
    return bool(np.mean(np.abs(steps / np.median(steps) - 1) < 0.05) > 0.7)


def is_stepped(values: np.ndarray) -> bool:
    """Whether each value is held for one long stretch, or a few, as a bias is."""
    starts = values[np.r_[True, values[1:] != values[:-1]]]
    return len(starts) < len(values) / 50 + 1 and len(starts) <= 2 * len(np.unique(starts))


def is_time(x: Column, y: Column) -> bool:
    """Whether `x` is a long, steady count along which `y` has no trend, as in a trace."""
    both = np.isfinite(x.values + y.values)
    if x.name.lower() not in ("", "x") or both.sum() < _LONG or np.ptp(y.values[both]) == 0:
        return False
    steps = np.diff(x.values[both])
    if steps.min() < 0 or np.count_nonzero(steps) < len(steps) / 2:
        return False
    means = np.array([part.mean() for part in np.array_split(y.values[both], 12)])
    return bool(np.abs(np.diff(means)).sum() > 1.6 * abs(means[-1] - means[0]))


def set_points(readings: Array, zero: float = 0.0, wander: float = _WANDER) -> Array:
    """Readings that wander about a few set points, each replaced by the mean of its own."""
    distinct, index = np.unique(readings, return_inverse=True)
    apart = np.diff(distinct) > wander * np.abs(distinct[1:] + zero)
    if apart.all():
        return readings
    cluster = np.cumsum(np.r_[0, apart])[index]
    means = np.bincount(cluster, readings) / np.bincount(cluster)
    if np.any(np.abs(readings - means[cluster]) > 0.03 * np.abs(readings + zero)):
        return readings
    return np.array([significant(mean, 4) for mean in means])[cluster]


def counted_pairs(columns: list[Column]) -> list[tuple[Column, Column]]:
    """The pairs (measured, trials) in which one is a count or a fraction out of the other."""
    pairs = []
    for y, trials in permutations(columns if len(columns) <= 6 else [], 2):
        both = np.isfinite(y.values + trials.values)
        values, totals = y.values[both], trials.values[both]
        if not (len(values) and y.varies and trials.is_whole and totals.min() > 1):
            continue
        shares, counts = values / totals, values * totals
        # Round numbers are fractions of a temperature such as 300 too, so they prove nothing.
        odd = np.gcd.reduce(np.round(np.r_[counts, totals]).astype(np.int64)) == 1
        whole = odd and np.abs(counts - counts.round()).max() < 0.01
        if y.is_whole and 0 <= shares.min() < 0.3 and 0.6 < shares.max() <= 1:
            pairs.append((replace(y, quantity="switched"), trials))
        elif whole and 0 <= values.min() < values.max() - 0.6 <= 0.4:
            pairs.append((y, trials))
    return pairs


def likeliest_swept(columns: list[Column]) -> Column | None:
    """Of unnamed columns, the one most like a swept voltage and least like an outcome."""
    counted = {column.number for pair in counted_pairs(columns) for column in pair}
    scores = {c: _signs(c) - 2 * (c.number in counted and c.is_whole) for c in columns if c.varies}
    x, y, *_ = *sorted(scores, key=lambda column: -scores[column]), None, None
    return None if x and y and (scores[x] == scores[y] or _is_sideways(x, y)) else x


def _signs(column: Column) -> int:
    """The signs that a column was swept, less the signs that it was measured."""
    low, high = column.numbers.min(), column.numbers.max()
    scales = (0, 1), (0, 100), (-1, 1)
    spans = any(max(abs(low - a), abs(high - b)) < 0.12 * (b - a) for a, b in scales)
    measured = max(2 * spans, max(-low, high - 1) < 0.05) + 5 * (len(set(column.numbers)) == 2)
    return int(9 * (column.name.lower() == "x") + 2 * is_even(column) - measured)


def _is_sideways(x: Column, y: Column) -> bool:
    """Whether `y` is steep at both ends of `x`, as a sigmoid is with its axes exchanged."""
    both = np.isfinite(x.values + y.values)
    order = np.argsort(x.values[both])
    a, b = x.values[both][order], y.values[both][order]
    if len(a) < 4 or np.ptp(a) * np.ptp(b) == 0 or abs(np.corrcoef(a, b)[0, 1]) < 0.7:
        return False
    marks = np.interp(a[0] + np.ptp(a) * np.array([0, 0.15, 0.85, 1]), a, b)
    return bool(np.abs(np.diff(marks))[[0, 2]].min() > 0.16 * np.ptp(b))
