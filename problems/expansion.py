"""Multiply an energy out into the paper's h, J, W and C (its Eq. 5), at any order."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, combinations
from math import comb

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, starts_of

MAX_TERMS = 10_000_000
"""The most monomials before equal ones are merged."""
MAX_FACTORS = 50_000_000
"""The most variables that those monomials may hold together."""

_Monomials = tuple[NDArray[np.int32], NDArray[np.float64]]


def expand(energy: Energy) -> Energy:
    """The same H as distinct monomials with non-zero weights, by rising order."""
    complements = np.diff(starts_of(energy.factors < 0)[energy.starts])
    _check_size(energy, complements)
    by_order: defaultdict[int, list[_Monomials]] = defaultdict(list)
    for variables, weights in _monomials(energy, complements):
        by_order[variables.shape[1]].append((variables, weights))
    constant = sum(float(weights.sum()) for _, weights in by_order.pop(0, []))
    merged = [_merge(by_order.pop(order)) for order in sorted(by_order)]
    return Energy(
        energy.variables,
        starts_of(np.repeat([v.shape[1] for v, _ in merged], [len(v) for v, _ in merged] or 0)),
        np.concatenate([np.empty(0, np.int32), *(variables.ravel() for variables, _ in merged)]),
        np.concatenate([np.empty(0), *(weights for _, weights in merged)]),
        energy.offset + constant,
        energy.name,
    )


def _check_size(energy: Energy, complements: NDArray[np.int64]) -> None:
    terms = 2.0 ** np.minimum(complements, 100)
    if terms.sum() > MAX_TERMS or terms @ (energy.orders - complements / 2) > MAX_FACTORS:
        worst = complements.max()
        why = f" (a clause of {worst} positive literals alone gives 2^{worst} terms)"
        raise InputError(
            f"expanding it to h, J, W is past the limit of {MAX_TERMS:,} terms or {MAX_FACTORS:,} "
            f"factors{why if worst > 10 else ''}; the clauses wiring needs no expansion",
            energy.name,
        )


def _monomials(energy: Energy, complements: NDArray[np.int64]) -> Iterator[_Monomials]:
    """Expand all terms of one shape at once: each 1 − x gives either 1 or −x."""
    shapes = (energy.orders << 32) + complements
    ranked = np.argsort(shapes, kind="stable")
    for members in np.split(ranked, np.flatnonzero(np.diff(shapes[ranked])) + 1):
        if not len(members):
            continue
        order, count = divmod(int(shapes[members[0]]), 2**32)
        factors = np.sort(energy.factors[energy.starts[members, None] + np.arange(order)], axis=1)
        for taken in range(count + 1):
            ways = comb(count, taken)
            picks = np.fromiter(chain.from_iterable(combinations(range(count), taken)), np.int8)
            variables = np.empty((len(members), ways, taken + order - count), np.int32)
            variables[:, :, :taken] = -factors[:, picks.reshape(ways, taken)]
            variables[:, :, taken:] = factors[:, None, count:]
            variables.sort(axis=2)
            weights = np.repeat(energy.weights[members] * (-1) ** taken, ways)
            yield variables.reshape(len(weights), variables.shape[2]), weights


def _merge(parts: list[_Monomials]) -> _Monomials:
    variables = np.concatenate([part[0] for part in parts])
    weights = np.concatenate([part[1] for part in parts])
    ranked = np.lexsort(variables.T[::-1])
    variables, weights = variables[ranked], weights[ranked]
    firsts = np.flatnonzero(np.r_[True, np.any(variables[1:] != variables[:-1], axis=1)])
    # Extended precision keeps a small weight beside two large ones that cancel.
    sums = np.add.reduceat(weights.astype(np.longdouble), firsts).astype(float)
    return variables[firsts][sums != 0], sums[sums != 0]
