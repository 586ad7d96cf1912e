"""Everything that an assessment measured."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ...calibration.report import Calibration
from ...machine.result import Result
from ...machine.settings import Settings
from ..budget.result import Budget
from ..crosscheck.result import Crosscheck
from .inputs import Problems
from .trials import Trial
from .what_if import WhatIf

BARELY = 0.25
"""Below this success rate the answer is no."""


@dataclass(frozen=True)
class Variant:
    """A what-if as it turned out. `effect` is the factor, of 1 or more, by which it moved the
    time or the energy a solution, whichever moved more."""

    what: WhatIf
    trial: Trial
    effect: float


def effect_on(base: Trial, other: Trial) -> float:
    """NaN where neither ever found a solution."""
    solved = math.isfinite(base.seconds) and math.isfinite(other.seconds)
    before, after = (
        (each.seconds, each.joules) if solved else each.pooled for each in (base, other)
    )
    ratios = [a / b if a and b else 1.0 for a, b in zip(before, after, strict=True)]
    return max(max(ratio, 1 / ratio if ratio else math.inf) for ratio in ratios)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Findings:
    """
    Attributes:
        target: The success rate at which a machine counts as working.
        conditions: The best design of each measured condition, by its label.
        condition: The label of the best of them, which everything below is about.
        designs: Each design, tuned for this device.
        details: For each design, the whole result on the first problem.
        remedies: The best design with one flaw taken away, most helpful first.
        assumptions: The best design with one assumption changed, largest effect first.
        budget, evidence: None where they could not be had; `missing` then says why.
        commands: What gives the `calibration`, the `budget`, the `evidence` and each detail again.
    """

    problems: Problems
    settings: Settings
    target: float
    calibration: Calibration | None
    conditions: Mapping[str, Trial]
    condition: str
    designs: Mapping[str, Trial]
    details: Mapping[str, Result]
    remedies: tuple[Variant, ...]
    assumptions: tuple[Variant, ...]
    budget: Budget | None
    evidence: Crosscheck | None
    missing: Mapping[str, str]
    commands: Mapping[str, str]
    warnings: tuple[str, ...]

    @property
    def best(self) -> Trial:
        return min(self.designs.values(), key=lambda trial: trial.rank(self.target))

    @property
    def answer(self) -> str:
        """`yes`, `barely` or `no`."""
        success = self.best.success.value
        return "yes" if success >= self.target else "barely" if success >= BARELY else "no"
