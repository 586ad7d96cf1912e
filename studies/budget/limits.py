"""Find where a success rate falls to its target, and how sure that is.

The limit is where the mean first crosses the target, going from mild to harsh. Its interval runs
between the crossings of the two ends of the success rate's own interval.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ...common.statistics import Z95, wilson_interval
from .effects import Effect
from .result import Rate

# A crossing is interpolated between values that are at most this factor apart, and whose
# success rates differ by at most so many widths of their interval.
_RATIO, _WIDTHS = 1.2, 2


def estimate(rates: NDArray[np.float64], runs: int, by_chip: bool) -> Rate:
    """The mean of `rates`, instances × chips, each of `runs` runs.

    The instances are fixed and the chips are drawn, so only the scatter within an instance
    counts. The interval is Wilson's, on the number of independent runs that would be as
    uncertain, less Student's allowance for a variance that is itself estimated.
    """
    instances, chips = rates.shape
    mean, trials = float(rates.mean()), float(rates.size * runs)
    if by_chip and (scatter := rates.var(axis=1, ddof=1)).sum() > 0:
        variance = scatter.sum() / (chips * instances**2)
        freedom = (chips - 1) * scatter.sum() ** 2 / (scatter**2).sum()  # Welch and Satterthwaite
        allowance = (Z95 / stdtrit(freedom, 0.975)) ** 2
        trials = min(trials, float(allowance * mean * (1 - mean) / variance))
    return Rate(mean, *wilson_interval(mean * trials, trials))


@dataclass
class Scan:
    """The values of one effect that have been tried."""

    effect: Effect
    target: float
    measure: Callable[[float], Rate]
    found: dict[float, Rate] = field(default_factory=dict)

    def __getitem__(self, value: float) -> Rate:
        if value not in self.found:
            self.found[value] = self.measure(value)
        return self.found[value]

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
            near = max(met / missed, missed / met) <= _RATIO
            drop, width = self[met].mean - self[missed].mean, self[missed].high - self[missed].low
            middle = met if near and drop <= _WIDTHS * width else math.sqrt(met * missed)
            middle = self.effect.rounded(middle)
        return None if middle in self.found else middle


def search(effect: Effect, target: float, measure: Callable[[float], Rate]) -> Scan:
    scan = Scan(effect, target, measure)
    _climb_ladder(scan)
    for side in ("mean", "low", "high"):
        while (value := scan.next_value(side)) is not None:
            scan[value]
    return scan


def _climb_ladder(scan: Scan) -> None:
    """Go milder until the target is surely met, and harsher until it is surely missed.

    Some numbers of bits happen to hold the weights exactly. So one success at the mild end proves
    nothing, and one miss does not end the search.
    """
    ladder, whole = scan.effect.ladder, scan.effect.whole
    start = min(range(len(ladder)), key=lambda i: abs(math.log(ladder[i] / scan.effect.start)))
    in_a_row = 0
    for value in ladder[start::-1]:
        in_a_row = in_a_row + 1 if scan[value].low >= scan.target else 0
        if in_a_row > whole:
            break
    for value in ladder[start + 1 :]:
        if not whole and scan.bracket("high")[1] is not None:
            break
        scan[value]
