"""The annealer repeats the circuit's experiment, to show how large its sampling error is."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...behavioral.annealer import anneal
from ...machine.kinds.machine import Machine
from ...machine.results.result import Result

_BATCH_BYTES = 64_000_000
"""The annealer records at most this many bytes at once."""
_COST_BYTES = 8
"""A recorded state takes one byte for each variable, and so many for its cost H."""
_STATES_WITHOUT_RECORD = 4
"""A run that records nothing is taken to need the memory of so many states."""
_SEEDS = 2**128
"""A seed is a whole number below this."""


@dataclass(frozen=True)
class Repeater:
    """A source of repeats of one experiment, which is all the runs and sweeps of `machine`."""

    machine: Machine
    threads: int | None

    def batches(
        self, repeats: int, seed_offset: int = 0, batch_size: int | None = None
    ) -> Iterator[Result]:
        """Repeat all the machine's runs `repeats` times in the annealer, and yield them in batches.

        Each batch is one result with the runs of up to `batch_size` repeats, one after the other;
        by default as many as fit in memory. The seeds lie among the `repeats` numbers from the
        machine's seed plus `seed_offset` on, so an independent call needs an offset past those.
        """
        machine = self.machine
        settings = machine.settings
        starts_by_run = [row for row in settings.initial if isinstance(row, Sequence)]
        batch_size = batch_size or self._repeats_in_memory()
        for first in range(0, repeats, batch_size):
            count = min(batch_size, repeats - first)
            batch = replace(
                settings,
                runs=count * machine.runs,
                seed=(settings.seed + seed_offset + first) % _SEEDS,
                initial=starts_by_run * count or settings.initial,
            )
            yield anneal(machine.problem, batch, device=machine.card, threads=self.threads)

    def _repeats_in_memory(self) -> int:
        """Return how many repeats of all the machine's runs fit in 64 MB, but at least 1."""
        machine = self.machine
        states = machine.sweeps if machine.settings.record else _STATES_WITHOUT_RECORD
        bytes_per_run = (_COST_BYTES + machine.problem.variables) * states
        return max(1, _BATCH_BYTES // (machine.runs * bytes_per_run))

    def from_random_states(self) -> "Repeater":
        """Return a copy that repeats one run from a random state, in place of the given runs."""
        settings = replace(self.machine.settings, runs=1, initial=())
        return replace(self, machine=replace(self.machine, settings=settings))


def pulses_per_run(result: Result) -> float:
    """Return the mean write pulses of a run up to its first hit. A failed run counts in full."""
    assert result.hardware is not None
    sweeps_used = np.where(result.first_hits > 0, result.first_hits, result.sweeps)
    return result.hardware.pulses_per_sweep * float(sweeps_used.mean())
