"""One design on one card, run on all the problems exactly as its command would run it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...behavioral.annealer import anneal
from ...common.errors import held_warnings
from ...common.intervals import Estimate, mean_of
from ...common.statistics import wilson_interval
from ...devices.card import Card
from ...machine.result import Result
from ...machine.settings import Settings
from ..budget.rates import per_solution
from ..budget.sampling import Sampler
from ..budget.tuning import tune
from ..designs import DESIGNS
from ..running.point import Point
from .inputs import Problems, command, flags

_TUNED_ON = 8
"""The gain is tuned on this many of the problems, with chips and seeds that are not reported."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    """Means over the problems. The time and energy a solution are infinite if one was never solved.

    Attributes:
        file: Where the card is kept in the output folder.
        factor: The gain, as a multiple of the design's default.
        error: The standard error of the time and the energy, as a share of them.
        pooled: Seconds and joules of all runs over all hits: finite if any problem was solved.
        least_energy: The mean of the runs' least energies, which still ranks trials with no hit.
    """

    label: str
    design: str
    card: Card = field(repr=False)
    file: str
    factor: float
    success: Estimate
    seconds: float
    joules: float
    error: float
    pooled: tuple[float, float]
    least_energy: float
    commands: tuple[str, ...]

    def rank(self, target: float) -> tuple[float, ...]:
        """Lower is better: first by success up to `target`, then by time times energy."""
        costs = self.seconds * self.joules, math.prod(self.pooled), self.least_energy
        return -min(self.success.value, target), *costs

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.label,
            "design": self.design,
            "card": self.file,
            "gain_factor": self.factor,
            **dict(zip(("success_rate", "success_low", "success_high"), self.success, strict=True)),
            "seconds_per_solution": self.seconds,
            "joules_per_solution": self.joules,
            "relative_error": self.error,
            "commands": self.commands,
        }


@dataclass(frozen=True)
class Trials:
    """Runs trials through the store of `sampler`, which also holds the settings of all designs."""

    sampler: Sampler
    problems: Problems

    def tuned(self, label: str, design: str, card: Card, file: str) -> Trial:
        instances = self.problems.instances[:_TUNED_ON]
        factor = tune(self._sampler(design), instances, card).factor
        return self.at(factor, label, design, card, file)

    def at(self, factor: float, label: str, design: str, card: Card, file: str) -> Trial:
        sampler, instances = self._sampler(design), self.problems.instances
        scheduled = _shared(sampler.scheduled(instances, card, factor))
        outcomes = sampler.outcomes(
            [
                Point(each, settings, card)
                for each, settings in zip(instances, scheduled, strict=True)
            ]
        )
        figures = {
            name: np.array([[each.figures[name]] for each in outcomes], float)
            for name in outcomes[0].figures
        }
        seconds, joules = (figures[f"{unit}_per_solution"] for unit in ("seconds", "joules"))
        return Trial(
            label=label,
            design=design,
            card=card,
            file=file,
            factor=factor,
            success=_success(figures["success_rate"].ravel(), int(figures["runs"].sum())),
            seconds=float(seconds.mean()),
            joules=float(joules.mean()),
            error=_error(seconds.ravel(), float(np.sum(figures["runs"] * figures["success_rate"]))),
            pooled=(per_solution(figures, "seconds"), per_solution(figures, "joules")),
            least_energy=float(figures["mean_min_energy"].mean()),
            commands=self._commands(design, scheduled, file),
        )

    def detail(self, trial: Trial, threads: int | None) -> tuple[Result, str]:
        """The whole result of the first problem, for its biases and parts; and its command."""
        first = self.problems.instances[:1]
        scheduled = self._sampler(trial.design).scheduled(first, trial.card, trial.factor)
        with held_warnings():  # The trial gave them.
            result = anneal(first[0].problem, scheduled[0], device=trial.card, threads=threads)
        return result, self._commands(trial.design, scheduled, trial.file)[0]

    def _sampler(self, design: str) -> Sampler:
        return replace(self.sampler, settings=DESIGNS[design].settings(self.sampler.settings))

    def _commands(self, design: str, scheduled: Sequence[Settings], file: str) -> tuple[str, ...]:
        """One for each schedule, since problems of different sizes have their own."""
        groups: dict[str, list[int]] = {}
        for index, settings in enumerate(scheduled):
            groups.setdefault(str(settings.beta), []).append(index)
        options = design_flags(design, file, self.sampler.settings)
        return tuple(
            command("anneal", *self.problems.words(members), *options, "--beta", beta)
            for beta, members in groups.items()
        )


def design_flags(design: str, file: str, base: Settings, target_flag: str = "target") -> list[str]:
    """The options that set up a design on the card in `file`."""
    values = {"runs": base.runs, "sweeps": base.sweeps, "seed": base.seed or None}
    return flags({"device": file, **DESIGNS[design].changes, **values, target_flag: base.target})


def _shared(scheduled: Sequence[Settings]) -> list[Settings]:
    """Like problems get nearly the same default schedule. Make it the same, for one command."""
    kept: list[Settings] = []
    for settings in scheduled:
        kept.append(next((each for each in kept if _alike(each, settings)), settings))
    return kept


def _alike(first: Settings, second: Settings) -> bool:
    a, b = first.schedule, second.schedule
    assert a is not None and b is not None
    return a.geometric == b.geometric and np.allclose(
        [*a.points, a.period or 0], [*b.points, b.period or 0], rtol=0.25, atol=0
    )


def _success(rates: np.ndarray, runs: int) -> Estimate:
    """The wider of two intervals: from the scatter of the runs, and from that of the problems."""
    mean = float(rates.mean())
    low, high = wilson_interval(round(mean * runs), runs)
    between = mean_of(rates, 1.0) if len(rates) > 1 else Estimate(mean, low, high)
    return Estimate(mean, min(low, between.low), max(high, between.high))


def _error(costs: np.ndarray, hits: float) -> float:
    if not np.isfinite(costs).all():
        return math.inf
    scatter = costs.std(ddof=1) / costs.mean() / math.sqrt(len(costs)) if len(costs) > 1 else 0.0
    return max(float(scatter), 1 / math.sqrt(hits))
