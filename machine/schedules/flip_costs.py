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
_DESCENTS, _FACTORS = (6, 32), 2**22
"""The least and the most; but a large problem stops at so many factors in all, or after two."""
_SWEEPS = 6
_ROUNDING = 1e-14

Array = NDArray[np.float64]
Descent = Callable[[NDArray[np.bool_]], tuple[Array, Array]]
"""Takes rows of bits downhill, in place. Gives |ΔH| of every flip there, and H of each row."""


def flip_costs(
    energy: Energy, descent: Descent | None = None, free: float = 0.0
) -> tuple[Array, float]:
    """|ΔH| of every flip, in rising order, after greedy descents from fixed random states.

    The second result is how much H differs between those states, as a standard deviation. A flip
    that costs less than `free` counts as costing nothing.
    """
    descents = int(np.clip(1 + _SAMPLES // (energy.variables + 1), *_DESCENTS))
    descents = min(descents, 2 + _FACTORS // (len(energy.factors) + 1))
    states = np.random.default_rng(0).random((descents, energy.variables)) < 0.5
    costs, energies = (descent or partial(descend, energy, drift=True, free=free))(states)
    return np.sort(costs * (costs >= free), axis=None), float(energies.std())


def descend(
    energy: Energy, states: NDArray[np.bool_], drift: bool = False, free: float = 0.0
) -> tuple[Array, Array]:
    """A `Descent` to local minima. With `drift` it also makes free flips, and gives up early."""
    costs, slack = np.zeros(states.shape), np.full(energy.variables, free)
    # numba takes half a second to compile an allocation.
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
    """`costs` gets |ΔH| as the last sweep met it."""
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
        moved, made = True, 0
        while moved and not (drift and made == _SWEEPS):
            moved, made = False, made + 1
            for variable in range(variables):
                cost, bit = 0.0, int(state[variable])
                for place in range(firsts[variable], firsts[variable + 1]):
                    term, off = uses[place] >> 1, uses[place] & 1 ^ bit
                    cost += weights[term] * ((false[term] == off) * (2 * off - 1))
                costs[descent, variable] = abs(cost) * (abs(cost) > slack[variable])
                if cost < -slack[variable] or (drift and cost <= slack[variable]):
                    state[variable], moved = not bit, True
                    for place in range(firsts[variable], firsts[variable + 1]):
                        false[uses[place] >> 1] += 1 - 2 * (uses[place] & 1 ^ bit)
