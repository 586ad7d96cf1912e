"""Share numbered attempts out among threads, and keep the best state that they find."""

import itertools
import math
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...machine.results.outcome import recheck
from ...problems.formula import to_literals
from ...problems.problem import Problem


class Find(NamedTuple):
    """An attempt's news, which it gives every 20 ms or so. `final` says that none can do better."""

    energy: float
    final: bool
    state: Callable[[], NDArray[np.uint8]]


class Search:
    """Of the attempts with a final state the lowest-numbered one wins, whichever finishes first.

    Attributes:
        violations: The hard clauses that `assignment` breaks, and its cost or its energy.
    """

    def __init__(
        self,
        problem: Problem,
        attempts: Callable[[int], Iterator[Find]],
        give_up: Callable[[], bool],
        on_better: Callable[[float], None],
    ) -> None:
        self.assignment: tuple[int, ...] = ()
        self.violations: tuple[float, float] = (math.inf, math.inf)
        self._problem, self._attempts = problem, attempts
        self._give_up, self._on_better = give_up, on_better
        self._energy, self._winner = math.inf, math.inf
        self._numbers, self._lock = itertools.count(), threading.Lock()
        self._begun = threading.Event()

    def work(self, stop: threading.Event) -> None:
        while True:
            with self._lock:
                number = next(self._numbers)
            # Attempt 0 runs alone until its first news. So there is always a state to report,
            # and an easy formula is not kept waiting while other attempts are set up.
            if number and self._begun.wait() and self._is_over(number, stop):
                return
            try:
                self._attempt(number, stop)
            finally:
                self._begun.set()

    def _is_over(self, number: int, stop: threading.Event) -> bool:
        return number >= self._winner or stop.is_set() or self._give_up()

    def _attempt(self, number: int, stop: threading.Event) -> None:
        for find in self._attempts(number):
            with self._lock:
                self._offer(find, number)
            self._begun.set()
            if self._is_over(number, stop):
                return

    def _offer(self, find: Find, number: int) -> None:
        energy, wins = find.energy, find.final and number < self._winner
        # Floats cannot tell very large energies apart, so the exact check must.
        if not (wins or energy < self._energy or energy == self._energy >= 2**53):
            return
        assignment = to_literals(find.state())
        hard, soft = violations = recheck(self._problem, assignment, energy)
        better = violations < self.violations
        if better or wins:
            self.assignment, self.violations, self._energy = assignment, violations, energy
        if wins:
            self._winner = number
        if better and not hard:
            self._on_better(soft)
