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
        status: `SATISFIABLE` if the state holds every hard clause, `OPTIMUM FOUND` if it also
            holds every soft clause of a MaxSAT formula, and otherwise `UNKNOWN`.
        assignment: The state as DIMACS literals. With `UNKNOWN` it is no solution.
        cost: The weight of the soft clauses that it breaks; None with `UNKNOWN` or a polynomial.
        hard_violations: The number of hard clauses that it breaks.
        seconds: Wall time of the call, without the loading of the kernels.
        best_value: The state's value in the problem's own terms: the cut, say, or else `cost`.
    """

    file: str
    status: str
    assignment: tuple[int, ...]
    cost: float | None
    hard_violations: int
    seconds: float
    best_value: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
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
    """Search until every clause holds, `timeout` seconds pass, or `stop` is set.

    `formula` may also be a polynomial, such as a Max-Cut problem; its answer is a local minimum.
    `on_cost` hears each better `best_value`. A search that ends by itself gives the same answer on
    any number of threads.
    """
    if not timeout >= 0:
        raise InputError(f"timeout must be 0 or more seconds, not {timeout}")
    checked_seed(seed)
    called = time.perf_counter()
    problem, workers = as_problem(formula), count_workers(threads)
    reading = time.perf_counter() - called
    load_solver(problem)
    started, hear = time.perf_counter() - reading, on_cost or (lambda _: None)
    halt = threading.Event()

    def stopped() -> bool:
        return halt.is_set() or (stop is not None and stop.is_set())

    def time_is_up() -> bool:
        return time.perf_counter() - started > timeout or stopped()

    if isinstance(problem, Energy):
        anneals = Anneals(problem, seed, workers, started + timeout, stopped)
        search = Search(problem, anneals.attempt, anneals.over, lambda e: hear(_value(problem, e)))
        run_workers(search.work, workers, halt)
        value, seconds = _value(problem, search.violations[1]), time.perf_counter() - started
        return Solution(problem.name, "SATISFIABLE", search.assignment, None, 0, seconds, value)

    portfolio = Portfolio(problem, seed)
    search = Search(portfolio.rest, portfolio.attempt, time_is_up, hear)
    run_workers(search.work, workers)
    assignment = _completed(problem, portfolio, search)
    hard, soft = search.violations
    status = "OPTIMUM FOUND" if problem.weighted and not soft else "SATISFIABLE"
    status, cost = ("UNKNOWN", None) if hard else (status, soft)
    seconds = time.perf_counter() - started
    return Solution(problem.name, status, assignment, cost, int(hard), seconds, cost)


def load_solver(problem: Problem) -> None:
    """Compile the kernels that `problem` needs, or read them from the cache."""
    if isinstance(problem, Energy):
        load_anneals(problem)
    else:
        SlicedPlan.load()
        load_walk()


def _value(problem: Energy, energy: float) -> float:
    return (-energy if problem.maximize else energy) + 0.0


def _completed(formula: Formula, portfolio: Portfolio, search: Search) -> tuple[int, ...]:
    """The forced variables with those of the search, checked against the formula as written."""
    if portfolio.rest is formula:
        return search.assignment
    state = portfolio.forced.copy()
    state[state < 0] = np.array(search.assignment) > 0
    assignment = to_literals(state.astype(np.uint8))
    if formula.violations(assignment) != search.violations:
        raise SimulationError("unit propagation failed its re-check; this is a fault in hyperpbit")
    return assignment
