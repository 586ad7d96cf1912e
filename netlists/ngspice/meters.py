"""Measure signals over a stretch of time that comes round in every interval of a transient."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Statistic = Literal["integral", "positive", "last", "min", "max"]


class Window(NamedTuple):
    """Seconds into an interval, and a length in seconds. It may reach into the next interval."""

    start: float
    width: float

    @property
    def end(self) -> float:
        return self.start + self.width

    def part(self, begin: float, end: float) -> "Window":
        """The stretch between two shares of its width."""
        return Window(self.start + begin * self.width, (end - begin) * self.width)

    def points(self, time: Array, origins: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """In each interval, the first time point inside it and the first one past it."""
        return time.searchsorted(origins + self.start), time.searchsorted(origins + self.end)


@dataclass(frozen=True)
class IntervalMeter:
    """One figure per interval. `signal` is as for a probe of a Transient.

    The statistic `positive` is the integral of what lies above 0.
    """

    signal: str
    window: Window
    statistic: Statistic


class Span:
    """The time points of one window, in all intervals. An empty one takes the point before it."""

    def __init__(self, window: Window, time: Array, origins: Array) -> None:
        first, past = window.points(time, origins)
        counts = np.maximum(past - first, 1)
        self.starts = np.cumsum(counts) - counts
        self.lasts = self.starts + counts - 1
        self.index = np.arange(counts.sum()) + np.repeat(past - 1 - self.lasts, counts)
        # Each point stands for the time that is nearest to it within the window. That is the
        # trapezoid rule, but exact also for a flat pulse whose edges fall between time points.
        times = time[self.index]
        middles = (times[:-1] + times[1:]) / 2
        left, right = np.r_[0.0, middles], np.r_[middles, 0.0]
        left[self.starts], right[self.lasts] = origins + window.start, origins + window.end
        self.seconds = right - left

    def measure(self, wave: Array, statistic: Statistic) -> Array:
        """`wave` holds a signal's values at `index`."""
        if statistic == "last":
            return wave[self.lasts]
        if statistic in ("integral", "positive"):
            wave = np.maximum(wave, 0.0) if statistic == "positive" else wave
            return np.add.reduceat(wave * self.seconds, self.starts)
        return (np.minimum if statistic == "min" else np.maximum).reduceat(wave, self.starts)
