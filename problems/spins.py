"""Energies over spins s = 2x − 1, and quadratic energies from arrays."""

import numpy as np
from numpy.typing import NDArray

from .energy import Energy, starts_of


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
    couplings = np.bincount(places, couplings, len(keys))
    singles, doubles = np.flatnonzero(fields), np.flatnonzero(couplings)
    factors = np.concatenate([singles, np.column_stack(np.divmod(keys[doubles], size)).ravel()])
    return Energy(
        size,
        starts_of(np.repeat([1, 2], [len(singles), len(doubles)])),
        factors.astype(np.int32) + 1,
        np.concatenate([fields[singles], couplings[doubles]], dtype=float),
        float(offset),
    )
