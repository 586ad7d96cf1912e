"""Measure what the junctions did, from the biases applied in a sample of the sweeps.

The sample is a Latin hypercube: it covers the runs, the schedule's repeats and the places within
one repeat evenly, each in its own random order. So it cannot fall in step with the schedule.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..machine.costs.activity import Activity, pulse_activity, standing_activity
from ..machine.kinds.machine import Machine
from ..machine.results.outcome import Runs, first_hits_of
from .primitives.lanes import LANES, Floats, Words
from .primitives.probes import NEVER, Probes

Bits = NDArray[np.uint8]

_WATCHED_FRACTION = 1 / 12_000
"""This fraction of all updates is watched, within the two bounds below."""
_FEWEST_UPDATES = 8000
_MOST_UPDATES = 500_000
_FEWEST_PROBES = 32
"""A large problem still has so many sweeps watched, if they hold at most `_MOST_STORED` updates."""
_MOST_STORED = 2_000_000
_EARLY_PROBES_PER_RUN = 8
"""With costs, each run has so many early sweeps watched, up to the fraction of all below."""
_MOST_EARLY_FRACTION = 1 / 1500
_WINDOW = 2**16
"""The schedule is worked out for at most so many sweeps at a time."""


class BiasMeter:
    """A sample of the sweeps in which a kernel notes every p-bit's input, and what they show.

    A probe watches one sweep of one run. An even set of probes gives the means over whole runs.
    A first hit may come within a thousandth of the sweeps, where the even set has few probes.
    So an early set is added, and both together give the means up to the first hit.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        rng = np.random.default_rng([machine.settings.seed, 0x3E7E2])
        shape = machine.sweeps, machine.runs, machine.settings.tempering
        total = math.prod(shape)
        count = _probe_count(machine, total)
        if total <= count:
            places = np.indices(shape).reshape(3, -1)
            self._even_count = total
            self._weights = np.ones(total)
        else:
            early = _early_probe_count(machine, count)
            places = np.hstack(
                [_even_probes(machine, count, rng), _early_probes(machine, early, rng)]
            )
            # A probe stands for more sweeps where the two sets together are sparse.
            early_density = early * np.log1p(1 / (places[0] + 1)) / math.log(machine.sweeps + 1)
            self._even_count = count
            self._weights = 1 / (count / machine.sweeps + early_density)
        self._sweeps, self._runs, self._replicas = places
        self._inputs = np.zeros((len(self._runs), len(machine.order)))
        self._bits = np.zeros(self._inputs.shape, np.uint8)

    def probes(self, runs: range, width: int) -> Probes:
        """Return the list of sweeps in which a kernel must record the p-bits' inputs, for `runs`.

        Each entry, or probe, is one sweep of one run. The kernel takes `width` runs at a time.
        """
        slots = np.flatnonzero((self._runs >= runs.start) & (self._runs < runs.stop))
        blocks, lanes = np.divmod(self._runs[slots] - runs.start, width)
        steps = self._sweeps[slots] * self._machine.settings.tempering + self._replicas[slots]
        moments = steps * math.ceil(len(runs) / width) + blocks
        ranked = np.argsort(moments)
        due = np.append(moments[ranked], NEVER)
        return Probes(due, lanes[ranked], slots[ranked], self._inputs, self._bits)

    def activity(self, found: Runs) -> Activity:
        """Return what the junctions did in a mean sweep, estimated from the recorded sweeps.

        The result's `until_hit` counts each run in `found` only up to its first hit of the target.
        """
        machine = self._machine
        mean = self._mean(np.arange(self._even_count), np.ones(self._even_count))
        hits = first_hits_of(machine, found)
        ends = np.where(hits > 0, hits, machine.sweeps)
        before = np.flatnonzero(self._sweeps < ends[self._runs])
        search = self._mean(before, self._weights[before]) if len(before) else mean
        return replace(mean, until_hit=search)

    def _mean(self, slots: Words, weights: Floats) -> Activity:
        """Return what the junctions did in a mean sweep, from the recorded sweeps numbered `slots`.

        Each counts in proportion to its entry in `weights`.
        """
        machine = self._machine
        fractions = weights / weights.sum()
        if machine.settings.tempering > 1:
            gains = np.sort(machine.replica_gains())[self._replicas[slots]]
        else:
            gains = _gains_at(machine, self._sweeps[slots])
        wanted = gains[:, None] * self._inputs[slots]
        drives = np.clip(wanted, *machine.drive_bounds[:, machine.order])
        clipped = _mean_count(fractions, drives != wanted)
        volts = drives + machine.centres[machine.order]
        return self._activity(volts, self._bits[slots], fractions, clipped)

    def _activity(self, volts: Floats, bits: Bits, fractions: Floats, clipped: float) -> Activity:
        """Return what the junctions did in a mean sweep in which each is pulsed once.

        Args:
            volts: The bias of each p-bit, with a row for each sampled sweep.
            bits: Twice each p-bit's old value plus its new one, in those sweeps.
            fractions: The fraction of all sweeps for which each row stands.
            clipped: The number of biases in a mean sweep that a limit cut short.
        """
        ones = _mean_count(fractions, bits & 1)
        old_bits = bits >> 1
        flips = _mean_count(fractions, (bits ^ old_bits) & 1)
        pulses = np.broadcast_to(fractions[:, None], volts.shape)
        activity = pulse_activity(self._machine.card, volts, pulses, ones, clipped, flips)
        return replace(activity, pulses=float(len(self._machine.order)))


