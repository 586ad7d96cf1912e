"""Groups of p-bits that share no term, or few, and so may update at the same moment."""

import heapq
from collections.abc import Callable, Sequence
from functools import lru_cache, wraps
from itertools import count
from typing import Any

import numpy as np

from .energy import Energy, unpack

_MOST_REMEMBERED = 50_000
_COOLING = np.geomspace(0.7, 4.0, 40)
"""The inverse temperature at each pass of `few_groups`, for one shared term."""


Groups = list[list[int]]


def _remembered(split: Callable[[Energy, Any], Groups]) -> Callable[[Energy, Any], Groups]:
    """A study runs each of its formulas many times, and a split depends on the terms alone."""

    @lru_cache(maxsize=256)
    def by_terms(variables: int, starts: bytes, factors: bytes, option: Any) -> Groups:
        terms = np.frombuffer(starts, np.int64).copy(), np.frombuffer(factors, np.int32)
        return split(Energy(variables, *terms, np.ones(len(terms[0]) - 1)), option)

    @wraps(split)
    def wrapper(energy: Energy, option: Any) -> Groups:
        if len(energy.factors) + energy.variables > _MOST_REMEMBERED:
            return split(energy, option)
        terms = energy.starts.astype(np.int64).tobytes(), energy.factors.astype(np.int32).tobytes()
        key = option if isinstance(option, int) else tuple(option)
        return [list(group) for group in by_terms(energy.variables, *terms, key)]

    return wrapper


@_remembered
def colour_classes(energy: Energy, nodes: Sequence[int]) -> list[list[int]]:
    """Few groups, by Brélaz's DSATUR heuristic. Nodes count from 0."""
    terms = _terms_of(energy)
    taken: dict[int, set[int]] = {node: set() for node in nodes}
    queue = [(0, -len(terms[node]), node) for node in nodes]
    heapq.heapify(queue)
    colours = {}
    while queue:
        node = heapq.heappop(queue)[2]
        if (used := taken.pop(node, None)) is None:
            continue
        colour = colours[node] = next(colour for colour in count() if colour not in used)
        for other in (other for term in terms[node] for other in term):
            if other in taken and colour not in taken[other]:
                taken[other].add(colour)
                heapq.heappush(queue, (-len(taken[other]), -len(terms[other]), other))
    return _grouped(colours)


@_remembered
def few_groups(energy: Energy, most: int) -> list[list[int]]:
    """All nodes in at most `most` groups, inside which few pairs share a term."""
    from scipy.sparse import csr_array

    colours = colour_classes(energy, nodes := range(energy.variables))
    if len(colours) <= most:
        return colours
    entries = np.ones(len(energy.factors)), np.abs(energy.factors) - 1, energy.starts
    holds = csr_array(entries, shape=(len(energy.weights), energy.variables))
    shared = (holds.T @ holds).tocsr()
    # The nodes of one colour do not see each other, so they can all choose a group at once.
    rows = [(np.array(colour), shared[colour]) for colour in colours]
    member, random = np.zeros((energy.variables, most)), np.random.default_rng(0)
    for beta in (*_COOLING, 1e3, 1e3):
        for colour, row in rows:
            member[colour] = 0.0
            odds = random.gumbel(size=(len(colour), most)) - beta * (row @ member)
            member[colour, odds.argmax(axis=1)] = 1.0
    return list(filter(None, _grouped({node: int(member[node].argmax()) for node in nodes})))


def pairs_together(energy: Energy, groups: Sequence[Sequence[int]]) -> float:
    """Of the pairs of nodes in each term, the share that lie in one group."""
    terms, together = np.repeat(np.arange(len(energy.orders)), energy.orders), 0
    for group in groups:
        members = np.bincount(terms[np.isin(np.abs(energy.factors) - 1, group)])
        together += int(members @ (members - 1))
    return together / max(int(energy.orders @ (energy.orders - 1)), 1)


def sequential_stages(energy: Energy, nodes: Sequence[int]) -> list[list[int]]:
    """The fewest groups whose dynamics are exactly those of updating `nodes` one by one."""
    terms = _terms_of(energy)
    stages: dict[int, int] = {}
    for node in nodes:
        earlier = (stages.get(other, -1) for term in terms[node] for other in term)
        stages[node] = 1 + max(earlier, default=-1)
    return _grouped(stages)


def _terms_of(energy: Energy) -> list[list[tuple[int, ...]]]:
    terms: list[list[tuple[int, ...]]] = [[] for _ in range(energy.variables)]
    for term in unpack(energy.starts, np.abs(energy.factors) - 1):
        for node in term:
            terms[node].append(term)
    return terms


def _grouped(labels: dict[int, int]) -> list[list[int]]:
    groups: list[list[int]] = [[] for _ in range(max(labels.values(), default=-1) + 1)]
    for node in sorted(labels):
        groups[labels[node]].append(node)
    return groups
