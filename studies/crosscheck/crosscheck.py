"""Hold ngspice, the annealer and exact enumeration against each other.

They are compared by their distributions of energy and, since one faulty gate hardly moves those,
by each bit's share of ones. Successive sweeps are correlated, so no table gives the differences
that chance alone would leave. The annealer supplies them instead: it repeats the circuit's
experiment many times, with the same runs, sweeps and order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...behavioral.annealer import anneal
from ...common.errors import InputError
from ...common.progress import Progress
from ...devices.card import Device
from ...machine.exact import Distribution, can_enumerate, stationary_distribution
from ...machine.machine import Machine, build_machine
from ...machine.result import Result
from ...machine.settings import RECORDS, Settings
from ...netlists.circuit import Circuit
from ...netlists.engine import spice
from ...problems.mapping import own_energy
from ...problems.problem import ProblemLike, as_problem
from .result import Comparison, Crosscheck

Array = NDArray[np.float64]

REPEATS = 999
"""Repeats of the experiment by the annealer, so that the smallest p-value is 0.001."""

_DEFAULTS = Settings(runs=2, sweeps=1000, order="coloured")
_BURN_IN = 0.1
_MOST_LEVELS = 32
_BATCH = 64_000_000
"""The most bytes that the annealer records at once."""
_NEGLIGIBLE = 1e-5
"""A difference that no run of ordinary length could show, such as a state never visited."""


def crosscheck(
    problem: ProblemLike,
    settings: Settings | None = None,
    *,
    device: Device = None,
    circuit: Circuit | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Crosscheck:
    """Compare the states that both engines visit at a constant β, on the same chip.

    The defaults are 2 runs of 1,000 sweeps at β = 1 over the median weight. The first tenth of
    each run is dropped. A small problem is also enumerated.
    """
    machine = _machine(problem, settings or Settings(), device)
    exact = stationary_distribution(machine) if can_enumerate(machine) else None
    result = spice(
        machine.problem,
        machine.settings,
        device=machine.card,
        circuit=circuit,
        threads=threads,
        progress=progress,
    )
    levels, repeats = _repeat(machine, result, threads)
    profiles = {"spice": _profiles(result, levels, 1)[0], "anneal": repeats.mean(axis=0)}
    if exact is not None:
        profiles["exact"] = _exact_profile(exact, levels)
    deviations, count = repeats - profiles["anneal"], len(levels)
    return Crosscheck(
        result=result,
        samples=_kept(result.energies).size,
        levels=levels,
        shares={name: profile[:count] for name, profile in profiles.items()},
        ones={name: profile[count:] for name, profile in profiles.items()},
        spread=np.quantile(deviations[:, :count], [0.025, 0.975], axis=0),
        comparisons=tuple(_compare(profiles, deviations, count, machine.settings.seed)),
    )


def _machine(given: ProblemLike, settings: Settings, device: Device) -> Machine:
    problem = as_problem(given)
    if settings.schedule is None:
        weights = np.abs(own_energy(problem).weights)
        settings = replace(settings, beta=1 / np.median(weights) if len(weights) else 1.0)
    elif not settings.schedule.constant:
        raise InputError("crosscheck compares steady states, so it needs a constant beta or gain")
    return build_machine(problem, replace(settings, record=RECORDS), device, _DEFAULTS)


def _kept(record: NDArray[Any] | None) -> NDArray[Any]:
    """A record of runs × sweeps, less the burn-in."""
    assert record is not None
    return record[:, int(_BURN_IN * record.shape[1]) :]


def _repeat(machine: Machine, circuit: Result, threads: int | None) -> tuple[Array, Array]:
    """The energy levels, and the profile of each of the annealer's repeats."""
    settings, levels, profiles = machine.settings, None, []
    starts = [row for row in settings.initial if isinstance(row, Sequence)]
    size = max(1, _BATCH // (machine.runs * machine.sweeps * (8 + machine.problem.variables)))
    for first in range(0, REPEATS, size):
        count = min(size, REPEATS - first)
        batch = replace(
            settings,
            runs=count * machine.runs,
            seed=(settings.seed + first) % 2**128,
            initial=starts * count or settings.initial,
        )
        result = anneal(machine.problem, batch, device=machine.card, threads=threads)
        if levels is None:
            levels = _levels(np.union1d(_kept(result.energies), _kept(circuit.energies)))
        profiles.append(_profiles(result, levels, count))
    assert levels is not None
    return levels, np.concatenate(profiles)


def _levels(seen: Array) -> Array:
    """The energies seen, or evenly spaced ones if they are many."""
    # Two engines may round one sum differently.
    seen = seen[np.diff(seen, prepend=-np.inf) > 1e-9 * np.abs(seen).max()]
    return seen if len(seen) <= _MOST_LEVELS else np.linspace(seen[0], seen[-1], _MOST_LEVELS)


def _nearest(energies: Array, levels: Array) -> NDArray[np.intp]:
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, energies)


def _profiles(result: Result, levels: Array, experiments: int) -> Array:
    """For each equal group of runs: the share of each level, then each bit's share of ones."""
    energies = _kept(result.energies).reshape(experiments, -1)
    counts = [np.bincount(_nearest(row, levels), minlength=len(levels)) for row in energies]
    ones = _kept(result.states).sum(axis=1).reshape(experiments, result.runs // experiments, -1)
    return np.hstack([counts, ones.sum(axis=1)]) / energies.shape[1]


def _exact_profile(exact: Distribution, levels: Array) -> Array:
    shares = np.bincount(_nearest(exact.energies, levels), exact.probabilities, len(levels))
    return np.r_[shares, exact.probabilities @ exact.states]


def _compare(
    profiles: dict[str, Array], deviations: Array, levels: int, seed: int
) -> Iterator[Comparison]:
    """`deviations` is what chance does to the profile of one experiment, a row per repeat."""

    def gaps(differences: Array) -> Array:
        sizes = np.abs(differences)
        return np.array([sizes[:, :levels].sum(axis=1) / 2, sizes[:, levels:].max(1, initial=0)])

    # The annealer's own profile is the mean of its repeats, so its scatter is their bootstrap.
    picks = np.random.default_rng(seed).multinomial(REPEATS, [1 / REPEATS] * REPEATS, REPEATS)
    chance = {"spice": gaps(deviations), "anneal": gaps(picks @ deviations / REPEATS)}
    for first, second in ("spice", "anneal"), ("spice", "exact"), ("anneal", "exact"):
        if second in profiles:
            seen, null = gaps(profiles[first][None] - profiles[second]), chance[first]
            p_values = (1 + (null >= seen - _NEGLIGIBLE).sum(axis=1)) / (1 + REPEATS)
            energy, bits = np.c_[seen, np.median(null, axis=1), p_values].tolist()
            yield Comparison(first, second, *energy, *bits)
