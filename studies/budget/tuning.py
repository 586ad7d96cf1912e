"""Find the gain at which a device solves soonest, as one factor on the whole schedule.

The factors that are tried lie on a logarithmic grid, and are numbered by their steps from 1.
"""

import math
from collections.abc import Sequence
from functools import cache

from ...common.display import significant
from ...devices.card import Card
from ..running.point import Instance
from .rates import per_solution
from .sampling import TUNING, Sampler

FACTOR_RANGE = (1 / 16, 64.0)
"""A schedule is multiplied by at least the first of these, and at most the second."""

_STEPS_TO_DOUBLE = 4
_SURVEY = (-8, 8, -16, 16)
"""With no factor to start from, these steps are tried first: the factors 1/4, 4, 1/16 and 16."""
_FEWEST_CHIPS = 4
_WORTHWHILE = 0.98
"""A move must save 2% of the time, or the search would wander along a flat optimum."""


def tune(
    sampler: Sampler,
    instances: Sequence[Instance],
    card: Card,
    chips: int = 1,
    start: float | None = None,
    within: tuple[float, float] = FACTOR_RANGE,
) -> float:
    """Return the factor on the schedule that needs the fewest sweeps per solution.

    It is found by a walk downhill, on chips and seeds that no result reports.

    Args:
        sampler: What runs the simulations, with the schedule that is multiplied.
        instances: The problems, which all get the same factor.
        card: The device.
        chips: The chips for each instance. At least four are used in all.
        start: The factor of a similar device. Without one, the whole range is surveyed first.
        within: The least and the most factor that may be tried.
    """
    chips = max(chips, math.ceil(_FEWEST_CHIPS / len(instances)))
    least, most = map(_step_of, within)

    @cache
    def measure(step: int) -> tuple[float, float]:
        """Return the sweeps per solution and mean least cost H at the gain factor 2^(step/4)."""
        figures = sampler.run(instances, card, chips, TUNING, _factor_at(step))
        return per_solution(figures, "sweeps"), float(figures["mean_min_energy"].mean())

    def improves_on(step: int, other: int) -> bool:
        """Return whether the gain factor 2^(step/4) is allowed, and beats 2^(other/4).

        It must save 2% of the sweeps per solution, or reach a lower cost H if neither succeeds.
        """
        if not least <= step <= most:
            return False
        sweeps, cost = measure(step)
        other_sweeps, other_cost = measure(other)
        if sweeps == other_sweeps == math.inf:
            # Where neither ever succeeds, the cost H that they reach still shows the way.
            return cost < other_cost
        return sweeps < _WORTHWHILE * other_sweeps

    best = min(max(_step_of(start or 1.0), least), most)
    strides = [1]
    if not start:
        strides = [4, 2, 1]
        # Past the voltage limits all gains are alike, so a walk from there would find no slope.
        for step in _SURVEY:
            if improves_on(step, best):
                best = step
    for stride in strides:
        for move in (stride, -stride):
            while improves_on(best + move, best):
                best += move
    return _factor_at(best)


def _step_of(factor: float) -> int:
    """Return the integer n for which 2^(n/4) lies nearest to a gain factor, on a log scale."""
    return round(_STEPS_TO_DOUBLE * math.log2(factor))


def _factor_at(step: int) -> float:
    """Return the gain factor 2^(step/4), rounded to three digits."""
    return significant(2 ** (step / _STEPS_TO_DOUBLE), 3)
