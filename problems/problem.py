"""Everything that users may hand in as a problem."""

import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from ..common.errors import InputError, warn
from ..common.text import FilePath
from .energy import Energy
from .formula import Formula
from .models import model_energy, numbered
from .reading.formats import read_problem

Problem = Formula | Energy
ProblemLike = Problem | FilePath | Iterable[Sequence[int]] | Mapping[tuple[int, ...], float]

EIGHT_VARIABLES = Path(__file__).parent / "data" / "eight-variables.cnf"
"""The shipped stand-in for the paper's Fig. 4."""

_SQUARE = (
    "a square matrix could be clauses, a QUBO or Ising couplings. Say which: "
    "Formula.from_clauses(rows), or dimod.BQM(matrix, 'BINARY') or dimod.BQM(matrix, 'SPIN'), "
    "or a polynomial {(i, j): value} over bits that count from 1"
)


def as_problem(given: ProblemLike) -> Problem:
    """Take a path, clauses, a PySAT `CNF` or `WCNF`, a dimod model, or a polynomial's terms."""
    if isinstance(given, Formula | Energy):
        return given
    if isinstance(given, str | os.PathLike):
        return read_problem(given)
    if any(kind.__module__.startswith("dimod.") for kind in type(given).__mro__):
        return _from_dimod(given)
    if isinstance(given, Mapping):
        return Energy.from_polynomial(given)
    return _from_pysat(given) if hasattr(given, "nv") else _from_rows(given)


def as_formula(given: ProblemLike, needed_by: str) -> Formula:
    problem = as_problem(given)
    if not isinstance(problem, Formula):
        raise InputError(f"{needed_by} takes a formula, not a polynomial")
    return problem


def _from_dimod(given: Any) -> Energy:
    if not hasattr(given, "to_binary") and not hasattr(given, "to_qubo"):
        kinds = "BinaryQuadraticModel and BinaryPolynomial"
        raise InputError(f"of dimod's types only {kinds} are problems, not {type(given).__name__}")
    return model_energy(given, numbered(given.variables))


def _from_rows(given: Any) -> Formula:
    """A square array is refused. A square list is clauses if it can be, as in any other shape."""
    shape = list(getattr(given, "shape", ()))
    if len(shape) == 2 and shape[0] == shape[1] > 1:
        raise InputError(_SQUARE)
    if not _is_square(given):
        return Formula.from_clauses(given)
    try:
        formula = Formula.from_clauses(given)
    except InputError:
        raise InputError(_SQUARE) from None
    if np.array_equal(given, np.transpose(given)):
        warn(f"reading these symmetric rows as clauses, but {_SQUARE}")
    return formula


def _is_square(rows: Any) -> bool:
    size = len(rows) if isinstance(rows, Sequence) else 0
    return size > 1 and all(
        isinstance(row, Sequence | np.ndarray) and len(row) == size and isinstance(row[0], Real)
        for row in rows
    )


def _from_pysat(given: Any) -> Formula:
    if getattr(given, "atmosts", None) or getattr(given, "atms", None):
        raise InputError("cardinality constraints are not supported; encode them as clauses")
    if hasattr(given, "soft"):
        weights = [None] * len(given.hard) + list(given.wght)
        return Formula.from_clauses([*given.hard, *given.soft], weights, given.nv)
    return Formula.from_clauses(given.clauses, variables=given.nv)
