"""Turn whatever a user hands in as a problem into a Formula or an Energy."""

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
"""This shipped formula stands in for the example of the paper's Fig. 4."""

_AMBIGUOUS_SQUARE = (
    "a square matrix could be clauses, a QUBO or Ising couplings. Say which: "
    "Formula.from_clauses(rows), or dimod.BQM(matrix, 'BINARY') or dimod.BQM(matrix, 'SPIN'), "
    "or a polynomial {(i, j): value} over bits that count from 1"
)


def as_problem(given: ProblemLike) -> Problem:
    """Return a problem in any accepted form as a Formula or an Energy.

    It may be a path, clauses, a PySAT `CNF` or `WCNF`, a dimod model, or a polynomial's terms.
    """
    if isinstance(given, Formula | Energy):
        return given
    if isinstance(given, str | os.PathLike):
        return read_problem(given)
    if any(kind.__module__.startswith("dimod.") for kind in type(given).__mro__):
        return _from_dimod(given)
    if isinstance(given, Mapping):
        return Energy.from_polynomial(given)
    if hasattr(given, "nv"):  # This is PySAT's number of variables.
        return _from_pysat(given)
    return _from_rows(given)


def as_formula(given: ProblemLike, needed_by: str) -> Formula:
    """Return a problem as a Formula, or raise an InputError that says `needed_by` takes one."""
    problem = as_problem(given)
    if not isinstance(problem, Formula):
        raise InputError(f"{needed_by} takes a formula, not a polynomial")
    return problem


def _from_dimod(given: Any) -> Energy:
    """Return a dimod model as an Energy, or raise an InputError if it is not a binary model."""
    if not hasattr(given, "to_binary") and not hasattr(given, "to_qubo"):
        kinds = "BinaryQuadraticModel and BinaryPolynomial"
        raise InputError(f"of dimod's types only {kinds} are problems, not {type(given).__name__}")
    return model_energy(given, numbered(given.variables))


def _from_rows(given: Any) -> Formula:
    """Return rows of literals as a Formula, unless they may be a matrix of couplings.

    A square array is refused. A square list is read as clauses if it is valid as such, with a
    warning if it is also symmetric.
    """
    shape = list(getattr(given, "shape", ()))
    if len(shape) == 2 and shape[0] == shape[1] and shape[0] > 1:
        raise InputError(_AMBIGUOUS_SQUARE)
    if not _is_square(given):
        return Formula.from_clauses(given)
    try:
        formula = Formula.from_clauses(given)
    except InputError:
        raise InputError(_AMBIGUOUS_SQUARE) from None
    if np.array_equal(given, np.transpose(given)):
        warn(f"reading these symmetric rows as clauses, but {_AMBIGUOUS_SQUARE}")
    return formula


def _is_square(rows: Any) -> bool:
    """Return whether `rows` is a sequence of n rows of n numbers, with n at least 2."""
    if not isinstance(rows, Sequence) or len(rows) < 2:
        return False
    size = len(rows)
    return all(
        isinstance(row, Sequence | np.ndarray) and len(row) == size and isinstance(row[0], Real)
        for row in rows
    )


def _from_pysat(given: Any) -> Formula:
    """Return a PySAT `CNF` or `WCNF` as a Formula, and refuse cardinality constraints."""
    if getattr(given, "atmosts", None) or getattr(given, "atms", None):
        raise InputError("cardinality constraints are not supported; encode them as clauses")
    if hasattr(given, "soft"):
        weights = [None] * len(given.hard) + list(given.wght)
        return Formula.from_clauses([*given.hard, *given.soft], weights, given.nv)
    return Formula.from_clauses(given.clauses, variables=given.nv)
