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
"""The states of at most so many unclamped p-bits are enumerated."""
MAX_MATRIX = 12
"""Up to so many p-bits, a sweep is written as a matrix. Larger ones are solved by iteration."""
MAX_FIRST_HIT = 2**28
"""A first hit is followed through at most so many states times sweeps."""

_SLOWEST_MIXING = 1e11
"""A chain that takes more sweeps than this to mix counts as frozen."""

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Distribution:
    """The probability of each reachable state of a problem's variables.

    Attributes:
        states: A row of 0 and 1 for each state, with variable 1 first.
        energies: The problem's cost H in each state.
        probabilities: The probability of each state. They add up to 1.
    """

    states: NDArray[np.uint8]
    energies: Array
    probabilities: Array

    def energy_levels(self) -> dict[float, float]:
        """Add up the probabilities of the states that have the same cost.

        Returns:
            The probability of each value of H, from the lowest up.
        """
        levels, index = np.unique(self.energies, return_inverse=True)
        totals = np.bincount(index, self.probabilities)
        return dict(zip(levels.tolist(), totals.tolist(), strict=True))


def exact_distribution(
    problem: ProblemLike, settings: Settings, *, device: Device = None
) -> Distribution:
    """Compute the distribution of states at the end of a sweep, in the long run at a constant β.

    Equal logistic p-bits give the Boltzmann law (the paper's Eq. 6) while no write is clipped. Any
    other chip breaks detailed balance, and the answer is then the steady state of the sweep itself.

    Args:
        problem: A formula or polynomial, or its file, with at most 20 unclamped p-bits.
        settings: The machine. Its `beta` or `gain` must be a constant.
        device: A card, its file, or a shipped name. None is the default card.

    Returns:
        Every state of the problem's variables with its cost and its probability.

    Raises:
        InputError: If the machine is too large, freezes, or has no long-run distribution.

    Examples:
        >>> import hyperpbit as hp
        >>> found = hp.exact_distribution({(1,): 1.0}, hp.Settings(beta=1), device="ideal")
        >>> found.probabilities.round(3).tolist()
        [0.731, 0.269]
    """
    return stationary_distribution(build_machine(problem, settings, device))


def can_enumerate(machine: Machine) -> bool:
    """Return whether the machine is small enough to solve exactly, by listing all its states.

    What is solved is the long-run distribution under the Gibbs rule, and the distribution of the
    first successful sweep under a rule that stops at a solution.
    """
    if not machine.rule.flips:
        return len(machine.order) <= MAX_PBITS
    widest = max(machine.together, default=1)
    bits = len(machine.order)
    if widest > 1:  # P-bits that update at once need a table over their new values as well.
        bits += widest
    small = len(machine.order) <= MAX_PBITS and bits <= 2 * MAX_MATRIX
    return small and 2**bits * machine.sweeps <= MAX_FIRST_HIT


def stationary_distribution(machine: Machine) -> Distribution:
    """Return the machine's long-run distribution, or raise an InputError if it has none."""
    if machine.rule.flips:
        raise InputError(
            f"the {machine.rule} rule stops at a solution, so it has no long-run distribution; "
            "crosscheck gives the exact distribution of its first hit"
        )
    machine.check_exact_law()
    if not machine.settings.schedule.constant:
        raise InputError("an exact distribution needs a constant beta or gain")
    if not can_enumerate(machine):
        cause = f"{len(machine.order)} unclamped p-bits are past the limit of {MAX_PBITS}"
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
    """Return the exact distribution of the sweep at which a run first succeeds, and its pulses.

    Entry n of the distribution is for sweep n, from 1, and entry 0 is the probability of no
    success. The second result is the mean number of write pulses until a run succeeds or ends.
    """
    machine.check_exact_law()
    chain = Chain(machine)
    scores = machine.score.evaluate(chain.states[:, : machine.problem.variables])
    target = scores.min() if machine.target_energy is None else machine.target_energy
    hit = scores <= success_threshold(machine.score, target)
    mass = _initial_distribution(chain)
    ones = lru_cache(maxsize=1)(chain.ones)
    probabilities = np.zeros(machine.sweeps + 1)
    pulses = 0.0
    for sweep, gain in enumerate(machine.gains().tolist(), start=1):
        mass, spent = chain.sweep(mass, ones(gain))
        pulses += spent
        probabilities[sweep] = mass[hit].sum()
        mass[hit] = 0.0
    probabilities[0] = mass.sum()
    return probabilities, pulses


