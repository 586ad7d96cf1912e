"""Satisfiable random formulas, made as SATLIB's were: drawn uniformly, then filtered.

A seed must always give the same formula, so the filter keeps a search and a schedule of its own
that do not follow those of `solve`.
"""

import math
from dataclasses import replace

import numpy as np

from ...common.checks import checked_seed
from ...common.errors import InputError
from ...machine.schedules.schedule import Schedule
from ...problems.energy import Energy
from ...problems.formula import Formula, to_literals
from ...problems.random_sat import random_formula
from .portfolio import annealing, ideal_network, scaled

_DRAWS = 200
_ATTEMPTS = [(sweeps, colder) for sweeps in (512, 1024, 2048) for colder in (1.0, 1.2, 0.8, 1.0)]


def origin(k: int, seed: int) -> str:
    """The comment for the file of a generated formula."""
    return f"Synthetic: uniform random {k}-SAT from seed {seed}, filtered by solving."


def generate(variables: int, clauses: int, *, k: int = 3, seed: int = 0) -> Formula:
    """Draw uniform random k-SAT formulas until the annealer finds one satisfiable.

    No solution is planted. The annealer has a fixed budget of sweeps for each draw, so the result
    depends on the seed alone, and a satisfiable draw that outlasts the budget is passed over.
    """
    rng = np.random.default_rng([checked_seed(seed), 0x5A7])
    for _ in range(_DRAWS):
        formula = random_formula(variables, clauses, k, rng)
        if _is_solved(formula, seed):
            return replace(formula, name=f"{formula.name}-s{seed}")
    raise InputError(
        f"none of {_DRAWS} formulas with {variables} variables and {clauses} clauses was solved; "
        "ask for fewer clauses (random 3-SAT stops being satisfiable at 4.27 a variable)"
    )


def _is_solved(formula: Formula, seed: int) -> bool:
    energy = formula.energy()
    compiled = ideal_network(energy, energy)
    return any(
        find.final and formula.violations(to_literals(find.state())) == (0, 0)
        for number, (sweeps, colder) in enumerate(_ATTEMPTS)
        for find in annealing(compiled, scaled(_beta(energy, sweeps), colder), sweeps, seed, number)
    )


def _beta(energy: Energy, sweeps: int) -> Schedule:
    """A repeated ramp, hotter for crowded formulas and longer for large ones."""
    load = float(np.sum(energy.orders * 0.5**energy.orders)) / energy.variables
    crowding = max(load / 1.6, 0.8)
    size = min(max((energy.variables / 100) ** 0.2, 0.6), 1.35)
    hot, cold = (float(f"{end / crowding:.3g}") for end in (size * 1.8, 9.0))
    stretch = max(math.log(cold / hot) / math.log(9.0 / 1.8), 1.0)
    cycles = round(sweeps / (stretch * max(25 * (energy.variables / 100) ** 1.7, 10)))
    return Schedule((hot, cold), period=sweeps // cycles if cycles > 1 else None)
