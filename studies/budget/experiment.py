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
        """Return the threshold to meet: the target success rate, or 1 over the allowed slowdown."""
        return 1 / self.slowdown if self.slowdown else self.target

    @property
    def _fewer_chips(self) -> int:
        """Return a quarter of the number of chips per instance, rounded up, for cheaper runs."""
        return math.ceil(self.chips / 4)

    def gain_factor_for(
        self, card: Card, start: float | None = None, within: tuple[float, float] = FACTOR_RANGE
    ) -> float:
        """Return the factor by which to multiply the schedule of β or gain for `card`.

        With `retune` it is tuned for the fewest sweeps per solution, from the factor `start` if
        there is one, and `within` a range. Otherwise it is the experiment's fixed factor.
        """
        if not self.retune:
            return self.gain_factor
        return tune(self.sampler, self.instances, card, self._fewer_chips, start, within)

    @cached_property
    def ideal_figures(self) -> Figures:
        """Return the ideal device's statistics as instances × chips, the basis of a slowdown."""
        card = self.card.ideal()
        factor = self.gain_factor_for(card)
        return self.sampler.run(self.instances, card, self.chips, SEARCH, factor)

    def success(self, card: Card) -> Rate:
        """Return the success rate of `card` over all instances and chips.

        With `retune` the gain is first tuned for this card. Otherwise the fixed gain factor is
        used.
        """
        return self._measure(card, self.chips, SEARCH, self.gain_factor_for(card))

    def _measure(self, card: Card, chips: int, draw: int, factor: float) -> Rate:
        """Simulate `card`, and return its success rate, and its slowdown if that is limited.

        Each instance runs on `chips` chips, with its schedule of β or gain times `factor`. `draw`
        numbers the set of random chips and seeds, such as that of the search or of its check.
        """
        figures = self.sampler.run(self.instances, card, chips, draw, factor)
        rate = self.sampler.summary(figures, self.instances, card, factor)
        if not self.slowdown or card == self.card.ideal():
            return rate
        by_chip = chips_differ(card.imperfections)
        return replace(rate, slowdown=slowdown_of(figures, self.ideal_figures, by_chip))

    def _can_confirm(self, ideal: Rate, by_chip: bool) -> bool:
        """Return whether there are enough runs and chips to confirm the goal at the 95% level.

        The test is whether a non-ideality that did no harm, and so kept the `ideal` device's
        result, would pass. `by_chip` says whether it differs from chip to chip, which widens the
        interval.
        """
        if self.slowdown:
            none = slowdown_of(self.ideal_figures, self.ideal_figures, by_chip)
            return none.high <= self.slowdown
        rates = np.full((len(self.instances), self.chips), ideal.mean)
        return mean_success(rates, self.sampler.settings.runs or 1, by_chip).low >= self.target

    def find_tolerance(self, effect: Effect, ideal: Rate) -> tuple[Effect, Limit]:
        """Find a non-ideality's tolerance, and return the non-ideality with that tolerance.

        If it can have either sign, both results are for the more harmful one. The negative sign is
        searched only if it misses the goal at the positive one's tolerance. `ideal` is the success
        rate of the ideal device.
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
        """Return the number of chips per instance on which to try each value of a non-ideality.

        A quarter of the usual number is enough for a number of bits, which need only be found to
        the nearest integer, and for a slowdown by a non-ideality that is the same on all chips.
        """
        if effect.is_integer or (self.slowdown and not effect.nonideality.by_chip):
            return self._fewer_chips
        return self.chips

    def _search_one_sign(self, effect: Effect, ideal: Rate) -> Limit:
        """Find the tolerance of a non-ideality at its present sign, and check it on fresh chips.

        `ideal` is the success rate of the ideal device.
        """
        factors: dict[float, float] = {}

        def measure(value: float, draw: int = SEARCH) -> Rate:
            """Return the success rate with the non-ideality at `value`, on the set of chips `draw`.

            The gain is chosen once for each value, so a check on fresh chips has the search's gain.
            """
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
        """Return the tolerance that a search found, with its interval and all values tried.

        `rerun` is the success rate at that tolerance on fresh chips, if it was measured.
        """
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
    """Return the gain factor at which to start tuning, and the range to stay within.

    `value` is the non-ideality's next value, and `factors` holds the tuned factor of each earlier
    one. Between two of those, the range is that between their factors. Otherwise tuning starts from
    the nearest one's factor, or from the ideal device's.
    """
    below = max((each for each in factors if each < value), default=None)
    above = min((each for each in factors if each > value), default=None)
    neighbours = [factors[each] for each in (below, above) if each is not None]
    if len(neighbours) == 2:
        return math.sqrt(neighbours[0] * neighbours[1]), (min(neighbours), max(neighbours))
    if neighbours:
        return neighbours[0], FACTOR_RANGE
    return ideal_factor, FACTOR_RANGE
