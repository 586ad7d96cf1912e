"""Hold the memory, the seed and the results of one block of runs while it anneals."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...machine.kinds.machine import Machine
from ..primitives.lanes import WORDS, Floats, aligned_words
from ..primitives.probes import Probes
from ..primitives.randomness import STATE_WORDS
from .block import Block
from .firing import RUNS_PER_WORD
from .vectors import Masks

_CALL_FACTORS = 10_000_000
"""A call of the kernel reads this many factors in some 20 ms, so that Ctrl-C is prompt."""
_FACTORS_PER_UPDATE = 20
"""Reading this many factors takes as long as the rest of an update."""
_MOST_SWEEPS = 4096

Kernel = Callable[[Block, Probes, Floats, int], None]
"""A kernel takes a block, its probes, the gains of the sweeps to make, and the sweeps so far."""


class Batch:
    """One block of at most `width` runs. It draws from its own stream, seeded by its first run.

    Attributes:
        stride: The most sweeps in one call of `advance`.
        finished: Always False, since these runs never stop early.
    """

    finished = False

    def __init__(
        self,
        machine: Machine,
        runs: range,
        width: int,
        probes: Probes,
        kernel: Kernel,
        factors: int,
    ) -> None:
        """Set `runs` at their initial states, for a `kernel` that reads `factors` in each sweep."""
        self._kernel = kernel
        self._probes = probes
        self._runs = len(runs)
        self._done = 0
        settings = machine.settings
        sweep_work = settings.tempering * (factors + _FACTORS_PER_UPDATE * machine.nodes + 1)
        self.stride = min(max(_CALL_FACTORS // sweep_work, 2), _MOST_SWEEPS)

        source = np.random.PCG64(np.random.SeedSequence(settings.seed, spawn_key=[runs.start]))
        stream = aligned_words(STATE_WORDS)
        stream[:] = source.random_raw(STATE_WORDS).view(np.int64)
        mask_type = np.dtype(f"u{width // 8}")
        variables = machine.problem.variables
        kept_scores = self.stride if "energies" in settings.record else 1
        kept_states = self.stride if "states" in settings.record else 0
        self._block = Block(
            replicas=_initial_states(machine, runs, source, mask_type),
            stream=stream,
            least=np.full(len(runs), np.inf),
            best=np.zeros(variables, mask_type),
            settled=np.zeros(len(runs), np.int64),
            scores=np.zeros((kept_scores, width)),
            states=np.zeros((kept_states, variables), mask_type),
            digits=aligned_words(max(width // RUNS_PER_WORD, WORDS)),
            pair_energies=np.zeros((2, width)),
        )

    def advance(self, gains: Floats) -> None:
        """Make one sweep per row of `gains`, which may have at most `stride` rows."""
        assert len(gains) <= self.stride
        self._kernel(self._block, self._probes, gains, self._done)
        self._done += len(gains)

    def energies(self, sweeps: int) -> Floats:
        """Return the energies of the last call as runs × `sweeps`, or its last if not recorded."""
        return self._block.scores[:sweeps, : self._runs].T

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        """Return the recorded states of the last call, as runs × `sweeps` × variables."""
        return self._unpack_runs(self._block.states[:sweeps])

    def least(self) -> Floats:
        """Return each run's least energy so far."""
        return self._block.least

    def settled(self) -> NDArray[np.int64]:
        """Return the sweep at which each run reached the target, or else last improved."""
        return self._block.settled

    def best_states(self) -> NDArray[np.uint8]:
        """Return the state at each run's least energy, as runs × variables."""
        return self._unpack_runs(self._block.best)

    def final_states(self) -> NDArray[np.uint8]:
        """Return the present state of each run's coldest replica, as runs × variables."""
        variables = len(self._block.best)
        without_complements = self._block.replicas[-1, : 2 * variables : 2]
        return self._unpack_runs(without_complements.copy())

    def _unpack_runs(self, masks: Masks) -> NDArray[np.uint8]:
        """Unpack an array of masks into bits, along a new first axis of runs."""
        octets = masks.view(np.uint8).reshape(*masks.shape, masks.itemsize)
        bits = np.unpackbits(octets, axis=-1, count=self._runs, bitorder="little")
        return np.moveaxis(bits, -1, 0)


def _initial_states(
    machine: Machine, runs: range, source: np.random.PCG64, mask_type: np.dtype[np.generic]
) -> Masks:
    """Return each replica's initial bits and their complements, packed with one bit for each run.

    Bits that the machine does not preset come from the random generator `source`. `mask_type` is
    the integer type that they are packed in.
    """
    replicas = machine.settings.tempering
    distinct_runs = runs if machine.starts_differ else runs[:1]
    presets = np.array([machine.presets(run) for run in distinct_runs])
    random = source.random_raw((replicas, machine.nodes)).astype(mask_type)
    bits = (random & _pack_columns(presets < 0, mask_type)) | _pack_columns(presets > 0, mask_type)
    return np.stack([bits, ~bits], axis=-1).reshape(replicas, -1)


def _pack_columns(bits: NDArray[np.bool_], mask_type: np.dtype[np.generic]) -> Masks:
    """Pack each column of `bits` into one integer of `mask_type`, with row r as its bit r.

    If there are fewer rows than the integer has bits, they are repeated.
    """
    if len(bits) == 1:
        return np.where(bits[0], -1, 0).astype(mask_type)
    lanes = bits[np.arange(8 * mask_type.itemsize) % len(bits)].T
    return np.packbits(lanes, axis=-1, bitorder="little").ravel().view(mask_type)
