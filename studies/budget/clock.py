"""Progress through stages of unknown length."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...common.progress import Progress, part_of


@dataclass
class Clock:
    """`shares` are the stages' usual parts of the time. Each slows down after its usual `calls`."""

    progress: Progress | None
    shares: Sequence[float]
    calls: int
    stage: int = 0
    values: float = 0.0
    within: float = 0.0

    def tick(self, share: float) -> None:
        """This share of one call of a sampler has ended."""
        self.values += share
        self.reach(math.tanh(1.5 * self.values / self.calls))

    def reach(self, within: float) -> None:
        """This share of the stage is done. It never goes back."""
        self.within, whole = max(self.within, within), sum(self.shares)
        start, share = sum(self.shares[: self.stage]), sum(self.shares[self.stage :][:1])
        part_of(self.progress, start / whole, share / whole)(self.within)

    def next_stage(self) -> None:
        self.stage, self.values, self.within = self.stage + 1, 0.0, 0.0
        self.reach(0.0)

    def finish(self) -> None:
        self.stage = len(self.shares)
        self.next_stage()
