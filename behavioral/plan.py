"""What `annealer.py` asks of a kernel: a plan for one machine, which starts batches of runs."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..machine.costs.activity import Activity
from ..machine.kinds.machine import Machine
from ..machine.results.outcome import Runs


class Batch(Protocol):
    """Runs that one thread advances together. Each array that it gives has a row for each run.

    Attributes:
        stride: The most sweeps in one call of `advance`: some 20 ms, so that Ctrl-C is prompt.
        finished: Whether every run has stopped for good, so that more sweeps change nothing.
    """

    stride: int
    finished: bool

    def advance(self, gains: NDArray[np.float64]) -> object:
        """Make one sweep per row of `gains`, which holds G0 for each rung of tempering."""

    def energies(self, sweeps: int) -> NDArray[np.float64]:
        """After each of the `sweeps` of the last call, or only after its last if not recorded."""

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        """The variables after each of the `sweeps` of the last call, if they are recorded."""

    def least(self) -> NDArray[np.float64]:
        """The least energy at the end of a sweep."""

    def settled(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """When the target was first reached, or else the least energy; as in `Runs`."""

    def best_states(self) -> NDArray[np.uint8]:
        """The variables at the least energy."""

    def final_states(self) -> NDArray[np.uint8]:
        """The variables as they are now."""


class Plan(Protocol):
    """A machine, prepared for one kernel. No run may depend on how the runs are batched."""

    def __init__(self, machine: Machine) -> None: ...

    @staticmethod
    def load() -> None:
        """Compile the kernel or read it from the cache. This comes before the clock starts."""

    def batch_size(self, workers: int) -> int:
        """The runs in each batch but the last, if `workers` threads share them."""

    def start(self, runs: range) -> Batch:
        """Set these runs at their initial states. Several threads call this at once."""

    def activity(self, found: Runs) -> Activity:
        """What the junctions did, once all batches have ended."""
