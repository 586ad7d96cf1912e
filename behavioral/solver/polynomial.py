"""The solver's attempts on a polynomial, such as a Max-Cut problem.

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

_FIRST_SWEEPS, _MOST_DOUBLINGS = 32, 19


class Anneals:
    """They end at `deadline`, a time of `perf_counter`, or soon after `stopped` says so."""

    def __init__(
        self, energy: Energy, seed: int, workers: int, deadline: float, stopped: Callable[[], bool]
    ) -> None:
        self._workers, self._deadline, self._stopped = workers, deadline, stopped
        self._constant = not len(energy.weights)  # Then every state is the best one.
        kernel, machine = _choice(energy, seed)
        self._start: Callable[[int], Batch | metropolis.Run]
        self._descent: Descent
        if issubclass(kernel, FlipPlan):
            rows, self._unit = couplings_of(energy), 1.0
            self._start = lambda n: metropolis.Run(rows, np.random.default_rng([seed, n]))
            self._descent = partial(metropolis.descend, rows)
            self._ramp = default_ramp(energy, self._descent)
        else:
            plan, self._unit = kernel(machine), machine.gain_unit
            width = plan.batch_size(1)
            self._start = lambda n: plan.start(range(n * width, (n + 1) * width))
            self._descent, self._ramp = partial(descend, energy), default_ramp(energy)
        # Seconds of the latest sweep, and of descending and checking.
        self._sweep = self._closing = 0.0

    def over(self) -> bool:
        return self._left() <= 0 or self._stopped()

    def attempt(self, number: int) -> Iterator[Find]:
        batch = self._start(number)
        self._anneal(batch, self._sweeps(number))
        annealed = perf_counter()
        state = batch.best_states()[batch.least().argmin()].astype(bool)
        (energy,) = self._descent(state[None])[1]
        yield Find(float(energy), self._constant, state.astype(np.uint8).copy)
        self._closing = max(self._closing, perf_counter() - annealed)

    def _left(self) -> float:
        return self._deadline - self._closing - perf_counter()

    def _sweeps(self, number: int) -> int:
        sweeps = _FIRST_SWEEPS << min(number // self._workers, _MOST_DOUBLINGS)
        if not self._sweep:
            return sweeps
        seconds, left = max(sweeps * self._sweep, 4 * self._closing), self._left()
        # The last attempt is planned too long, so that the clock sets its pace.
        return 2 + int((seconds if 3 * seconds < left else 1.3 * max(left, 0)) / self._sweep)

    def _anneal(self, batch: Batch | metropolis.Run, sweeps: int) -> None:
        """Leave out sweeps, evenly, if the rest would not end in time."""
        # Longer attempts have both more ramps and slower ones.
        beta = self._ramp._replace(length=math.sqrt(self._ramp.length * sweeps)).schedule(sweeps)
        done = 0
        while done < sweeps and not self.over():
            started = perf_counter()
            room = max(self._left() / self._sweep, 1) if self._sweep else math.inf
            count = int(min(batch.stride, 1 + room / 2, sweeps - done))
            stop = min(done + round(count * max((sweeps - done) / room, 1)), sweeps)
            kept = np.linspace(0, stop - done, count + 1)[1:].astype(int) - 1
            batch.advance(self._unit * beta.values(sweeps, done, stop)[kept, None])
            done, self._sweep = stop, (perf_counter() - started) / count


def _choice(energy: Energy, seed: int) -> tuple[type[Plan], Machine]:
    """The flip kernel if `Couplings` can hold this energy, and else the quickest for a block."""
    for runs in 1, LANES:
        settings = Settings(runs=runs, sweeps=1, beta=1, seed=seed)
        machine = build_machine(energy, settings, IDEAL_DEVICE)
        if issubclass(kernel := choose_kernel(machine), FlipPlan):
            break
    return kernel, machine


def load_anneals(energy: Energy) -> None:
    _load(_choice(energy, 0)[0])


@cache
def _load(kernel: type[Plan]) -> None:
    toy = Energy.from_polynomial({(1, 2): 1.0})
    if issubclass(kernel, FlipPlan):
        metropolis.Run(couplings_of(toy), np.random.default_rng(0)).advance(np.zeros((1, 1)))
    else:
        kernel.load()
        default_ramp(toy)
