"""Multiply an energy out into the paper's coefficients h, J, W and C (its Eq. 5), at any order."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, combinations
from math import comb
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, count_per_row, starts_of

MAX_TERMS = 10_000_000
"""An expansion may have this many monomials before equal ones are merged."""
MAX_FACTORS = 50_000_000
"""The monomials of an expansion may hold this many variables together, before they are merged."""

_LONG_CLAUSE = 10
"""A clause with more positive literals than this is named as a cause of too many monomials."""


class _Monomials(NamedTuple):
    """Monomials of one order, with a row of rising variables and a weight for each."""

    variables: NDArray[np.int32]
    weights: NDArray[np.float64]

    @property
    def order(self) -> int:
        """Return the number of variables in each monomial."""
        return self.variables.shape[1]


def expand(energy: Energy) -> Energy:
    """Return the same H as distinct monomials with non-zero weights, sorted by rising order.

    A monomial is a product of variables, with no factor 1 − x.
    """
    complements = count_per_row(energy.factors < 0, energy.starts)
    _check_size(energy, complements)
    by_order: defaultdict[int, list[_Monomials]] = defaultdict(list)
    for monomials in _multiply_out(energy, complements):
        by_order[monomials.order].append(monomials)
    constant = sum(float(part.weights.sum()) for part in by_order.pop(0, []))
    merged = [_merge(by_order.pop(order)) for order in sorted(by_order)]

    # Each list begins with an empty array, because a constant H leaves nothing to concatenate.
    orders = [np.empty(0, np.int64)]
    factors = [np.empty(0, np.int32)]
    weights = [np.empty(0)]
    for part in merged:
        orders.append(np.full(len(part.weights), part.order))
        factors.append(part.variables.ravel())
        weights.append(part.weights)
    return Energy(
        variables=energy.variables,
        starts=starts_of(np.concatenate(orders)),
        factors=np.concatenate(factors),
        weights=np.concatenate(weights),
        offset=energy.offset + constant,
        name=energy.name,
    )


def count_subsets(sizes: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return 2^size for each size, capped at 2^100 so that sums of them cannot overflow."""
    return 2.0 ** np.minimum(sizes, 100)


def _check_size(energy: Energy, complements: NDArray[np.int64]) -> None:
    """Raise an InputError if the expansion would have too many monomials or factors.

    `complements` is the number of factors 1 − x in each term.
    """
    monomials = count_subsets(complements)
    mean_orders = energy.orders - complements / 2
    if monomials.sum() <= MAX_TERMS and monomials @ mean_orders <= MAX_FACTORS:
        return
    cause = (
        f"expanding it to h, J, W is past the limit of {MAX_TERMS:,} terms or {MAX_FACTORS:,} "
        "factors"
    )
    worst = complements.max()
    if worst > _LONG_CLAUSE:
        cause += f" (a clause of {worst} positive literals alone gives 2^{worst} terms)"
    raise InputError(f"{cause}; the clauses wiring needs no expansion", energy.name)


def _multiply_out(energy: Energy, complements: NDArray[np.int64]) -> Iterator[_Monomials]:
    """Yield the monomials of all terms in batches, with equal monomials not yet merged.

    `complements` is the number of factors 1 − x in each term. Terms that agree in that number and
    in their order are multiplied out together.
    """
    shapes = (energy.orders << 32) + complements
    by_shape = np.argsort(shapes, kind="stable")
    boundaries = np.flatnonzero(np.diff(shapes[by_shape])) + 1
    for terms in np.split(by_shape, boundaries):
        if not len(terms):
            continue
        order, complemented = divmod(int(shapes[terms[0]]), 2**32)
        factors = np.sort(energy.factors[energy.starts[terms, None] + np.arange(order)], axis=1)
        yield from _multiply_out_rows(factors, energy.weights[terms], complemented)


def _multiply_out_rows(
    factors: NDArray[np.int32], weights: NDArray[np.float64], complemented: int
) -> Iterator[_Monomials]:
    """Yield the monomials of terms that each begin with `complemented` factors 1 − x.

    `factors` has a row for each term. Each 1 − x gives either 1 or −x, and one batch holds all
    ways to take −x from the same number of them.
    """
    terms, order = factors.shape
    for taken in range(complemented + 1):
        ways = comb(complemented, taken)
        subsets = combinations(range(complemented), taken)
        columns = np.fromiter(chain.from_iterable(subsets), np.int8).reshape(ways, taken)
        new_order = order - complemented + taken
        variables = np.empty((terms, ways, new_order), np.int32)
        variables[:, :, :taken] = -factors[:, columns]
        variables[:, :, taken:] = factors[:, None, complemented:]
        variables.sort(axis=2)
        signed_weights = np.repeat(weights * (-1) ** taken, ways)
        yield _Monomials(variables.reshape(terms * ways, new_order), signed_weights)


def _merge(parts: list[_Monomials]) -> _Monomials:
    """Return monomials of one order sorted, with equal ones added up and zero sums dropped."""
    variables = np.concatenate([part.variables for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    ranked = np.lexsort(variables.T[::-1])
    variables = variables[ranked]
    weights = weights[ranked]
    differs_from_previous = np.any(variables[1:] != variables[:-1], axis=1)
    firsts = np.flatnonzero(np.r_[True, differs_from_previous])
    # Extended precision keeps a small weight beside two large ones that cancel.
    sums = np.add.reduceat(weights.astype(np.longdouble), firsts).astype(float)
    is_nonzero = sums != 0
    return _Monomials(variables[firsts][is_nonzero], sums[is_nonzero])
