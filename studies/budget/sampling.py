"""Run one device on many instances and chips, for a budget."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...common.errors import (
    InputError,
    KernelLimitError,
    NoEffect,
    SimulationError,
    held_warnings,
    warn,
)
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from ...machine.build import build_machine, kind_of
from ...machine.settings import ResolvedSettings, Settings
from ..running.executors import Executor, execute
from ..running.point import Instance, Outcome, Point
from ..running.store import Store
from .rates import Figures, Rate, estimate, pooled_hardware

SEARCH, FRESH, TUNING = range(3)
"""Three draws of chips and seeds that share none. A draw is added to the setting `chip`."""
MAX_SAMPLES = 100_000
"""The most instances times chips that one value is tried on."""

_OWN_CHOICES = "chip", "trim_step", "weight_bits"


@dataclass(frozen=True)
class Sampler:
    """`tick` is told what share of a call's points has just ended.

    Within a draw, the chips and seeds are the same for every card, so that cards differ by their
    non-idealities and not by luck. A `factor` multiplies each instance's schedule.
    """

    executor: Executor
    store: Store
    settings: Settings
    tick: Callable[[float], None] = lambda _: None
    said: set[str] = field(default_factory=set)
    resolved: dict[object, ResolvedSettings] = field(default_factory=dict)

    def run(
        self,
        instances: Sequence[Instance],
        card: Card,
        chips: int,
        draw: int = SEARCH,
        factor: float = 1.0,
    ) -> Figures:
        """Every instance gets `chips` chips of its own."""
        seeds = [
            [self._seeds(draw, 0, index, chip) for chip in range(chips)]
            for index in range(len(instances))
        ]
        return self._figures(instances, card, factor, seeds)

    def run_shared(
        self,
        instances: Sequence[Instance],
        card: Card,
        chips: Sequence[int],
        draw: int,
        factor: float,
    ) -> Figures:
        """Each of the numbered `chips` runs every instance."""
        seeds = [
            [(self._seeds(draw, 1, index, n)[0], self._seeds(draw, 2, n)[1]) for n in chips]
            for index in range(len(instances))
        ]
        return self._figures(instances, card, factor, seeds)

    def summary(
        self, figures: Figures, instances: Sequence[Instance], card: Card, factor: float
    ) -> Rate:
        rate = estimate(
            figures["success_rate"], int(figures["runs"].max()), chips_differ(card.imperfections)
        )
        option = self.option(instances, card, factor) or f"--gain-factor {factor!r}"
        return replace(rate, gain_factor=factor, option=option, hardware=pooled_hardware(figures))

    def scheduled(
        self, instances: Sequence[Instance], card: Card, factor: float
    ) -> list[ResolvedSettings]:
        """Return the settings that each instance runs, with its schedule multiplied by `factor`."""
        return [self._resolve(each, self.settings, card).scaled(factor) for each in instances]

    def option(self, instances: Sequence[Instance], card: Card, factor: float) -> str:
        """Return what to type for the schedule that `factor` gives, such as `--beta 2:10/25`.

        It is empty if the instances need different options.
        """
        options = {self._option_of(instance, card, factor) for instance in instances}
        return options.pop() if len(options) == 1 else ""

    def _option_of(self, instance: Instance, card: Card, factor: float) -> str:
        """Return the options with which `anneal` runs the machine that one instance runs here."""
        resolved = self._resolve(instance, self.settings, card)
        name = "beta" if resolved.gain is None else "gain"
        option = f"--{name} {resolved.scaled(factor).schedule}"
        if resolved.focus:
            # A rule may choose other constants once it is given a schedule.
            typed = replace(self.settings, beta=resolved.beta, gain=resolved.gain)
            if self._resolve(instance, typed, card).focus != resolved.focus:
                option += f" --focus {','.join(map(str, resolved.focus))}"
        return option

    def _resolve(self, instance: Instance, settings: Settings, card: Card) -> ResolvedSettings:
        """Return `settings` as `anneal` would resolve them for this instance, worked out once."""
        key = instance, kind_of(settings, card), repr(settings)
        if key not in self.resolved:
            with held_warnings() as messages:
                self.resolved[key] = build_machine(
                    instance.problem, settings, card.ideal()
                ).settings
            self._say(messages)
        return self.resolved[key]

    def _say(self, messages: Iterable[str]) -> None:
        """Each warning once, but not those about the settings that a budget varies itself."""
        for message in messages:
            own = isinstance(message, NoEffect) and message.option in _OWN_CHOICES
            if message not in self.said and not own:
                self.said.add(message)
                warn(message)

    def _seeds(self, draw: int, *place: int) -> tuple[int, int]:
        entropy = [self.settings.seed, self.settings.chip + draw]
        seed, chip = np.random.SeedSequence(entropy, spawn_key=place).generate_state(2, np.uint64)
        return int(seed), int(chip)

    def _figures(
        self,
        instances: Sequence[Instance],
        card: Card,
        factor: float,
        seeds: list[list[tuple[int, int]]],
    ) -> Figures:
        scheduled = self.scheduled(instances, card, factor)
        outcomes = self.outcomes(
            [
                Point(instance, replace(settings, seed=seed, chip=chip), card)
                for instance, settings, row in zip(instances, scheduled, seeds, strict=True)
                for seed, chip in row
            ]
        )
        return {
            name: np.array([each.figures[name] for each in outcomes], float).reshape(len(seeds), -1)
            for name in outcomes[0].figures
        }

    def outcomes(self, points: list[Point]) -> list[Outcome]:
        """From the store, or else run now."""
        found = {point.key: outcome for point in points if (outcome := self.store.get(point.key))}
        missing = {point.key: point for point in points if point.key not in found}
        self.tick(len(found) / len(points))
        for outcomes in execute(self.executor, missing.values()):
            self.store.add(outcomes)
            for outcome in outcomes:
                _raise_failure(outcome, missing[outcome.key])
                found[outcome.key] = outcome
            self.tick(len(outcomes) / len(points))
        self._say(message for outcome in found.values() for message in outcome.warnings)
        return [found[point.key] for point in points]


def _raise_failure(outcome: Outcome, point: Point) -> None:
    """A mean without its failed points would mislead, so a budget stops at the first."""
    name = point.instance.problem.name
    if outcome.past_kernel_limit:
        raise KernelLimitError(outcome.error, name)
    if outcome.bad_input:
        raise InputError(outcome.error, name)
    if outcome.error:
        raise SimulationError(f"{name}: {outcome.error}")
