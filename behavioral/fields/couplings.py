"""A quadratic energy as rows of whole numbers, so that a flip can correct every input at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy, starts_of
from ..primitives.jit import kernel, step
from ..primitives.lanes import WORDS, Floats, Words, aligned_words, load, peek, store
from ..primitives.quantum import shared_unit

_DENSE = 4
"""Rows are stored whole if a node is coupled to one in so many."""

Terms = tuple[Words, NDArray[np.int32], Floats]


class Couplings(NamedTuple):
    """All sums are exact in 64 bits, so neither the inputs nor the energy drift.

    Attributes:
        biases, constant: Each node's input while all bits are 0, and the energy there.
        bounds: Node n has the edges `bounds[n]:bounds[n + 1]`.
        neighbours, pulls: Whose input each edge changes when the node goes to 1, and by how much.
            Whole rows list no neighbours, and are filled up to a multiple of `WORDS`.
        quantum, offset: A count of n is the energy `n * quantum + offset`.
        reach: No input is larger.
    """

    biases: Words
    constant: int
    bounds: Words
    neighbours: NDArray[np.uint32]
    pulls: Words
    quantum: float
    offset: float
    reach: float


def couplings_of(energy: Energy) -> Couplings:
    """For an energy with at most two factors in a term."""
    nodes, terms = energy.variables, (energy.starts, energy.factors, energy.weights)
    degrees, loads = np.zeros(nodes, np.int64), np.zeros(nodes)
    _measure(terms, degrees, loads)
    total = float(loads.sum())
    quantum = shared_unit(energy.weights, total / 2**62) or 2.0 ** (math.frexp(total)[1] - 62)
    dense = _DENSE * degrees.sum() >= nodes**2
    bounds = starts_of(np.full(nodes, nodes + -nodes % WORDS) if dense else degrees)
    edges = np.zeros(0 if dense else bounds[-1], np.uint32), aligned_words(bounds[-1])
    reach = float(loads.max(initial=0)) / quantum
    empty = Couplings(
        np.zeros(nodes, np.int64), 0, bounds, *edges, quantum, float(energy.offset), reach
    )
    return empty._replace(constant=_fill(terms, empty, bounds.copy()))


@kernel
def _measure(terms: Terms, degrees: Words, loads: Floats) -> None:
    starts, factors, weights = terms
    for term in range(len(weights)):
        first, stop = peek(starts, term), peek(starts, term + 1)
        for place in range(first, stop):
            node = np.uint64(abs(peek(factors, place)) - 1)
            degrees[node] += stop - first - 1
            loads[node] += abs(peek(weights, term))


@kernel
def _fill(terms: Terms, couplings: Couplings, free: Words) -> int:
    """Multiply out each factor 1 − x. Return the constant that this leaves."""
    (starts, factors, weights), constant, lost = terms, 0, 0.0
    for term in range(len(weights)):
        # What rounding takes from a weight goes to the next, or equal weights would add it up.
        exact = peek(weights, term) / couplings.quantum
        rounded = np.rint(exact + lost)
        lost, level = lost + (exact - rounded), int(rounded)
        one, other = peek(factors, peek(starts, term)), peek(factors, peek(starts, term + 1) - 1)
        constant += level * (one < 0 and other < 0)
        if one == other:
            couplings.biases[abs(one) - 1] += level if one < 0 else -level
        else:
            _join(couplings, free, one, other, level)
            _join(couplings, free, other, one, level)
    return constant


@step
def _join(couplings: Couplings, free: Words, source: int, target: int, level: int) -> None:
    node, neighbour = abs(source) - 1, abs(target) - 1
    pull, edge = level if target < 0 else -level, peek(free, node)
    if source < 0:
        couplings.biases[neighbour] += pull
    if len(couplings.neighbours):
        couplings.neighbours[edge], free[node] = neighbour, edge + 1
    else:
        edge += neighbour
    couplings.pulls[np.uint64(edge)] += -pull if source < 0 else pull


@step
def flip(couplings: Couplings, fields: Words, at: int, node: int, old: int) -> int:
    """Correct the inputs from `fields[at]` on as a bit leaves `old`. Return the energy's change."""
    first, stop, pulls = (
        peek(couplings.bounds, node),
        peek(couplings.bounds, node + 1),
        couplings.pulls,
    )
    # (x ^ −1) + 1 is −x, so no branch has to guess the direction.
    if len(couplings.neighbours):
        for edge in range(first, stop):
            target = np.uint64(at + peek(couplings.neighbours, edge))
            fields[target] += (peek(pulls, edge) ^ -old) + old
    else:
        for place in range(0, stop - first, WORDS):
            pull = (load(pulls, first + place) ^ -old) + old
            store(fields, at + place, load(fields, at + place) + pull)
    return (2 * old - 1) * peek(fields, at + node)
