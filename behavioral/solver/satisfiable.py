"""Satisfiable random formulas, made as SATLIB's were: drawn uniformly, then filtered."""

import threading
from dataclasses import replace

import numpy as np

from ...common.checks import checked_seed
from ...common.errors import InputError
from ...problems.formula import Formula
from ...problems.random_sat import random_formula
from .solver import Search

_ATTEMPTS = 12
_DRAWS = 200


def origin(k: int, seed: int) -> str:
    """The comment for the file of a generated formula."""
    return f"Synthetic: uniform random {k}-SAT from seed {seed}, filtered by solving."


def generate(variables: int, clauses: int, *, k: int = 3, seed: int = 0) -> Formula:
    """Draw uniform random k-SAT formulas until the solver finds one satisfiable.

    No solution is planted. The solver has a fixed budget of sweeps for each draw, so the result
    depends on the seed alone, and a satisfiable draw that outlasts the budget is passed over.
    """
    rng = np.random.default_rng([checked_seed(seed), 0x5A7])
    for _ in range(_DRAWS):
        formula = random_formula(variables, clauses, k, rng)
        search = Search(formula, seed, give_up=lambda attempt: attempt >= _ATTEMPTS)
        search.work(threading.Event())
        if search.violations == (0, 0):
            return replace(formula, name=f"{formula.name}-s{seed}")
    raise InputError(
        f"none of {_DRAWS} formulas with {variables} variables and {clauses} clauses was solved; "
        "ask for fewer clauses (random 3-SAT stops being satisfiable at 4.27 a variable)"
    )
