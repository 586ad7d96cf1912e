"""These functions count exactly, over all the states of the paper's small formulas.

The simple undirected graph (SUG) of a 3-SAT formula has a node for each variable, one for each
variable's negation, an auxiliary node for each clause, and an output that is clamped to 1. No two
auxiliary nodes share an edge, so they are independent once the other nodes are given. This lets
the 2^28 states of the eight-variable formula be summed from only 2^16 cases.
"""

import numpy as np
from numpy.typing import NDArray

from ...machine.exact.distributions import Distribution
from ...problems.formula import Formula
from ...problems.mapping import map_problem

Array = NDArray[np.float64]


def count_solutions(formula: Formula) -> int:
    """Return the number of states that satisfy a formula of up to some twenty variables.

    Each state is an integer with a bit for each variable. Clause by clause, the states that leave
    the clause unsatisfied are struck out.
    """
    states = np.arange(2**formula.variables)
    for clause in formula:
        positive_bits = 0
        negative_bits = 0
        for literal in clause:
            bit = 1 << (abs(literal) - 1)
            if literal > 0:
                positive_bits |= bit
            else:
                negative_bits |= bit
        satisfied = ((states & positive_bits) != 0) | ((~states & negative_bits) != 0)
        states = states[satisfied]
    return len(states)


def sug_energy_levels(formula: Formula) -> dict[float, int]:
    """Return the number of states at each energy of the SUG of a 3-SAT formula.

    The energy is the SUG's own H, and not the number of unsatisfied clauses. The count starts as a
    histogram of the states whose auxiliary nodes are all 0, and frees one of those at a time.
    """
    base_energies, increments = _energies_by_outer_state(formula)
    # The gates' energies are multiples of a half, so they are counted in halves.
    base_halves = np.rint(2 * base_energies).astype(int)
    increment_halves = np.rint(2 * increments).astype(int)
    highest = (base_halves + increment_halves.clip(min=0).sum(axis=1)).max()
    levels = np.arange(highest + 1)

    # Outer states with the same increments, in any order, form a group with one histogram.
    groups, group_of_state = np.unique(np.sort(increment_halves), axis=0, return_inverse=True)
    histograms = np.zeros((len(groups), len(levels)), dtype=np.int64)
    np.add.at(histograms, (group_of_state.ravel(), base_halves), 1)
    for increment in groups.T:
        # Setting one more auxiliary gives a copy of every state so far, moved by its increment.
        levels_before = (levels - increment[:, None]) % len(levels)
        histograms += np.take_along_axis(histograms, levels_before, axis=1)
    counts = histograms.sum(axis=0)
    return {halves / 2: int(count) for halves, count in enumerate(counts) if count}


def sug_distribution(formula: Formula, beta: float) -> Distribution:
    """Return the Boltzmann distribution of a 3-SAT formula's variables under the mapping `sug`.

    That is the paper's baseline, a graph of pairwise couplings that is built from logic gates. Its
    auxiliary nodes are summed out.
    """
    base_energies, increments = _energies_by_outer_state(formula)
    # The sum over both values of an auxiliary node is a factor of 1 + exp(−β · increment).
    log_factors = np.logaddexp(0, -beta * increments)
    weights = np.exp(-beta * base_energies + log_factors.sum(axis=1))
    summed_over_negations = weights.reshape(2**formula.variables, -1).sum(axis=1)
    probabilities = summed_over_negations / summed_over_negations.sum()
    states = _all_states(formula.variables)
    return Distribution(states, formula.energy().evaluate(states), probabilities)


def _energies_by_outer_state(formula: Formula) -> tuple[Array, Array]:
    """Return the SUG's H with all auxiliary nodes at 0, and what setting each of them to 1 adds.

    Both arrays have a row for each state of the outer nodes, which are the variables and their
    negations, in binary order. The second has a column for each auxiliary node.
    """
    graph = map_problem(formula, "sug")
    outer_nodes = 2 * formula.variables
    # The biases lie on the diagonal, and the edges above it.
    couplings = np.zeros((graph.nodes, graph.nodes))
    for nodes, weight in graph.energy.terms():
        couplings[nodes[0] - 1, nodes[-1] - 1] = weight
    states = np.zeros((2**outer_nodes, graph.nodes))
    states[:, :outer_nodes] = _all_states(outer_nodes)
    states[:, -1] = 1  # The output is clamped.
    base_energies = graph.energy.offset + ((states @ couplings) * states).sum(axis=1)
    increments = couplings.diagonal() + states @ (couplings + couplings.T)
    return base_energies, increments[:, outer_nodes:-1]


def _all_states(bits: int) -> NDArray[np.uint8]:
    """Return every state of so many bits, one in each row, as the binary numbers from 0 up."""
    numbers = np.arange(2**bits)[:, None]
    shifts = np.arange(bits)[::-1]
    return ((numbers >> shifts) & 1).astype(np.uint8)
