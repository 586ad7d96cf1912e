"""Define the solver's attempts on a polynomial, such as a Max-Cut problem.

Nothing tells that a state is the best one, so the attempts are anneals of doubling length, and the
last is fitted to the time that is left. Each ends with a descent to a local minimum.
"""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from time import perf_counter

import numpy as np

from ...devices.card import IDEAL_DEVICE
from ...machine.build import build_machine
from ...machine.kinds.machine import Machine
from ...machine.schedules.default import default_ramp
from ...machine.schedules.flip_costs import Descent, descend
from ...machine.settings import Settings
from ...problems.energy import Energy
from ..choice import choose_kernel
from ..fields.couplings import couplings_of
from ..fields.plan import FlipPlan
from ..plan import Batch, Plan
from ..primitives.lanes import LANES
from . import metropolis
from .search import Find

_FIRST_SWEEPS = 32
_MOST_DOUBLINGS = 19
_ANNEAL_PER_CLOSING = 4
"""An anneal lasts at least this many times as long as the descent and the check that close it."""
_ROOM_FOR_NEXT = 3
"""An anneal becomes the last unless this many times its length is left, to fit a doubled one."""
_OVERBOOKING = 1.3
"""The last anneal is planned for this many times the time left, so that the clock sets its pace."""


class Anneals:
    """The numbered attempts on a polynomial, which pace themselves to end at a deadline.

    An attempt is a single Metropolis run if the flip kernel can hold the energy, as it can nearly
    every quadratic one. Otherwise it is a block of runs of ideal p-bits.
    """

    def __init__(
        self, energy: Energy, seed: int, workers: int, deadline: float, stopped: Callable[[], bool]
    ) -> None:
        """Prepare attempts for `workers` threads.

        They end at `deadline`, a time of `perf_counter`, or soon after `stopped` returns True.
        """
        self._workers = workers
        self._deadline = deadline
        self._stopped = stopped
        self._is_constant = not len(energy.weights)  # Then every state is the best one.
        kernel, machine = _kernel_and_machine(energy, seed)
        self._start: Callable[[int], Batch | metropolis.Run]
        self._descent: Descent
        if issubclass(kernel, FlipPlan):
            couplings = couplings_of(energy)
            self._gain_unit = 1.0
            self._start = lambda n: metropolis.Run(couplings, np.random.default_rng([seed, n]))
            self._descent = partial(metropolis.descend, couplings)
            self._ramp = default_ramp(energy, self._descent)
        else:
            plan = kernel(machine)
            width = plan.batch_size(1)
            self._gain_unit = machine.gain_unit
            self._start = lambda n: plan.start(range(n * width, (n + 1) * width))
            self._descent = partial(descend, energy)
            self._ramp = default_ramp(energy)
        # These are measured as the attempts go: the latest sweep, and the slowest closing.
        self._sweep_seconds = 0.0
        self._closing_seconds = 0.0

    def is_over(self) -> bool:
        """Return whether the time for annealing is used up, or the caller has asked to stop."""
        return self._seconds_left() <= 0 or self._stopped()

    def attempt(self, number: int) -> Iterator[Find]:
        """Make anneal `number`, take its best state to a local minimum, and yield that."""
        batch = self._start(number)
        self._anneal(batch, self._planned_sweeps(number))
        annealed_at = perf_counter()
        state = batch.best_states()[batch.least().argmin()].astype(bool)
        _, energies = self._descent(state[None])
        yield Find(float(energies[0]), self._is_constant, state.astype(np.uint8).copy)
        # The search checks the find before it resumes this generator, so that time counts too.
        self._closing_seconds = max(self._closing_seconds, perf_counter() - annealed_at)

    def _seconds_left(self) -> float:
        """Return the time left for annealing, which keeps back enough for a descent and a check."""
        return self._deadline - self._closing_seconds - perf_counter()

    def _planned_sweeps(self, number: int) -> int:
        """Return the number of sweeps for anneal `number`.

        It doubles each time that every thread has had an anneal, until the last is fitted to the
        time that is left.
        """
        doublings = min(number // self._workers, _MOST_DOUBLINGS)
        sweeps = _FIRST_SWEEPS << doublings
        if not self._sweep_seconds:
            return sweeps
        seconds = max(sweeps * self._sweep_seconds, _ANNEAL_PER_CLOSING * self._closing_seconds)
        left = self._seconds_left()
        if _ROOM_FOR_NEXT * seconds >= left:
            seconds = _OVERBOOKING * max(left, 0)
        return 2 + int(seconds / self._sweep_seconds)

    def _anneal(self, batch: Batch | metropolis.Run, sweeps: int) -> None:
        """Anneal `batch` along a schedule of `sweeps` values of β, or until the search ends.

        If the deadline leaves too little time for them all, values are skipped evenly.
        """
        # Longer attempts have both more ramps and slower ones.
        ramp = self._ramp._replace(length=math.sqrt(self._ramp.length * sweeps))
        beta = ramp.schedule(sweeps)
        done = 0
        while done < sweeps and not self.is_over():
            started = perf_counter()
            affordable = math.inf
            if self._sweep_seconds:
                affordable = max(self._seconds_left() / self._sweep_seconds, 1)
            # This call makes `count` sweeps, which stand for the schedule from `done` to `stop`.
            count = int(min(batch.stride, 1 + affordable / 2, sweeps - done))
            speed_up = max((sweeps - done) / affordable, 1)
            stop = min(done + round(count * speed_up), sweeps)
            kept = np.linspace(0, stop - done, count + 1)[1:].astype(int) - 1
            batch.advance(self._gain_unit * beta.values(sweeps, done, stop)[kept, None])
            done = stop
            self._sweep_seconds = (perf_counter() - started) / count


def _kernel_and_machine(energy: Energy, seed: int) -> tuple[type[Plan], Machine]:
    """Return the kernel that the solver anneals `energy` with, and a machine of ideal p-bits.

    The flip kernel, for quadratic energies, is taken if it suits a single run. Otherwise it is the
    quickest kernel for 256 runs.
    """
    for runs in (1, LANES):
        settings = Settings(runs=runs, sweeps=1, beta=1, seed=seed)
        machine = build_machine(energy, settings, IDEAL_DEVICE)
        kernel = choose_kernel(machine)
        if issubclass(kernel, FlipPlan):
            break
    return kernel, machine


def load_anneals(energy: Energy) -> None:
    """Compile the kernels that `Anneals` needs for `energy`, or read them from the cache."""
    kernel, _ = _kernel_and_machine(energy, seed=0)
    _load(kernel)


@cache
def _load(kernel: type[Plan]) -> None:
    """Load the sweeps and the descent that `Anneals` uses when `kernel` is chosen."""
    toy = Energy.from_polynomial({(1, 2): 1.0})
    if issubclass(kernel, FlipPlan):
        metropolis.Run(couplings_of(toy), np.random.default_rng(0)).advance(np.zeros((1, 1)))
    else:
        kernel.load()
        default_ramp(toy)
