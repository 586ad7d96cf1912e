"""SAT and MaxSAT formulas, and their direct mapping to an energy."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError
from .energy import Energy, pack, starts_of, tidy, unpack

MAX_WEIGHT = 2**64 - 1
MAX_LITERALS = 50_000_000
"""The most literals that are generated, or written out from XOR clauses."""


@dataclass(frozen=True, eq=False, repr=False)
class Formula:
    """Clauses as they were written. Build one with `read_problem` or `from_clauses`.

    Attributes:
        starts: Clause c is `literals[starts[c]:starts[c + 1]]`.
        weights: The weight of each soft clause, and 0 for a hard one. They are integers, unless
            one of them has decimals.
        hard: Which clauses must hold: in plain CNF, all of them.
        weighted: Whether this is a MaxSAT problem.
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
        """Clauses of DIMACS literals. With `weights` it is MaxSAT, and None marks a hard clause."""
        starts, literals, size = pack(clauses, variables)
        given = [None] * (len(starts) - 1) if weights is None else list(weights)
        if len(given) != len(starts) - 1:
            raise InputError(f"{len(starts) - 1} clauses came with {len(given)} weights", name)
        for weight in given:
            if weight is not None and not (isinstance(weight, Real) and 0 <= weight <= MAX_WEIGHT):
                raise InputError(f"the weight {weight!r} is not between 0 and 2^64 − 1", name)
        whole = not any(weight % 1 for weight in given if weight)
        soft = np.array([weight or 0 for weight in given], "uint64" if whole else "float64")
        hard = np.array([weight is None for weight in given], dtype=bool)
        return cls(size, starts, literals, soft, hard, weights is not None, name)

    def __len__(self) -> int:
        return len(self.hard)

    def __iter__(self) -> Iterator[tuple[int, ...]]:
        return unpack(self.starts, self.literals)

    def violations(self, assignment: Iterable[int]) -> tuple[int, float]:
        """The number of hard clauses and the weight of soft ones that `assignment` breaks.

        This is the re-check of every reported state: plain, exact, and apart from the engines.
        """
        given = np.fromiter(assignment, np.int64)
        true = np.zeros(2 * self.variables + 1, bool)  # A negative literal counts from the end.
        true[given[np.abs(given) <= self.variables]] = True
        broken = np.diff(starts_of(true[self.literals])[self.starts]) == 0
        return int(self.hard[broken].sum()), self._total(self.weights[broken])

    @property
    def whole_weights(self) -> bool:
        return self.weights.dtype.kind != "f"

    def _total(self, weights: NDArray[np.uint64 | np.float64]) -> float:
        """An exact sum: an int for whole weights, and otherwise 0.3 for 0.1 and 0.2."""
        if self.whole_weights:
            return sum(weights.tolist())
        return float(sum(Decimal(repr(weight)) for weight in weights.tolist()))

    @cached_property
    def hard_weight(self) -> int:
        """What a hard clause costs: more than all soft clauses together, so 1 in plain CNF."""
        total = int(self._total(self.weights)) if self.weighted else 0
        return total + 1 if total < 2**53 else 1 << total.bit_length()

    def energy(self, hard_weight: float | None = None) -> Energy:
        """The weight of the violated clauses: each is a product of its false literals (Eq. 4)."""
        # A float holds 53 bits, so a longer weight becomes two terms that are both exact.
        low = np.where(self.weights >= 2**53, self.weights % 2**32, 0)
        weights = (self.weights - low).astype(float)
        weights[self.hard] = float(hard_weight or self.hard_weight)
        starts, literals = self.starts, self.literals
        if (long := low > 0).any():
            lengths = np.diff(starts)
            starts = starts_of(np.concatenate([lengths, lengths[long]]))
            literals = np.concatenate([literals, literals[np.repeat(long, lengths)]])
            weights = np.concatenate([weights, low[long]])
        return tidy(self.variables, starts, -literals, weights, name=self.name)

    def to_dimacs(self, comment: str = "") -> str:
        """The formula as CNF, or as WCNF with a header."""
        lines = [f"c {line}" for line in comment.splitlines()]
        size = f"{self.variables} {len(self)}"
        lines.append(f"p wcnf {size} {self.hard_weight}" if self.weighted else f"p cnf {size}")
        for clause, weight, hard in zip(self, self.weights.tolist(), self.hard, strict=True):
            lead = [self.hard_weight if hard else weight] if self.weighted else []
            lines.append(" ".join(map(str, [*lead, *clause, 0])))
        return "\n".join(lines) + "\n"

    def __repr__(self) -> str:
        return f"Formula({self.name!r}, {self.variables} variables, {len(self)} clauses)"


def to_literals(state: NDArray[np.uint8]) -> tuple[int, ...]:
    """Bits as DIMACS literals."""
    numbers = np.arange(1, len(state) + 1)
    return tuple(np.where(state, numbers, -numbers).tolist())
