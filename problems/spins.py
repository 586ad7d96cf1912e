"""Energies over spins s = 2x − 1, and quadratic energies from arrays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy
from .expansion import expand

MAX_SPIN_TERMS = 5_000_000
"""The most products of bits that a polynomial of spins may expand to; k spins give 2^k."""


def spin_energy(products: Energy) -> Energy:
    """The energy over bits of `products`, whose factors stand for spins."""
    if np.sum(2.0 ** np.minimum(products.orders, 100)) > MAX_SPIN_TERMS:
        cause = f"the spins expand to more than {MAX_SPIN_TERMS:,} products of bits"
        raise InputError(cause, products.name)
    # A spin is −(1 − y) with y = 2x, and `expand` multiplies out factors 1 − y.
    signed = products.weights * (-1.0) ** products.orders
    doubled = expand(replace(products, factors=-products.factors, weights=signed))
    return replace(doubled, weights=doubled.weights * 2.0**doubled.orders)


def quadratic_energy(
    fields: NDArray[np.float64],
    pairs: NDArray[np.int64],
    couplings: NDArray[np.float64],
    offset: float = 0.0,
    spins: bool = False,
) -> Energy:
    """offset + Σ fields_i·v_i + Σ couplings·v_i·v_j over bits or spins v; pairs count from 0."""
    size = len(fields)
    if spins:
        offset += couplings.sum() - fields.sum()
        fields = 2 * (fields - np.bincount(pairs.ravel(), np.repeat(couplings, 2), size))
    keys, couplings = _merged(pairs, couplings, size)
    singles = np.flatnonzero(fields)
    factors = np.empty(len(singles) + 2 * len(keys), np.int32)
    factors[: len(singles)], doubles = singles, factors[len(singles) :]
    np.divmod(keys, size, out=(doubles[::2], doubles[1::2]), casting="unsafe")
    weights = np.concatenate([fields[singles], couplings * (4 if spins else 1)], dtype=float)
    del keys, couplings  # On a dense problem, each of these arrays is half the size of its matrix.
    starts = np.append(np.arange(len(singles)), np.arange(len(singles), len(factors) + 1, 2))
    return Energy(size, starts, factors + 1, weights, float(offset))


def _merged(
    pairs: NDArray[np.int64], couplings: NDArray[np.float64], size: int
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """Each place i · size + j of the upper triangle whose couplings leave a sum, and that sum."""
    keys = np.minimum(*pairs.T) * np.int64(size) + np.maximum(*pairs.T)
    dense = size**2 <= 4 * len(keys)  # Then a whole matrix is smaller than sorting, and quicker.
    if not dense:
        distinct, keys = np.unique(keys, return_inverse=True)
    sums = np.bincount(keys, couplings)
    keys = np.flatnonzero(sums)
    return keys if dense else distinct[keys], np.asarray(sums[keys], float)
