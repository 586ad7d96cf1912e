"""Generate satisfiable random formulas as SATLIB's were: drawn uniformly, and then filtered.

A seed must always give the same formula, so the filter keeps a search and a schedule of its own
that do not follow those of `solve`.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from time import perf_counter

import numpy as np

from ...common.checks import checked_seed
from ...common.display import significant
from ...common.errors import InputError
from ...machine.schedules.schedule import Schedule
from ...problems.energy import Energy
from ...problems.formula import Formula, to_literals
from ...problems.random_sat import random_formula
from ..sliced.plan import SlicedPlan
from .portfolio import anneal_block, ideal_network, scaled

_DRAWS = 200
_ATTEMPTS = [(sweeps, factor) for sweeps in (512, 1024, 2048) for factor in (1.0, 1.2, 0.8, 1.0)]
"""Each draw gets these anneals, given as their number of sweeps and a factor on β."""
_QUIET_SECONDS = 10
"""If the draws go on for longer than this, the user is told how long they may take."""
_FORMULA_STREAM = 0x5A7
"""This sets the formulas' random numbers apart from others that come from the same seed."""

# The schedule is scaled from one for random 3-SAT of 100 variables at the threshold.
_USUAL_VARIABLES = 100
_USUAL_LOAD = 1.6
_USUAL_HOT = 1.8
_USUAL_COLD = 9.0
_USUAL_RAMP_SWEEPS = 25


def origin(k: int, seed: int) -> str:
    """Return the comment that says, in a generated formula's file, how the formula was made."""
    return f"Synthetic: uniform random {k}-SAT from seed {seed}, filtered by solving."


def generate(variables: int, clauses: int, *, k: int = 3, seed: int = 0) -> Formula:
    """Draw uniform random k-SAT formulas until the annealer finds one satisfiable.

    No solution is planted. The annealer has a fixed budget of sweeps for each draw, so the result
    depends on the seed alone, and a satisfiable draw that outlasts the budget is passed over.

    Near the threshold of satisfiability, formulas of more than some hundreds of variables may use
    up all 200 draws. After 10 s, a line on standard error says how long that would take.

    Args:
        variables: The number of variables.
        clauses: The number of clauses. Random 3-SAT is hardest at about 4.27 for each variable,
            and is rarely satisfiable with more.
        k: The number of distinct variables in each clause.
        seed: The seed of the draws. It gives the same formula in every release.

    Returns:
        The first formula that the annealer satisfied.

    Raises:
        InputError: If a number is out of range, or none of 200 draws is satisfied.

    Examples:
        >>> import hyperpbit as hp
        >>> formula = hp.generate(20, 80, seed=1)
        >>> formula.variables, len(formula)
        (20, 80)
    """
    rng = np.random.default_rng([checked_seed(seed), _FORMULA_STREAM])
    notice = _SlowNotice(f"{variables} variables and {clauses} clauses")
    for _ in range(_DRAWS):
        formula = random_formula(variables, clauses, k, rng)
        if _is_solved(formula, seed, notice.count_failure):
            return replace(formula, name=f"{formula.name}-s{seed}")
    raise InputError(
        f"none of {_DRAWS} formulas with {variables} variables and {clauses} clauses was solved; "
        "ask for fewer clauses (random 3-SAT stops being satisfiable at 4.27 a variable, and "
        "large formulas outlast the search below that)"
    )


class _SlowNotice:
    """A notice, given once when the draws prove slow, of how long their limit would take."""

    def __init__(self, size: str) -> None:
        """Start the clock for formulas of the `size` that the notice is to name."""
        SlicedPlan.load()  # Compiling must not count towards the pace.
        self._size = size
        self._started = perf_counter()
        self._sweeps = 0
        self._is_given = False

    def count_failure(self, sweeps: int) -> None:
        """Count the `sweeps` of an anneal that found no solution, and give the notice if due."""
        self._sweeps += sweeps
        seconds = perf_counter() - self._started
        if self._is_given or seconds < _QUIET_SECONDS:
            return
        self._is_given = True
        most_sweeps = _DRAWS * sum(length for length, _ in _ATTEMPTS)
        minutes = math.ceil(seconds * most_sweeps / self._sweeps / 60)
        logging.getLogger("hyperpbit").warning(
            f"no formula of {self._size} is solved yet; generate gives up after {_DRAWS} draws, "
            f"which take about {minutes:,} min at this pace; fewer clauses are quicker"
        )


def _is_solved(formula: Formula, seed: int, on_failure: Callable[[int], None]) -> bool:
    """Return whether one of the anneals in `_ATTEMPTS` finds a state that satisfies `formula`.

    `on_failure` is called with the number of sweeps of each anneal that finds none.
    """
    energy = formula.energy()
    compiled = ideal_network(energy, energy)
    for number, (sweeps, factor) in enumerate(_ATTEMPTS):
        beta = scaled(_filter_schedule(energy, sweeps), factor)
        for find in anneal_block(compiled, beta, sweeps, seed, number):
            if find.final and formula.violations(to_literals(find.state())) == (0, 0):
                return True
        on_failure(sweeps)
    return False


def _filter_schedule(energy: Energy, sweeps: int) -> Schedule:
    """Return a repeated ramp of β, which is hotter for crowded formulas and longer for large ones.

    Its constants are empirical, and a change to any would change the formulas that seeds give.
    """
    # The load is the mean number of unsatisfied clauses that a variable is in, at a random state.
    load = float(np.sum(energy.orders * 0.5**energy.orders)) / energy.variables
    crowding = max(load / _USUAL_LOAD, 0.8)
    size = energy.variables / _USUAL_VARIABLES
    size_factor = min(max(size**0.2, 0.6), 1.35)
    hot = significant(size_factor * _USUAL_HOT / crowding, 3)
    cold = significant(_USUAL_COLD / crowding, 3)
    stretch = max(math.log(cold / hot) / math.log(_USUAL_COLD / _USUAL_HOT), 1.0)
    ramp_sweeps = stretch * max(_USUAL_RAMP_SWEEPS * size**1.7, 10)
    ramps = round(sweeps / ramp_sweeps)
    return Schedule((hot, cold), period=sweeps // ramps if ramps > 1 else None)
