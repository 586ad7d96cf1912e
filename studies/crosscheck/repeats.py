"""The annealer repeats the circuit's experiment, to show what chance alone does to it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...behavioral.annealer import anneal
from ...machine.kinds.machine import Machine
from ...machine.results.result import Result

_BATCH = 64_000_000
"""The most bytes that the annealer records at once."""


@dataclass(frozen=True)
class Repeater:
    """An experiment is the runs and sweeps of `machine`."""

    machine: Machine
    threads: int | None

    def batches(self, repeats: int, seed: int = 0, most: int | None = None) -> Iterator[Result]:
        """Each result holds up to `most` experiments, one after the other.

        They take the seeds from the machine's own plus `seed` on, one for each repeat.
        """
        machine, settings = self.machine, self.machine.settings
        starts = [row for row in settings.initial if isinstance(row, Sequence)]
        stored = (8 + machine.problem.variables) * (machine.sweeps if settings.record else 4)
        size = most or max(1, _BATCH // (machine.runs * stored))
        for first in range(0, repeats, size):
            count = min(size, repeats - first)
            batch = replace(
                settings,
                runs=count * machine.runs,
                seed=(settings.seed + seed + first) % 2**128,
                initial=starts * count or settings.initial,
            )
            yield anneal(machine.problem, batch, device=machine.card, threads=self.threads)

    def from_random_states(self) -> "Repeater":
        """Of one run, with no initial state."""
        settings = replace(self.machine.settings, runs=1, initial=())
        return replace(self, machine=replace(self.machine, settings=settings))


def pulses_per_run(result: Result) -> float:
    """Of the focused rule: up to the first hit, and a failed run's in full."""
    assert result.hardware is not None
    spent = np.where(result.first_hits > 0, result.first_hits, result.sweeps)
    return result.hardware.pulses_per_sweep * float(spent.mean())
