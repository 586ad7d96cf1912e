"""Split p-bits into groups that share no term, or few, and so may update at the same moment.

Nodes count from 0 throughout this module. Two nodes are neighbours if one term holds both.
"""

import heapq
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache, wraps
from itertools import count
from typing import Any

import numpy as np

from .energy import Energy, unpack

_MAX_CACHED_SIZE = 50_000
"""The groups of an energy with more factors and variables than this are not cached."""
_QUENCH = 1e3
"""At this inverse temperature a node always joins a group where it has the fewest neighbours."""
_COOLING = (*np.geomspace(0.7, 4.0, 40), _QUENCH, _QUENCH)
"""`few_groups` makes one pass at each of these inverse temperatures. A shared term costs 1."""

Groups = list[list[int]]
_Terms = list[tuple[int, ...]]


def _cached_by_terms(split: Callable[[Energy, Any], Groups]) -> Callable[[Energy, Any], Groups]:
    """Add a cache to `split`, a function that divides an energy's p-bits into groups to update.

    The key is the energy's terms without their weights, on which the groups do not depend, and the
    second argument of `split`. A study runs each of its formulas many times.
    """

    @lru_cache(maxsize=256)
    def split_terms(variables: int, starts: bytes, factors: bytes, option: Any) -> Groups:
        """Return the groups of an energy whose arrays are given as bytes, which can be hashed."""
        start_array = np.frombuffer(starts, np.int64).copy()
        factor_array = np.frombuffer(factors, np.int32)
        weights = np.ones(len(start_array) - 1)
        return split(Energy(variables, start_array, factor_array, weights), option)

    @wraps(split)
    def cached_split(energy: Energy, option: Any) -> Groups:
        """Return the energy's groups of p-bits from the cache, which a large energy bypasses.

        `option` is the second argument of the wrapped function, such as the largest number of
        groups.
        """
        if len(energy.factors) + energy.variables > _MAX_CACHED_SIZE:
            return split(energy, option)
        starts = energy.starts.astype(np.int64).tobytes()
        factors = energy.factors.astype(np.int32).tobytes()
        hashable_option = option if isinstance(option, int) else tuple(option)
        groups = split_terms(energy.variables, starts, factors, hashable_option)
        return [list(group) for group in groups]

    return cached_split


@_cached_by_terms
def colour_classes(energy: Energy, nodes: Sequence[int]) -> Groups:
    """Return `nodes` split into few groups, inside which no two nodes share a term.

    This is Brélaz's DSATUR graph colouring. It always colours the node whose neighbours have the
    most different colours, and among equals the node that is in the most terms.
    """
    terms = _terms_by_node(energy)
    # A node leaves this dictionary when it gets its own colour.
    neighbour_colours: dict[int, set[int]] = {node: set() for node in nodes}
    queue = [(0, -len(terms[node]), node) for node in nodes]
    heapq.heapify(queue)
    colours = {}
    while queue:
        _, _, node = heapq.heappop(queue)
        if node in colours:
            continue
        taken = neighbour_colours.pop(node)
        colour = next(colour for colour in count() if colour not in taken)
        colours[node] = colour
        for other in _nodes_in(terms[node]):
            if other in neighbour_colours and colour not in neighbour_colours[other]:
                neighbour_colours[other].add(colour)
                saturation = len(neighbour_colours[other])
                heapq.heappush(queue, (-saturation, -len(terms[other]), other))
    return _group_by_label(colours)


@_cached_by_terms
def few_groups(energy: Energy, most: int) -> Groups:
    """Return all nodes split into at most `most` groups, inside which few pairs share a term.

    If a proper colouring needs more groups, the groups are found by simulated annealing of an
    antiferromagnetic Potts model, with a fixed seed.
    """
    from scipy.sparse import csr_array

    nodes = range(energy.variables)
    colours = colour_classes(energy, nodes)
    if len(colours) <= most:
        return colours
    incidence = csr_array(
        (np.ones(len(energy.factors)), np.abs(energy.factors) - 1, energy.starts),
        shape=(len(energy.weights), energy.variables),
    )
    shared_terms = (incidence.T @ incidence).tocsr()
    # The nodes of one colour share no term, so they can all choose a group at once.
    batches = [(np.array(colour), shared_terms[colour]) for colour in colours]
    membership = np.zeros((energy.variables, most))
    rng = np.random.default_rng(0)
    for beta in _COOLING:
        for batch, shared in batches:
            membership[batch] = 0.0
            conflicts = shared @ membership
            # The largest score with Gumbel noise is a draw from the Boltzmann distribution.
            scores = rng.gumbel(size=(len(batch), most)) - beta * conflicts
            membership[batch, scores.argmax(axis=1)] = 1.0
    groups = _group_by_label({node: int(membership[node].argmax()) for node in nodes})
    return [group for group in groups if group]


def pairs_together(energy: Energy, groups: Sequence[Sequence[int]]) -> float:
    """Return the fraction of coupled pairs of p-bits whose two members are in the same group.

    A pair counts once for each term of `energy` that holds both. The p-bits count from 0.
    """
    term_of_factor = np.repeat(np.arange(len(energy.orders)), energy.orders)
    node_of_factor = np.abs(energy.factors) - 1
    pairs_in_groups = 0
    for group in groups:
        members_per_term = np.bincount(term_of_factor[np.isin(node_of_factor, group)])
        pairs_in_groups += int(members_per_term @ (members_per_term - 1))
    all_pairs = int(energy.orders @ (energy.orders - 1))
    return pairs_in_groups / max(all_pairs, 1)


def sequential_stages(energy: Energy, nodes: Sequence[int]) -> Groups:
    """Split p-bits into the fewest stages of parallel updates that act like updates one by one.

    `nodes` gives the order of those single updates, with p-bits counted from 0. Each p-bit joins
    the first stage after those of all earlier p-bits with which it shares a term.
    """
    terms = _terms_by_node(energy)
    stages: dict[int, int] = {}
    for node in nodes:
        earlier_stages = (stages.get(other, -1) for other in _nodes_in(terms[node]))
        stages[node] = 1 + max(earlier_stages, default=-1)
    return _group_by_label(stages)


def _terms_by_node(energy: Energy) -> list[_Terms]:
    """Return for each node the terms that hold it, each as a tuple of nodes."""
    terms: list[_Terms] = [[] for _ in range(energy.variables)]
    for term in unpack(energy.starts, np.abs(energy.factors) - 1):
        for node in term:
            terms[node].append(term)
    return terms


def _nodes_in(terms: _Terms) -> Iterator[int]:
    """Yield the nodes of each term in turn, with repeats."""
    for term in terms:
        yield from term


def _group_by_label(labels: dict[int, int]) -> Groups:
    """Return for each label 0, 1, 2 and so on the nodes that carry it, in rising order."""
    highest = max(labels.values(), default=-1)
    groups: Groups = [[] for _ in range(highest + 1)]
    for node in sorted(labels):
        groups[labels[node]].append(node)
    return groups
