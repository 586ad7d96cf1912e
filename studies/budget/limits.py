"""Search for the value of a non-ideality at which the success rate falls to its target.

Imagine success plotted against the non-ideality, with its 95% interval as a band. The tolerance is
where the line first falls through the target. The tolerance's own interval is the stretch over
which the band touches the target. A budget for a slowdown does the same with the speed, so the
search reads each rate's `merit`, which is the one or the other.

The search steps through the effect's candidates until it has values on both sides of the target,
and then bisects on a logarithmic scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

from ...common.errors import KernelLimitError
from .effects import Effect
from .rates import Rate

Side = Literal["mean", "low", "high"]
"""A side is the mean of a merit, or one end of its 95% interval."""

_CLOSE_ENOUGH = (1.2, 2.0), (1.45, 0.5)
"""A crossing is interpolated between two values if, for one of these pairs, they are at most that
factor apart, and their merits at most that many widths of their interval."""


@dataclass
class Scan:
    """The values of one effect that have been tried, and the tolerance that follows from them.

    Attributes:
        effect: The non-ideality that is varied.
        target: The least merit that is acceptable.
        measure: The function that simulates one value, and returns its success rate.
        rates: The success rate of each value that was measured.
        refused: The values that were too extreme to simulate, each with its error.
    """

    effect: Effect
    target: float
    measure: Callable[[float], Rate]
    rates: dict[float, Rate] = field(default_factory=dict)
    refused: dict[float, KernelLimitError] = field(default_factory=dict)

    def try_value(self, value: float) -> bool:
        """Measure `value` unless that was tried before, and return whether it can be simulated."""
        if not self._was_tried(value):
            try:
                self.rates[value] = self.measure(value)
            except KernelLimitError as error:
                self.refused[value] = error
        return value in self.rates

    def _was_tried(self, value: float) -> bool:
        """Return whether `value` has been measured, or was refused."""
        return value in self.rates or value in self.refused

    def merit(self, value: float, side: Side) -> float:
        """Return the mean merit of a measured value, or the `low` or `high` end of its interval."""
        return getattr(self.rates[value].merit, side)

    @property
    def values(self) -> list[float]:
        """Return the values that were measured, from mild to harsh."""
        return sorted(self.rates, reverse=self.effect.kind == "minimum")

    def bracket(self, side: Side) -> tuple[float | None, float | None]:
        """Return the values just before and at which `side` of the merit first misses the target.

        The first is None if even the mildest value misses, and the second if no value does.
        """
        met = None
        for value in self.values:
            if self.merit(value, side) < self.target:
                return met, value
            met = value
        return met, None

    def crossing(self, side: Side) -> float | None:
        """Return the value at which `side` of the merit falls to the target, or None if not found.

        It is interpolated in the logarithm of the value. An integer is the last that meets it.
        """
        met, missed = self.bracket(side)
        if met is None or missed is None:
            return None
        if self.effect.is_integer:
            return met
        above = self.merit(met, side)
        below = self.merit(missed, side)
        fraction = (above - self.target) / (above - below)
        return self.effect.rounded(met * (missed / met) ** fraction)

    def next_value(self, side: Side) -> float | None:
        """Return the untried middle of the bracket of `side`, or None if bisection is finished."""
        met, missed = self.bracket(side)
        if met is None or missed is None:
            return None
        if self.effect.is_integer:
            middle = (met + missed) // 2
        elif self._can_interpolate(met, missed):
            return None
        else:
            middle = self.effect.rounded(math.sqrt(met * missed))
        return None if self._was_tried(middle) else middle

    def _can_interpolate(self, met: float, missed: float) -> bool:
        """Return whether two values, and their merits, are close enough to interpolate between."""
        ratio = max(met / missed, missed / met)
        drop = self.merit(met, "mean") - self.merit(missed, "mean")
        width = self.merit(missed, "high") - self.merit(missed, "low")
        return any(ratio <= most and drop <= widths * width for most, widths in _CLOSE_ENOUGH)

    @property
    def status(self) -> str:
        """Return `not met` if the mildest value misses, `not reached` if none does, or `found`."""
        met, missed = self.bracket("mean")
        if met is None:
            return "not met"
        if missed is None:
            return "not reached"
        return "found"

    @property
    def tolerance(self) -> float | None:
        """Return where the mean merit falls to the target, or the harshest value if it never does.

        It is None if even the mildest value misses the target.
        """
        met, _ = self.bracket("mean")
        return self.crossing("mean") or met

    @property
    def interval(self) -> tuple[float | None, float | None]:
        """Return the lower and upper end of the tolerance's 95% interval; None is an open end."""
        cautious = self.crossing("low")
        generous = self.crossing("high")
        if self.effect.kind == "maximum":
            return cautious, generous
        return generous, cautious

    @property
    def also_met(self) -> tuple[float, ...]:
        """Return the values past the tolerance that still meet the target with 95% confidence."""
        _, missed = self.bracket("mean")
        if missed is None:
            return ()
        harsher = self.values[self.values.index(missed) :]
        return tuple(value for value in harsher if self.merit(value, "low") >= self.target)


def search(
    effect: Effect, target: float, measure: Callable[[float], Rate], can_confirm: bool = True
) -> Scan:
    """Measure values of an effect until its tolerance is bracketed closely, and return the scan.

    Args:
        effect: The non-ideality to vary.
        target: The least merit that is acceptable.
        measure: The function that simulates one value, and returns its success rate.
        can_confirm: Whether the sample is large enough for a value to meet the target beyond
            doubt. If it is not, no such value is sought.
    """
    scan = Scan(effect, target, measure)
    _try_candidates(scan, "low" if can_confirm else "mean")
    _bisect(scan, "mean")
    # A slowdown grows smoothly, so the ends of its interval need no points of their own.
    if not any(rate.slowdown for rate in scan.rates.values()):
        _bisect(scan, "low")
        _bisect(scan, "high")
    return scan


def _try_candidates(scan: Scan, side: Side) -> None:
    """Measure the effect's candidates, from its start in both directions, to bracket the target.

    They get milder until `side` of the merit meets the target, and harsher until its whole interval
    misses it or a value cannot be simulated.

    Some numbers of bits happen to hold the weights exactly. So for integers, one success at the
    mild end proves nothing, and a miss does not end the search.
    """
    effect = scan.effect
    candidates = effect.candidates
    distances = [abs(math.log(value / effect.start)) for value in candidates]
    start = distances.index(min(distances))

    needed_in_a_row = 2 if effect.is_integer else 1
    met_in_a_row = 0
    for value in candidates[start::-1]:
        if scan.try_value(value) and scan.merit(value, side) >= scan.target:
            met_in_a_row += 1
        else:
            met_in_a_row = 0
        if met_in_a_row == needed_in_a_row:
            break
    if not scan.rates:
        raise scan.refused[candidates[0]]

    for value in candidates[start + 1 :]:
        _, surely_missed = scan.bracket("high")
        if scan.refused or (surely_missed is not None and not effect.is_integer):
            break
        scan.try_value(value)


def _bisect(scan: Scan, side: Side) -> None:
    """Measure further values until the crossing of `side` with the target is narrowed down."""
    while (value := scan.next_value(side)) is not None:
        scan.try_value(value)
