"""Measure signals over a window of time that recurs in every interval of a transient."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Statistic = Literal["integral", "positive", "last", "min", "max"]


class Window(NamedTuple):
    """A stretch of time within each interval of a transient. It may reach into the next one.

    Attributes:
        start: The seconds from the start of the interval to that of the window.
        width: The length of the window in seconds.
    """

    start: float
    width: float

    @property
    def end(self) -> float:
        """The seconds from the start of the interval to the end of the window."""
        return self.start + self.width

    def part(self, begin: float, end: float) -> "Window":
        """Return the part of the window between two fractions of its width."""
        return Window(self.start + begin * self.width, (end - begin) * self.width)

    def points(self, time: Array, origins: Array) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return the indices into `time` at which each recurrence of the window starts and ends.

        `origins` holds the times from which its recurrences count, such as the starts of the
        sweeps. Each end is the first index past the window.
        """
        return time.searchsorted(origins + self.start), time.searchsorted(origins + self.end)


@dataclass(frozen=True)
class IntervalMeter:
    """A request for one figure of a signal in every interval of a transient.

    Attributes:
        signal: A vector of ngspice, or an expression as for a probe of a Transient.
        window: The part of the interval that is measured.
        statistic: What is taken of it. `positive` is the integral of what lies above 0.
    """

    signal: str
    window: Window
    statistic: Statistic


class Span:
    """The time points that lie in one window, for all intervals one after another.

    An interval whose window holds no point takes the point before it.

    Attributes:
        index: The position of each such point in the transient's time axis.
        starts: For each interval, the position in `index` of its first point.
        lasts: For each interval, the position in `index` of its last point.
        seconds: The time for which each point stands in an integral.
    """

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
        left = np.r_[0.0, middles]
        right = np.r_[middles, 0.0]
        left[self.starts] = origins + window.start
        right[self.lasts] = origins + window.end
        self.seconds = right - left

    def measure(self, wave: Array, statistic: Statistic) -> Array:
        """Return a statistic of a signal over the window, once for each interval, or sweep.

        `wave` holds the signal's values at only those time points that `self.index` lists.
        """
        match statistic:
            case "last":
                return wave[self.lasts]
            case "integral":
                return np.add.reduceat(wave * self.seconds, self.starts)
            case "positive":
                return np.add.reduceat(np.maximum(wave, 0.0) * self.seconds, self.starts)
            case "min":
                return np.minimum.reduceat(wave, self.starts)
            case "max":
                return np.maximum.reduceat(wave, self.starts)
