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

_SHARE = 1 / 12_000
_FEWEST, _MOST = 8000, 500_000
"""The share of all updates that are watched, and the bounds on their number."""
_FEWEST_SWEEPS, _MOST_STORED = 32, 2_000_000
"""A large problem still gets this many sweeps, as long as they hold no more updates than that."""


class BiasMeter:
    """Probes come in two sets. The even one gives the means over whole runs.

    A first hit may come within a thousandth of the sweeps, where the even set has few probes.
    So an early set is added, and both together give the means up to the first hit.
    """

    def __init__(self, machine: Machine) -> None:
        self._machine = machine
        rng = np.random.default_rng([machine.settings.seed, 0x3E7E2])
        shape = machine.sweeps, machine.runs, machine.settings.tempering
        pbits, total = max(len(machine.order), 1), math.prod(shape)
        updates = total * pbits * max(LANES / machine.runs, 1)  # Fewer runs are no quicker.
        count = int(min(max(_SHARE * updates, _FEWEST), _MOST)) // pbits
        count = max(count, min(_FEWEST_SWEEPS, _MOST_STORED // pbits), 2)
        if total <= count:
            places, self._even, self._weights = (
                np.indices(shape).reshape(3, -1),
                total,
                np.ones(total),
            )
        else:
            early = max(count // 4, 1)
            places = np.hstack([_even(machine, count, rng), _early(machine, early, rng)])
            # A probe stands for more sweeps where the two sets together are sparse.
            early_density = early * np.log1p(1 / (places[0] + 1)) / math.log(machine.sweeps + 1)
            self._even, self._weights = count, 1 / (count / machine.sweeps + early_density)
        self._sweeps, self._runs, self._rungs = places
        self._inputs = np.zeros((len(self._runs), len(machine.order)))
        self._bits = np.zeros(self._inputs.shape, np.uint8)

    def probes(self, runs: range, width: int) -> Probes:
        """For a batch of `runs` in blocks of `width`."""
        slots = np.flatnonzero((self._runs >= runs.start) & (self._runs < runs.stop))
        blocks, lanes = np.divmod(self._runs[slots] - runs.start, width)
        steps = self._sweeps[slots] * self._machine.settings.tempering + self._rungs[slots]
        moments = steps * math.ceil(len(runs) / width) + blocks
        ranked = np.argsort(moments)
        due = np.append(moments[ranked], NEVER)
        return Probes(due, lanes[ranked], slots[ranked], self._inputs, self._bits)

    def activity(self, found: Runs) -> Activity:
        machine = self._machine
        mean = self._mean(np.arange(self._even), np.ones(self._even))
        hits = first_hits_of(machine, found)
        ends = np.where(hits > 0, hits, machine.sweeps)
        before = np.flatnonzero(self._sweeps < ends[self._runs])
        search = self._mean(before, self._weights[before]) if len(before) else mean
        return replace(mean, until_hit=search)

    def _mean(self, slots: Words, weights: Floats) -> Activity:
        machine, shares = self._machine, weights / weights.sum()
        if machine.settings.tempering > 1:
            gains = np.sort(machine.replica_gains())[self._rungs[slots]]
        else:
            gains = _gains_at(machine, self._sweeps[slots])
        wanted, bits = gains[:, None] * self._inputs[slots], self._bits[slots]
        drives = np.clip(wanted, *machine.drive_bounds[:, machine.order])
        clipped = _mean_count(shares, drives != wanted)
        return self._activity(drives + machine.centres[machine.order], bits, shares, clipped)

    def _activity(self, volts: Floats, bits: Bits, shares: Floats, clipped: float) -> Activity:
        """Return the activity of a mean sweep in which every junction is pulsed once.

        Args:
            volts: The bias of each p-bit, with a row for each probe.
            bits: What the probes noted of those p-bits, as `Probes` describes it.
            shares: The fraction of all sweeps for which each probe stands.
            clipped: The number of biases in a mean sweep that a limit cut short.
        """
        ones = _mean_count(shares, bits & 1)
        flips = _mean_count(shares, (bits ^ bits >> 1) & 1)
        pulses = np.broadcast_to(shares[:, None], volts.shape)
        activity = pulse_activity(self._machine.card, volts, pulses, ones, clipped, flips)
        return replace(activity, pulses=float(len(self._machine.order)))


class StandingBiasMeter(BiasMeter):
    """The meter of free-running junctions, which are always biased. It does not see their flips."""

    def _activity(self, volts: Floats, bits: Bits, shares: Floats, clipped: float) -> Activity:
        """Return the activity of a mean sweep, through which each junction stands at its bias."""
        machine = self._machine
        counts = np.broadcast_to(shares[:, None], volts.shape)
        return standing_activity(machine.card, volts, counts, bits, clipped, machine.sweep_time)


def _mean_count(shares: Floats, events: NDArray[np.generic]) -> float:
    """Return the mean number of true values in a row of `events`, weighting rows by `shares`."""
    return float(shares @ np.count_nonzero(events, axis=1))


def _gains_at(machine: Machine, sweeps: Words) -> Floats:
    window = 2**16
    gains, starts = np.empty(len(sweeps)), sweeps - sweeps % window
    for start in np.unique(starts).tolist():
        inside = starts == start
        gains[inside] = machine.gains(start, sweeps[inside].max() + 1)[sweeps[inside] - start]
    return gains


def _strata(count: int, rng: np.random.Generator) -> Floats:
    """One random number from each of `count` equal parts of [0, 1), shuffled."""
    return (rng.permutation(count) + rng.random(count)) / count


def _spread(size: int, count: int, rng: np.random.Generator) -> Words:
    return np.minimum((_strata(count, rng) * size).astype(np.int64), size - 1)


def _with_runs(machine: Machine, sweeps: Words, rng: np.random.Generator) -> Words:
    """Rows of sweeps, runs and rungs."""
    sizes = machine.runs, machine.settings.tempering
    return np.array([sweeps, *(_spread(size, len(sweeps), rng) for size in sizes)])


def _even(machine: Machine, count: int, rng: np.random.Generator) -> Words:
    schedule = machine.settings.schedule
    period = min((schedule and schedule.period) or machine.sweeps, machine.sweeps)
    repeats, rest = divmod(machine.sweeps, period)
    # The last repeat may be cut short, so it gets its share of the probes apart.
    last = int(count * rest / machine.sweeps + rng.random())
    whole = period * _spread(repeats, count - last, rng) + _spread(period, count - last, rng)
    return _with_runs(machine, np.append(whole, period * repeats + _spread(rest, last, rng)), rng)


def _early(machine: Machine, count: int, rng: np.random.Generator) -> Words:
    """Probes spread evenly over the logarithm of time."""
    sweeps = np.minimum((machine.sweeps + 1.0) ** _strata(count, rng), machine.sweeps)
    return _with_runs(machine, sweeps.astype(np.int64) - 1, rng)
