"""Find where a success rate falls to its target, and how sure that is.

Plot success against a flaw, with its 95% interval as a band. The limit is where the line first
falls through the target. The limit's interval is the stretch over which the band touches it.
A budget for a slowdown does the same with the speed: each rate's `merit` says which.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

from ...common.errors import KernelLimitError
from .effects import Effect
from .rates import Rate

_SIDES = "mean", "low", "high"
_CLOSE_ENOUGH = (1.2, 2.0), (1.45, 0.5)
"""A crossing is interpolated between two values if, for one of these pairs, they are at most that
factor apart, and their success rates at most that many widths of their interval."""


@dataclass
class Scan:
    """The values of one effect that have been tried.

    `refused` holds those that were too extreme to simulate, each with its error.
    """

    effect: Effect
    target: float
    measure: Callable[[float], Rate]
    found: dict[float, Rate] = field(default_factory=dict)
    refused: dict[float, KernelLimitError] = field(default_factory=dict)

    def try_value(self, value: float) -> bool:
        """Measure `value` unless that was tried before, and return whether it can be simulated."""
        if value not in self.found and value not in self.refused:
            try:
                self.found[value] = self.measure(value)
            except KernelLimitError as error:
                self.refused[value] = error
        return value in self.found

    def __getitem__(self, value: float) -> Rate:
        """Return the merit of a value that has been measured."""
        return self.found[value].merit

    @property
    def values(self) -> list[float]:
        """From mild to harsh."""
        return sorted(self.found, reverse=self.effect.kind == "minimum")

    def bracket(self, side: str) -> tuple[float | None, float | None]:
        """The first value at which `side` of the estimate misses the target, and the one before."""
        before = None
        for value in self.values:
            if getattr(self[value], side) < self.target:
                return before, value
            before = value
        return before, None

    def crossing(self, side: str) -> float | None:
        """None if the scan lies all on one side of it."""
        met, missed = self.bracket(side)
        if met is None or missed is None:
            return None
        if self.effect.whole:
            return met
        above, below = (getattr(self[value], side) for value in (met, missed))
        return self.effect.rounded(
            met * (missed / met) ** ((above - self.target) / (above - below))
        )

    def next_value(self, side: str) -> float | None:
        """The middle of the bracket, unless that is already narrow enough."""
        met, missed = self.bracket(side)
        if met is None or missed is None:
            return None
        if self.effect.whole:
            middle = (met + missed) // 2
        else:
            ratio = max(met / missed, missed / met)
            drop, width = self[met].mean - self[missed].mean, self[missed].high - self[missed].low
            if any(ratio <= most and drop <= widths * width for most, widths in _CLOSE_ENOUGH):
                return None
            middle = self.effect.rounded(math.sqrt(met * missed))
        return None if middle in self.found or middle in self.refused else middle


def search(
    effect: Effect, target: float, measure: Callable[[float], Rate], sure: bool = True
) -> Scan:
    """Without `sure`, no value is expected to meet the target beyond doubt, and none is sought."""
    scan = Scan(effect, target, measure)
    _climb_ladder(scan, "low" if sure else "mean")
    # A slowdown grows smoothly, so the ends of its interval need no points of their own.
    for side in ("mean",) if any(scan.found[v].slowdown for v in scan.found) else _SIDES:
        while (value := scan.next_value(side)) is not None:
            scan.try_value(value)
    return scan


def _climb_ladder(scan: Scan, side: str) -> None:
    """Go milder until `side` of the estimate meets the target, and harsher until all misses it.

    Some numbers of bits happen to hold the weights exactly. So one success at the mild end proves
    nothing, and one miss does not end the search. A value that cannot be simulated does end it.
    """
    ladder, whole = scan.effect.ladder, scan.effect.whole
    start = min(range(len(ladder)), key=lambda i: abs(math.log(ladder[i] / scan.effect.start)))
    in_a_row = 0
    for value in ladder[start::-1]:
        meets = scan.try_value(value) and getattr(scan[value], side) >= scan.target
        in_a_row = in_a_row + 1 if meets else 0
        if in_a_row > whole:
            break
    if not scan.found:
        raise scan.refused[ladder[0]]
    for value in ladder[start + 1 :]:
        if scan.refused or (not whole and scan.bracket("high")[1] is not None):
            break
        scan.try_value(value)
