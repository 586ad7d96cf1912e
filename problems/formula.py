"""A formula holds the clauses of a SAT or MaxSAT problem, and maps them directly to an energy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, count_per_row, pack, starts_of, tidy, unpack

MAX_WEIGHT = 2**64 - 1
MAX_LITERALS = 50_000_000
"""At most this many literals are generated at random, or written out from XOR clauses."""

_EXACT_IN_FLOAT = 2**53
"""A float holds every whole number below this exactly."""


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """The clauses of a SAT or MaxSAT problem, as they were written.

    Build one with `read_problem` or `from_clauses`. Its length is the number of clauses, and
    iterating over it gives each clause as a tuple of literals.

    Attributes:
        variables: The number of variables.
        starts: Where each clause begins. Clause c is `literals[starts[c]:starts[c + 1]]`.
        literals: The DIMACS literals of all clauses: v says that variable v is true, and −v that it
            is false.
        weights: The weight of each soft clause, and 0 for a hard one. They are integers, unless
            one of them has decimals.
        hard: Whether each clause must be satisfied. In plain CNF, all must.
        weighted: Whether this is a MaxSAT problem.
        name: The problem's name in messages and results, which is its file if it has one.
    """

    variables: int
    starts: NDArray[np.int64]
    literals: NDArray[np.int32]
    weights: NDArray[np.uint64 | np.float64]
    hard: NDArray[np.bool_]
    weighted: bool = False
    name: str = "formula"

    @classmethod
    def from_clauses(
        cls,
        clauses: Iterable[Sequence[int]],
        weights: Sequence[float | None] | None = None,
        variables: int | None = None,
        name: str = "formula",
    ) -> "Formula":
        """Build a formula from lists of literals.

        Args:
            clauses: The DIMACS literals of each clause, with no closing 0.
            weights: The weight of each clause, or None for a hard clause. Giving weights makes
                the formula a MaxSAT problem.
            variables: The number of variables. By default it is the highest one in `clauses`.
            name: The problem's name in messages and results.

        Returns:
            The formula, with its clauses and literals in the given order.

        Raises:
            InputError: If a literal or a weight is not valid, or the weights are miscounted.

        Examples:
            >>> import hyperpbit as hp
            >>> formula = hp.Formula.from_clauses([[1, 2], [-1], [-2]], weights=[None, 3, 5])
            >>> formula.violations([1, -2])
            (0, 3)
        """
        starts, literals, size = pack(clauses, variables)
        count = len(starts) - 1
        given = [None] * count if weights is None else list(weights)
        if len(given) != count:
            raise InputError(f"{count} clauses came with {len(given)} weights", name)
        for weight in given:
            if weight is not None and not (isinstance(weight, Real) and 0 <= weight <= MAX_WEIGHT):
                raise InputError(f"the weight {weight!r} is not between 0 and 2^64 − 1", name)
        soft_weights = [weight or 0 for weight in given]
        has_decimals = any(weight % 1 for weight in soft_weights)
        return cls(
            variables=size,
            starts=starts,
            literals=literals,
            weights=np.array(soft_weights, "float64" if has_decimals else "uint64"),
            hard=np.array([weight is None for weight in given], dtype=bool),
            weighted=weights is not None,
            name=name,
        )

    def __len__(self) -> int:
        return len(self.hard)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return unpack(self.starts, self.literals)

    def violations(self, assignment: Iterable[int]) -> tuple[int, float]:
        """Count what an assignment leaves unsatisfied.

        Every reported state is checked again with this method, which is exact and independent of
        the engines.

        Args:
            assignment: The DIMACS literals that are true. A variable that is left out satisfies
                no clause, and one that the formula lacks is ignored.

        Returns:
            The number of unsatisfied hard clauses, and the total weight of unsatisfied soft ones.

        Raises:
            InputError: If the assignment holds bits or spins, or a literal and its negation.
        """
        is_true = self._true_literals(assignment)
        unsatisfied = count_per_row(is_true[self.literals], self.starts) == 0
        return int(self.hard[unsatisfied].sum()), self._exact_sum(self.weights[unsatisfied])

    def _true_literals(self, assignment: Iterable[int]) -> NDArray[np.bool_]:
        """Return a mask of an assignment's literals, or raise an InputError if it is none.

        A literal is its own index in the mask, so a negative one counts from the end.
        """
        given = np.fromiter(assignment, np.int64)
        if len(given) == self.variables + 1 and given[-1] == 0:
            given = given[:-1]  # A solver's `v` line ends in 0.
        names_no_second_variable = np.all(np.abs(given) <= 1)
        if names_no_second_variable and (len(given) > 1 or 0 in given):
            raise InputError("an assignment is DIMACS literals, such as [1, -2], not bits or spins")
        is_true = np.zeros(2 * self.variables + 1, bool)
        is_true[given[np.abs(given) <= self.variables]] = True
        variables = np.arange(1, self.variables + 1)
        contradicted = variables[is_true[variables] & is_true[-variables]]
        if len(contradicted):
            raise InputError(f"the assignment makes variable {contradicted[0]} both true and false")
        return is_true

    @property
    def whole_weights(self) -> bool:
        """Return whether all weights are whole numbers, and so are stored exactly."""
        return self.weights.dtype.kind != "f"

    def _exact_sum(self, weights: NDArray[np.uint64 | np.float64]) -> float:
        """Return the sum of whole weights as an int, or add decimals so that 0.1 + 0.2 is 0.3."""
        if self.whole_weights:
            return sum(weights.tolist())
        return float(sum(Decimal(repr(weight)) for weight in weights.tolist()))

    @cached_property
    def hard_weight(self) -> int:
        """Return the cost of an unsatisfied hard clause, which exceeds all soft weights together.

        Returns:
            One more than the whole part of the total soft weight, and so 1 in plain CNF. Where a
            float could not hold that number exactly, it is the next power of two.
        """
        total = int(self._exact_sum(self.weights)) if self.weighted else 0
        if total < _EXACT_IN_FLOAT:
            return total + 1
        return 2 ** total.bit_length()

    def energy(self, hard_weight: float | None = None) -> Energy:
        """Map the formula to the cost H, the total weight of its unsatisfied clauses.

        Each clause becomes the product of its negated literals, as in the paper's Eq. 4.

        Args:
            hard_weight: The cost of an unsatisfied hard clause. By default it is the formula's
                own `hard_weight`.

        Returns:
            H, which is 0 for a state that satisfies every clause.
        """
        # A weight that is too long for a float becomes two terms that are both exact.
        low_parts = np.where(self.weights >= _EXACT_IN_FLOAT, self.weights % 2**32, 0)
        weights = (self.weights - low_parts).astype(float)
        weights[self.hard] = float(hard_weight or self.hard_weight)
        starts = self.starts
        literals = self.literals
        is_split = low_parts > 0
        if is_split.any():
            lengths = np.diff(starts)
            starts = starts_of(np.concatenate([lengths, lengths[is_split]]))
            literals = np.concatenate([literals, literals[np.repeat(is_split, lengths)]])
            weights = np.concatenate([weights, low_parts[is_split]])
        return tidy(self.variables, starts, -literals, weights, name=self.name)

    def to_dimacs(self, comment: str = "") -> str:
        """Write the formula as the text of a DIMACS file.

        Args:
            comment: Text to put above the header, as comment lines.

        Returns:
            The text in the CNF format, or for a MaxSAT problem in WCNF with a header.
        """
        lines = [f"c {line}" for line in comment.splitlines()]
        if self.weighted:
            lines.append(f"p wcnf {self.variables} {len(self)} {self.hard_weight}")
        else:
            lines.append(f"p cnf {self.variables} {len(self)}")
        for clause, weight, hard in zip(self, self.weights.tolist(), self.hard, strict=True):
            numbers = [*clause, 0]
            if self.weighted:
                numbers.insert(0, self.hard_weight if hard else weight)
            lines.append(" ".join(map(str, numbers)))
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return f"Formula({self.name!r}, {self.variables} variables, {len(self)} clauses)"


def to_literals(state: NDArray[np.uint8]) -> tuple[int, ...]:
    """Return a state of bits as DIMACS literals, so that [1, 0] becomes (1, −2)."""
    numbers = np.arange(1, len(state) + 1)
    return tuple(np.where(state, numbers, -numbers).tolist())
