"""Exact counts over all the states of the paper's small cases."""

import numpy as np
from numpy.typing import NDArray

from ...machine.exact.distributions import Distribution
from ...problems.formula import Formula
from ...problems.mapping import map_problem

Array = NDArray[np.float64]


def count_solutions(formula: Formula) -> int:
    """Strike out, clause by clause, the states that break one. For some twenty variables."""
    states = np.arange(2**formula.variables)
    for clause in formula:
        positive = sum({1 << literal - 1 for literal in clause if literal > 0})
        negative = sum({1 << -literal - 1 for literal in clause if literal < 0})
        states = states[(states & positive != 0) | (~states & negative != 0)]
    return len(states)


def gate_levels(formula: Formula) -> dict[float, int]:
    """How many states of the SUG of a 3-SAT formula have each of the SUG's own energies."""
    # The gates' energies are multiples of a half, so they are counted in halves.
    base, costs = (np.rint(2 * part).astype(int) for part in _conditioned(formula))
    kinds, kind_of = np.unique(np.sort(costs), axis=0, return_inverse=True)
    halves = np.arange((base + costs.clip(min=0).sum(axis=1)).max() + 1)
    counts = np.zeros((len(kinds), len(halves)), dtype=np.int64)
    np.add.at(counts, (kind_of.ravel(), base), 1)
    for cost in kinds.T:
        # Setting one more auxiliary gives a copy of every state so far, moved by its cost.
        counts += np.take_along_axis(counts, (halves - cost[:, None]) % len(halves), axis=1)
    return {half / 2: int(count) for half, count in enumerate(counts.sum(axis=0)) if count}


def gate_distribution(formula: Formula, beta: float) -> Distribution:
    """The Boltzmann law of the SUG of a 3-SAT formula, summed over all but the variables."""
    base, costs = _conditioned(formula)
    weights = np.exp(-beta * base + np.logaddexp(0, -beta * costs).sum(axis=1))
    totals = weights.reshape(2**formula.variables, -1).sum(axis=1)
    states = _bits(formula.variables)
    return Distribution(states, formula.energy().evaluate(states), totals / totals.sum())


def _conditioned(formula: Formula) -> tuple[Array, Array]:
    """For each state of the variables and their negations: H with every auxiliary of the cascades
    at 0, and what setting each of them adds.

    No two of those auxiliaries share an edge, so 2^28 states need only these 2^16 rows.
    """
    graph, outer = map_problem(formula, "sug"), 2 * formula.variables
    couplings = np.zeros((graph.nodes, graph.nodes))
    for nodes, weight in graph.energy.terms():
        couplings[nodes[0] - 1, nodes[-1] - 1] = weight
    states = np.zeros((2**outer, graph.nodes))
    states[:, :outer], states[:, -1] = _bits(outer), 1
    base = graph.energy.offset + ((states @ couplings) * states).sum(axis=1)
    costs = couplings.diagonal() + states @ (couplings + couplings.T)
    return base, costs[:, outer:-1]


def _bits(count: int) -> NDArray[np.uint8]:
    """The binary numbers from 0 up, one in each row."""
    return (np.arange(2**count)[:, None] >> np.arange(count)[::-1] & 1).astype(np.uint8)
