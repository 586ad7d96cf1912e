"""Measure one card's flaws, one at a time, on a set of instances."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...common.errors import KernelLimitError, warn
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from ..running.point import Instance
from .effects import Effect
from .limits import search
from .rates import Figures, Rate, estimate, slowdown_of
from .result import Limit
from .sampling import FRESH, SEARCH, Sampler
from .tuning import FACTORS, tune


@dataclass(frozen=True)
class Experiment:
    """`chips` are drawn for each instance, and `target` is the success rate to keep.

    With a `slowdown`, the time per solution may grow by that factor instead.
    Without `retune`, every schedule is multiplied by `gain_factor`.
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
    def bar(self) -> float:
        """The least `merit` of a rate that will do."""
        return 1 / self.slowdown if self.slowdown else self.target

    def factor(
        self, card: Card, start: float | None = None, within: tuple[float, float] = FACTORS
    ) -> float:
        """By how much to multiply the schedule for `card`."""
        if not self.retune:
            return self.gain_factor
        chips = math.ceil(self.chips / 4)
        return tune(self.sampler, self.instances, card, chips, start, within).factor

    @cached_property
    def flawless(self) -> Figures:
        """The points of the ideal device, against which a slowdown is measured."""
        card = self.card.ideal()
        return self.sampler.run(self.instances, card, self.chips, SEARCH, self.factor(card))

    def success(self, card: Card) -> Rate:
        return self._measure(card, self.chips, SEARCH, self.factor(card))

    def _measure(self, card: Card, chips: int, draw: int, factor: float) -> Rate:
        figures = self.sampler.run(self.instances, card, chips, draw, factor)
        rate = self.sampler.summary(figures, self.instances, card, factor)
        if not self.slowdown or card == self.card.ideal():
            return rate
        by_chip = chips_differ(card.imperfections)
        return replace(rate, slowdown=slowdown_of(figures, self.flawless, by_chip))

    def can_be_sure(self, ideal: Rate, by_chip: bool) -> bool:
        """Whether the sample could vouch for the bar even if a flaw cost nothing."""
        if self.slowdown:
            return slowdown_of(self.flawless, self.flawless, by_chip).high <= self.slowdown
        rates = np.full((len(self.instances), self.chips), ideal.mean)
        return estimate(rates, self.sampler.settings.runs or 1, by_chip).low >= self.target

    def limit(self, effect: Effect, ideal: Rate) -> tuple[Effect, Limit]:
        """The effect comes back with its worse sign. The other is searched if it misses here."""
        found = [(effect, self._limit(effect, ideal))]
        if effect.flaw.signed and (value := found[0][1].value):
            other = replace(effect, sign=-1)
            card = other.on(self.card.ideal(), value)
            factor = self.factor(card, ideal.gain_factor)
            if self._measure(card, self._chips(other), SEARCH, factor).merit.mean < self.bar:
                found.append((other, self._limit(other, ideal)))
        return min(found, key=lambda pair: pair[1].value or 0)

    def _chips(self, effect: Effect) -> int:
        """A whole number needs fewer runs to settle, and so does a slowdown on like chips."""
        fewer = effect.whole or (self.slowdown and not effect.flaw.by_chip)
        return math.ceil(self.chips / 4) if fewer else self.chips

    def _limit(self, effect: Effect, ideal: Rate) -> Limit:
        factors: dict[float, float] = {}

        def measure(value: float, draw: int = SEARCH) -> Rate:
            card = effect.on(self.card.ideal(), value)
            if value not in factors:
                factors[value] = self.factor(card, *_hint(factors, value, ideal.gain_factor))
            return self._measure(card, self._chips(effect), draw, factors[value])

        scan = search(effect, self.bar, measure, self.can_be_sure(ideal, effect.flaw.by_chip))
        met, missed = scan.bracket("mean")
        value = scan.crossing("mean") or met
        ends = scan.crossing("low"), scan.crossing("high")
        low, high = ends if effect.kind == "maximum" else ends[::-1]
        past = scan.values[scan.values.index(missed) :] if missed else []
        rerun = None
        if value:
            with suppress(KernelLimitError):  # Fresh chips may be more extreme than the search's.
                rerun = measure(value, FRESH)
        if scan.refused and scan.crossing("high") is None:
            warn(
                f"the search for the limit of the {effect.flaw.label} ends at "
                f"{scan.values[-1]:g} {effect.flaw.unit}, since the annealer cannot simulate more"
            )
        return Limit(
            label=effect.flaw.label,
            unit=effect.flaw.unit,
            kind=effect.kind,
            status="not met" if met is None else "not reached" if missed is None else "found",
            value=value,
            low=low,
            high=high,
            imperfections=effect.changes(value) if value else {},
            rerun=rerun,
            card=abs(getattr(self.card.imperfections, effect.field) or 0) or None,
            also_met=tuple(each for each in past if scan[each].low >= self.bar),
            scan=tuple((each, scan.found[each]) for each in scan.values),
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
