"""Measure one card's flaws, one at a time, on a set of instances."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...devices.card import Card
from ..running.point import Instance
from .effects import Effect
from .limits import search
from .rates import Rate, estimate
from .result import Limit
from .sampling import FRESH, SEARCH, Sampler
from .tuning import FACTORS, tune


@dataclass(frozen=True)
class Experiment:
    """`chips` are drawn for each instance, and `target` is the success rate to keep.

    Without `retune`, every schedule is multiplied by `gain_factor`.
    """

    sampler: Sampler
    instances: Sequence[Instance]
    card: Card
    chips: int
    target: float
    retune: bool
    gain_factor: float

    def factor(
        self, card: Card, start: float | None = None, within: tuple[float, float] = FACTORS
    ) -> float:
        """By how much to multiply the schedule for `card`."""
        if not self.retune:
            return self.gain_factor
        chips = math.ceil(self.chips / 4)
        return tune(self.sampler, self.instances, card, chips, start, within).factor

    def success(self, card: Card) -> Rate:
        return self.sampler.measure(self.instances, card, self.chips, SEARCH, self.factor(card))

    def can_be_sure(self, ideal: Rate, by_chip: bool) -> bool:
        """Whether the sample could vouch for the target even if a flaw cost nothing."""
        rates = np.full((len(self.instances), self.chips), ideal.mean)
        return estimate(rates, self.sampler.settings.runs or 1, by_chip).low >= self.target

    def limit(self, effect: Effect, ideal: Rate) -> Limit:
        """Of a flaw with two signs, the other is searched too if it does worse at this limit."""
        found = self._limit(effect, ideal)
        if not (effect.flaw.signed and found.value and found.rerun):
            return found
        other = replace(effect, sign=-1)
        card = self.card.ideal().with_imperfections(**other.changes(found.value))
        if self.success(card).mean >= self.target:
            return found
        return min(found, self._limit(other, ideal), key=lambda limit: limit.value or 0)

    def _limit(self, effect: Effect, ideal: Rate) -> Limit:
        # Rounded weights are slow to simulate, and a whole number needs fewer runs to settle.
        chips = math.ceil(self.chips / 4) if effect.whole else self.chips
        factors: dict[float, float] = {}

        def measure(value: float, draw: int = SEARCH) -> Rate:
            card = self.card.ideal().with_imperfections(**effect.changes(value))
            if value not in factors:
                factors[value] = self.factor(card, *_hint(factors, value, ideal.gain_factor))
            return self.sampler.measure(self.instances, card, chips, draw, factors[value])

        scan = search(effect, self.target, measure, self.can_be_sure(ideal, effect.flaw.by_chip))
        met, missed = scan.bracket("mean")
        value = scan.crossing("mean") or met
        ends = scan.crossing("low"), scan.crossing("high")
        low, high = ends if effect.kind == "maximum" else ends[::-1]
        past = scan.values[scan.values.index(missed) :] if missed else []
        return Limit(
            label=effect.flaw.label,
            unit=effect.flaw.unit,
            kind=effect.kind,
            status="not met" if met is None else "not reached" if missed is None else "found",
            value=value,
            low=low,
            high=high,
            imperfections=effect.changes(value) if value else {},
            rerun=measure(value, FRESH) if value else None,
            card=abs(getattr(self.card.imperfections, effect.field) or 0) or None,
            also_met=tuple(each for each in past if scan[each].low >= self.target),
            scan=tuple((each, scan[each]) for each in scan.values),
        )


def _hint(
    factors: dict[float, float], value: float, ideal: float
) -> tuple[float, tuple[float, float]]:
    """Start from the nearest tuned value. Between two, the best factor lies between theirs."""
    below = max((each for each in factors if each < value), default=None)
    above = min((each for each in factors if each > value), default=None)
    near = [factors[each] for each in (below, above) if each is not None]
    if len(near) == 2:
        return math.sqrt(near[0] * near[1]), (min(near), max(near))
    return near[0] if near else ideal, FACTORS
