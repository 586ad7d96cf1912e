"""Use the annealer as a SAT and MaxSAT solver, with ideal p-bits."""

import itertools
import math
import threading
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from ...common.checks import checked_seed
from ...common.cores import count_workers
from ...common.errors import InputError, SimulationError
from ...problems.formula import Formula, to_literals
from ...problems.problem import ProblemLike, as_formula
from ..kernel.batch import Batch
from ..kernel.lanes import LANES
from ..kernel.warmup import load_kernels
from ..threads import run_workers
from .portfolio import Portfolio


@dataclass(frozen=True)
class Solution:
    """The best state that `solve` saw.

    Attributes:
        status: `SATISFIABLE` if the state holds every hard clause, `OPTIMUM FOUND` if it also
            holds every soft clause of a MaxSAT formula, and otherwise `UNKNOWN`.
        assignment: The state as DIMACS literals. With `UNKNOWN` it is no solution.
        cost: The weight of the soft clauses that it breaks; None with `UNKNOWN`.
        hard_violations: The number of hard clauses that it breaks.
        seconds: Wall time of the search.
    """

    file: str
    status: str
    assignment: tuple[int, ...]
    cost: int | None
    hard_violations: int
    seconds: float

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return asdict(self)


def solve(
    formula: ProblemLike,
    *,
    timeout: float = 60.0,
    seed: int = 0,
    threads: int | None = None,
    on_cost: Callable[[int], None] | None = None,
    stop: threading.Event | None = None,
) -> Solution:
    """Search until every clause holds, `timeout` seconds pass, or `stop` is set.

    `on_cost` hears each better cost of a state that holds all hard clauses. A search that ends by
    itself gives the same answer on any number of threads.
    """
    if not timeout >= 0:
        raise InputError(f"timeout must be 0 or more seconds, not {timeout}")
    checked_seed(seed)
    formula, workers = as_formula(formula, "solve"), count_workers(threads)
    load_kernels()
    started = time.perf_counter()

    def time_is_up() -> bool:
        return time.perf_counter() - started > timeout or (stop is not None and stop.is_set())

    search = Search(formula, seed, lambda _: time_is_up(), on_cost)
    run_workers(search.work, workers)
    hard, soft = search.violations
    status = "OPTIMUM FOUND" if formula.weighted and not soft else "SATISFIABLE"
    return Solution(
        formula.name,
        "UNKNOWN" if hard else status,
        search.assignment,
        None if hard else soft,
        hard,
        time.perf_counter() - started,
    )


class Search:
    """Numbered attempts of 256 runs each, shared out among threads.

    Of the attempts that reach the least possible energy, the lowest-numbered one wins, whichever
    finishes first. `give_up` is asked now and then, with the number of the attempt.
    """

    def __init__(
        self,
        formula: Formula,
        seed: int,
        give_up: Callable[[int], bool],
        on_cost: Callable[[int], None] | None = None,
    ) -> None:
        self.formula, self.seed, self.give_up, self.on_cost = formula, seed, give_up, on_cost
        self.portfolio = Portfolio(formula)
        self.assignment: tuple[int, ...] = ()
        self.violations = (len(formula) + 1, 0)
        self._energy, self._winner = math.inf, math.inf
        self._numbers, self._lock = itertools.count(), threading.Lock()

    def work(self, stop: threading.Event) -> None:
        while True:
            with self._lock:
                number = next(self._numbers)
            # Attempt 0 always starts, so that there is a state to report.
            if number and self._is_over(number, stop):
                return
            self._attempt(number, stop)

    def _is_over(self, number: int, stop: threading.Event) -> bool:
        return number >= self._winner or stop.is_set() or self.give_up(number)

    def _attempt(self, number: int, stop: threading.Event) -> None:
        compiled, beta, sweeps = self.portfolio.attempt(number)
        batch = Batch(compiled, self.seed, range(number * LANES, (number + 1) * LANES))
        for start in range(0, sweeps, batch.stride):
            betas = beta.values(sweeps, start, min(start + batch.stride, sweeps))
            batch.advance(betas.reshape(-1, 1), stop_at_target=True)
            with self._lock:
                self._offer(batch, number)
            if self._is_over(number, stop):
                return

    def _offer(self, batch: Batch, number: int) -> None:
        run = batch.best_run()
        energy, wins = float(batch.least()[run]), batch.reached_target and number < self._winner
        # Floats cannot tell very large energies apart, so the exact check must.
        if not (wins or energy < self._energy or energy == self._energy >= 2**53):
            return
        assignment = to_literals(batch.best_state(run))
        hard, soft = self.formula.violations(assignment)
        if not math.isclose(hard * self.formula.hard_weight + soft, energy, rel_tol=1e-12):
            raise SimulationError("a state failed its re-check; this is a fault in hyperpbit")
        better = (hard, soft) < self.violations
        if better or wins:
            self.assignment, self.violations, self._energy = assignment, (hard, soft), energy
        if wins:
            self._winner = number
        if better and not hard and self.on_cost:
            self.on_cost(soft)
