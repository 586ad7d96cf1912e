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

_EXACT_FLOATS = 2**53
"""From here on, a float cannot hold every whole number."""


class Find(NamedTuple):
    """The best state that an attempt has to offer, which it reports every 20 ms or so.

    Attributes:
        energy: The cost H of the state.
        final: Whether no attempt can do better, so that the search may end.
        state: A function that returns the state. It is valid only until the attempt goes on.
    """

    energy: float
    final: bool
    state: Callable[[], NDArray[np.uint8]]


class Search:
    """A search in which threads take attempts 0, 1, 2, ... until one finds a final state.

    Of the attempts with a final state the lowest-numbered one wins, whichever finishes first. The
    answer therefore does not depend on the number of threads.

    Attributes:
        assignment: The best state so far, as DIMACS literals.
        violations: Its number of unsatisfied hard clauses; and the weight of its unsatisfied soft
            clauses or, for a polynomial, its energy.
    """

    def __init__(
        self,
        problem: Problem,
        attempts: Callable[[int], Iterator[Find]],
        give_up: Callable[[], bool],
        on_better: Callable[[float], None],
    ) -> None:
        """Prepare a search.

        Args:
            problem: The problem against which each state is checked.
            attempts: A function that makes the attempt of a given number, and yields its finds.
            give_up: A function that returns True when the search must end.
            on_better: A function that is called with the cost of each better state that satisfies
                all hard clauses.
        """
        self.assignment: tuple[int, ...] = ()
        self.violations: tuple[float, float] = (math.inf, math.inf)
        self._problem = problem
        self._attempts = attempts
        self._give_up = give_up
        self._on_better = on_better
        self._energy = math.inf
        self._winner = math.inf
        self._numbers = itertools.count()
        self._lock = threading.Lock()
        self._has_first_find = threading.Event()

    def work(self, stop: threading.Event) -> None:
        """Make one attempt after another on this thread, until the search ends or `stop` is set."""
        while True:
            with self._lock:
                number = next(self._numbers)
            # Attempt 0 runs alone until its first find. So there is always a state to report,
            # and an easy formula is not kept waiting while other attempts are set up.
            if number > 0:
                self._has_first_find.wait()
                if self._is_over(number, stop):
                    return
            try:
                self._attempt(number, stop)
            finally:
                self._has_first_find.set()

    def _is_over(self, number: int, stop: threading.Event) -> bool:
        """Return whether attempt `number` must end: it or an earlier one won, or time is up."""
        return number >= self._winner or stop.is_set() or self._give_up()

    def _attempt(self, number: int, stop: threading.Event) -> None:
        """Run the solver's attempt `number`, and keep any better state that it offers on the way.

        It is cut short once it or an earlier attempt has won, time is up, or `stop` is set.
        """
        for find in self._attempts(number):
            with self._lock:
                self._consider(find, number)
            self._has_first_find.set()
            if self._is_over(number, stop):
                return

    def _consider(self, find: Find, number: int) -> None:
        """Keep the state that attempt `number` offers in `find`, if it is the best yet or wins.

        It wins if nothing can be better and no lower-numbered attempt has won. A state is checked
        exactly against the problem before it is kept.
        """
        wins = find.final and number < self._winner
        # Floats cannot tell very large energies apart, so the exact check must.
        too_close_to_tell = find.energy == self._energy and find.energy >= _EXACT_FLOATS
        if not (wins or find.energy < self._energy or too_close_to_tell):
            return
        assignment = to_literals(find.state())
        violations = recheck(self._problem, assignment, find.energy)
        is_better = violations < self.violations
        if is_better or wins:
            self.assignment = assignment
            self.violations = violations
            self._energy = find.energy
        if wins:
            self._winner = number
        hard, cost = violations
        if is_better and not hard:
            self._on_better(cost)
