"""The criterion by which the engines are compared, which depends on the update rule.

The paper's rule is judged by the states that it visits, and the focused rule by when it first hits
a solution. An experiment is the runs and sweeps that the circuit makes. A criterion sums up an
experiment as a profile: a row of fractions, which begins with one for each of its `levels`.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...behavioral.annealer import anneal
from ...common.errors import InputError, warn_no_effect
from ...devices.card import Device
from ...machine.build import build_machine
from ...machine.exact.distributions import (
    MAX_MATRIX,
    can_enumerate,
    first_hit_distribution,
    stationary_distribution,
)
from ...machine.kinds.machine import Machine
from ...machine.results.result import Result
from ...machine.settings import RECORDS, EngineDefaults, Settings, rule_of
from ...problems.mapping import own_energy
from ...problems.problem import Problem

Array = NDArray[np.float64]

_PARTS = 10
"""A run is cut into so many parts. The first is dropped, since it still shows the random start."""
_MOST_LEVELS = 32
"""A profile tells apart at most so many costs H, or so many numbers of sweeps."""
_ROUND_OFF = 1e-9
"""Costs that differ by this fraction of the largest are one, since engines round differently."""
_MOST_CORRELATION = 0.05
"""Runs have mixed if their parts correlate less. A thousand memoryless runs show a quarter."""
_LEAST_VARIANCE = 1e-4
"""This is added to each variance, so that two visits to a rare state are no correlation."""
_FEWEST_SWEEPS = 5
"""No run is shortened below this, since starting a transient costs more than so many sweeps."""
_SOLVED_BY_DEFAULT = 0.9
"""By default, runs of the focused rule are long enough for this fraction to be solved."""


class ExactLaw(NamedTuple):
    """The exact profile, and the exact mean pulses of a run if the criterion compares those."""

    profile: Array
    pulses: float | None = None


@dataclass(frozen=True, eq=False)
class Criterion(ABC):
    """A way to sum up an experiment, and to measure the gap between two experiments.

    Attributes:
        defaults: The runs, sweeps and order of the experiment, unless the user gives them.
        subject: The name of what is compared, for a title.
        sample_option: The command's option that gives more samples.
        compares_pulses: Whether the write pulses of a run are compared too.
        levels: The costs H, or the numbers of sweeps, that a profile begins with.
    """

    defaults: ClassVar[EngineDefaults]
    subject: ClassVar[str]
    sample_option: ClassVar[str]
    compares_pulses: ClassVar[bool]

    levels: Array

    @classmethod
    @abstractmethod
    def machine(cls, problem: Problem, settings: Settings, device: Device) -> Machine:
        """Build the machine on which ngspice and the annealer are compared.

        Whatever `settings` leave open, such as the runs and sweeps, gets this criterion's default.
        """

    @classmethod
    @abstractmethod
    def for_results(cls, annealed: Result, circuit: Result) -> Self:
        """Return a criterion whose bins, of cost H or of sweeps, cover the runs of both results."""

    @classmethod
    @abstractmethod
    def count_samples(cls, result: Result) -> int:
        """Return the number of sweeps or runs of `result` that enter its profile."""

    @classmethod
    @abstractmethod
    def describe_size(cls, result: Result, samples: int) -> str:
        """Return a phrase that says how large the circuit's experiment was."""

    @classmethod
    def why_uninformative(cls, fractions: Array, tolerance: float) -> str:
        """Return why these results could not reveal a difference between the engines, or else "".

        `fractions` are the values that are compared, and `tolerance` is the gap to be detected.
        """
        return ""

    @abstractmethod
    def profiles(self, result: Result, runs: int) -> Array:
        """Return a row of statistics for each successive group of `runs` runs in `result`.

        The row, called a profile, holds the fractions by which ngspice and the annealer are
        compared.
        """

    @abstractmethod
    def exact_law(self, machine: Machine, mixed: bool) -> ExactLaw:
        """Return the exact values of the fractions that are compared, found by enumerating states.

        `mixed` says whether the machine's runs forget their start. An InputError says why, if the
        values would be too costly to compute.
        """

    @abstractmethod
    def gaps(self, differences: Array) -> Array:
        """Return the distances between two sets of runs, from the `differences` of their fractions.

        Each row of `differences` is one such comparison. The result has a column for each of them,
        and a row for each kind of distance.
        """

    @abstractmethod
    def have_mixed(self, results: Iterable[Result]) -> bool:
        """Return whether the runs forget their initial state soon enough for this comparison."""