def _initial_distribution(chain: Chain) -> Array:
    """Return the probability of each state at the start of a run, averaged over the runs."""
    machine = chain.machine
    distributions = []
    for run in range(machine.runs if machine.starts_differ else 1):
        presets = machine.presets(run)
        allowed = np.all((chain.states == presets) | (presets < 0), axis=1)
        distributions.append(allowed / allowed.sum())
    return np.mean(distributions, axis=0)


def _steady_state(chain: Chain, gain: float) -> Array:
    """Return the unnormalised long-run weight of each of the chain's states at G0 = `gain`."""
    machine = chain.machine
    volts = chain.states @ machine.chip.offsets - gain * chain.energies
    boltzmann = np.exp((volts - volts.max()) / machine.card.curve.effective_width)
    if _is_boltzmann(chain, gain):
        return boltzmann
    solve = _by_matrix if len(machine.order) <= MAX_MATRIX else _by_iteration
    ones = chain.ones(gain)

    def step(mass: Array) -> Array:
        """Return the distribution one step of the chain later."""
        if isinstance(machine, FreeRunningMachine):
            return chain.attempt(mass, ones)
        return chain.sweep(mass, ones)[0]

    weights = solve(step, boltzmann / boltzmann.sum())
    if weights is None:
        cause = "the p-bits freeze at this gain, so there is no one distribution"
        raise InputError(f"{cause}; lower it, or try --device ideal", machine.problem.name)
    return np.maximum(weights, 0.0)


def _is_boltzmann(chain: Chain, gain: float) -> bool:
    """Return whether the p-bits are equal, logistic and unclipped, as Boltzmann's law needs."""
    machine = chain.machine
    imperfections = machine.card.imperfections
    if machine.card.curve.model != "logistic" or machine.mismatched:
        return False
    if imperfections.slope_sigma or imperfections.noise_sigma:
        return False
    bounds = machine.drive_bounds.T[machine.order]
    return all(
        low <= gain * inputs.min() and gain * inputs.max() <= high
        for (inputs, _), (low, high) in zip(chain.inputs, bounds, strict=True)
    )


def _by_matrix(sweep: Callable[[Array], Array], guess: Array) -> Array | None:
    """Return the steady state of a Markov chain by matrix inversion, or None if it freezes.

    `sweep` takes distributions one step forward, and `guess` gives only the number of states. A
    chain freezes if it mixes too slowly for the inverse to be accurate.
    """
    identity = np.eye(len(guess))
    system = sweep(identity).T - identity
    system[0] = 1.0
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        return None
    # The inverse grows with the time that the chain takes to mix.
    return inverse[:, 0].astype(float) if np.abs(inverse).max() < _SLOWEST_MIXING else None


def _by_iteration(sweep: Callable[[Array], Array], guess: Array) -> Array | None:
    """Return the steady state of `sweep` by GMRES, or None if that does not converge.

    It solves x − sweep(x) + guess · Σx = guess, which only the steady state does.
    """
    from scipy.sparse.linalg import LinearOperator, gmres

    system = LinearOperator(
        (len(guess),) * 2, lambda mass: mass - sweep(mass) + guess * mass.sum(), dtype=float
    )
    weights, failed = gmres(system, guess, guess, rtol=1e-11, restart=60, maxiter=4)
    return None if failed else weights
