"""Offer the event kernel to the annealer, as the `Plan` and `Batch` of `behavioral/plan.py`."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from ...common.errors import KernelLimitError
from ...machine.build import build_machine
from ...machine.costs.activity import Activity
from ...machine.kinds.free_running import SWEEP_DWELLS, FreeRunningMachine
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, first_hits_of, success_threshold
from ...machine.settings import Settings
from ..fields.compile import responses_of
from ..meter import StandingBiasMeter
from ..primitives.lanes import Floats
from ..primitives.pbits import pbits_of
from ..primitives.probes import Probes
from ..primitives.randomness import STATE_WORDS
from . import events
from .compile import attempt_tickets, connections_of, exponential_gaps, push_bounds
from .events import Bits, Network, RunMemory

_MOST_DELAYED = 2**22
"""A run has room for at most this many flips that the network has not yet seen."""
_CALL_ATTEMPTS = 3_000_000
"""A call of the kernel makes about this many attempts, so that Ctrl-C is prompt."""
_SWEEP_OVERHEAD = 32
"""Beside its attempts, a sweep takes about as long as this many more."""
_BATCH_BYTES = 2**23
_MOST_BATCH_RUNS = 256
_BATCHES_PER_WORKER = 4
_LARGEST_SCORE = 2.0**62
_RUN_STREAM = 0xF4EE
"""This sets the runs' random numbers apart from others that come from the same seed."""


