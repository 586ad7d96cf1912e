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
        """Measure the success rate with the non-ideality at `value`, unless it was tried before.

        Return False if the value is too extreme for the annealer to simulate, and otherwise True.
        """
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
        """Return the success rate, or 1 over the slowdown, that was measured at `value`.

        `side` chooses its `mean`, or the `low` or `high` end of its 95% interval.
        """
        return getattr(self.rates[value].merit, side)

    @property
    def values(self) -> list[float]:
        """Return the values that were measured, from mild to harsh."""
        return sorted(self.rates, reverse=self.effect.kind == "minimum")

    def bracket(self, side: Side) -> tuple[float | None, float | None]:
        """Return the two neighbouring values of the non-ideality between which the target is lost.

        Going from mild to harsh, the second is the first value that misses it, judged by `side`:
        the `mean`, or the `low` or `high` end of the 95% interval. The first is None if even the
        mildest value misses, and the second is None if no value does.
        """
        met = None
        for value in self.values:
            if self.merit(value, side) < self.target:
                return met, value
            met = value
        return met, None

    def crossing(self, side: Side) -> float | None:
        """Return the value of the non-ideality at which success or speed first falls to the target.

        `side` chooses the `mean`, or the `low` or `high` end of its 95% interval. The value is
        interpolated on a logarithmic scale, except that a number of bits is the last that meets the
        target. It is None unless values on both sides of the target were measured.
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
        """Return the next value to try in the bisection for a tolerance, or None if it is finished.

        `side` says which curve is followed to the target: the `mean`, or the `low` or `high` end of
        the 95% interval.
        """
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
        """Return whether the tolerance can be interpolated between two values, with no more runs.

        `met` meets the target and `missed` does not. They must lie close together, and their
        results must differ by little compared with the width of the 95% interval.
        """
        ratio = max(met / missed, missed / met)
        drop = self.merit(met, "mean") - self.merit(missed, "mean")
        width = self.merit(missed, "high") - self.merit(missed, "low")
        return any(ratio <= most and drop <= widths * width for most, widths in _CLOSE_ENOUGH)

    @property
    def status(self) -> str:
        """Return how the search for a tolerance ended.

        It is `not met` if even the mildest value misses the target, `not reached` if every value
        meets it, and otherwise `found`.
        """
        met, missed = self.bracket("mean")
        if met is None:
            return "not met"
        if missed is None:
            return "not reached"
        return "found"

    @property
    def tolerance(self) -> float | None:
        """Return the value of the non-ideality at which mean success or speed falls to the target.

        If all the values tried meet the target, it is the harshest of them. If even the mildest
        misses the target, it is None.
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
        """Return the values harsher than the tolerance that nonetheless surely meet the target.

        Such values exist only if success does not fall steadily, as when a few bits happen to hold
        the weights exactly. "Surely" means that their whole 95% interval meets it.
        """
        _, missed = self.bracket("mean")
        if missed is None:
            return ()
        harsher = self.values[self.values.index(missed) :]
        return tuple(value for value in harsher if self.merit(value, "low") >= self.target)


def search(
    effect: Effect, target: float, measure: Callable[[float], Rate], can_confirm: bool = True
) -> Scan:
    """Search for a non-ideality's tolerance, and return the values tried with their results.

    Args:
        effect: The non-ideality to vary.
        target: The least acceptable success rate, or speed relative to the ideal device.
        measure: The function that simulates one value, and returns its success rate.
        can_confirm: Whether the sample is large enough for a value's whole 95% interval to meet the
            target. If it is not, no such value is sought.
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
    """Try a non-ideality's preset values, outwards from a first guess, to bracket its tolerance.

    They get milder until the success rate or speed meets the target, as judged by `side`: its
    `mean`, or the `low` end of its 95% interval. They get harsher until the whole interval misses
    the target, or a value cannot be simulated.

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
    """Bisect a non-ideality's values to locate where the success rate or speed meets its target.

    `side` says which curve to follow: the `mean`, or the `low` or `high` end of its 95% interval.
    """
    while (value := scan.next_value(side)) is not None:
        scan.try_value(value)
