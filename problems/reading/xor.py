"""XOR clauses as ordinary ones, with no new variable."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..energy import starts_of
from ..formula import Formula

MAX_XOR = 16
"""The most literals of one XOR clause; k of them become 2^(k − 1) clauses."""


def written_out(formula: Formula, xors: Sequence[int]) -> Formula:
    """Replace the clauses numbered `xors` by one clause for each row of even parity.

    A state that breaks an XOR breaks exactly one of its clauses, so costs stay as they are.
    """
    lengths, chosen = np.diff(formula.starts), np.asarray(xors)
    copies = np.ones(len(formula), np.int64)
    copies[chosen] = 1 << np.maximum(lengths[chosen] - 1, 0)
    source = np.repeat(np.arange(len(formula)), copies)
    starts = starts_of(lengths[source])
    places = np.repeat(formula.starts[source] - starts[:-1], lengths[source])
    literals = formula.literals[places + np.arange(starts[-1])]
    firsts = starts[starts_of(copies)[:-1]]
    for length in np.unique(lengths[chosen]):
        rows = np.arange(2**length)[:, None] >> np.arange(length) & 1
        signs = 1 - 2 * rows[rows.sum(axis=1) % 2 == 0].ravel()
        literals[firsts[chosen[lengths[chosen] == length], None] + np.arange(len(signs))] *= signs
    weights, hard = formula.weights[source], formula.hard[source]
    return replace(formula, starts=starts, literals=literals, weights=weights, hard=hard)
