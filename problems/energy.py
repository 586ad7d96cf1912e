"""Clauses, gates and polynomials all have one representation: a weighted sum of products.

Rows of unequal length, such as terms and clauses, are stored as in a compressed sparse row matrix.
One flat array holds the items of all rows, and row r is `items[starts[r]:starts[r + 1]]`.
"""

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
MAX_COEFFICIENT = 1e100
"""A coefficient of this size or more counts as infinite."""

_FACTORS_PER_BLOCK = 2**17
"""This many values of factors are evaluated together, which the processor's cache can hold."""
_MANY_STATES = 2**14
"""From this many states on, one pass over all states for each term is ten times as fast."""


@dataclass(frozen=True, eq=False, repr=False)
class Energy:
    """A cost function H of bits x, written as a weighted sum of products.

    H(x) = offset + Σ_t weights[t] · Π factors[starts[t]:starts[t + 1]]. The factor +v stands for
    x_v and −v for 1 − x_v, where variables count from 1. Build one with `from_polynomial` or
    `read_problem`.

    Attributes:
        variables: The number of bits.
        starts: Where each term begins in `factors`, followed by the length of `factors`.
        factors: The factors of all terms. A term holds each variable at most once, in rising order.
        weights: The coefficient of each term.
        offset: The constant part of H.
        name: The problem's name in messages and results, which is its file if it has one.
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
        """Build an energy from the terms of a polynomial of bits.

        Args:
            terms: The coefficient of each product. In a key, v stands for x_v and −v for 1 − x_v,
                counting from 1. The empty key holds the constant.
            variables: The number of bits. By default it is the highest variable in `terms`.

        Returns:
            The polynomial as an `Energy`, without the terms that are always zero.

        Raises:
            InputError: If a key is not a tuple of literals, or a coefficient is not finite.

        Examples:
            This is H = 3·x1·x2 + (1 − x3) + 0.5.

            >>> import hyperpbit as hp
            >>> energy = hp.Energy.from_polynomial({(1, 2): 3.0, (-3,): 1.0, (): 0.5})
            >>> energy.evaluate([[1, 1, 0], [0, 1, 1]]).tolist()
            [4.5, 0.5]
        """
        starts, factors, size = pack(terms, variables)
        for coefficient in terms.values():
            if not (isinstance(coefficient, Real) and abs(coefficient) < MAX_COEFFICIENT):
                raise InputError("a polynomial's coefficients must be finite numbers")
        return tidy(size, starts, factors, np.array(list(terms.values()), dtype=float))

    @cached_property
    def orders(self) -> NDArray[np.int64]:
        """Return the number of factors in each term."""
        return np.diff(self.starts)

    def terms(self) -> Iterator[tuple[tuple[int, ...], float]]:
        """Iterate over the terms, without the offset.

        Returns:
            An iterator that gives each term as the pair (factors, weight).
        """
        return zip(unpack(self.starts, self.factors), self.weights.tolist(), strict=True)

    def evaluate(self, states: ArrayLike) -> NDArray[np.float64]:
        """Compute H for one state or for many.

        Args:
            states: Bits that are 0 or 1. The last axis runs over the variables.

        Returns:
            H of each state, in the shape of `states` without its last axis.

        Raises:
            InputError: If a state has too few bits, or negative values as spins and literals do.
        """
        bits = self._checked_bits(states)
        shape = bits.shape[:-1]
        rows = bits.reshape(math.prod(shape), bits.shape[-1])
        if len(rows) >= _MANY_STATES:
            return self._evaluate_term_by_term(rows).reshape(shape)
        return self._evaluate_in_blocks(rows).reshape(shape)

    def _checked_bits(self, states: ArrayLike) -> NDArray[np.bool_]:
        """Return states as booleans, or raise an InputError if they are too short or negative."""
        given = np.atleast_1d(states)
        if given.shape[-1] < self.variables:
            raise InputError(f"a state needs {self.variables} bits, not {given.shape[-1]}")
        if given.dtype.kind in "if" and np.any(given < 0):
            raise InputError("a state's bits are 0 or 1; for spins or literals, pass `state > 0`")
        return given.astype(bool, copy=False)

    def _evaluate_term_by_term(self, states: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return H of each row of `states`, with one pass over all rows for each term."""
        values = np.full(len(states), self.offset)
        by_variable = np.ascontiguousarray(states.T)
        for factors, weight in self.terms():
            term = np.array(factors, np.int64)
            factor_is_true = by_variable[np.abs(term) - 1] == (term > 0)[:, None]
            term_is_true = np.all(factor_is_true, axis=0)
            values += weight * term_is_true
        return values

    def _evaluate_in_blocks(self, states: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return H of each row of `states`, taking as many terms at once as the cache holds."""
        values = np.full(len(states), self.offset)
        # A factor is its own column here. A negative one counts from the end, among complements.
        truth = np.hstack([np.ones((len(states), 1), bool), states, ~states[:, ::-1]])
        terms = len(self.weights)
        block = 1 + _FACTORS_PER_BLOCK * terms // (len(states) * len(self.factors) + 1)
        for first in range(0, terms, block):
            starts = self.starts[first : first + block + 1]
            factor_is_true = truth.take(self.factors[starts[0] : starts[-1]], axis=1)
            values += _true_terms(factor_is_true, starts) @ self.weights[first : first + block]
        return values

    def __repr__(self) -> str:
        return f"Energy({self.name!r}, {self.variables} variables, {len(self.weights)} terms)"


def _true_terms(factor_is_true: NDArray[np.bool_], starts: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Return for each state and term whether all of the term's factors are true.

    `factor_is_true` has a row for each state, and a column for each factor from `starts[0]` on.
    """
    if np.all(np.diff(starts) == 2):
        return factor_is_true[:, ::2] & factor_is_true[:, 1::2]
    return np.logical_and.reduceat(factor_is_true, starts[:-1] - starts[0], axis=1)


def pack(
    rows: Iterable[Sequence[int]], variables: int | None
) -> tuple[NDArray[np.int64], NDArray[np.int32], int]:
    """Check rows of DIMACS literals, such as clauses, and flatten them into arrays.

    Returns:
        The index at which each row starts, followed by the total length; all literals in one
        array; and the number of variables, which is the highest one used if `variables` is None.
    """
    try:
        lists = [list(row) for row in rows]
    except TypeError:
        raise InputError("expected rows of DIMACS literals, such as [[1, -2], [2, 3]]") from None
    literals = list(chain.from_iterable(lists))
    types = set(map(type, literals))
    all_whole = all(kind is not bool and issubclass(kind, Integral) for kind in types)
    if not all_whole or 0 in literals:
        raise InputError("literals are whole numbers other than 0: variables count from 1")
    highest = int(max(map(abs, literals), default=0))
    size = highest if variables is None else variables
    if not isinstance(size, Integral):
        raise InputError(f"variables must be a whole number, not {size!r}")
    if highest > size:
        raise InputError(f"variable {highest} is past the {size} that were declared")
    check_variable_limit(size)
    return starts_of([len(row) for row in lists]), np.array(literals, dtype=np.int32), size


def check_variable_limit(variables: int) -> None:
    """Raise an InputError if there are more than `MAX_VARIABLES` variables."""
    if variables > MAX_VARIABLES:
        raise InputError(f"{variables:,} variables are past the limit of {MAX_VARIABLES:,}")


def unpack(starts: NDArray[np.int64], items: NDArray[np.int32]) -> Iterator[tuple[int, ...]]:
    """Return an iterator over the rows `items[starts[r]:starts[r + 1]]`, each as a tuple."""
    flat = tuple(items.tolist())
    return (flat[start:stop] for start, stop in pairwise(starts.tolist()))


def starts_of(lengths: ArrayLike) -> NDArray[np.int64]:
    """Return where rows of these lengths begin in a flat array, followed by their total length."""
    return np.concatenate([[0], np.cumsum(lengths, dtype=np.int64)])


def count_per_row(mask: NDArray[np.bool_], starts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Return the number of true values in each row `mask[starts[r]:starts[r + 1]]`."""
    true_before = starts_of(mask)
    return np.diff(true_before[starts])


def tidy(
    variables: int,
    starts: NDArray[np.int64],
    factors: NDArray[np.int32],
    weights: NDArray[np.float64],
    offset: float = 0.0,
    name: str = "polynomial",
) -> Energy:
    """Return an Energy of raw terms, whose factors may be repeated and in any order.

    Factors are sorted, and x·x becomes x. A term that holds x·(1 − x) or has no weight is dropped.
    An empty product is 1, so its weight joins the offset. Equal terms are not merged.
    """
    lengths = np.diff(starts)
    # Each factor gets one key, which sorts by the term in its upper 32 bits, then by the variable,
    # and then by its lowest bit, which marks a complement.
    is_complement = factors < 0
    keys = np.repeat(np.arange(len(lengths)) << 32, lengths) + 2 * np.abs(factors) + is_complement
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) != 0]
    term_of_key = keys >> 32

    is_kept = (lengths > 0) & (weights != 0)
    follows_its_complement = keys[1:] >> 1 == keys[:-1] >> 1
    is_kept[term_of_key[1:][follows_its_complement]] = False

    lower_bits = keys[is_kept[term_of_key]].astype(np.int32)
    kept_variables = lower_bits >> 1
    kept_lengths = np.bincount(term_of_key, minlength=len(lengths))[is_kept]
    return Energy(
        variables=variables,
        starts=starts_of(kept_lengths),
        factors=np.where(lower_bits & 1, -kept_variables, kept_variables),
        weights=weights[is_kept],
        offset=offset + float(weights[lengths == 0].sum()),
        name=name,
    )