class SteadyState(Criterion):
    """The criterion for the paper's rule, which samples states at a constant β.

    A profile holds the fraction of sweeps at each cost H, and then each bit's fraction of ones.
    """

    defaults = EngineDefaults(runs=2, sweeps=1000, order="coloured")
    subject = "energies"
    sample_option = "--sweeps"
    compares_pulses = False

    @classmethod
    def machine(cls, problem: Problem, settings: Settings, device: Device) -> Machine:
        """Return a machine that records each sweep. Its default β is 1 over the median weight."""
        if settings.target is not None:
            warn_no_effect("target", "the gibbs rule is judged by the states that it visits")
        if settings.schedule is None:
            weights = np.abs(own_energy(problem).weights)
            settings = replace(settings, beta=1 / np.median(weights) if len(weights) else 1.0)
        elif not settings.schedule.constant:
            raise InputError(
                "crosscheck compares steady states, so it needs a constant beta or gain"
            )
        return build_machine(problem, replace(settings, record=RECORDS), device, cls.defaults)

    @classmethod
    def for_results(cls, annealed: Result, circuit: Result) -> Self:
        """Return a criterion whose histogram has a bin for each cost H seen in either result.

        If there are too many costs, the bins are evenly spaced over their range instead.
        """
        by_engine = [np.unique(_after_burn_in(each.energies)) for each in (annealed, circuit)]
        seen = np.unique(np.concatenate(by_engine))
        distinct = np.diff(seen, prepend=-np.inf) > _ROUND_OFF * np.abs(seen).max()
        seen = seen[distinct]
        if len(seen) <= _MOST_LEVELS:
            return cls(seen)
        return cls(np.linspace(seen[0], seen[-1], _MOST_LEVELS))

    @classmethod
    def count_samples(cls, result: Result) -> int:
        """Return the number of sweeps in all runs, less the first tenth of each run."""
        return _after_burn_in(result.energies).size

    @classmethod
    def describe_size(cls, result: Result, samples: int) -> str:
        """Return a phrase with the number of sweeps that were counted."""
        return f"{samples:,} samples"

    def profiles(self, result: Result, runs: int) -> Array:
        """Return a row of statistics for each successive group of `runs` runs in `result`.

        A row holds the fraction of sweeps in each bin of the cost H, and then each bit's mean. The
        first tenth of each run is left out.
        """
        by_run = self._run_profiles(_after_burn_in(result.energies), _after_burn_in(result.states))
        return by_run.reshape(-1, runs, by_run.shape[1]).mean(axis=1)

    def exact_law(self, machine: Machine, mixed: bool) -> ExactLaw:
        """Return the exact steady-state probability of each bin of the cost H, and each bit's mean.

        An InputError is raised if there are too many p-bits. Fewer are allowed unless the runs have
        `mixed`, which means that they forget their start.
        """
        pbits = len(machine.order)
        if not can_enumerate(machine):
            raise InputError(f"{pbits:,} unclamped p-bits are too many to enumerate")
        if not mixed and pbits > MAX_MATRIX:
            raise InputError("runs that have not mixed need not follow it, and it is slow to find")
        exact = stationary_distribution(machine)
        nearest = self._nearest_level(exact.energies)
        at_each_level = np.bincount(nearest, exact.probabilities, len(self.levels))
        ones = exact.probabilities @ exact.states
        return ExactLaw(np.concatenate([at_each_level, ones]))

    def gaps(self, differences: Array) -> Array:
        """Return two distances for each row of `differences` between two sets of runs, as 2 × rows.

        A row holds the differences in the histogram of the cost H, and then in each bit's mean. The
        distances are the histogram's total variation distance, and the largest difference of any
        bit.
        """
        costs, bits = np.split(np.abs(differences), [len(self.levels)], axis=1)
        return np.array([costs.sum(axis=1) / 2, bits.max(axis=1, initial=0)])

    def have_mixed(self, results: Iterable[Result]) -> bool:
        """Return whether runs forget their start within their first tenth, which is the burn-in.

        If they do, two tenths of a run with a whole tenth between them are no more alike than
        tenths of different runs. So this tests that the fraction of sweeps at each cost H, and each
        bit's mean, have almost no autocovariance at a lag of two tenths.
        """
        batches = []
        for result in results:
            if result.sweeps < _PARTS:
                return False
            batches.append(self._part_profiles(result)[1:])
        parts = np.concatenate(batches, axis=1)  # parts × runs × fractions
        parts -= parts.mean(axis=(0, 1))
        autocovariance = (parts[2:] * parts[:-2]).mean(axis=(0, 1))
        variance = parts.var(axis=(0, 1)) + _LEAST_VARIANCE
        return bool(np.all(autocovariance < _MOST_CORRELATION * variance))

    def _part_profiles(self, result: Result) -> list[Array]:
        """Return, for each tenth of the sweeps, an array with a row of statistics for each run.

        A row holds the fraction of sweeps in each bin of the cost H, and then each bit's mean.
        """
        assert result.energies is not None
        assert result.states is not None
        energies = np.array_split(result.energies, _PARTS, axis=1)
        states = np.array_split(result.states, _PARTS, axis=1)
        return [self._run_profiles(*part) for part in zip(energies, states, strict=True)]

    def _run_profiles(self, energies: Array, states: NDArray[np.uint8]) -> Array:
        """Return a row for each run: its fraction of sweeps in each bin of H, then each bit's mean.

        `energies` and `states` hold the cost H and the bits of each run after each sweep.
        """
        runs, sweeps = energies.shape
        levels = len(self.levels)
        # Each run has bins of its own, so that one call counts the visits of all runs.
        bins = self._nearest_level(energies) + levels * np.arange(runs)[:, None]
        visits = np.bincount(bins.ravel(), minlength=runs * levels).reshape(runs, levels)
        return np.hstack([visits, states.sum(axis=1)]) / sweeps

    def _nearest_level(self, energies: Array) -> NDArray[np.intp]:
        """Return the histogram bin of each cost H, as the index of the nearest bin centre."""
        midpoints = (self.levels[1:] + self.levels[:-1]) / 2
        return np.searchsorted(midpoints, energies)


