"""Find the gain at which a device solves soonest: one factor on the whole schedule."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from ...devices.card import Card
from ...machine.settings import Settings
from ..running.point import Instance
from .rates import per_solution
from .sampling import TUNING, Sampler

FACTORS = (1 / 16, 64.0)
"""The least and the most that a schedule is multiplied by."""

_STEPS_TO_DOUBLE = 4
_SURVEY = (-8, 8, -16, 16)
_FEWEST_CHIPS = 4
_WORTHWHILE = 0.98
"""A step must save 2% of the time, or the search would wander along a flat optimum."""


@dataclass(frozen=True)
class Tuning:
    """The best gain that was found.

    Attributes:
        factor: By how much each schedule is multiplied.
        scheduled: The settings of each instance, with that schedule.
        option: What to type for it, such as `--beta 2.14:10.7/25`. Empty if the instances differ.
    """

    factor: float
    scheduled: tuple[Settings, ...]
    option: str

    @property
    def schedules(self) -> tuple[str, ...]:
        return tuple(str(each.schedule) for each in self.scheduled)

    def settings(self, index: int = 0) -> Settings:
        return self.scheduled[index]


def tune(
    sampler: Sampler,
    instances: Sequence[Instance],
    card: Card,
    chips: int = 1,
    start: float | None = None,
    within: tuple[float, float] = FACTORS,
) -> Tuning:
    """Walk downhill in the sweeps a solution, on chips and seeds that no result reports.

    Args:
        chips: Chips for each instance. At least four are used in all.
        start: The factor of a similar device. Without one, the whole range is surveyed first.
        within: The factors that may be tried.
    """
    chips = max(chips, math.ceil(_FEWEST_CHIPS / len(instances)))
    least, most = map(_level, within)

    @cache
    def cost(level: int) -> tuple[float, float]:
        figures = sampler.run(instances, card, chips, TUNING, _factor(level))
        return per_solution(figures, "sweeps"), float(figures["mean_min_energy"].mean())

    def better(level: int, other: int) -> bool:
        (sweeps, energy), (rival, rival_energy) = cost(level), cost(other)
        # Where neither ever succeeds, the energy that they reach still shows the way.
        return (
            energy < rival_energy if sweeps == rival == math.inf else sweeps < _WORTHWHILE * rival
        )

    best = min(max(_level(start or 1.0), least), most)
    # Past the voltage limits all gains are alike, so a walk from there would find no slope.
    for level in () if start else _SURVEY:
        if least <= level <= most and better(level, best):
            best = level
    for stride in (1,) if start else (4, 2, 1):
        for step in (stride, -stride):
            while least <= best + step <= most and better(best + step, best):
                best += step
    factor = _factor(best)
    scheduled = tuple(sampler.scheduled(instances, card, factor))
    return Tuning(factor, scheduled, sampler.option(instances, card, factor))


def _level(factor: float) -> int:
    return round(_STEPS_TO_DOUBLE * math.log2(factor))


def _factor(level: int) -> float:
    return float(f"{2 ** (level / _STEPS_TO_DOUBLE):.3g}")
