"""Energies over spins s = 2x − 1, and quadratic energies from arrays."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, starts_of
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
        couplings = 4 * couplings
    one, other = pairs.T
    keys = np.minimum(one, other) * size + np.maximum(one, other)
    keys, places = np.unique(keys, return_inverse=True)
    couplings = np.bincount(places, couplings, len(keys)).astype(float)
    singles, doubles = np.flatnonzero(fields), np.flatnonzero(couplings)
    factors = np.concatenate([singles, np.column_stack(np.divmod(keys[doubles], size)).ravel()])
    return Energy(
        size,
        starts_of(np.repeat([1, 2], [len(singles), len(doubles)])),
        factors.astype(np.int32) + 1,
        np.concatenate([fields[singles], couplings[doubles]], dtype=float),
        float(offset),
    )
