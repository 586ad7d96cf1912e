"""Map a formula as the paper's baseline does, to a simple undirected graph (SUG) of logic gates.

The gates are the standard invertible OR (IOR) and invertible NOT (INOT). With spins m = 2x − 1 and
E = −½ mᵀJm − hᵀm, the IOR on (A, B, out) has J = [[0, −1, 2], [−1, 0, 2], [2, 2, 0]] and
h = [−1, −1, 2], and the INOT has J = −1. Here they are divided by 4, written in bits, and shifted
so that each row of the gate's truth table costs 0.
"""

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, starts_of, tidy
from .formula import Formula

MAX_SIZE = 1_500_000
"""A formula with more variables and literals together than this is not turned into gates."""

_Gate = dict[tuple[int, ...], float]
"""A gate's cost is a polynomial of its pins, which are numbered from 0."""
_IOR: _Gate = {(0, 1): 1, (0, 2): -2, (1, 2): -2, (0,): 1, (1,): 1, (2,): 1}
_INOT: _Gate = {(0, 1): 1, (0,): -0.5, (1,): -0.5, (): 0.5}


def gate_network(formula: Formula) -> Energy:
    """Return the quadratic energy of the network of invertible gates that computes a formula.

    The nodes are the variables, then a negation of each, then the auxiliary nodes between gates,
    and last the output that all clauses share. The caller must clamp that output to 1.

    A clause is a cascade of IORs over its literals in file order, scaled by its weight.
    """
    size = formula.variables + len(formula.literals)
    if size > MAX_SIZE:
        cause = f"{size:,} variables and literals are past the sug mapping's limit of {MAX_SIZE:,}"
        raise InputError(cause, formula.name)
    lengths = np.diff(formula.starts)
    clause_weights = np.where(formula.hard, float(formula.hard_weight), formula.weights)

    literals = formula.literals
    literal_nodes = np.where(literals < 0, formula.variables - literals, literals)
    first_auxiliary = 2 * formula.variables + 1
    output = first_auxiliary + int(np.maximum(lengths - 2, 0).sum())
    ior_pins, clause_of_ior = _ior_cascades(formula.starts, literal_nodes, first_auxiliary, output)
    variable_nodes = np.arange(1, formula.variables + 1)
    inot_pins = np.column_stack([variable_nodes, variable_nodes + formula.variables])

    terms = [
        *_gate_terms(_IOR, ior_pins, clause_weights[clause_of_ior]),
        *_gate_terms(_INOT, inot_pins, _inot_weights(formula, clause_weights)),
    ]
    orders = np.concatenate([np.full(len(nodes), nodes.shape[1]) for nodes, _ in terms])
    empty_clause_cost = float(clause_weights[lengths == 0].sum())
    return tidy(
        variables=output,
        starts=starts_of(orders),
        factors=np.concatenate([nodes.ravel() for nodes, _ in terms]).astype(np.int32),
        weights=np.concatenate([weights for _, weights in terms]),
        offset=empty_clause_cost,
        name=formula.name,
    )


def _inot_weights(formula: Formula, clause_weights: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the weight of the invertible NOT gate that forms each variable's negation.

    It is the largest weight among the clauses that negate the variable, and at least 1.
    """
    is_negated = formula.literals < 0
    negated_variables = -formula.literals[is_negated] - 1
    literal_weights = np.repeat(clause_weights, np.diff(formula.starts))
    weights = np.ones(formula.variables)
    np.maximum.at(weights, negated_variables, literal_weights[is_negated])
    return weights


def _ior_cascades(
    starts: NDArray[np.int64], literal_nodes: NDArray[np.int32], first_auxiliary: int, output: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Return the nodes at the pins (A, B, out) of every IOR, and the clause of every IOR.

    A clause of k literals is a chain of k − 1 gates, in which each gate drives pin A of the next
    through an auxiliary node. A clause of one literal has one gate, with that literal at A and B.
    """
    lengths = np.diff(starts)
    gates_per_clause = np.where(lengths == 1, 1, np.maximum(lengths - 1, 0))
    clause = np.repeat(np.arange(len(lengths)), gates_per_clause)
    stage = np.arange(len(clause)) - starts_of(gates_per_clause)[clause]
    drives_next_gate = stage < gates_per_clause[clause] - 1
    out = np.where(drives_next_gate, first_auxiliary + np.cumsum(drives_next_gate) - 1, output)
    a = np.where(stage == 0, literal_nodes[starts[clause]], np.roll(out, 1))
    b = literal_nodes[starts[clause] + np.minimum(stage + 1, lengths[clause] - 1)]
    return np.column_stack([a, b, out]), clause


def _gate_terms(
    gate: _Gate, pins: NDArray[np.int64], weights: NDArray[np.float64]
) -> list[tuple[NDArray[np.int64], NDArray[np.float64]]]:
    """Return the nodes and weights of each of a gate's terms, for many copies of the gate.

    Copy g has the nodes `pins[g]` at its pins, and is scaled by `weights[g]`.
    """
    return [(pins[:, list(term)], coefficient * weights) for term, coefficient in gate.items()]
