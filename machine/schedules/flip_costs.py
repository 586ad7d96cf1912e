"""What a flip costs near the bottom of an energy, found by trying.

The costs are differences of H alone, so they do not depend on how H is written.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...common.kernel_cache import cached_kernel
from ...problems.energy import Energy

_SAMPLES = 800
"""A small problem descends several times, until about so many flips have been tried."""
_DESCENTS = 6, 32
"""These are the fewest and the most descents of a small problem."""
_FACTORS = 2**22
"""A large problem stops when its descents have met so many factors in all, or after two."""
_DRIFT_SWEEPS = 6
"""A descent that also makes flips without cost never ends by itself, so it gets so many sweeps."""
_ROUNDING = 1e-14

Array = NDArray[np.float64]
Descent = Callable[[NDArray[np.bool_]], tuple[Array, Array]]
"""A descent takes rows of bits downhill in place, and returns each flip's |ΔH| and each row's H."""


def flip_costs(
    energy: Energy, descent: Descent | None = None, negligible: float = 0.0
) -> tuple[Array, float]:
    """Return |ΔH| of every flip, in rising order, after greedy descents from fixed random states.

    The second result is how much H differs between those states, as a standard deviation. A flip
    that costs less than `negligible` counts as costing nothing.
    """
    descents = int(np.clip(1 + _SAMPLES // (energy.variables + 1), *_DESCENTS))
    descents = min(descents, 2 + _FACTORS // (len(energy.factors) + 1))
    states = np.random.default_rng(0).random((descents, energy.variables)) < 0.5
    descent = descent or partial(descend, energy, drift=True, negligible=negligible)
    costs, energies = descent(states)
    return np.sort(np.where(costs >= negligible, costs, 0.0), axis=None), float(energies.std())


def descend(
    energy: Energy, states: NDArray[np.bool_], drift: bool = False, negligible: float = 0.0
) -> tuple[Array, Array]:
    """Take each row of bits in `states` to a local minimum of the cost H, in place.

    Return |ΔH| of flipping each bit there, as rows × variables, and each row's H. A |ΔH| up to
    `negligible` counts as 0. With `drift`, such flips are made too, and the descent stops after a
    few sweeps.
    """
    costs = np.zeros(states.shape)
    slack = np.full(energy.variables, negligible)
    # The working arrays are made here, since numba takes half a second to compile an allocation.
    sizes = energy.variables + 2, len(energy.factors), len(energy.weights)
    room = tuple(np.zeros(size, np.int32) for size in sizes)
    _descend(energy.starts, energy.factors, energy.weights, states, drift, slack, costs, room)
    return costs, energy.evaluate(states)


@cached_kernel
def _descend(
    starts: NDArray[np.int64],
    factors: NDArray[np.int32],
    weights: Array,
    states: NDArray[np.bool_],
    drift: bool,
    slack: Array,
    costs: Array,
    room: tuple[NDArray[np.int32], ...],
) -> None:
    """Make greedy sweeps of each row of `states`, and store in `costs` the |ΔH| that the last met.

    A term adds its weight to H while none of its factors is false. So the kernel counts each term's
    false factors, and a flip matters only to the terms in which that count goes to 0 or from 0.
    A cost within a variable's `slack` counts as none.
    """
    variables = states.shape[1]
    # Variable v stands in the terms uses[firsts[v]:firsts[v + 1]] >> 1; the low bit is its sign.
    firsts, uses, false = room
    for factor in factors:
        firsts[abs(factor) + 1] += 1
    for variable in range(variables):
        firsts[variable + 2] += firsts[variable + 1]
    for term in range(len(weights)):
        for place in range(starts[term], starts[term + 1]):
            number = abs(factors[place])
            uses[firsts[number]] = 2 * term + (factors[place] > 0)
            firsts[number] += 1
            slack[number - 1] += _ROUNDING * abs(weights[term])

    for descent in range(len(states)):
        state = states[descent]
        for term in range(len(weights)):
            false[term] = 0
            for place in range(starts[term], starts[term + 1]):
                false[term] += state[abs(factors[place]) - 1] != (factors[place] > 0)
        moved = True
        sweeps = 0
        while moved and not (drift and sweeps == _DRIFT_SWEEPS):
            moved = False
            sweeps += 1
            for variable in range(variables):
                bit = int(state[variable])
                cost = 0.0
                for place in range(firsts[variable], firsts[variable + 1]):
                    term = uses[place] >> 1
                    # This is 1 if the variable's own factor is false.
                    own_false = (uses[place] & 1) ^ bit
                    # A product is used, because a branch here could not be predicted.
                    others_true = false[term] == own_false
                    cost += weights[term] * (others_true * (2 * own_false - 1))
                costs[descent, variable] = abs(cost) if abs(cost) > slack[variable] else 0.0
                if cost < -slack[variable] or (drift and cost <= slack[variable]):
                    state[variable] = not bit
                    moved = True
                    for place in range(firsts[variable], firsts[variable + 1]):
                        own_false = (uses[place] & 1) ^ bit
                        false[uses[place] >> 1] += 1 - 2 * own_false
