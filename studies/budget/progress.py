"""Report the progress of work whose stages have an unknown length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...common.progress import Progress, part_of

_STEEPNESS = 1.5
"""After its usual number of calls, a stage is shown as tanh(1.5), or 90%, done."""


@dataclass
class StageProgress:
    """An estimate of the progress through a series of stages, which never goes back.

    A stage makes an unknown number of calls of a sampler. So its progress rises with them as a
    tanh, which slows down and never reaches the end.

    Attributes:
        progress: The function that is told what fraction of the whole work is done.
        weights: The usual time of each stage, in any unit.
        calls: The usual number of calls of a sampler in one stage.
        stage: The index of the current stage.
        calls_done: The calls that have ended in the current stage, with the part of one under way.
        stage_done: The fraction of the current stage that is shown as done.
    """

    progress: Progress | None
    weights: Sequence[float]
    calls: int
    stage: int = 0
    calls_done: float = 0.0
    stage_done: float = 0.0

    def tick(self, fraction: float) -> None:
        """Advance the progress by `fraction` of one measurement of a card on all its chips.

        The number of measurements in a stage is unknown, so the progress slows as they add up.
        """
        self.calls_done += fraction
        self.reach(math.tanh(_STEEPNESS * self.calls_done / self.calls))

    def reach(self, fraction: float) -> None:
        """Report that `fraction` of the current stage is done, unless more was reported before."""
        self.stage_done = max(self.stage_done, fraction)
        total = sum(self.weights)
        before = sum(self.weights[: self.stage])
        current = self.weights[self.stage] if self.stage < len(self.weights) else 0
        part_of(self.progress, before / total, current / total)(self.stage_done)

    def next_stage(self) -> None:
        """End the current stage, and report the start of the next."""
        self.stage += 1
        self.calls_done = 0.0
        self.stage_done = 0.0
        self.reach(0.0)

    def finish(self) -> None:
        """Skip any stages that are left, and report that all the work is done."""
        self.stage = len(self.weights)
        self.next_stage()
