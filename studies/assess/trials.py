"""One design on one card, run on many problems and chips by the sampler of a budget."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...common.intervals import Estimate, mean_of
from ...devices.card import Card
from ...devices.imperfections import chips_differ
from ...machine.build import kind_of
from ...machine.kinds.free_running import FreeRunningMachine
from ...machine.kinds.machine import Machine
from ..budget.arguments import fewest_chips
from ..budget.budget import CHIPS_IN_ALL
from ..budget.rates import Figures, mean_success, per_solution, relative_time_error, spent_per_run
from ..budget.sampling import SEARCH, TUNING, Sampler
from ..budget.tuning import tune
from ..designs import DESIGNS
from .commands import command, flags
from .inputs import Problems

_TUNED_ON = 8
"""The gain is tuned on this many of the problems, with chips and seeds that are not reported."""
_FREE_PROBLEMS = 12
"""Running free is slow to simulate, so all the problems share the runs of this many."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """All its runs together. The time and the energy per solution are infinite if none hit.

    Attributes:
        file: Where the card is kept in the output folder.
        factor: The gain, as a multiple of the design's default.
        chips: How many were drawn; 1 if all are alike.
        error: The standard error of the time and the energy, as a share of them.
        luck: The same without the problems' scatter, which cancels between two trials.
        least_energy: The mean of the runs' least energies, which still ranks trials with no hit.
        hardest_first: The numbers of the problems, by the time that their runs took.
    """

    label: str
    design: str
    card: Card = field(repr=False)
    file: str
    factor: float
    chips: int
    success: Estimate
    seconds: float
    joules: float
    error: float
    luck: float
    least_energy: float
    command: str
    hardest_first: tuple[int, ...] = ()

    def rank(self, target: float) -> tuple[float, ...]:
        """Lower is better: first by success up to `target`, then by time times energy."""
        return -min(self.success.value, target), self.seconds * self.joules, self.least_energy

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "design": self.design,
            "card": self.file,
            "gain_factor": self.factor,
            "chips": self.chips,
            **dict(zip(("success_rate", "success_low", "success_high"), self.success, strict=True)),
            "seconds_per_solution": self.seconds,
            "joules_per_solution": self.joules,
            "relative_error": self.error,
            "commands": [self.command],
        }


@dataclass(frozen=True)
class Trials:
    """Runs trials through `sampler`, which holds the settings that all designs share.

    Attributes:
        chips, in_all: Where chips differ, how many for each problem; or if None, in all.
        cards: By file, every card that a command names.
    """

    sampler: Sampler
    problems: Problems
    chips: int | None
    cards: dict[str, Card] = field(default_factory=dict)
    in_all: int = CHIPS_IN_ALL

    def first(self, count: int) -> "Trials":
        """On fewer problems and chips, to save time."""
        return replace(self, problems=self.problems.first(count), in_all=count)

    def typical(self, count: int, trial: Trial) -> "Trials":
        """On fewer problems, which are spread evenly from the hardest of `trial` to its easiest."""
        groups = np.array_split(trial.hardest_first, min(count, len(trial.hardest_first)))
        chosen = sorted(group[len(group) // 2] for group in groups)
        return replace(self, problems=self.problems.among(chosen))

    def chips_each(self, in_all: int) -> int:
        instances = self.problems.instances
        return self.chips or max(math.ceil(in_all / len(instances)), fewest_chips(instances))

    def kind(self, design: str, card: Card) -> type[Machine]:
        """Return the kind of machine that runs a design. One that needs a clock gets it."""
        settings = DESIGNS[design].settings(self.sampler.settings)
        if FreeRunningMachine.what_needs_a_clock(settings):
            settings = replace(settings, mode=None)
        return kind_of(settings, card)

    def runs_free(self, design: str, card: Card) -> bool:
        """Return whether a design of this card has no clock."""
        return self.kind(design, card) is FreeRunningMachine

    def options(self, design: str, card: Card) -> dict[str, Any]:
        """The fields of Settings that make a design of this card."""
        if self.runs_free(design, card):
            return {**DESIGNS[design].changes, "order": None, "mode": "free"}
        return {**DESIGNS[design].changes, "mode": "pulsed" if card.free_running else None}

    def sampler_of(self, design: str, card: Card) -> Sampler:
        settings = replace(self.sampler.settings, **self.options(design, card))
        if self.runs_free(design, card):
            share = min(_FREE_PROBLEMS / self.problems.in_all, 1)
            settings = replace(settings, runs=math.ceil(share * (settings.runs or 1)))
        return replace(self.sampler, settings=settings)

    def tuning(self, design: str, card: Card, start: float = 1.0) -> tuple[float, float, float]:
        """The best factor on the gain, with the success and the sweeps per solution that it gave.

        The whole range is slow to survey, so that is done only if a walk from `start` fails.
        """
        sampler, instances = self.sampler_of(design, card), self.problems.instances[:_TUNED_ON]
        for first in start, None:
            factor = tune(sampler, instances, card, start=first)
            figures = sampler.run(instances, card, 1, TUNING, factor)
            if (success := float(figures["success_rate"].mean())) >= 0.5:
                break
        return factor, success, per_solution(figures, "sweeps")

    def run(self, label: str, design: str, card: Card, file: str, factor: float) -> Trial:
        instances, differ = self.problems.instances, chips_differ(card.imperfections)
        chips = self.chips_each(self.in_all) if differ else fewest_chips(instances)
        figures = self.sampler_of(design, card).run(instances, card, chips, SEARCH, factor)
        self.cards[file] = card
        return Trial(
            label=label,
            design=design,
            card=card,
            file=file,
            factor=factor,
            chips=chips * len(instances) if differ else 1,
            success=success_of(figures, differ),
            seconds=per_solution(figures, "seconds"),
            joules=per_solution(figures, "joules"),
            error=relative_time_error(figures, differ, by_instance=True),
            luck=relative_time_error(figures, differ),
            least_energy=float(figures["mean_min_energy"].mean()),
            command=self.command(design, file, chips=chips, gain_factor=factor, only="none"),
            hardest_first=tuple(
                np.argsort(-spent_per_run(figures, "sweeps").sum(axis=1), kind="stable")
            ),
        )

    def command(self, design: str, file: str, **options: Any) -> str:
        """The budget of a design on the card in `file`. It leaves the page's own files alone."""
        more = flags(options | {"sizes": "none", "output": "again"})
        return command("budget", *self.problems.words(), *self.flags(design, file), *more)

    def flags(self, design: str, file: str) -> list[str]:
        """The options that set up a design on the card in `file`."""
        card = self.cards[file]
        base, own = self.sampler_of(design, card).settings, self.options(design, card)
        values = {"runs": base.runs, "sweeps": base.sweeps, "seed": base.seed or None}
        return flags({"device": file, **own, **values, "target_value": base.target})


def success_of(figures: Figures, by_chip: bool) -> Estimate:
    """The wider of two intervals: from the runs and the chips, and from the problems' scatter."""
    rates = figures["success_rate"]
    rate = mean_success(rates, int(figures["runs"].max()), by_chip)
    if len(rates) == 1:
        return Estimate(rate.mean, rate.low, rate.high)
    between = mean_of(rates.mean(axis=1), 1.0)
    return Estimate(rate.mean, min(rate.low, between.low), max(rate.high, between.high))