class StandingBiasMeter(BiasMeter):
    """The meter of free-running junctions, which are always biased. It does not see their flips."""

    def _activity(self, volts: Floats, bits: Bits, fractions: Floats, clipped: float) -> Activity:
        """Return what free-running junctions, which are always biased, did in a mean sweep.

        `volts` and `bits` have each junction's bias and state, with a row for each sampled sweep,
        whose weight is in `fractions`. `clipped` is the mean number of biases that a limit cut
        short.
        """
        machine = self._machine
        counts = np.broadcast_to(fractions[:, None], volts.shape)
        return standing_activity(machine.card, volts, counts, bits, clipped, machine.sweep_time)


def _probe_count(machine: Machine, sweeps: int) -> int:
    """Return in how many sweeps the p-bits' inputs are recorded, to estimate the mean biases.

    `sweeps` is the total over all runs and replicas. The extra early samples are not counted.
    """
    pbits = max(len(machine.order), 1)
    updates = sweeps * pbits * max(LANES / machine.runs, 1)  # Fewer runs are no quicker.
    watched = int(min(max(_WATCHED_FRACTION * updates, _FEWEST_UPDATES), _MOST_UPDATES))
    return max(watched // pbits, min(_FEWEST_PROBES, _MOST_STORED // pbits), 2)


def _early_probe_count(machine: Machine, even_count: int) -> int:
    """Return how many more sweeps to watch near the start of the runs, where first hits may come.

    The junctions' energy varies little between sweeps, so a few are enough. But gates and wires
    are priced by the flips, which fall steeply at the start. If the card prices them, each run
    gets several watched sweeps, as far as that adds little to the time of the simulation.
    """
    count = max(even_count // 4, 1)
    if machine.floorplan is None:
        return count
    # Watching a sweep takes about a hundred times as long as making it.
    sweeps = machine.sweeps * max(machine.runs, LANES) * machine.settings.tempering
    affordable = min(
        int(_MOST_EARLY_FRACTION * sweeps), _MOST_UPDATES // max(len(machine.order), 1)
    )
    return max(count, min(_EARLY_PROBES_PER_RUN * machine.runs, affordable))


def _mean_count(fractions: Floats, events: NDArray[np.generic]) -> float:
    """Return the mean number of true values in a row of `events`, weighted by `fractions`."""
    return float(fractions @ np.count_nonzero(events, axis=1))


def _gains_at(machine: Machine, sweeps: Words) -> Floats:
    """Return G0 in volts at each of these sweeps, without working out the whole schedule."""
    gains = np.empty(len(sweeps))
    starts = sweeps - sweeps % _WINDOW
    for start in np.unique(starts).tolist():
        inside = starts == start
        gains[inside] = machine.gains(start, sweeps[inside].max() + 1)[sweeps[inside] - start]
    return gains


def _strata(count: int, rng: np.random.Generator) -> Floats:
    """Return one random number from each of `count` equal parts of [0, 1), shuffled."""
    return (rng.permutation(count) + rng.random(count)) / count


def _stratified_indices(size: int, count: int, rng: np.random.Generator) -> Words:
    """Return `count` random whole numbers that cover 0 to `size` − 1 evenly, shuffled."""
    return np.minimum((_strata(count, rng) * size).astype(np.int64), size - 1)


def _with_runs(machine: Machine, sweeps: Words, rng: np.random.Generator) -> Words:
    """Return `sweeps` with two more rows: a run and a replica for each, drawn evenly."""
    sizes = machine.runs, machine.settings.tempering
    return np.array([sweeps, *(_stratified_indices(size, len(sweeps), rng) for size in sizes)])


def _even_probes(machine: Machine, count: int, rng: np.random.Generator) -> Words:
    """Choose `count` sweeps in which to record the p-bits' inputs, evenly over the schedule.

    The result has a column for each, whose three rows are the sweep, the run and the replica.
    """
    period = min(machine.settings.schedule.period or machine.sweeps, machine.sweeps)
    repeats, rest = divmod(machine.sweeps, period)
    # The last repeat may be cut short, so it gets its part of the probes apart.
    last_count = int(count * rest / machine.sweeps + rng.random())
    whole_count = count - last_count
    repeat_starts = period * _stratified_indices(repeats, whole_count, rng)
    in_whole_repeats = repeat_starts + _stratified_indices(period, whole_count, rng)
    in_last_repeat = period * repeats + _stratified_indices(rest, last_count, rng)
    return _with_runs(machine, np.append(in_whole_repeats, in_last_repeat), rng)


def _early_probes(machine: Machine, count: int, rng: np.random.Generator) -> Words:
    """Choose `count` sweeps in which to record the p-bits' inputs, spread evenly in log(time).

    The result has a column for each, whose three rows are the sweep, the run and the replica.
    """
    sweeps = np.minimum((machine.sweeps + 1.0) ** _strata(count, rng), machine.sweeps)
    return _with_runs(machine, sweeps.astype(np.int64) - 1, rng)
