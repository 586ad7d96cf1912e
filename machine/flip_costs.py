"""What a flip costs near the bottom of an energy, found by trying.

The costs are differences of H alone, so they do not depend on how H is written.
"""

import numpy as np
from numpy.typing import NDArray

from ..common.kernel_cache import cached_kernel
from ..problems.energy import Energy

_SAMPLES = 800
"""A small problem descends several times, until about so many flips have been tried."""
_MOST_DESCENTS = 32
_SWEEPS = 6
_ROUNDING = 1e-14


def flip_costs(energy: Energy) -> NDArray[np.float64]:
    """|ΔH| of every flip, in rising order, after greedy descents from fixed random states."""
    descents = min(1 + _SAMPLES // (energy.variables + 1), _MOST_DESCENTS)
    states = np.random.default_rng(0).random((descents, energy.variables)) < 0.5
    costs = np.zeros(states.shape)
    _descend(energy.starts, energy.factors, energy.weights, states, costs)
    return np.sort(costs, axis=None)


@cached_kernel
def _descend(
    starts: NDArray[np.int64],
    factors: NDArray[np.int32],
    weights: NDArray[np.float64],
    states: NDArray[np.bool_],
    costs: NDArray[np.float64],
) -> None:
    """Make every flip that does not raise H. `costs` gets |ΔH| as the last sweep met it."""
    variables = states.shape[1]
    # Variable v stands in the terms uses[firsts[v]:firsts[v + 1]] >> 1; the low bit is its sign.
    firsts, slack = np.zeros(variables + 2, np.int64), np.zeros(variables)
    for factor in factors:
        firsts[abs(factor) + 1] += 1
    for variable in range(variables):
        firsts[variable + 2] += firsts[variable + 1]
    uses, false = np.zeros(len(factors), np.int64), np.zeros(len(weights), np.int64)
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
        for _ in range(_SWEEPS):
            for variable in range(variables):
                cost, bit = 0.0, int(state[variable])
                for place in range(firsts[variable], firsts[variable + 1]):
                    term, off = uses[place] >> 1, uses[place] & 1 ^ bit
                    cost += weights[term] * ((false[term] == off) * (2 * off - 1))
                costs[descent, variable] = abs(cost) * (abs(cost) > slack[variable])
                if cost <= slack[variable]:
                    state[variable] = not bit
                    for place in range(firsts[variable], firsts[variable + 1]):
                        false[uses[place] >> 1] += 1 - 2 * (uses[place] & 1 ^ bit)
