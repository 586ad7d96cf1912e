"""Everything that users may hand in as a problem."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ..common.errors import InputError
from ..common.text import FilePath
from .energy import Energy
from .formula import Formula
from .reading.formats import read_problem

Problem = Formula | Energy
ProblemLike = Problem | FilePath | Iterable[Sequence[int]] | Mapping[tuple[int, ...], float]

EIGHT_VARIABLES = Path(__file__).parent / "data" / "eight-variables.cnf"
"""The shipped stand-in for the paper's Fig. 4."""


def as_problem(given: ProblemLike) -> Problem:
    """Take a path, a list of clauses, a PySAT `CNF` or `WCNF`, or a polynomial as a dictionary."""
    if isinstance(given, Formula | Energy):
        return given
    if isinstance(given, str | os.PathLike):
        return read_problem(given)
    if isinstance(given, Mapping):
        return Energy.from_polynomial(given)
    return _from_pysat(given) if hasattr(given, "nv") else Formula.from_clauses(given)


def as_formula(given: ProblemLike, needed_by: str) -> Formula:
    problem = as_problem(given)
    if not isinstance(problem, Formula):
        raise InputError(f"{needed_by} takes a formula, not a polynomial")
    return problem


def _from_pysat(given: Any) -> Formula:
    if getattr(given, "atmosts", None) or getattr(given, "atms", None):
        raise InputError("cardinality constraints are not supported; encode them as clauses")
    if hasattr(given, "soft"):
        weights = [None] * len(given.hard) + list(given.wght)
        return Formula.from_clauses([*given.hard, *given.soft], weights, given.nv)
    return Formula.from_clauses(given.clauses, variables=given.nv)
