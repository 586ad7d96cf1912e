"""Exact answers for a small machine: its long-run distribution, and that of its first hit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError
from ...devices.card import Device
from ...problems.problem import ProblemLike
from ..build import build_machine
from ..kinds.free_running import FreeRunningMachine
from ..kinds.machine import Machine
from ..results.outcome import success_threshold
from ..settings import Settings
from .chain import Chain

MAX_PBITS = 20
"""The most free p-bits whose states are enumerated."""
MAX_MATRIX = 12
"""The most free p-bits whose sweep is written as a matrix. Larger ones are solved by iteration."""
MAX_FIRST_HIT = 2**28
"""The most states times sweeps that a first hit is followed through."""

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Distribution:
    """Each reachable state of the problem's variables, with its energy and its probability."""

    states: NDArray[np.uint8]
    energies: Array
    probabilities: Array

    def energy_levels(self) -> dict[float, float]:
        """The probability of each energy."""
        levels, index = np.unique(self.energies, return_inverse=True)
        totals = np.bincount(index, self.probabilities)
        return dict(zip(levels.tolist(), totals.tolist(), strict=True))


def exact_distribution(
    problem: ProblemLike, settings: Settings, *, device: Device = None
) -> Distribution:
    """The distribution of states at the end of a sweep, in the long run at a constant schedule.

    Equal logistic p-bits give the Boltzmann law (the paper's Eq. 6) while no write is clipped. Any
    other chip breaks detailed balance, and the answer is then the steady state of the sweep itself.
    """
    return stationary_distribution(build_machine(problem, settings, device))


def can_enumerate(machine: Machine) -> bool:
    """Whether the exact law that suits the machine's rule is within the size limits."""
    if not machine.rule.flips:
        return len(machine.order) <= MAX_PBITS
    widest = max(machine.together, default=1)
    bits = len(machine.order) + widest * (widest > 1)
    small = len(machine.order) <= MAX_PBITS and bits <= 2 * MAX_MATRIX
    return small and 2**bits * machine.sweeps <= MAX_FIRST_HIT


def stationary_distribution(machine: Machine) -> Distribution:
    if machine.rule.flips:
        raise InputError(
            f"the {machine.rule} rule stops at a solution, so it has no long-run distribution; "
            "crosscheck gives the exact distribution of its first hit"
        )
    machine.check_exact_law()
    if not machine.settings.schedule.constant:
        raise InputError("an exact distribution needs a constant beta or gain")
    if not can_enumerate(machine):
        cause = f"{len(machine.order)} free p-bits are past the limit of {MAX_PBITS}"
        raise InputError(f"{cause} for exact enumeration", machine.problem.name)
    chain = Chain(machine)
    weights = _steady_state(chain, float(machine.gains(0, 1)[0]))
    # Sum out the mapping's own nodes.
    variables = machine.problem.variables
    own = sum(1 << bit for bit, node in enumerate(machine.order) if node < variables)
    kept, index = np.unique(np.arange(len(weights)) & own, return_inverse=True)
    seen = chain.states[kept, :variables]
    probabilities = np.bincount(index, weights) / weights.sum()
    return Distribution(seen, machine.score.evaluate(seen), probabilities)


def first_hit_distribution(machine: Machine) -> tuple[Array, float]:
    """The chance of each `first_hits`, from 0 for none up to `sweeps`; and a run's mean pulses.

    The pulses count up to the first hit.
    """
    machine.check_exact_law()
    chain, chances, pulses = Chain(machine), np.zeros(machine.sweeps + 1), 0.0
    scores = machine.score.evaluate(chain.states[:, : machine.problem.variables])
    target = scores.min() if machine.target_energy is None else machine.target_energy
    hit = scores <= success_threshold(machine.score, target)
    starts = [machine.presets(run) for run in range(machine.runs if machine.starts_differ else 1)]
    allowed = (np.all((chain.states == start) | (start < 0), axis=1) for start in starts)
    mass = np.mean([each / each.sum() for each in allowed], axis=0)
    ones = lru_cache(maxsize=1)(chain.ones)
    for sweep, gain in enumerate(machine.gains().tolist(), start=1):
        mass, spent = chain.sweep(mass, ones(gain))
        chances[sweep], mass[hit], pulses = mass[hit].sum(), 0.0, pulses + spent
    chances[0] = mass.sum()
    return chances, pulses


def _steady_state(chain: Chain, gain: float) -> Array:
    machine = chain.machine
    volts = chain.states @ machine.chip.offsets - gain * chain.energies
    boltzmann = np.exp((volts - volts.max()) / machine.card.curve.effective_width)
    if _is_boltzmann(chain, gain):
        return boltzmann
    solve = _by_matrix if len(machine.order) <= MAX_MATRIX else _by_iteration
    ones = chain.ones(gain)

    def step(mass: Array) -> Array:
        if isinstance(machine, FreeRunningMachine):
            return chain.attempt(mass, ones)
        return chain.sweep(mass, ones)[0]

    weights = solve(step, boltzmann / boltzmann.sum())
    if weights is None:
        cause = "the p-bits freeze at this gain, so there is no one distribution"
        raise InputError(f"{cause}; lower it, or try --device ideal", machine.problem.name)
    return np.maximum(weights, 0.0)


def _is_boltzmann(chain: Chain, gain: float) -> bool:
    machine, flaws = chain.machine, chain.machine.card.imperfections
    if machine.card.curve.model != "logistic" or machine.mismatched:
        return False
    return not (flaws.slope_sigma or flaws.noise_sigma) and all(
        low <= gain * inputs.min() and gain * inputs.max() <= high
        for (inputs, _), (low, high) in zip(
            chain.inputs, machine.drive_bounds.T[machine.order], strict=True
        )
    )


def _by_matrix(sweep: Callable[[Array], Array], guess: Array) -> Array | None:
    identity = np.eye(len(guess))
    system = sweep(identity).T - identity
    system[0] = 1.0
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        return None
    # The inverse grows with the time that the chain takes to mix.
    return inverse[:, 0].astype(float) if np.abs(inverse).max() < 1e11 else None


def _by_iteration(sweep: Callable[[Array], Array], guess: Array) -> Array | None:
    """Solve x − sweep(x) + guess · Σx = guess, which only the steady state does."""
    from scipy.sparse.linalg import LinearOperator, gmres

    system = LinearOperator(
        (len(guess),) * 2, lambda mass: mass - sweep(mass) + guess * mass.sum(), dtype=float
    )
    weights, failed = gmres(system, guess, guess, rtol=1e-11, restart=60, maxiter=4)
    return None if failed else weights
