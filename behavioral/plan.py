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
        """Make one sweep for each row of `gains`, which holds G0 for each replica of tempering."""

    def energies(self, sweeps: int) -> NDArray[np.float64]:
        """Return H after each of the `sweeps` of the last call; if not recorded, the last."""

    def states(self, sweeps: int) -> NDArray[np.uint8]:
        """Return the recorded variables after each of the `sweeps` of the last call."""

    def least(self) -> NDArray[np.float64]:
        """Return the least H that each run has had at the end of a sweep."""

    def settled(self) -> NDArray[np.int64] | NDArray[np.float64]:
        """Return the sweep at which each run first reached the target cost.

        For a run that never did, it is the sweep at which the run reached its least cost H.
        """

    def best_states(self) -> NDArray[np.uint8]:
        """Return the variables of each run at its least H."""

    def final_states(self) -> NDArray[np.uint8]:
        """Return the variables of each run as they are now."""


class Plan(Protocol):
    """A machine, prepared for one kernel. No run may depend on how the runs are batched."""

    def __init__(self, machine: Machine) -> None: ...

    @staticmethod
    def load() -> None:
        """Compile the kernel or read it from the cache. This comes before the clock starts."""

    def batch_size(self, workers: int) -> int:
        """Return how many runs each batch but the last has, if `workers` threads share them."""

    def start(self, runs: range) -> Batch:
        """Return a batch of these runs at their initial states. Threads may call this at once."""

    def activity(self, found: Runs) -> Activity:
        """Return what the p-bits did in a mean sweep, once all batches have ended."""
