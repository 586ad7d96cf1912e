"""Run one card on many instances and chips, and gather the statistics of those points."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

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
from .rates import Figures, Rate, mean_success, pooled_hardware

# A draw is a set of chips and seeds, and these three have none in common. The search for a
# tolerance, its check, and the tuning of the gain each use their own. A draw's number is added to
# the setting `chip`.
SEARCH = 0
FRESH = 1
TUNING = 2

MAX_SAMPLES = 100_000
"""One value is tried on at most so many points, which are instances times chips."""

# Within a draw, these number the independent streams of seeds.
_OWN_CHIPS = 0
_RUNS_ON_SHARED_CHIPS = 1
_SHARED_CHIPS = 2

_SET_BY_BUDGET = "chip", "trim_step", "weight_bits"
"""A budget sets these itself, so the user is not warned where they have no effect."""


class _Seeds(NamedTuple):
    """The settings `seed` and `chip` of one point."""

    runs: int
    chip: int


@dataclass(frozen=True)
class Sampler:
    """A runner of points for a budget, which takes those that it can from a store.

    Within a draw, the chips and seeds are the same for every card. These common random numbers make
    cards differ by their non-idealities, and not by sampling error.

    Attributes:
        executor: What runs the points.
        store: Where finished points are kept.
        settings: The settings that all instances share.
        tick: A function that is told what fraction of one call's points has just ended.
        warned: The warnings that have been given, so that none is repeated.
        resolved: A cache of each instance's settings with their defaults filled in.
    """

    executor: Executor
    store: Store
    settings: Settings
    tick: Callable[[float], None] = lambda _: None
    warned: set[str] = field(default_factory=set)
    resolved: dict[object, ResolvedSettings] = field(default_factory=dict)

    def run(
        self,
        instances: Sequence[Instance],
        card: Card,
        chips: int,
        draw: int = SEARCH,
        factor: float = 1.0,
    ) -> Figures:
        """Run each instance on its own `chips`, and return each statistic as instances × chips.

        `draw` numbers the set of random chips and seeds, which is the same for every card. `factor`
        multiplies the schedule of β or gain.
        """
        seeds = []
        for index in range(len(instances)):
            seeds.append([self._seeds(draw, _OWN_CHIPS, index, chip) for chip in range(chips)])
        return self._run_with_seeds(instances, card, factor, seeds)

    def run_shared(
        self,
        instances: Sequence[Instance],
        card: Card,
        chips: Sequence[int],
        draw: int,
        factor: float,
    ) -> Figures:
        """Run all instances on the same chips, and return each statistic as instances × chips.

        `chips` are indices into the set of random chips and seeds that `draw` numbers. `factor`
        multiplies the schedule of β or gain.
        """
        seeds = []
        for index in range(len(instances)):
            row = []
            for number in chips:
                runs = self._seeds(draw, _RUNS_ON_SHARED_CHIPS, index, number).runs
                chip = self._seeds(draw, _SHARED_CHIPS, number).chip
                row.append(_Seeds(runs, chip))
            seeds.append(row)
        return self._run_with_seeds(instances, card, factor, seeds)

    def summary(
        self, figures: Figures, instances: Sequence[Instance], card: Card, factor: float
    ) -> Rate:
        """Pool the statistics `figures` of all instances and chips into one success rate.

        The result also holds the time and energy, and the command-line option that gives the
        schedule of these runs, which was multiplied by `factor`.
        """
        runs = int(figures["runs"].max())
        rate = mean_success(figures["success_rate"], runs, chips_differ(card.imperfections))
        option = self.option(instances, card, factor) or f"--gain-factor {factor!r}"
        return replace(rate, gain_factor=factor, option=option, hardware=pooled_hardware(figures))

    def scheduled(
        self, instances: Sequence[Instance], card: Card, factor: float
    ) -> list[ResolvedSettings]:
        """Return each instance's full settings, with the schedule of β or gain times `factor`."""
        return [self._resolve(each, self.settings, card).scaled(factor) for each in instances]

    def option(self, instances: Sequence[Instance], card: Card, factor: float) -> str:
        """Return the command-line option for the schedule times `factor`, such as `--beta 2:10/25`.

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
        """Return `settings` with the defaults that `anneal` would choose for this instance."""
        key = instance, kind_of(settings, card), repr(settings)
        if key not in self.resolved:
            with held_warnings() as messages:
                machine = build_machine(instance.problem, settings, card.ideal())
            self.resolved[key] = machine.settings
            self._warn_once(messages)
        return self.resolved[key]

    def _warn_once(self, messages: Iterable[str]) -> None:
        """Give each new warning, except those about the settings that a budget varies itself."""
        for message in messages:
            set_by_budget = isinstance(message, NoEffect) and message.option in _SET_BY_BUDGET
            if message not in self.warned and not set_by_budget:
                self.warned.add(message)
                warn(message)

    def _seeds(self, draw: int, *place: int) -> _Seeds:
        """Return reproducible seeds for the runs and for the chip of one simulation.

        `draw` numbers the set of chips and seeds, such as that of the search or of its check.
        `place` picks one out of the set, by the number of a stream and then indices such as
        instance and chip.
        """
        entropy = [self.settings.seed, self.settings.chip + draw]
        runs, chip = np.random.SeedSequence(entropy, spawn_key=place).generate_state(2, np.uint64)
        return _Seeds(int(runs), int(chip))

    def _run_with_seeds(
        self, instances: Sequence[Instance], card: Card, factor: float, seeds: list[list[_Seeds]]
    ) -> Figures:
        """Simulate each instance on its chips, and return each statistic as instances × chips.

        `seeds[instance][chip]` holds the seed of the runs and that of the chip's variation.
        `factor` multiplies the schedule of β or gain.
        """
        scheduled = self.scheduled(instances, card, factor)
        points = []
        for instance, settings, row in zip(instances, scheduled, seeds, strict=True):
            for seed, chip in row:
                points.append(Point(instance, replace(settings, seed=seed, chip=chip), card))
        outcomes = self.outcomes(points)
        figures = {}
        for name in outcomes[0].figures:
            values = np.array([outcome.figures[name] for outcome in outcomes], float)
            figures[name] = values.reshape(len(instances), -1)
        return figures

    def outcomes(self, points: list[Point]) -> list[Outcome]:
        """Return the outcome of each simulation in `points`, and run only those not yet stored.

        A simulation that fails raises its error.
        """
        found = {}
        missing = {}
        for point in points:
            if stored := self.store.get(point.key):
                found[point.key] = stored
            else:
                missing[point.key] = point
        self.tick(len(found) / len(points))
        for outcomes in execute(self.executor, missing.values()):
            self.store.add(outcomes)
            for outcome in outcomes:
                # Others are left over from a call that ended at the kernel's limit.
                if outcome.key in missing:
                    _raise_if_failed(outcome, missing[outcome.key])
                    found[outcome.key] = outcome
            self.tick(len(outcomes) / len(points))
        for outcome in found.values():
            self._warn_once(outcome.warnings)
        return [found[point.key] for point in points]


def _raise_if_failed(outcome: Outcome, point: Point) -> None:
    """Raise the error that a point ended with, if any, since a mean without it would mislead."""
    name = point.instance.problem.name
    if outcome.past_kernel_limit:
        raise KernelLimitError(outcome.error, name)
    if outcome.bad_input:
        raise InputError(outcome.error, name)
    if outcome.error:
        raise SimulationError(f"{name}: {outcome.error}")
