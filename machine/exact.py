"""The exact long-run distribution of a small machine, which both engines are held to."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from ..devices.card import Device
from ..devices.response import tabulate
from ..problems.problem import ProblemLike
from .machine import Machine, build_machine
from .settings import Settings

MAX_BOLTZMANN = 20
"""The most free p-bits whose Boltzmann distribution is enumerated."""
MAX_CHAIN = 12
"""The most free p-bits whose sweep is solved as a Markov chain."""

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

    Equal logistic p-bits give the Boltzmann law (the paper's Eq. 6). Any other chip breaks
    detailed balance, and the answer is then the stationary state of the sweep itself.
    """
    return stationary_distribution(build_machine(problem, settings, device))


def can_enumerate(machine: Machine) -> bool:
    return len(machine.order) <= _limit(machine)


def stationary_distribution(machine: Machine) -> Distribution:
    schedule = machine.settings.schedule
    if schedule is None or not schedule.constant:
        raise InputError("an exact distribution needs a constant beta or gain")
    if not can_enumerate(machine):
        cause = f"{len(machine.order)} free p-bits are past the limit of {_limit(machine)}"
        raise InputError(f"{cause} for exact enumeration with this device", machine.problem.name)
    states = _all_states(machine)
    gain = float(machine.gains(0, 1)[0])
    solve = _boltzmann if _limit(machine) == MAX_BOLTZMANN else _stationary
    weights = solve(machine, states, gain)
    # Sum out the mapping's own nodes.
    variables = machine.problem.variables
    own = sum(1 << bit for bit, node in enumerate(machine.order) if node < variables)
    kept, index = np.unique(np.arange(len(states)) & own, return_inverse=True)
    seen = states[kept, :variables]
    probabilities = np.bincount(index, weights) / weights.sum()
    return Distribution(seen, machine.score.evaluate(seen), probabilities)


def _limit(machine: Machine) -> int:
    flaws = machine.card.imperfections
    ideal = not (flaws.slope_sigma or flaws.drive_range or flaws.noise_sigma)
    return MAX_BOLTZMANN if ideal and machine.card.curve.model == "logistic" else MAX_CHAIN


def _all_states(machine: Machine) -> NDArray[np.uint8]:
    """Bit b of a state's row number is the node that updates b-th."""
    codes = np.arange(2 ** len(machine.order))
    states = np.tile(np.maximum(machine.fixed, 0).astype(np.uint8), (len(codes), 1))
    for bit, node in enumerate(machine.order):
        states[:, node] = codes >> bit & 1
    return states


def _boltzmann(machine: Machine, states: NDArray[np.uint8], gain: float) -> Array:
    volts = states @ machine.chip.offsets - gain * machine.drive.evaluate(states)
    return np.exp((volts - volts.max()) / machine.card.curve.width)


def _stationary(machine: Machine, states: NDArray[np.uint8], gain: float) -> Array:
    size = len(states)
    energies = machine.drive.evaluate(states)
    transitions = np.eye(size)
    for bit, node in enumerate(machine.order):
        pairs = energies.reshape(-1, 2, 2**bit)
        one = _firing(machine, node, gain * (pairs[:, 0] - pairs[:, 1]))
        view = transitions.reshape(size, -1, 2, 2**bit)
        total = view.sum(axis=2)
        view[:, :, 0], view[:, :, 1] = total * (1 - one), total * one
    return _left_eigenvector(transitions, machine.problem.name)


def _firing(machine: Machine, node: int, drive: Array) -> Array:
    flaws, slope = machine.card.imperfections, machine.chip.slopes[node]
    limit = flaws.drive_range or np.inf
    volts = slope * (np.clip(drive, -limit, limit) + machine.chip.offsets[node])
    response = machine.card.curve.response
    if flaws.noise_sigma:
        return tabulate(response, (slope * flaws.noise_sigma,))(volts)[..., 0]
    return response(volts)


def _left_eigenvector(transitions: Array, name: str) -> Array:
    system = transitions.T - np.eye(len(transitions))
    system[0] = 1.0
    try:
        inverse = np.linalg.inv(system)
    except np.linalg.LinAlgError:
        inverse = np.full_like(system, np.inf)
    # The inverse grows with the time that the chain takes to mix.
    if not np.abs(inverse).max() < 1e11:
        raise InputError("the p-bits freeze at this gain, so there is no one distribution", name)
    return np.maximum(inverse[:, 0], 0.0)
