"""Uniform random k-SAT."""

import numpy as np

from ..common.checks import whole_number
from ..common.errors import InputError
from .energy import MAX_VARIABLES
from .formula import MAX_LITERALS, Formula


def random_formula(variables: int, clauses: int, k: int, rng: np.random.Generator) -> Formula:
    """Each clause takes k distinct variables and fair signs. It may be unsatisfiable."""
    whole_number("variables", variables, 1, MAX_VARIABLES)
    whole_number("k", k, 1, 64)
    whole_number("clauses", clauses, 0, MAX_LITERALS // k)
    if k > variables:
        raise InputError(f"a clause of {k} distinct variables needs at least {k}, not {variables}")
    chosen = np.empty((clauses, k), dtype=np.int32)
    for place in range(k):
        # Draw among the variables still free, then step over those already taken.
        draw = rng.integers(1, variables - place + 1, clauses)
        for taken in np.sort(chosen[:, :place], axis=1).T:
            draw += draw >= taken
        chosen[:, place] = draw
    literals = np.where(rng.random(chosen.shape) < 0.5, chosen, -chosen).ravel()
    starts = np.arange(clauses + 1, dtype=np.int64) * k
    name = f"random-k{k}-n{variables}-m{clauses}"
    return Formula(
        variables, starts, literals, np.zeros(clauses, np.uint64), np.ones(clauses, bool), name=name
    )
