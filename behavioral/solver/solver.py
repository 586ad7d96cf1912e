"""Use ideal p-bits as a solver of SAT, MaxSAT and quadratic problems."""

import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from ...common.checks import checked_seed
from ...common.cores import count_workers
from ...common.errors import InputError, SimulationError
from ...problems.energy import Energy
from ...problems.formula import Formula, to_literals
from ...problems.problem import Problem, ProblemLike, as_problem
from ..sliced.plan import SlicedPlan
from ..threads import run_workers
from .polynomial import Anneals, load_anneals
from .portfolio import Portfolio, load_walk
from .search import Search


@dataclass(frozen=True)
class Solution:
    """The best state that `solve` found.

    Attributes:
        file: The name of the problem.
        status: `SATISFIABLE` if the state satisfies every hard clause, `OPTIMUM FOUND` if it also
            satisfies every soft clause of a MaxSAT formula, and otherwise `UNKNOWN`. A polynomial
            has no hard clauses, so its status is always `SATISFIABLE`.
        assignment: The state as DIMACS literals. With `UNKNOWN` it is no solution.
        cost: The weight of the unsatisfied soft clauses, or None with `UNKNOWN` or a polynomial.
        hard_violations: The number of unsatisfied hard clauses.
        seconds: The wall time of the call, without the loading of the kernels.
        best_value: The state's value in the problem's own terms, such as the size of a cut. For a
            formula it equals `cost`.
    """

    file: str
    status: str
    assignment: tuple[int, ...]
    cost: float | None
    hard_violations: int
    seconds: float
    best_value: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """Return the attributes by name, as `hyperpbit solve --json` prints them."""
        return asdict(self)


def solve(
    formula: ProblemLike,
    *,
    timeout: float = 60.0,
    seed: int = 0,
    threads: int | None = None,
    on_cost: Callable[[float], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Search until every clause is satisfied, `timeout` seconds pass, or `stop` is set.

    The search uses ideal p-bits and models no device. It cannot prove a formula unsatisfiable. If
    it ends by itself, it gives the same answer on any number of threads.

    Args:
        formula: A formula, a path, or any other problem that `anneal` takes. For a polynomial,
            such as a Max-Cut problem, the search takes all of its time and gives a local optimum.
        timeout: The most seconds to search, not counting the loading of the kernels.
        seed: The seed of the search.
        threads: The number of threads. The default is one for each available core.
        on_cost: A function that is called with each better `best_value` as it is found.
        stop: An event that another thread, or `on_cost`, may set to end the search early.

    Returns:
        The best state found, which has been checked against the problem as written.

    Raises:
        InputError: If the problem cannot be read, or an option is out of range.

    Examples:
        >>> import hyperpbit as hp
        >>> solution = hp.solve([[1, 2], [-1, 2], [-1, -2]])
        >>> solution.status, solution.assignment
        ('SATISFIABLE', (-1, 2))
    """
    if not timeout >= 0:
        raise InputError(f"timeout must be 0 or more seconds, not {timeout}")
    checked_seed(seed)
    called = time.perf_counter()
    problem = as_problem(formula)
    workers = count_workers(threads)
    reading_seconds = time.perf_counter() - called
    load_solver(problem)
    # The clock counts the reading of the problem, but not the loading of the kernels.
    started = time.perf_counter() - reading_seconds
    aborted = threading.Event()  # An error or Ctrl-C in `run_workers` sets this.

    def is_stopped() -> bool:
        """Return whether the caller's `stop`, an error or Ctrl-C has ended the search."""
        return aborted.is_set() or (stop is not None and stop.is_set())

    def must_end() -> bool:
        """Return whether the time is up, or the search has been stopped."""
        return time.perf_counter() - started > timeout or is_stopped()

    def report(cost: float) -> None:
        """Pass a better cost to `on_cost`, in the problem's own terms."""
        if on_cost:
            on_cost(_own_value(problem, cost) if isinstance(problem, Energy) else cost)

    if isinstance(problem, Energy):
        anneals = Anneals(problem, seed, workers, started + timeout, is_stopped)
        search = Search(problem, anneals.attempt, anneals.is_over, report)
        run_workers(search.work, workers, aborted)
        return _polynomial_solution(problem, search, started)

    portfolio = Portfolio(problem, seed)
    search = Search(portfolio.rest, portfolio.attempt, must_end, report)
    run_workers(search.work, workers)
    return _formula_solution(problem, portfolio, search, started)


def load_solver(problem: Problem) -> None:
    """Compile the kernels that `problem` needs, or read them from the cache."""
    if isinstance(problem, Energy):
        load_anneals(problem)
    else:
        SlicedPlan.load()
        load_walk()


def _own_value(problem: Energy, energy: float) -> float:
    """Return the value that an energy stands for: its negative if the problem is maximized."""
    value = -energy if problem.maximize else energy
    return value + 0.0  # This turns −0.0 into 0.0.


def _polynomial_solution(problem: Energy, search: Search, started: float) -> Solution:
    """Return the `Solution` of a finished search, timed from the `perf_counter` value `started`."""
    _, energy = search.violations
    return Solution(
        file=problem.name,
        status="SATISFIABLE",
        assignment=search.assignment,
        cost=None,
        hard_violations=0,
        seconds=time.perf_counter() - started,
        best_value=_own_value(problem, energy),
    )


def _formula_solution(
    formula: Formula, portfolio: Portfolio, search: Search, started: float
) -> Solution:
    """Return the `Solution` of a finished search, timed from the `perf_counter` value `started`.

    `portfolio` supplies the variables that unit propagation fixed before the search.
    """
    assignment = _whole_assignment(formula, portfolio, search)
    hard, soft = search.violations
    if hard:
        status = "UNKNOWN"
    elif formula.weighted and not soft:
        status = "OPTIMUM FOUND"
    else:
        status = "SATISFIABLE"
    cost = None if hard else soft
    return Solution(
        file=formula.name,
        status=status,
        assignment=assignment,
        cost=cost,
        hard_violations=int(hard),
        seconds=time.perf_counter() - started,
        best_value=cost,
    )


def _whole_assignment(formula: Formula, portfolio: Portfolio, search: Search) -> tuple[int, ...]:
    """Return the forced variables merged with those of the search, checked against `formula`."""
    if portfolio.rest is formula:
        return search.assignment
    state = portfolio.forced.copy()
    state[state < 0] = np.array(search.assignment) > 0
    assignment = to_literals(state.astype(np.uint8))
    if formula.violations(assignment) != search.violations:
        raise SimulationError("unit propagation failed its re-check; this is a fault in hyperpbit")
    return assignment
