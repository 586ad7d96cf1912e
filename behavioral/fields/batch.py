"""A block of runs in progress: its memory, its seed and its findings."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...machine.kinds.machine import Machine
from ..primitives.lanes import WORDS, Floats, aligned_words
from ..primitives.probes import Probes
from ..primitives.randomness import STATE_WORDS
from .block import Block
from .vectors import Masks

_CALL_FACTORS = 10_000_000
"""Factors per call of the kernel: some 20 ms, so that Ctrl-C is prompt."""
_PER_UPDATE = 20
"""Factors that take as long as the rest of an update."""
_MOST_SWEEPS = 4096

Kernel = Callable[[Block, Probes, Floats, int], None]


class Batch:
    """One block of at most `width` runs. It draws from its own stream, seeded by its first run.

    `kernel` makes sweeps, and reads some `size` factors in each.
    """

    finished = False

    def __init__(
        self, machine: Machine, runs: range, width: int, probes: Probes, kernel: Kernel, size: int
    ) -> None:
        self._kernel, self._probes, self._runs, self._done = kernel, probes, len(runs), 0
        settings, variables = machine.settings, machine.problem.variables
        seed, rungs, record = settings.seed, settings.tempering, settings.record
        work = rungs * (size + _PER_UPDATE * machine.nodes + 1)
        self.stride = min(max(_CALL_FACTORS // work, 2), _MOST_SWEEPS)
        starts = runs if machine.starts_differ else runs[:1]
        presets = np.array([machine.presets(run) for run in starts])
        source = np.random.PCG64(np.random.SeedSequence(seed, spawn_key=[runs.start]))
        stream, word = aligned_words(STATE_WORDS), np.dtype(f"u{width // 8}")
        stream[:] = source.random_raw(STATE_WORDS).view(np.int64)
        bits = source.random_raw((rungs, machine.nodes)).astype(word)
        bits = bits & _packed(presets < 0, word) | _packed(presets > 0, word)
        self._block = Block(
            rungs=np.stack([bits, ~bits], axis=-1).reshape(rungs, -1),
            stream=stream,
            least=np.full(len(runs), np.inf),
            best=np.zeros(variables, word),
            settled=np.zeros(len(runs), np.int64),
            scores=np.zeros((self.stride if "energies" in record else 1, width)),
            states=np.zeros((self.stride * ("states" in record), variables), word),
            spare=aligned_words(max(width // 4, WORDS)),
            others=np.zeros((2, width)),
        )

    def advance(self, gains: Floats) -> None:
        assert len(gains) <= self.stride
        self._kernel(self._block, self._probes, gains, self._done)
        self._done += len(gains)

    def energies(self, sweeps: int) -> Floats:
        return self._block.scores[:sweeps, : self._runs].T

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        return self._by_run(self._block.states[:sweeps])

    def least(self) -> Floats:
        return self._block.least

    def settled(self) -> NDArray[np.int64]:
        return self._block.settled

    def best_states(self) -> NDArray[np.uint8]:
        return self._by_run(self._block.best)

    def final_states(self) -> NDArray[np.uint8]:
        return self._by_run(self._block.rungs[-1, : 2 * len(self._block.best) : 2].copy())

    def _by_run(self, masks: Masks) -> NDArray[np.uint8]:
        octets = masks.view(np.uint8).reshape(*masks.shape, masks.itemsize)
        bits = np.unpackbits(octets, axis=-1, count=self._runs, bitorder="little")
        return np.moveaxis(bits, -1, 0)


def _packed(bits: NDArray[np.bool_], word: np.dtype[np.generic]) -> Masks:
    """A mask for each column of `bits`. Its rows repeat until the word is full."""
    if len(bits) == 1:
        return (-bits[0].astype(np.int64)).astype(word)
    lanes = bits[np.arange(8 * word.itemsize) % len(bits)].T
    return np.packbits(lanes, axis=-1, bitorder="little").ravel().view(word)
