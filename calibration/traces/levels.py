"""This module tells two levels apart in a set of readings, whatever their order."""

from dataclasses import dataclass

import numpy as np

from ...devices.shapes import Array

CLEAR_SEPARATION = 5.0
"""Levels so many standard deviations apart are really two. One smooth hump splits at 2.7 to 4.1."""

_MAX_READINGS = 200_000


@dataclass(frozen=True)
class Split:
    """A division of readings into a low and a high group.

    Attributes:
        low: The mean of the low group.
        high: The mean of the high group.
        noise: The pooled standard deviation within the groups.
        high_fraction: The fraction of the readings that are in the high group.
    """

    low: float
    high: float
    noise: float
    high_fraction: float

    @property
    def threshold(self) -> float:
        """Return the value midway between the two levels."""
        return (self.low + self.high) / 2

    @property
    def separation(self) -> float:
        """Return the mean high reading minus the mean low one, in units of their noise σ."""
        return (self.high - self.low) / (self.noise + 1e-30)

    @property
    def is_clear(self) -> bool:
        """Return whether the low and high readings lie too far apart to be one distribution."""
        return self.separation > CLEAR_SEPARATION


def split_levels(readings: Array) -> Split:
    """Split readings in two by Otsu's method, which leaves the least variance within the groups."""
    ordered = np.sort(readings[:: len(readings) // _MAX_READINGS + 1])
    count = len(ordered)
    if count < 2 or ordered[0] == ordered[-1]:
        return Split(float(ordered[0]), float(ordered[0]), 0.0, 0.0)
    below = np.arange(1, count)
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    variance_between = sums**2 / (below * (count - below))
    cut = int(np.argmax(variance_between)) + 1
    low = ordered[:cut]
    high = ordered[cut:]
    noise = np.sqrt((low.var() * cut + high.var() * (count - cut)) / count)
    return Split(float(low.mean()), float(high.mean()), float(noise), 1 - cut / count)


def prepare_readings(readings: Array) -> Array:
    """Return readings of a junction's state, prepared for a threshold between its two levels.

    The extreme 0.5% at each end are clipped, since a bad contact gives a few wild readings.
    Positive readings that span more than a decade, as a memristor's do, become logarithms if these
    separate the levels more clearly.
    """
    clipped = np.clip(readings, *np.quantile(readings, [0.005, 0.995]))
    if not np.ptp(clipped):
        return readings
    if not 0 < 10 * clipped.min() < clipped.max():
        return clipped
    return max(clipped, np.log(clipped), key=lambda values: split_levels(values).separation)


def has_third_level(readings: Array, threshold: float) -> bool:
    """Return whether the readings on one side of `threshold` form two distant groups themselves."""
    below = readings[readings <= threshold]
    above = readings[readings > threshold]
    if not (len(below) and len(above)):
        return False
    gap = np.median(above) - np.median(below)
    for side in (below, above):
        split = split_levels(side)
        smaller_group = len(side) * min(split.high_fraction, 1 - split.high_fraction)
        is_populated = smaller_group > max(0.02 * len(readings), 4)
        is_distant = split.high - split.low > max(gap / 4, 6 * split.noise)
        if is_populated and is_distant:
            return True
    return False
