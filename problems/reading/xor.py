"""Write XOR clauses out as ordinary clauses, with no new variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..energy import starts_of
from ..formula import Formula

MAX_XOR = 16
"""An XOR clause may have this many literals. One of k literals becomes 2^(k − 1) clauses."""


def expand_xors(formula: Formula, xors: Sequence[int]) -> Formula:
    """Return the formula with the clauses numbered `xors`, from 0, read as XORs and written out.

    An XOR is false if an even number of its literals are true, and one ordinary clause forbids
    each such case. A state that leaves an XOR unsatisfied leaves exactly one of these clauses
    unsatisfied, so costs stay as they are.
    """
    lengths = np.diff(formula.starts)
    xor_clauses = np.asarray(xors)

    # First repeat each XOR clause as often as it has false cases.
    copies = np.ones(len(formula), np.int64)
    copies[xor_clauses] = 2 ** np.maximum(lengths[xor_clauses] - 1, 0)
    original = np.repeat(np.arange(len(formula)), copies)
    starts = starts_of(lengths[original])
    shifts = np.repeat(formula.starts[original] - starts[:-1], lengths[original])
    literals = formula.literals[shifts + np.arange(starts[-1])]

    # Then negate, in each copy, the literals that are true in its case.
    first_copy_starts = starts[starts_of(copies)[:-1]]
    for length in np.unique(lengths[xor_clauses]):
        signs = _even_parity_signs(length).ravel()
        of_this_length = xor_clauses[lengths[xor_clauses] == length]
        literals[first_copy_starts[of_this_length, None] + np.arange(len(signs))] *= signs
    return replace(
        formula,
        starts=starts,
        literals=literals,
        weights=formula.weights[original],
        hard=formula.hard[original],
    )


def _even_parity_signs(length: int) -> NDArray[np.int64]:
    """Return every row of `length` signs ±1 that has an even number of −1."""
    bits = (np.arange(2**length)[:, None] >> np.arange(length)) & 1
    has_even_parity = bits.sum(axis=1) % 2 == 0
    return 1 - 2 * bits[has_even_parity]
