"""Measure how a card does on a set of instances, and find the tolerance of one non-ideality."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.errors import KernelLimitError, warn
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from ..running.point import Instance
from .effects import Effect
from .limits import Scan, search
from .rates import Figures, Rate, mean_success, slowdown_of
from .result import Limit
from .sampling import FRESH, SEARCH, Sampler
from .tuning import FACTOR_RANGE, tune


@dataclass(frozen=True)
class Experiment:
    """The sample on which a budget measures each card, and what a card must achieve on it.

    Attributes:
        sampler: What runs the simulations.
        instances: The problems.
        card: The user's card, with its own non-idealities.
        chips: The number of chips that are drawn for each instance.
        target: The success rate to keep.
        retune: Whether the gain is tuned anew for each card that is measured.
        gain_factor: Without `retune`, the factor by which every schedule is multiplied.
        slowdown: If given, the time per solution may grow by this factor, and `target` is not used.
    """

    sampler: Sampler
    instances: Sequence[Instance]
    card: Card
    chips: int
    target: float
    retune: bool
    gain_factor: float
    slowdown: float | None = None

    @property
    def least_merit(self) -> float:
        """Return the least `Rate.merit` that is acceptable: the target, or 1 over the slowdown."""
        return 1 / self.slowdown if self.slowdown else self.target

    @property
    def _fewer_chips(self) -> int:
        """Return a quarter of the chips for each instance, for measurements that need fewer."""
        return math.ceil(self.chips / 4)

    def gain_factor_for(
        self, card: Card, start: float | None = None, within: tuple[float, float] = FACTOR_RANGE
    ) -> float:
        """Return the factor on the schedule for `card`: the fixed one, or else a tuned one.

        Tuning begins at the factor `start`, if there is one, and stays `within` a range.
        """
        if not self.retune:
            return self.gain_factor
        return tune(self.sampler, self.instances, card, self._fewer_chips, start, within)

    @cached_property
    def ideal_figures(self) -> Figures:
        """Return the figures of the ideal device, against which a slowdown is measured."""
        card = self.card.ideal()
        factor = self.gain_factor_for(card)
        return self.sampler.run(self.instances, card, self.chips, SEARCH, factor)

    def success(self, card: Card) -> Rate:
        """Return the success rate of `card` on all the chips, at the gain that suits it."""
        return self._measure(card, self.chips, SEARCH, self.gain_factor_for(card))

    def _measure(self, card: Card, chips: int, draw: int, factor: float) -> Rate:
        """Return the success rate of `card`, with its slowdown if that is the goal.

        Each instance runs on `chips` chips of the `draw`, with its schedule multiplied by `factor`.
        """
        figures = self.sampler.run(self.instances, card, chips, draw, factor)
        rate = self.sampler.summary(figures, self.instances, card, factor)
        if not self.slowdown or card == self.card.ideal():
            return rate
        by_chip = chips_differ(card.imperfections)
        return replace(rate, slowdown=slowdown_of(figures, self.ideal_figures, by_chip))

    def _can_confirm(self, ideal: Rate, by_chip: bool) -> bool:
        """Return whether a harmless non-ideality would meet the goal with 95% confidence.

        If it would not, the sample is too small for any value to meet the goal beyond doubt.
        """
        if self.slowdown:
            none = slowdown_of(self.ideal_figures, self.ideal_figures, by_chip)
            return none.high <= self.slowdown
        rates = np.full((len(self.instances), self.chips), ideal.mean)
        return mean_success(rates, self.sampler.settings.runs or 1, by_chip).low >= self.target

    def find_tolerance(self, effect: Effect, ideal: Rate) -> tuple[Effect, Limit]:
        """Return the effect with its worse sign, and its tolerance with that sign.

        The negative sign is searched only if it misses the goal at the positive one's tolerance.
        `ideal` is the success rate of the ideal device.
        """
        limit = self._search_one_sign(effect, ideal)
        if not effect.nonideality.signed or not limit.value:
            return effect, limit
        negative = replace(effect, sign=-1)
        card = negative.applied_to(self.card.ideal(), limit.value)
        factor = self.gain_factor_for(card, ideal.gain_factor)
        rate = self._measure(card, self._chips_for(negative), SEARCH, factor)
        if rate.merit.mean < self.least_merit:
            negative_limit = self._search_one_sign(negative, ideal)
            if (negative_limit.value or 0) < limit.value:
                return negative, negative_limit
        return effect, limit

    def _chips_for(self, effect: Effect) -> int:
        """Return the chips for each instance on which each value of an effect is tried.

        An integer needs fewer runs to settle, and so does a slowdown on chips that are all alike.
        """
        if effect.is_integer or (self.slowdown and not effect.nonideality.by_chip):
            return self._fewer_chips
        return self.chips

    def _search_one_sign(self, effect: Effect, ideal: Rate) -> Limit:
        """Return the tolerance of an effect with the sign that it has, rerun on fresh chips."""
        factors: dict[float, float] = {}

        def measure(value: float, draw: int = SEARCH) -> Rate:
            """Return the success rate at one value, whose gain is tuned only the first time."""
            card = effect.applied_to(self.card.ideal(), value)
            if value not in factors:
                start, within = _tuning_hint(factors, value, ideal.gain_factor)
                factors[value] = self.gain_factor_for(card, start, within)
            return self._measure(card, self._chips_for(effect), draw, factors[value])

        row = effect.nonideality
        scan = search(effect, self.least_merit, measure, self._can_confirm(ideal, row.by_chip))
        rerun = None
        if scan.tolerance:
            with suppress(KernelLimitError):  # Fresh chips may be more extreme than the search's.
                rerun = measure(scan.tolerance, FRESH)
        if scan.refused and scan.crossing("high") is None:
            warn(
                f"the search for the tolerance of the {row.label} ends at "
                f"{scan.values[-1]:g} {row.unit}, since the annealer cannot simulate more"
            )
        return self._limit_from(scan, rerun)

    def _limit_from(self, scan: Scan, rerun: Rate | None) -> Limit:
        """Return the report of a finished search, with the success rate of its rerun."""
        effect = scan.effect
        low, high = scan.interval
        own_value = getattr(self.card.imperfections, effect.field)
        return Limit(
            label=effect.nonideality.label,
            unit=effect.nonideality.unit,
            kind=effect.kind,
            status=scan.status,
            value=scan.tolerance,
            low=low,
            high=high,
            imperfections=effect.imperfections(scan.tolerance) if scan.tolerance else {},
            rerun=rerun,
            card=abs(own_value) if own_value else None,
            also_met=scan.also_met,
            scan=tuple((value, scan.rates[value]) for value in scan.values),
        )


def _tuning_hint(
    factors: Mapping[float, float], value: float, ideal_factor: float
) -> tuple[float, tuple[float, float]]:
    """Return the gain factor at which to start tuning for `value`, and the range to stay within.

    `factors` holds the tuned factor of each value so far. Between two such values, the best factor
    lies between theirs. Otherwise tuning starts from the nearest one, or from the ideal device's.
    """
    below = max((each for each in factors if each < value), default=None)
    above = min((each for each in factors if each > value), default=None)
    neighbours = [factors[each] for each in (below, above) if each is not None]
    if len(neighbours) == 2:
        return math.sqrt(neighbours[0] * neighbours[1]), (min(neighbours), max(neighbours))
    if neighbours:
        return neighbours[0], FACTOR_RANGE
    return ideal_factor, FACTOR_RANGE
