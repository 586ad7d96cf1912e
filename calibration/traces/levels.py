"""Tell two levels apart in a set of readings, whatever their order."""

from dataclasses import dataclass

import numpy as np

from ...devices.shapes import Array

CLEAR = 5.0
"""Levels this many standard deviations apart are two. One smooth hump splits at 2.7 to 4.1."""


@dataclass(frozen=True)
class Split:
    """Two groups of readings: their means, their pooled deviation, and the upper one's share."""

    low: float
    high: float
    noise: float
    share: float

    @property
    def threshold(self) -> float:
        return (self.low + self.high) / 2

    @property
    def separation(self) -> float:
        return (self.high - self.low) / (self.noise + 1e-30)

    @property
    def is_clear(self) -> bool:
        return self.separation > CLEAR


def split_levels(readings: Array) -> Split:
    """Otsu's split: the one that leaves the least variance within the two groups."""
    ordered = np.sort(readings[:: len(readings) // 200_000 + 1])
    count = len(ordered)
    if count < 2 or ordered[0] == ordered[-1]:
        return Split(float(ordered[0]), float(ordered[0]), 0.0, 0.0)
    below = np.arange(1, count)
    sums = np.cumsum(ordered - ordered.mean())[:-1]
    cut = int(np.argmax(sums**2 / (below * (count - below)))) + 1
    low, high = ordered[:cut], ordered[cut:]
    noise = np.sqrt((low.var() * cut + high.var() * (count - cut)) / count)
    return Split(float(low.mean()), float(high.mean()), float(noise), 1 - cut / count)


def evened(readings: Array) -> Array:
    """The readings without the few wild ones of a probe that lifts, which are no level.

    Their logarithms stand for them if these show two levels better, as a memristor's do.
    """
    tame = np.clip(readings, *np.quantile(readings, [0.005, 0.995]))
    if not np.ptp(tame) or not 0 < 10 * tame.min() < tame.max():
        return tame if np.ptp(tame) else readings
    return max(tame, np.log(tame), key=lambda own: split_levels(own).separation)


def has_third_level(readings: Array, threshold: float) -> bool:
    """Whether the readings on one side of `threshold` fall into two distant groups themselves."""
    sides = readings[readings <= threshold], readings[readings > threshold]
    if min(map(len, sides)) == 0:
        return False
    gap = np.median(sides[1]) - np.median(sides[0])
    return any(
        len(side) * min(inner.share, 1 - inner.share) > max(0.02 * len(readings), 4)
        and inner.high - inner.low > max(gap / 4, 6 * inner.noise)
        for side in sides
        for inner in [split_levels(side)]
    )
