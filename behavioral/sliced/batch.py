"""Blocks of runs in progress: their memory, their seeds and their findings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..primitives.lanes import LANES, WORDS, Floats, aligned_words, from_bits, to_bits
from ..primitives.probes import Probes, no_probes
from ..primitives.quantum import MAX_PLANES
from ..primitives.randomness import STATE_WORDS
from .compile import Compiled, constant_planes
from .firing import DIGIT_BYTES, Scratch
from .sweeps import ROW_WORDS, Blocks, advance

_CALL_WORDS = 20_000_000
"""Words of code per call of the kernel: some 20 ms, so that Ctrl-C and time-outs are prompt."""
_MOST_SWEEPS = 4096


class Batch:
    """Blocks that one thread advances together.

    Block b draws from its own stream, seeded by (seed, b), so results do not depend on how the
    blocks are shared out.
    """

    def __init__(
        self,
        compiled: Compiled,
        seed: int,
        runs: range,
        rungs: int = 1,
        record: Sequence[str] = (),
        probes: Probes | None = None,
    ) -> None:
        self.compiled, self.runs, self.done = compiled, runs, 0
        self.reached_target = self.finished = False
        self._probes = probes or no_probes()
        firsts = range(runs.start, runs.stop, LANES)
        count, program = len(firsts), compiled.program
        words = count * rungs * (len(program.updates) + len(program.score) + compiled.variables)
        self.stride = min(max(_CALL_WORDS // words, 2), _MOST_SWEEPS)
        self.blocks = Blocks(
            live=np.array([min(LANES, runs.stop - first) for first in firsts]),
            rows=aligned_words(count, rungs, (compiled.nodes + 1) * ROW_WORDS),
            stream=aligned_words(count, STATE_WORDS),
            best=aligned_words(count, compiled.planes * WORDS),
            best_rows=aligned_words(count, compiled.variables * WORDS),
            settled=np.zeros((count, LANES), np.int64),
            least=np.zeros((count, LANES)),
            scores=np.zeros((count, self.stride if "energies" in record else 1, LANES)),
            states=np.zeros(
                (count, self.stride * ("states" in record), compiled.variables * WORDS), np.int64
            ),
        )
        self.blocks.best[:] = constant_planes(2 ** (compiled.planes - 1) - 1, compiled.planes)
        self._rows = self.blocks.rows.reshape(count, rungs, -1, 2, WORDS)
        for block, first in enumerate(firsts):
            self._seed(block, np.random.SeedSequence(seed, spawn_key=[first // LANES]))
        self._work = Scratch(
            total=aligned_words(MAX_PLANES * WORDS),
            spare=aligned_words(LANES + WORDS),
            values=np.zeros(LANES),
            others=np.zeros(LANES),
            digits=np.zeros((len(compiled.cells.kinds), DIGIT_BYTES), np.uint8),
        )

    def _seed(self, block: int, entropy: np.random.SeedSequence) -> None:
        source = np.random.PCG64(entropy)
        self.blocks.stream[block] = source.random_raw(STATE_WORDS).view(np.int64)
        bits = self._rows[block, :, :-1, 0]
        bits[:] = source.random_raw(bits.shape).view(np.int64)
        self._rows[block, :, :, 1] = ~self._rows[block, :, :, 0]

    def preset(self, block: int, values: NDArray[np.int8]) -> None:
        """Set nodes to 0 or 1, and leave those at −1. `values` has one row, or one per lane."""
        nodes = np.flatnonzero(np.any(values >= 0, axis=0))
        lanes = np.resize(np.arange(len(values)), LANES)
        given = values[:, nodes][lanes].T
        bits = self._rows[block][:, nodes, 0] & from_bits(given < 0) | from_bits(given > 0)
        self._rows[block][:, nodes, 0], self._rows[block][:, nodes, 1] = bits, ~bits

    def advance(self, gains: Floats, stop_at_target: bool = False) -> int:
        """Make at most `stride` sweeps, one per row of `gains`. Return how many were made."""
        assert len(gains) <= self.stride
        program, cells = self.compiled.program, self.compiled.cells
        made, reached = advance(
            program, cells, self.blocks, self._work, self._probes, gains, self.done, stop_at_target
        )
        self.reached_target |= reached
        self.done += made
        return made

    def least(self) -> Floats:
        """Each run's least energy so far."""
        return self.compiled.energies(self.blocks.least.ravel()[: len(self.runs)])

    def settled(self) -> NDArray[np.int64]:
        return self.blocks.settled.ravel()[: len(self.runs)]

    def best_states(self) -> NDArray[np.uint8]:
        """Runs × variables."""
        return self._by_run(self.blocks.best_rows[:, None])[:, 0]

    def final_states(self) -> NDArray[np.uint8]:
        """Runs × variables, as they are now at the coldest rung."""
        return self._by_run(self._rows[:, -1:, : self.compiled.variables, 0])[:, 0]

    def best_run(self) -> int:
        """The run of the first block with the least energy, found exactly from the planes."""
        planes = to_bits(self.blocks.best[0].reshape(-1, WORDS))
        planes[-1] ^= 1
        return int(np.lexsort(planes)[0])

    def best_state(self, run: int) -> NDArray[np.uint8]:
        block, lane = divmod(run, LANES)
        return (self.blocks.best_rows[block, lane // 64 :: WORDS] >> lane % 64 & 1).astype(np.uint8)

    def energies(self, sweeps: int) -> Floats:
        """Runs × the `sweeps` of the last call, or only its last sweep if none are recorded."""
        counts = self.blocks.scores[:, :sweeps].transpose(0, 2, 1)
        return self.compiled.energies(counts.reshape(-1, counts.shape[2])[: len(self.runs)])

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        """Runs × the `sweeps` of the last call × variables."""
        return self._by_run(self.blocks.states[:, :sweeps])

    def _by_run(self, words: NDArray[np.int64]) -> NDArray[np.uint8]:
        shape = words.shape[1], self.compiled.variables
        packed = np.ascontiguousarray(words).view(np.uint8).reshape(len(words), *shape, LANES // 8)
        octets = np.moveaxis(packed, -1, 1).reshape(len(words) * LANES // 8, *shape)
        bits = np.empty((len(self.runs), *shape), np.uint8)
        for bit in range(8):
            bits[bit::8] = octets[: len(bits[bit::8])] >> bit & 1
        return bits