class FirstHits(Criterion):
    """The criterion for the focused rule, which stops at a solution.

    A profile holds the fraction of runs that were solved within each number of sweeps in `levels`.
    """

    defaults = EngineDefaults(runs=200, sweeps=100, order="coloured")
    subject = "first hits"
    sample_option = "--runs"
    compares_pulses = True

    @classmethod
    def machine(cls, problem: Problem, settings: Settings, device: Device) -> Machine:
        """Build the machine on which ngspice and the annealer are compared by time to solution.

        Sweeps are slow in ngspice. So unless `settings` give their number, a trial in the annealer
        cuts the runs to the length within which nine in ten are solved.
        """
        machine = build_machine(problem, settings, device, cls.defaults)
        if settings.sweeps:
            return machine
        hits = anneal(machine.problem, machine.settings, device=machine.card, threads=1).first_hits
        sweeps_used = np.where(hits > 0, hits, machine.sweeps)
        sweeps = max(math.ceil(np.quantile(sweeps_used, _SOLVED_BY_DEFAULT)), _FEWEST_SWEEPS)
        return replace(machine, settings=replace(machine.settings, sweeps=sweeps))

    @classmethod
    def for_results(cls, annealed: Result, circuit: Result) -> Self:
        """Return a criterion that counts solved runs at sweeps spaced geometrically over a run."""
        sweeps = annealed.sweeps
        # Four candidates for each sweep leave no whole number out of a short run after rounding.
        candidates = np.geomspace(1, sweeps, min(4 * sweeps, _MOST_LEVELS))
        return cls(np.unique(candidates.round()))

    @classmethod
    def count_samples(cls, result: Result) -> int:
        """Return the number of runs, since each gives one first hit."""
        return result.runs

    @classmethod
    def describe_size(cls, result: Result, samples: int) -> str:
        """Return a phrase with the number of runs and their length."""
        return f"focused rule, {result.runs:,} runs of {result.sweeps:,} sweeps"

    @classmethod
    def why_uninformative(cls, fractions: Array, tolerance: float) -> str:
        """Return a sentence if too few runs were solved to compare the engines, or else "".

        `fractions` are those of the runs solved within more and more sweeps. The last must reach
        `tolerance`, which is the gap that the comparison should detect, or a half if that is less.
        """
        solved = fractions[-1]
        if solved < min(tolerance, 0.5):
            return f"only {solved:.0%} of runs hit a solution; raise --sweeps"
        return ""

    def profiles(self, result: Result, runs: int) -> Array:
        """Return a row for each successive group of `runs` runs: the fractions that were solved.

        There is one fraction for each number of sweeps in `levels`.
        """
        hits = result.first_hits.reshape(-1, runs, 1)
        return np.mean((hits > 0) & (hits <= self.levels), axis=1)

    def exact_law(self, machine: Machine, mixed: bool) -> ExactLaw:
        """Return the exact fractions of runs solved by each counted sweep, and a run's mean pulses.

        An InputError is raised if there are too many states to enumerate. `mixed` is not used.
        """
        if not can_enumerate(machine):
            raise InputError(
                f"{len(machine.order):,} unclamped p-bits over {machine.sweeps:,} sweeps "
                "are too many to enumerate"
            )
        probabilities, pulses = first_hit_distribution(machine)
        solved_by_sweep = np.cumsum(probabilities[1:])  # The first entry is that of no hit.
        return ExactLaw(solved_by_sweep[self.levels.astype(int) - 1], pulses)

    def gaps(self, differences: Array) -> Array:
        """Return the Kolmogorov-Smirnov distance for each row of `differences`, as 1 × rows.

        A row holds the differences between two sets of runs in the fraction solved by each sweep.
        """
        return np.abs(differences).max(axis=1)[None]

    def have_mixed(self, results: Iterable[Result]) -> bool:
        """Return True, since the time to a first solution needs no steady state."""
        return True


def criterion_for(settings: Settings) -> type[Criterion]:
    """Return the class by which ngspice and the annealer are compared under these settings.

    It is `FirstHits` for a rule that stops at a solution, and otherwise `SteadyState`.
    """
    return FirstHits if rule_of(settings).flips else SteadyState


def _after_burn_in(record: NDArray[Any] | None) -> NDArray[Any]:
    """Return a record of runs × sweeps without the first tenth of each run."""
    assert record is not None
    return record[:, record.shape[1] // _PARTS :]
