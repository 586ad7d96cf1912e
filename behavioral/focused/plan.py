"""Offer the focused kernel to the annealer, as the `Plan` and `Batch` of `behavioral/plan.py`."""

import threading
from dataclasses import replace
from functools import cache

import numpy as np

from ...machine.build import build_machine
from ...machine.costs.activity import Activity, pulse_activity
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ..primitives.lanes import LANES, WORDS, Floats, aligned_words, from_bits
from ..primitives.pbits import PBits, pbits_of
from ..sliced.batch import Batch
from ..sliced.compile import compile_network
from .compile import drivers_of, fan_in_of
from .pulses import (
    BINS,
    COUNT_PLANES,
    HIGHEST,
    LOWEST,
    PAIRS,
    TICKS,
    PulseList,
    Tables,
    WriteMeter,
)
from .sweeps import Memory, advance

_MOST_TABLES = 4096
"""With more kinds of p-bit than this, their tables would cost more than they save."""
_SWEEP_PER_SCORE = 8
"""A sweep takes about this many times as long as summing the score alone."""


class SearchPlan:
    """The part of a plan that the focused rule and the CMOS baseline share.

    Attributes:
        network: The sources of the unclamped p-bits.
        compiled: The bit-sliced kernel's code, which here only sums the score.
    """

    def __init__(self, machine: Machine, phase_sizes: list[int]) -> None:
        """Prepare a machine whose p-bits are updated in groups of `phase_sizes` at once."""
        self.machine = machine
        self.network = fan_in_of(machine, phase_sizes)
        self.pbits = pbits_of(machine)
        self._threshold = success_threshold(machine.score, machine.target_energy)
        no_pbits = PBits(machine.order[:0], self.pbits.table)
        self.compiled = compile_network(machine.score, machine.score, no_pbits, self._threshold)

    def batch_size(self, workers: int) -> int:
        """Return the number of runs in a batch, which is always one block."""
        return LANES

    def sweeps_until_hit(self, found: Runs) -> int:
        """Return the total number of sweeps of all runs, counting each up to its first hit."""
        hit = found.min_energies <= self._threshold
        return int(np.where(hit, found.settled, self.machine.sweeps).sum())


class SearchBatch(Batch):
    """One block of runs under a rule that flips bits, and so stops a run at a solution.

    Attributes:
        moving: The mask of the runs that have not stopped.
        flips: Room for the mask of the lanes that flip in each turn of a sweep.
    """

    def __init__(self, plan: SearchPlan, runs: range) -> None:
        machine = plan.machine
        super().__init__(plan.compiled, machine.settings.seed, runs, record=machine.settings.record)
        # The base class chose its stride for the score alone.
        self.stride = max(self.stride // _SWEEP_PER_SCORE, 2)
        self.network = plan.network
        self.moving = from_bits(np.arange(LANES) < len(runs))
        self.flips = aligned_words(len(plan.network.nodes) * WORDS)
        distinct_starts = runs if machine.starts_differ else runs[:1]
        self.preset(0, np.array([machine.presets(run) for run in distinct_starts]))

    def advance(self, gains: Floats, stop_at_target: bool = False) -> int:
        """Make one sweep per row of `gains`, and return their number.

        `stop_at_target` is ignored, since each run stops by itself once it satisfies every clause.
        """
        self.run_kernel(gains.ravel())
        self.done += len(gains)
        self.finished = not self.moving.any()
        return len(gains)

    def run_kernel(self, gains: Floats) -> None:
        """Call the rule's kernel to make one sweep for each of `gains`. Subclasses define this."""
        raise NotImplementedError


class FocusedPlan(SearchPlan):
    """A machine whose junctions follow the focused rule, prepared for its kernel.

    Attributes:
        drivers: The constants that turn make and break into a write.
        tabulated_kinds: The number of kinds of p-bit that get tables, which is all or none.
    """

    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, machine.together)
        self.drivers = drivers_of(machine, self.pbits)
        kinds = len(self.drivers.centres)
        if kinds == 1:
            self.network.kinds[:] = 0
        # The tables are filled anew whenever the gain changes, which pays only for a single kind.
        most_kinds = _MOST_TABLES if machine.settings.schedule.constant else 1
        use_tables = len(self.drivers.pair_inputs) > 0 and kinds <= most_kinds
        self.tabulated_kinds = kinds if use_tables else 0
        self._meter_of_thread: dict[int, WriteMeter] = {}

    @staticmethod
    @cache
    def load() -> None:
        """Compile the kernel or read it from the cache, by making one sweep of a tiny formula."""
        toy = build_machine([[1, 2]], Settings(rule="focused"))
        FocusedPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def start(self, runs: range) -> Batch:
        """Return a batch of `runs` at their initial states, which adds to this thread's meter."""
        empty_meter = WriteMeter(
            bins=np.zeros((2, BINS), np.int64),
            extremes=np.array([np.inf, -np.inf]),
            totals=np.zeros(2, np.int64),
        )
        meter = self._meter_of_thread.setdefault(threading.get_ident(), empty_meter)
        return _FocusedBatch(self, runs, meter)

    def activity(self, found: Runs) -> Activity:
        """Return what the junctions did in a mean sweep before a run's first hit."""
        meters = list(self._meter_of_thread.values())
        sweeps = self.sweeps_until_hit(found)
        pulses, tick_sums = np.sum([meter.bins for meter in meters], axis=0)
        clipped, flips = np.sum([meter.totals for meter in meters], axis=0) / sweeps
        mean_ticks = TICKS * np.arange(BINS) + tick_sums / np.maximum(pulses, 1)
        volts = self.drivers.lowest + self.drivers.tick * mean_ticks
        # Under this rule a junction that gives 1 flips its bit.
        activity = pulse_activity(
            self.machine.card, volts, pulses / sweeps, ones=flips, clipped=clipped, flips=flips
        )
        if not pulses.any():
            return activity
        return replace(
            activity,
            volts_low=float(min(meter.extremes[LOWEST] for meter in meters)),
            volts_high=float(max(meter.extremes[HIGHEST] for meter in meters)),
        )


class _FocusedBatch(SearchBatch):
    """One block of runs of the focused rule, whose writes are added to `meter`."""

    def __init__(self, plan: FocusedPlan, runs: range, meter: WriteMeter) -> None:
        super().__init__(plan, runs)
        self._drivers = plan.drivers
        table_shape = (plan.tabulated_kinds, PAIRS)
        self._memory = Memory(
            moving=self.moving,
            flips=self.flips,
            counts=aligned_words(2 * COUNT_PLANES * WORDS),
            pulls=np.zeros((2, LANES)),
            listed=PulseList(np.zeros(LANES, np.int64), np.zeros(LANES), np.zeros(LANES, np.int64)),
            tables=Tables(np.zeros(table_shape), np.zeros(table_shape, np.int64)),
            meter=meter,
        )

    def run_kernel(self, gains: Floats) -> None:
        """Make one sweep of the focused rule for each of `gains`."""
        advance(
            self.compiled.program,
            self.network,
            self._drivers,
            self.blocks,
            self._work,
            self._memory,
            gains,
            self.done,
        )