class FreePlan:
    """A machine of free-running junctions, prepared for the event kernel.

    Attributes:
        meter: The meter that samples the biases.
        rate: The mean number of attempts in one sweep of one run.
        queue_length: The number of delayed flips that a run has room for.
        connections: The sources, with a run's fields while all bits are 0.
        offset: The score while all bits are 0, from which the kernel counts.
        network: The machine as the kernel reads it.
        flips, settled_flips: Each run's number of flips in all, and up to when it settled.
    """

    def __init__(self, machine: Machine) -> None:
        assert isinstance(machine, FreeRunningMachine)
        self.machine = machine
        self.meter = StandingBiasMeter(machine)
        pbits = pbits_of(machine)
        tickets, kept, self.rate = attempt_tickets(machine)
        delay = machine.loop_delay / machine.sweep_time
        self.queue_length = _queue_length(self.rate, delay)
        self.flips = np.zeros(machine.runs)
        self.settled_flips = np.zeros(machine.runs)

        self.connections = connections_of(machine)
        quantum = self.connections.quantum
        score = machine.score
        self.offset = float(score.evaluate(np.zeros(score.variables, np.uint8)))
        threshold = (success_threshold(score, machine.target_energy) - self.offset) / quantum
        self.network = Network(
            order=machine.order,
            responses=responses_of(pbits, quantum),
            offsets=machine.chip.offsets[machine.order],
            tickets=tickets,
            kept=kept,
            gaps=exponential_gaps(self.rate),
            push_bounds=push_bounds(pbits, kept),
            delay=delay,
            short=self.connections.short,
            long=self.connections.long,
            scores=self.connections.scores,
            threshold=math.floor(np.clip(threshold, -_LARGEST_SCORE, _LARGEST_SCORE)),
        )

    @classmethod
    @cache
    def load(cls) -> None:
        """Compile the kernel or read it from the cache, by making one sweep of a tiny problem."""
        toy = build_machine({(1, 2): 1.0}, Settings(runs=1, sweeps=1, beta=1, mode="free"))
        cls(toy).start(range(1)).advance(np.zeros((1, 1)))

    def batch_size(self, workers: int) -> int:
        """Return a number of runs that fits in a few MB and gives each worker a few batches."""
        bytes_per_run = (
            4 * len(self.connections.missing)
            + 32 * len(self.connections.fields)
            + 12 * self.queue_length
            + 8 * events.STOCK
        )
        even_split = math.ceil(self.machine.runs / (_BATCHES_PER_WORKER * workers))
        return max(min(_BATCH_BYTES // bytes_per_run, even_split, _MOST_BATCH_RUNS), 1)

    def start(self, runs: range) -> "FreeBatch":
        """Return a batch of `runs` at their initial states."""
        return FreeBatch(self, runs)

    def activity(self, found: Runs) -> Activity:
        """Return what the junctions did in a mean sweep, over whole runs and up to the first hits.

        Their biases come from a sample of the sweeps, and their flips are counted exactly.
        """
        sweeps = self.machine.sweeps
        hit = first_hits_of(self.machine, found) > 0
        search_sweeps = np.where(hit, found.settled, sweeps).sum()
        search_flips = np.where(hit, self.settled_flips, self.flips).sum()
        sampled = self.meter.activity(found)
        assert sampled.until_hit is not None
        # Runs that all start at a solution take no time, and make no flip.
        search = replace(sampled.until_hit, flips=float(search_flips / (search_sweeps or 1)))
        return replace(sampled, flips=self.flips.mean() / sweeps, until_hit=search)


class FreeBatch:
    """Runs of free-running junctions that one thread advances, each from its own random numbers.

    Attributes:
        stride: The most sweeps in one call of `advance`.
        finished: Always False, since these junctions never stop.
    """

    finished = False

    def __init__(self, plan: FreePlan, runs: range) -> None:
        machine = plan.machine
        count = len(runs)
        self._plan = plan
        self._runs = runs
        self._done = 0
        self._variables = machine.problem.variables
        sweeps_per_call = int(_CALL_ATTEMPTS / count / (plan.rate + _SWEEP_OVERHEAD))
        self.stride = min(max(sweeps_per_call, 1), machine.sweeps)

        self._memory = _initial_memory(plan, runs)
        self._probes = _sorted_by_run(plan.meter.probes(runs, count))
        first_probes = self._probes.lanes[:-1].searchsorted(np.arange(count))
        self._memory.counters[:, events.PROBE] = first_probes

        record = machine.settings.record
        kept_energies = self.stride if "energies" in record else 1
        kept_variables = self._variables if "states" in record else 0
        self._energies = np.zeros((count, kept_energies), np.int64)
        self._states = np.zeros((count, self.stride, kept_variables), np.uint8)

    def advance(self, gains: Floats) -> None:
        """Make one sweep per row of `gains`, and report the runs' numbers of flips to the plan."""
        plan = self._plan
        events.advance(
            plan.network,
            self._memory,
            self._probes,
            gains.ravel(),
            self._done,
            self._energies,
            self._states,
        )
        self._done += len(gains)
        own_runs = slice(self._runs.start, self._runs.stop)
        plan.flips[own_runs] = self._memory.counters[:, events.SEEN_FLIPS]
        plan.settled_flips[own_runs] = self._memory.counters[:, events.SETTLED_FLIPS]

    def energies(self, sweeps: int) -> Floats:
        """Return the energies of the last call as runs × `sweeps`, or its last if not recorded."""
        quanta = self._energies[:, :sweeps].astype(np.float64)
        return quanta * self._plan.connections.quantum + self._plan.offset

    def states(self, sweeps: int) -> Bits:
        """Return the recorded states of the last call, as runs × `sweeps` × variables."""
        return self._states[:, :sweeps]

    def least(self) -> Floats:
        """Return each run's least energy so far, evaluated afresh from its best state."""
        return self._plan.machine.score.evaluate(self.best_states())

    def settled(self) -> Floats:
        """Return the time in sweeps at which each run reached the target, or else last improved."""
        return self._memory.times[:, events.SETTLED]

    def best_states(self) -> Bits:
        """Return the state at each run's least energy, as runs × variables."""
        return self._memory.best[:, : self._variables]

    def final_states(self) -> Bits:
        """Return each run's present bits, as runs × variables.

        Flips that are still within the loop delay are left out.
        """
        return self._memory.seen[:, : self._variables]


def _queue_length(rate: float, delay: float) -> int:
    """Return a power of two above the number of flips that can be made within one loop delay.

    `rate` is in attempts per sweep, and `delay` in sweeps. Raise a KernelLimitError if a queue of
    that length would be too large.
    """
    # There are no more flips than attempts, whose number has a Poisson distribution. Twelve
    # standard deviations cover its tail at a large mean, and 64 more places at a small one.
    mean = rate * delay
    margin = 64 if delay > 0 else 0
    most_waiting = mean + 12 * math.sqrt(mean) + margin + 2
    if most_waiting > _MOST_DELAYED:
        cause = f"a loop delay of {delay * SWEEP_DWELLS:,.0f} dwell times is past the limit"
        raise KernelLimitError(f"{cause} for so many junctions; clock them, with --mode pulsed")
    return int(2 ** math.ceil(math.log2(most_waiting)))


def _initial_memory(plan: FreePlan, runs: range) -> RunMemory:
    """Return the working arrays of new `runs`, each with its own seed and initial state.

    That state is put in `best`. The inputs are still those of all bits at 0, and the kernel
    corrects them in its first call.
    """
    machine = plan.machine
    count = len(runs)
    nodes = machine.nodes
    rngs = [np.random.default_rng([machine.settings.seed, _RUN_STREAM, run]) for run in runs]
    presets = np.array([machine.presets(run) for run in runs])
    random_bits = [rng.integers(0, 2, nodes) for rng in rngs]
    bits = np.where(presets < 0, random_bits, presets)
    seeds = np.array([rng.integers(-(2**63), 2**63, 1 + STATE_WORDS) for rng in rngs])
    facing = (1 - 2 * bits) * machine.chip.slopes
    literals_at_zero = np.array([0, 1] * nodes + [1], np.uint8)
    return RunMemory(
        key=seeds[:, 0].copy(),
        stream=seeds[:, 1:].copy(),
        stock=np.zeros((count, events.STOCK), np.int64),
        facing=np.ascontiguousarray(facing[:, machine.order]),
        seen=np.zeros((count, nodes), np.uint8),
        best=bits.astype(np.uint8),
        fields=np.tile(plan.connections.fields, (count, 1)),
        literals=np.tile(literals_at_zero, (count, 1)),
        missing=np.tile(plan.connections.missing, (count, 1)),
        journal=np.zeros((count, nodes + 1), np.int32),
        queue=np.zeros((count, plan.queue_length), np.int32),
        due=np.zeros((count, plan.queue_length)),
        counters=np.zeros((count, events.COUNTERS), np.int64),
        times=np.zeros((count, 2)),
    )


def _sorted_by_run(probes: Probes) -> Probes:
    """Sort the sweeps in which inputs are to be recorded by run, and then by time.

    The result ends with a sentinel that matches no run and no sweep.
    """
    ranked = np.argsort(probes.lanes, kind="stable")
    return probes._replace(
        moments=np.append(probes.moments[ranked], -1),
        lanes=np.append(probes.lanes[ranked], -1),
        slots=probes.slots[ranked],
    )
