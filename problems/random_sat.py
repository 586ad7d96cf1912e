"""Draw formulas of uniform random k-SAT."""

import numpy as np

from ..common.checks import whole_number
from ..common.errors import InputError
from .energy import MAX_VARIABLES
from .formula import MAX_LITERALS, Formula

_MAX_CLAUSE_LENGTH = 64


def random_formula(variables: int, clauses: int, k: int, rng: np.random.Generator) -> Formula:
    """Return a uniform random k-SAT formula, which may be unsatisfiable.

    Each clause has k distinct variables, and negates each with a probability of one half.
    """
    whole_number("variables", variables, 1, MAX_VARIABLES)
    whole_number("k", k, 1, _MAX_CLAUSE_LENGTH)
    whole_number("clauses", clauses, 0, MAX_LITERALS // k)
    if k > variables:
        raise InputError(f"a clause of {k} distinct variables needs at least {k}, not {variables}")
    chosen = np.empty((clauses, k), dtype=np.int32)
    for place in range(k):
        # Draw among the variables that the clause lacks, then step over those that it has.
        draw = rng.integers(1, variables - place + 1, clauses)
        for taken in np.sort(chosen[:, :place], axis=1).T:
            must_step = draw >= taken
            draw += must_step
        chosen[:, place] = draw
    literals = np.where(rng.random(chosen.shape) < 0.5, chosen, -chosen).ravel()
    return Formula(
        variables=variables,
        starts=np.arange(clauses + 1, dtype=np.int64) * k,
        literals=literals,
        weights=np.zeros(clauses, np.uint64),
        hard=np.ones(clauses, bool),
        name=f"random-k{k}-n{variables}-m{clauses}",
    )
