"""One representation for clauses, gates and polynomials: a weighted sum of products."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError

MAX_VARIABLES = 2_000_000
_AT_ONCE = 2**17
"""So many factors are evaluated together, which the processor's cache can hold."""


@dataclass(frozen=True, eq=False, repr=False)
class Energy:
    """H(x) = offset + Σ_t weights[t] · Π factors[starts[t]:starts[t + 1]], over bits x.

    The factor +v stands for x_v and −v for 1 − x_v, counting from 1. A term holds each variable
    at most once, in rising order. Build one with `from_polynomial`.

    Attributes:
        objective: What a problem's file calls its value, such as `cut`. Empty if H is the value.
        maximize: Whether that value is −H, so that more of it is better.
    """

    variables: int
    starts: NDArray[np.int64]
    factors: NDArray[np.int32]
    weights: NDArray[np.float64]
    offset: float = 0.0
    name: str = "polynomial"
    objective: str = ""
    maximize: bool = False

    @classmethod
    def from_polynomial(
        cls, terms: Mapping[tuple[int, ...], float], variables: int | None = None
    ) -> "Energy":
        """`{(1, 2): 3.0, (-3,): 1.0, (): 0.5}` is 3·x1·x2 + (1 − x3) + 0.5."""
        starts, factors, size = pack(terms, variables)
        if not all(isinstance(value, Real) and abs(value) < 1e100 for value in terms.values()):
            raise InputError("a polynomial's coefficients must be finite numbers")
        return tidy(size, starts, factors, np.array(list(terms.values()), dtype=float))

    @cached_property
    def orders(self) -> NDArray[np.int64]:
        """The number of factors in each term."""
        return np.diff(self.starts)

    def terms(self) -> Iterator[tuple[tuple[int, ...], float]]:
        """Each term as (factors, weight)."""
        return zip(unpack(self.starts, self.factors), self.weights.tolist(), strict=True)

    def evaluate(self, states: ArrayLike) -> NDArray[np.float64]:
        """H of each state; the last axis of `states` holds the bits."""
        bits = np.asarray(states, dtype=bool)
        rows = bits.reshape(math.prod(bits.shape[:-1]), bits.shape[-1])
        values = np.full(len(rows), self.offset)
        if len(rows) >= 2**14:
            # With so many states, a pass over all of them for each term is ten times as fast.
            by_bit = np.ascontiguousarray(rows.T)
            for factors, weight in self.terms():
                term = np.array(factors, np.int64)
                values += weight * np.all(by_bit[np.abs(term) - 1] == (term > 0)[:, None], axis=0)
        else:
            # A negative factor counts from the end, where the complements are.
            table = np.hstack([np.ones((len(rows), 1), bool), rows, ~rows[:, ::-1]])
            step = 1 + _AT_ONCE * len(self.weights) // (len(rows) * len(self.factors) + 1)
            for first in range(0, len(self.weights), step):
                starts = self.starts[first : first + step + 1]
                true = table.take(self.factors[starts[0] : starts[-1]], axis=1)
                values += _all_true(true, starts) @ self.weights[first : first + step]
        return values.reshape(bits.shape[:-1])

    def __repr__(self) -> str:
        return f"Energy({self.name!r}, {self.variables} variables, {len(self.weights)} terms)"


def _all_true(true: NDArray[np.bool_], starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    if np.all(np.diff(starts) == 2):
        return true[:, ::2] & true[:, 1::2]
    return np.logical_and.reduceat(true, starts[:-1] - starts[0], axis=1)


def pack(
    rows: Iterable[Sequence[int]], variables: int | None
) -> tuple[NDArray[np.int64], NDArray[np.int32], int]:
    """Check rows of DIMACS literals. Return their starts, their literals and the variable count."""
    try:
        lists = [list(row) for row in rows]
    except TypeError:
        raise InputError("expected rows of DIMACS literals, such as [[1, -2], [2, 3]]") from None
    flat = list(chain.from_iterable(lists))
    kinds = set(map(type, flat))
    if any(kind is bool or not issubclass(kind, Integral) for kind in kinds) or 0 in flat:
        raise InputError("literals are whole numbers other than 0: variables count from 1")
    highest = int(max(map(abs, flat), default=0))
    size = highest if variables is None else variables
    if highest > size:
        raise InputError(f"variable {highest} is past the {size} that were declared")
    if size > MAX_VARIABLES:
        raise InputError(f"{size:,} variables are past the limit of {MAX_VARIABLES:,}")
    return starts_of([len(row) for row in lists]), np.array(flat, dtype=np.int32), size


def unpack(starts: NDArray[np.int64], items: NDArray[np.int32]) -> Iterator[tuple[int, ...]]:
    flat = tuple(items.tolist())
    return (flat[start:stop] for start, stop in pairwise(starts.tolist()))


def starts_of(lengths: ArrayLike) -> NDArray[np.int64]:
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def tidy(
    variables: int,
    starts: NDArray[np.int64],
    factors: NDArray[np.int32],
    weights: NDArray[np.float64],
    offset: float = 0.0,
    name: str = "polynomial",
) -> Energy:
    """Make an Energy of raw terms: x·x is x, x·(1 − x) is 0, and an empty product is 1."""
    lengths = np.diff(starts)
    # One sortable key per factor: the term, then the variable, then the complement bit.
    keys = np.repeat(np.arange(len(lengths)) << 32, lengths) + 2 * np.abs(factors) + (factors < 0)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    terms = keys >> 32
    kept = (lengths > 0) & (weights != 0)
    kept[terms[1:][keys[1:] >> 1 == keys[:-1] >> 1]] = False
    codes = keys[kept[terms]].astype(np.int32)
    return Energy(
        variables,
        starts_of(np.bincount(terms, minlength=len(lengths))[kept]),
        np.where(codes & 1, -(codes >> 1), codes >> 1),
        weights[kept],
        offset + float(weights[lengths == 0].sum()),
        name,
    )
