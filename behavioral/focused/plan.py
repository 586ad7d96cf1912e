"""A machine as the focused kernel runs it."""

import threading
from dataclasses import replace
from functools import cache

import numpy as np

from ...machine.build import build_machine
from ...machine.costs.activity import Activity, pulse_activity
from ...machine.kinds.machine import Machine
from ...machine.results.outcome import Runs, success_threshold
from ...machine.settings import Settings
from ...problems.energy import starts_of
from ..primitives.lanes import LANES, WORDS, Floats, aligned_words, from_bits
from ..primitives.pbits import PBits, pbits_of
from ..primitives.probability import Responses
from ..sliced.batch import Batch
from ..sliced.compile import compile_network
from ..sliced.sweeps import ROW_WORDS
from .pulses import BINS, COUNT_PLANES, PAIRS, TICKS, Drivers, Listed, Tables, Writes
from .sweeps import FanIn, Memory, advance

_MOST_TABLES = 4096
"""With more kinds of p-bit than this, their tables would cost more than they save."""


class SearchPlan:
    """What the rules that flip bits share. `stretches` are the sizes of those that act at once."""

    def __init__(self, machine: Machine, stretches: list[int]) -> None:
        self.machine, self.network = machine, _network(machine, stretches)
        # The other kernel's code keeps the score, and here has no p-bit to update.
        self.pbits = pbits_of(machine)
        self._threshold = success_threshold(machine.score, machine.target_energy)
        none = PBits(machine.order[:0], self.pbits.table)
        self.compiled = compile_network(machine.score, machine.score, none, self._threshold)

    def batch_size(self, workers: int) -> int:
        return LANES

    def searched(self, found: Runs) -> int:
        """The sweeps of all runs, each up to its first hit."""
        hit = found.min_energies <= self._threshold
        return int(np.where(hit, found.settled, self.machine.sweeps).sum())


