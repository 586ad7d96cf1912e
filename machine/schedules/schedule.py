"""Annealing schedules: the value of β or of the gain G0 at each sweep."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ...common.checks import whole_number
from ...common.errors import InputError, excerpt
from ...common.text import read_text

_SYNTAX = "write A, A:B, A:B:geometric, any of these with /PERIOD, or @FILE"
_LARGEST = 1e100
MAX_SWEEPS = 10**12
_MOST_SUMMED = 4096
"""A longer ramp is summed over this many evenly spaced values."""


@dataclass(frozen=True)
class Schedule:
    """The value of β or of the gain at each sweep, as evenly spaced points joined by ramps.

    Attributes:
        points: One point is a constant, and as many points as sweeps are used as they are.
        geometric: Whether the ramps are geometric, and not linear.
        period: The points repeat after so many sweeps. With None they span the whole run.
    """

    points: tuple[float, ...]
    geometric: bool = False
    period: int | None = None

    def __post_init__(self) -> None:
        if not self.points or not all(0 <= point < _LARGEST for point in self.points):
            raise InputError("a schedule needs finite values of 0 or more")
        if self.geometric and min(self.points) == 0:
            raise InputError("a geometric schedule cannot hold 0")
        if self.period is not None:
            whole_number("a schedule's period", self.period, 1, MAX_SWEEPS)

    @property
    def constant(self) -> bool:
        """Return whether every sweep has the same value."""
        return min(self.points) == max(self.points)

    def values(self, sweeps: int, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Return the values at sweeps `start` to `stop` of a run that is `sweeps` long."""
        length = self.period or sweeps
        steps = np.arange(start, sweeps if stop is None else stop) % length
        places = steps * ((len(self.points) - 1) / max(length - 1, 1))
        knots = np.arange(len(self.points))
        if self.geometric:
            return np.exp(np.interp(places, knots, np.log(self.points)))
        return np.interp(places, knots, self.points)

    def __str__(self) -> str:
        """Return the text that `as_schedule` reads back to the same schedule."""
        text = ":".join(repr(float(point)).removesuffix(".0") for point in self.points)
        if self.geometric:
            text += ":geometric"
        return f"{text}/{self.period}" if self.period else text


ScheduleLike = Schedule | str | float | Iterable[float]


def mean_until(schedule: Schedule, sweeps: int, ends: NDArray[np.int64]) -> float:
    """Return the schedule's mean value over the first `ends[n]` sweeps of each run n.

    A whole run is `sweeps` long. Every sweep that is counted has the same weight.
    """
    length = schedule.period or sweeps
    count = min(length, _MOST_SUMMED)
    values = replace(schedule, period=None).values(count)
    running_sums = np.append(0.0, np.cumsum(values)) * (length / count)
    repeats, remainders = np.divmod(ends, length)
    last_repeats = np.interp(remainders, np.linspace(0, length, count + 1), running_sums)
    return float(np.sum(repeats * running_sums[-1] + last_repeats) / ends.sum(dtype=float))


def as_schedule(value: ScheduleLike) -> Schedule:
    """Return the schedule for a number, a sequence of values, or text such as `2:6/30`."""
    if isinstance(value, Schedule):
        return value
    if isinstance(value, str):
        return _read(value[1:]) if value.startswith("@") else _parse(value)
    try:
        points = [value] if isinstance(value, Real | float) else list(value)
        numbers = tuple(float(point) for point in points)
    except (TypeError, ValueError):
        raise InputError(f"cannot use {excerpt(str(value))} as a schedule; {_SYNTAX}") from None
    return Schedule(numbers)


def _parse(text: str) -> Schedule:
    """Return the schedule that text such as `0.1:10`, `1:8:geometric` or `2:6/30` describes."""
    ramp, slash, repeat = text.partition("/")
    parts = [part.strip().lower() for part in ramp.split(":")]
    shape = parts.pop() if parts[-1] in ("linear", "geometric") else "linear"
    try:
        points = tuple(map(float, parts))
        period = int(repeat) if slash else None
    except ValueError:
        raise InputError(f"cannot read the schedule {excerpt(text)}; {_SYNTAX}") from None
    if period and len(points) == 1:
        raise InputError(f"the schedule {excerpt(text)} repeats a constant; write it as a decimal")
    return Schedule(points, shape == "geometric", period)


def _read(path: str) -> Schedule:
    """Return the schedule in a text file that holds one value on each line."""
    points = []
    for number, line in enumerate(read_text(path).split("\n"), start=1):
        if word := line.partition("#")[0].strip():
            try:
                point = float(word)
            except ValueError:
                point = math.nan
            if not 0 <= point < _LARGEST:
                cause = f"expected one number of 0 or more, such as 2.5, but found {excerpt(word)}"
                raise InputError(cause, path, number)
            points.append(point)
    if not points:
        raise InputError("holds no schedule values", path)
    return Schedule(tuple(points))
