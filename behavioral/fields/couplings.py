"""Hold a quadratic energy as rows of integers, so that a flip can correct every input at once."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy, starts_of
from ..primitives.jit import kernel, step
from ..primitives.lanes import WORDS, Floats, Words, aligned_words, load, peek, store
from ..primitives.quantum import shared_unit

_DENSE = 4
"""Rows are stored whole if, on average, a node is coupled to at least one in this many nodes."""
_SUM_BITS = 62
"""The sum of the sizes of all weights fills at most this many of an integer's 64 bits."""

Terms = tuple[Words, NDArray[np.int32], Floats]
"""These are the `starts`, `factors` and `weights` of an Energy."""


class Couplings(NamedTuple):
    """A quadratic energy in integers of 64 bits, so that neither the inputs nor the energy drift.

    Attributes:
        biases: Each node's input while all bits are 0, in quanta.
        constant: The energy while all bits are 0, in quanta.
        bounds: Node n has the edges `bounds[n]:bounds[n + 1]`.
        neighbours, pulls: Whose input each edge changes when the node goes to 1, and by how much.
            Whole rows list no neighbours, and are padded to a multiple of `WORDS`.
        quantum, offset: A count of n is the energy `n * quantum + offset`.
        reach: A bound on the size of any input, in quanta.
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
    """Return the couplings of an energy that has at most two factors in each term."""
    nodes = energy.variables
    terms = (energy.starts, energy.factors, energy.weights)
    degrees = np.zeros(nodes, np.int64)
    strengths = np.zeros(nodes)
    _measure_nodes(terms, degrees, strengths)

    total = float(strengths.sum())
    quantum = shared_unit(energy.weights, total / 2**_SUM_BITS)
    if not quantum:
        _, exponent = math.frexp(total)
        quantum = 2.0 ** (exponent - _SUM_BITS)

    if _DENSE * degrees.sum() >= nodes**2:
        row_length = WORDS * math.ceil(nodes / WORDS)
        bounds = starts_of(np.full(nodes, row_length))
        neighbours = np.zeros(0, np.uint32)
    else:
        bounds = starts_of(degrees)
        neighbours = np.zeros(bounds[-1], np.uint32)
    couplings = Couplings(
        biases=np.zeros(nodes, np.int64),
        constant=0,
        bounds=bounds,
        neighbours=neighbours,
        pulls=aligned_words(bounds[-1]),
        quantum=quantum,
        offset=float(energy.offset),
        reach=float(strengths.max(initial=0)) / quantum,
    )
    constant = _fill(terms, couplings, bounds.copy())
    return couplings._replace(constant=constant)


@kernel
def _measure_nodes(terms: Terms, degrees: Words, strengths: Floats) -> None:
    """Add each node's number of edges to `degrees`, and its sum of |weights| to `strengths`."""
    starts, factors, weights = terms
    for term in range(len(weights)):
        first = peek(starts, term)
        stop = peek(starts, term + 1)
        for place in range(first, stop):
            node = np.uint64(abs(peek(factors, place)) - 1)
            degrees[node] += stop - first - 1
            strengths[node] += abs(peek(weights, term))


@kernel
def _fill(terms: Terms, couplings: Couplings, next_edges: Words) -> int:
    """Fill in the biases and couplings of empty `couplings`, and return the energy at all zeros.

    `terms` is a quadratic energy, whose factors 1 − x are multiplied out. The result is in units of
    `couplings.quantum`. `next_edges` has the first unused place in each node's list of couplings.
    """
    starts, factors, weights = terms
    constant = 0
    lost = 0.0
    for term in range(len(weights)):
        # What rounding takes from a weight goes to the next, or equal weights would add it up.
        exact = peek(weights, term) / couplings.quantum
        rounded = np.rint(exact + lost)
        lost += exact - rounded
        level = int(rounded)
        first = peek(factors, peek(starts, term))
        last = peek(factors, peek(starts, term + 1) - 1)
        if first < 0 and last < 0:
            constant += level
        if first == last:
            couplings.biases[abs(first) - 1] += level if first < 0 else -level
        else:
            _add_edge(couplings, next_edges, first, last, level)
            _add_edge(couplings, next_edges, last, first, level)
    return constant


@step
def _add_edge(
    couplings: Couplings, next_edges: Words, source: int, target: int, level: int
) -> None:
    """Enter in `couplings` how the term level · source · target acts on the target's input.

    `source` and `target` are DIMACS literals, and `level` is an integer weight. `next_edges` has
    the first unused place in each node's list of couplings.
    """
    node = abs(source) - 1
    neighbour = abs(target) - 1
    pull = level if target < 0 else -level
    edge = peek(next_edges, node)
    if source < 0:
        couplings.biases[neighbour] += pull
    if len(couplings.neighbours):
        couplings.neighbours[edge] = neighbour
        next_edges[node] = edge + 1
    else:
        edge += neighbour
    couplings.pulls[np.uint64(edge)] += -pull if source < 0 else pull


@step
def flip(couplings: Couplings, fields: Words, at: int, node: int, old: int) -> int:
    """Correct one run's p-bit inputs as `node` flips from the bit `old`, and return ΔH.

    The run's inputs start at `fields[at]`. They and ΔH are in units of `couplings.quantum`.
    """
    first = peek(couplings.bounds, node)
    stop = peek(couplings.bounds, node + 1)
    pulls = couplings.pulls
    # (x ^ −old) + old is x if old is 0 and −x if it is 1, so no branch has to guess the direction.
    if len(couplings.neighbours):
        for edge in range(first, stop):
            target = np.uint64(at + peek(couplings.neighbours, edge))
            fields[target] += (peek(pulls, edge) ^ -old) + old
    else:
        for place in range(0, stop - first, WORDS):
            pull = (load(pulls, first + place) ^ -old) + old
            store(fields, at + place, load(fields, at + place) + pull)
    return (2 * old - 1) * peek(fields, at + node)