class SearchBatch(Batch):
    def __init__(self, plan: SearchPlan, runs: range) -> None:
        machine = plan.machine
        super().__init__(plan.compiled, machine.settings.seed, runs, record=machine.settings.record)
        # That stride counts the score alone, which is the smaller part of a sweep.
        self.stride, self.network = max(self.stride // 8, 2), plan.network
        self.moving = from_bits(np.arange(LANES) < len(runs))
        self.flips = aligned_words(len(plan.network.nodes) * WORDS)
        lanes = runs if machine.starts_differ else runs[:1]
        self.preset(0, np.array([machine.presets(run) for run in lanes]))

    def advance(self, gains: Floats, stop_at_target: bool = False) -> int:
        self.sweep(gains.ravel())
        self.done, self.finished = self.done + len(gains), not self.moving.any()
        return len(gains)

    def sweep(self, gains: Floats) -> None:
        raise NotImplementedError


class FocusedPlan(SearchPlan):
    def __init__(self, machine: Machine) -> None:
        super().__init__(machine, machine.together)
        self.drivers = _drivers(machine, self.pbits)
        kinds, schedule = len(self.drivers.centres), machine.settings.schedule
        if kinds == 1:
            self.network.kinds[:] = 0
        # The tables are filled anew whenever the gain changes.
        most = _MOST_TABLES if schedule and schedule.constant else 1
        self.tables = kinds if len(self.drivers.pair_totals) and kinds <= most else 0
        self._meters: dict[int, Writes] = {}

    @staticmethod
    @cache
    def load() -> None:
        toy = build_machine([[1, 2]], Settings(rule="focused"))
        FocusedPlan(toy).start(range(1)).advance(np.zeros((1, 1)))

    def start(self, runs: range) -> Batch:
        extremes = np.array([np.inf, -np.inf])
        fresh = Writes(np.zeros((2, BINS), np.int64), extremes, np.zeros(2, np.int64))
        return _FocusedBatch(self, runs, self._meters.setdefault(threading.get_ident(), fresh))

    def activity(self, found: Runs) -> Activity:
        machine, sweeps = self.machine, self.searched(found)
        bins, extremes, totals = map(np.array, zip(*self._meters.values(), strict=True))
        (pulses, ticks), (clipped, flips) = bins.sum(axis=0), totals.sum(axis=0) / sweeps
        ticks = TICKS * np.arange(BINS) + ticks / np.maximum(pulses, 1)
        volts = self.drivers.lowest + self.drivers.tick * ticks
        activity = pulse_activity(machine.card, volts, pulses / sweeps, flips, clipped, flips)
        if not pulses.any():
            return activity
        low, high = float(extremes[:, 0].min()), float(extremes[:, 1].max())
        return replace(activity, volts_low=low, volts_high=high)


class _FocusedBatch(SearchBatch):
    def __init__(self, plan: FocusedPlan, runs: range, meter: Writes) -> None:
        super().__init__(plan, runs)
        self._drivers = plan.drivers
        self._memory = Memory(
            moving=self.moving,
            flips=self.flips,
            counts=aligned_words(2 * COUNT_PLANES * WORDS),
            pulls=np.zeros((2, LANES)),
            listed=Listed(np.zeros(LANES, np.int64), np.zeros(LANES), np.zeros(LANES, np.int64)),
            tables=Tables(np.zeros((plan.tables, PAIRS)), np.zeros((plan.tables, PAIRS), np.int64)),
            meter=meter,
        )

    def sweep(self, gains: Floats) -> None:
        fixed = self.compiled.program, self.network, self._drivers
        advance(*fixed, self.blocks, self._work, self._memory, gains, self.done)


def _network(machine: Machine, stretches: list[int]) -> FanIn:
    sources, order = machine.sources, machine.order
    turns = np.full(machine.nodes, len(order))
    turns[order] = np.arange(len(order))
    sides = 2 * turns[sources.targets] + (sources.nominal < 0)
    bounds = starts_of(np.bincount(sides, minlength=2 * len(order)))[: 2 * len(order) + 1]
    ranked = np.argsort(sides, kind="stable")[: bounds[-1]]
    lengths = sources.orders[ranked]
    starts = starts_of(lengths)
    places = np.arange(starts[-1]) + np.repeat(sources.starts[ranked] - starts[:-1], lengths)
    literals = sources.factors[places]
    return FanIn(
        nodes=order,
        kinds=np.arange(len(order)),
        bounds=bounds,
        starts=starts,
        factors=((np.abs(literals) - 1) * ROW_WORDS + (literals < 0) * WORDS).astype(np.uint32),
        arity=int(lengths[0]) if len(np.unique(lengths)) == 1 else -1,
        weights=(sources.weights * np.sign(sources.nominal))[ranked],
        stretches=starts_of(np.array(stretches, np.int64)),
    )


def _drivers(machine: Machine, pbits: PBits) -> Drivers:
    inputs, sources, table = machine.inputs, machine.sources, pbits.table
    rows = np.empty((len(pbits.order), 6 + table.cubics.shape[1]))
    rows[:, 0], rows[:, 1], rows[:, 2] = inputs.rest, pbits.offsets, pbits.slopes
    rows[:, 3], rows[:, 4] = pbits.least, pbits.most
    rows[:, 5], rows[:, 6:] = machine.centres[pbits.order], pbits.blends
    rows = rows[:1] if np.all(rows == rows[:1]) else rows
    kinds, centres, blends = map(np.ascontiguousarray, (rows[:, :5], rows[:, 5], rows[:, 6:]))
    responses = Responses(kinds, blends, 1.0, table.low, 1 / table.step, table.cubics)
    sizes = sources.weights * np.sign(sources.nominal)
    breaks, makes = np.divmod(np.arange(PAIRS), 2**COUNT_PLANES)
    alike = len(sizes) and np.all(sizes == sizes[0])
    totals = inputs.varying(sizes[0] * makes, sizes[0] * breaks) if alike else np.empty(0)
    tabled = np.empty((0, 0)) if inputs.table is None else inputs.table
    law = inputs.per_make, inputs.per_break, tabled, inputs.unit
    return Drivers(responses, centres, *law, totals, *_meter_scale(machine))


def _meter_scale(machine: Machine) -> tuple[float, float]:
    """The least volts that a write can have, and the volts of a tick."""
    sources = machine.sources
    load = np.bincount(sources.targets, np.abs(sources.weights), machine.nodes)
    schedule = machine.settings.schedule
    gain = max(map(abs, schedule.points)) * machine.gain_unit
    reach = gain * machine.inputs.reach(load)
    volts = machine.centres + np.clip([-reach, reach], *machine.drive_bounds)
    if not volts.size:
        return 0.0, 1.0
    return float(volts.min()), max(float(np.ptp(volts)), 1e-9) / (BINS * TICKS - 1)
