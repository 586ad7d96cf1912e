"""Build energies of bits x from polynomials of spins s = 2x − 1, and from quadratic arrays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy
from .expansion import count_subsets, expand

MAX_SPIN_TERMS = 5_000_000
"""A polynomial of spins may expand to this many products of bits. A term of k spins gives 2^k."""


def spin_energy(products: Energy) -> Energy:
    """Return as an energy of bits the polynomial `products`, whose factors stand for spins."""
    if np.sum(count_subsets(products.orders)) > MAX_SPIN_TERMS:
        cause = f"the spins expand to more than {MAX_SPIN_TERMS:,} products of bits"
        raise InputError(cause, products.name)
    # A spin is −(1 − y) with y = 2x, and `expand` multiplies out factors 1 − y.
    signed_weights = products.weights * (-1.0) ** products.orders
    in_y = expand(replace(products, factors=-products.factors, weights=signed_weights))
    return replace(in_y, weights=in_y.weights * 2.0**in_y.orders)


def quadratic_energy(
    fields: NDArray[np.float64],
    pairs: NDArray[np.int64],
    couplings: NDArray[np.float64],
    offset: float = 0.0,
    spins: bool = False,
) -> Energy:
    """Return offset + Σ field_i·v_i + Σ coupling_ij·v_i·v_j as an energy of bits.

    The v are bits, or spins if `spins` is set. `pairs` has a row (i, j) for each coupling, with
    two different variables counted from 0. The couplings of a repeated pair add up.
    """
    size = len(fields)
    coupling_scale = 1
    if spins:
        # s_i = 2·x_i − 1, and s_i·s_j = 4·x_i·x_j − 2·x_i − 2·x_j + 1.
        offset += couplings.sum() - fields.sum()
        fields = 2 * (fields - sum_at_both_ends(pairs, couplings, size))
        coupling_scale = 4
    places, couplings = _merge_pairs(pairs, couplings, size)

    # The linear terms come first. The two factors of each coupling are written in place.
    linear = np.flatnonzero(fields)
    factors = np.empty(len(linear) + 2 * len(places), np.int32)
    factors[: len(linear)] = linear
    pair_factors = factors[len(linear) :]
    np.divmod(places, size, out=(pair_factors[::2], pair_factors[1::2]), casting="unsafe")
    weights = np.concatenate([fields[linear], couplings * coupling_scale], dtype=float)
    del places, couplings  # On a dense problem, each of these is half the size of its matrix.
    starts = np.append(np.arange(len(linear)), np.arange(len(linear), len(factors) + 1, 2))
    return Energy(size, starts, factors + 1, weights, float(offset))


def sum_at_both_ends(
    pairs: NDArray[np.int64], couplings: NDArray[np.float64], size: int
) -> NDArray[np.float64]:
    """Return for each of `size` variables the sum of the couplings of the pairs that hold it."""
    return np.asarray(np.bincount(pairs.ravel(), np.repeat(couplings, 2), size), float)


def _merge_pairs(
    pairs: NDArray[np.int64], couplings: NDArray[np.float64], size: int
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Add up the couplings of equal pairs, and return the places and values of non-zero sums.

    The place of a pair with i < j is i · size + j, its index in the flattened matrix.
    """
    places = np.minimum(*pairs.T) * np.int64(size) + np.maximum(*pairs.T)
    if size**2 <= 4 * len(places):
        # On a dense problem a whole matrix takes less memory than sorting, and less time.
        sums = np.bincount(places, couplings)
        places = np.flatnonzero(sums)
        return places, np.asarray(sums[places], float)
    places, ranks = np.unique(places, return_inverse=True)
    sums = np.bincount(ranks, couplings)
    nonzero = np.flatnonzero(sums)
    return places[nonzero], np.asarray(sums[nonzero], float)
