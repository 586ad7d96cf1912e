"""Hold the memory, the seeds and the results of blocks of 256 runs while they anneal."""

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
"""A call of the kernel reads this many words of code in some 20 ms, so that Ctrl-C is prompt."""
_MOST_SWEEPS = 4096


class Batch:
    """Blocks of 256 runs that one thread advances together.

    Block b draws from its own stream, seeded by (seed, b), so results do not depend on how the
    blocks are shared out.

    Attributes:
        stride: The most sweeps in one call of `advance`.
        done: The number of sweeps made so far.
        reached_target: Whether any lane has improved to the target.
        finished: Whether every run has stopped for good, which happens only in subclasses.
    """

    def __init__(
        self,
        compiled: Compiled,
        seed: int,
        runs: range,
        replicas: int = 1,
        record: Sequence[str] = (),
        probes: Probes | None = None,
    ) -> None:
        """Start `runs` from random states. `record` may name "energies" and "states"."""
        self.compiled = compiled
        self.runs = runs
        self.done = 0
        self.reached_target = False
        self.finished = False
        self._probes = probes or no_probes()

        first_runs = runs[::LANES]
        program = compiled.program
        sweep_words = len(program.updates) + len(program.score) + compiled.variables
        sweeps_per_call = _CALL_WORDS // (len(first_runs) * replicas * sweep_words)
        self.stride = min(max(sweeps_per_call, 2), _MOST_SWEEPS)

        self.blocks = self._empty_blocks(replicas, record)
        # The axes are block, replica, node, the bit or its complement, and word.
        self._rows = self.blocks.rows.reshape(len(first_runs), replicas, -1, 2, WORDS)
        for block, first in enumerate(first_runs):
            self._randomize(block, np.random.SeedSequence(seed, spawn_key=[first // LANES]))
        self._work = Scratch(
            total=aligned_words(MAX_PLANES * WORDS),
            spare=aligned_words(LANES + WORDS),
            values=np.zeros(LANES),
            others=np.zeros(LANES),
            digits=np.zeros((len(compiled.responses.kinds), DIGIT_BYTES), np.uint8),
        )

    def preset(self, block: int, values: NDArray[np.int8]) -> None:
        """Set the nodes of a block to `values`, leaving a node unchanged where its value is −1.

        `values` has a column for each node. Its rows are the lanes, and repeat to fill the block.
        """
        nodes = np.flatnonzero(np.any(values >= 0, axis=0))
        row_of_lane = np.resize(np.arange(len(values)), LANES)
        given = values[:, nodes][row_of_lane].T
        rows = self._rows[block]
        bits = (rows[:, nodes, 0] & from_bits(given < 0)) | from_bits(given > 0)
        rows[:, nodes, 0] = bits
        rows[:, nodes, 1] = ~bits

    def advance(self, gains: Floats, stop_at_target: bool = False) -> int:
        """Make one sweep per row of `gains`, at most `stride`, and return how many were made."""
        assert len(gains) <= self.stride
        made, reached = advance(
            self.compiled.program,
            self.compiled.responses,
            self.blocks,
            self._work,
            self._probes,
            gains,
            self.done,
            stop_at_target,
        )
        self.reached_target |= reached
        self.done += made
        return made

    def least(self) -> Floats:
        """Return each run's least energy so far."""
        return self.compiled.energies(self.blocks.least.ravel()[: len(self.runs)])

    def settled(self) -> NDArray[np.int64]:
        """Return the sweep at which each run reached the target, or else last improved."""
        return self.blocks.settled.ravel()[: len(self.runs)]

    def best_states(self) -> NDArray[np.uint8]:
        """Return the state at each run's least energy, as runs × variables."""
        return self._unpack_runs(self.blocks.best_rows[:, None])[:, 0]

    def final_states(self) -> NDArray[np.uint8]:
        """Return the present state of each run's coldest replica, as runs × variables."""
        return self._unpack_runs(self._rows[:, -1:, : self.compiled.variables, 0])[:, 0]

    def best_run(self) -> int:
        """Return the run of the first block with the least energy, comparing exact integers."""
        planes = to_bits(self.blocks.best[0].reshape(-1, WORDS))
        planes[-1] ^= 1  # With the sign inverted, signed numbers sort as unsigned ones do.
        return int(np.lexsort(planes)[0])

    def best_state(self, run: int) -> NDArray[np.uint8]:
        """Return the variables of one run at its least energy."""
        block, lane = divmod(run, LANES)
        word, bit = divmod(lane, 64)
        return ((self.blocks.best_rows[block, word::WORDS] >> bit) & 1).astype(np.uint8)

    def energies(self, sweeps: int) -> Floats:
        """Return the energies of the last call as runs × `sweeps`, or its last if not recorded."""
        counts = self.blocks.scores[:, :sweeps].transpose(0, 2, 1)
        return self.compiled.energies(counts.reshape(-1, counts.shape[2])[: len(self.runs)])

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        """Return the recorded states of the last call, as runs × `sweeps` × variables."""
        return self._unpack_runs(self.blocks.states[:, :sweeps])

    def _empty_blocks(self, replicas: int, record: Sequence[str]) -> Blocks:
        """Allocate the arrays of each block of 256 runs, with room for what `record` names.

        Each run's best score starts at the largest number, so that its first sweep improves on it.
        """
        compiled = self.compiled
        live = [min(LANES, self.runs.stop - first) for first in self.runs[::LANES]]
        count = len(live)
        kept_scores = self.stride if "energies" in record else 1
        kept_states = self.stride if "states" in record else 0
        blocks = Blocks(
            live=np.array(live),
            # One more node, which is always 0, pads the products.
            rows=aligned_words(count, replicas, (compiled.nodes + 1) * ROW_WORDS),
            stream=aligned_words(count, STATE_WORDS),
            best=aligned_words(count, compiled.planes * WORDS),
            best_rows=aligned_words(count, compiled.variables * WORDS),
            settled=np.zeros((count, LANES), np.int64),
            least=np.zeros((count, LANES)),
            scores=np.zeros((count, kept_scores, LANES)),
            states=np.zeros((count, kept_states, compiled.variables * WORDS), np.int64),
        )
        blocks.best[:] = constant_planes(2 ** (compiled.planes - 1) - 1, compiled.planes)
        return blocks

    def _randomize(self, block: int, entropy: np.random.SeedSequence) -> None:
        """Seed a block's generator, and give its nodes random values."""
        source = np.random.PCG64(entropy)
        self.blocks.stream[block] = source.random_raw(STATE_WORDS).view(np.int64)
        bits = self._rows[block, :, :-1, 0]
        bits[:] = source.random_raw(bits.shape).view(np.int64)
        self._rows[block, :, :, 1] = ~self._rows[block, :, :, 0]

    def _unpack_runs(self, words: NDArray[np.int64]) -> NDArray[np.uint8]:
        """Unpack blocks × sweeps × variables of lanes into runs × sweeps × variables of bits."""
        blocks = len(words)
        shape = (words.shape[1], self.compiled.variables)
        packed = np.ascontiguousarray(words).view(np.uint8).reshape(blocks, *shape, LANES // 8)
        octets = np.moveaxis(packed, -1, 1).reshape(blocks * LANES // 8, *shape)
        bits = np.empty((len(self.runs), *shape), np.uint8)
        for bit in range(8):
            every_eighth_run = bits[bit::8]
            every_eighth_run[:] = (octets[: len(every_eighth_run)] >> bit) & 1
        return bits
