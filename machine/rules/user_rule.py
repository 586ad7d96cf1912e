"""A focused rule whose input is a user's own function, kept as a table."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...problems.energy import Energy
from ...problems.mapping import own_energy
from ...problems.problem import Problem
from .focus import typical_weight
from .focused import FocusedRule
from .rule import Array, Inputs, RuleSettings
from .shipped import RULES

MAX_COUNT = 1000
"""One literal may stand in at most so many clauses."""


class Rule(FocusedRule):
    """A focused rule of your own, for `Settings(rule=...)`.

    A p-bit in an unsatisfied clause is pulsed with the input I = `function(make, break)`, and flips
    if it gives 1. An ideal p-bit at β = 1 does so with the probability 1 / (1 + exp(−I)). Results
    and studies keep the table of the function's values, and never its code.

    Args:
        function: It is given *make*, the number of clauses that the flip would satisfy, which is
            1 or more; and *break*, the number that it would leave unsatisfied.
        name: What results call the rule. The default is the function's name.

    Examples:
        >>> import hyperpbit as hp
        >>> rule = hp.Rule(lambda make, brk: 2 * make - 3 * brk, name="mine")
        >>> hp.anneal([[1, 2], [-1, 2], [1, -2]], hp.Settings(rule=rule)).success_rate
        1.0
    """

    options = ("phases",)
    has_circuit = False

    def __init__(self, function: Callable[[int, int], float], name: str | None = None) -> None:
        if not callable(function):
            raise InputError(f"Rule takes a function of make and break, not {function!r}")
        name = str(name or getattr(function, "__name__", "<")).strip()
        if name.startswith("<"):  # A lambda is called "<lambda>".
            name = "custom"
        elif name in RULES:
            name = f"custom {name}"
        self.name = name
        self._function: Callable[[int, int], float] | None = function
        self._table = self._tabulated(2)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Rule":
        """Rebuild a user's update rule from the stored table of its inputs.

        The function itself is not stored, so the rule cannot run a formula in which a flip affects
        more clauses than the table covers.

        Args:
            values: The `name` and the `table`, as `to_dict` gives them.

        Returns:
            A rule with the same inputs.

        Raises:
            InputError: If the table has the wrong shape, or holds anything but finite numbers.
        """
        try:
            table = np.array(values["table"], dtype=float)
        except (KeyError, TypeError, ValueError):
            table = np.empty(0)
        square = table.ndim == 2 and 2 <= len(table) == table.shape[1] - 1
        if not (square and np.isfinite(table).all() and values.keys() <= {"name", "table"}):
            raise InputError(
                "a rule holds a name and a table of numbers: a row for each make from 1 to N, "
                "each with the inputs for break from 0 to N, where N is 2 or more"
            )
        rule = cls(lambda make, brk: table[make - 1, brk], values.get("name"))
        rule._function = None
        rule._table = table
        return rule

    def to_dict(self) -> dict[str, Any]:
        """Describe the rule as plain data.

        Returns:
            Its `name`, and a `table` in which `table[make - 1][break]` is the input.
        """
        return {"name": self.name, "table": self._table.tolist()}

    def __repr__(self) -> str:
        return f"Rule.from_dict({self.to_dict()})"

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, Rule) and self._function is other._function
        return alike and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.name)

    def for_problem(self, problem: Problem) -> "Rule":
        """Tabulate the user's function for all counts of clauses that a flip in `problem` affects.

        Args:
            problem: A formula whose weights are whole multiples of their median.

        Returns:
            A rule that holds that table, and no code.

        Raises:
            InputError: If the problem is no such formula, or its counts go past the table's limit.
        """
        energy = own_energy(problem)
        counts = np.abs(energy.weights) / typical_weight(energy)
        if isinstance(problem, Energy) or not np.allclose(counts, counts.round(), 0, 1e-9):
            cause = "counts whole clauses, so it needs a formula whose weights are whole multiples"
            raise InputError(f"the {self} rule {cause} of their median", problem.name)
        loads = np.bincount(energy.factors + energy.variables, np.repeat(counts, energy.orders))
        needed = round(loads.max(initial=0))
        known = len(self._table)
        most = MAX_COUNT if self._function else known
        if needed > most:
            cause = f"make and break reach {needed:,}, but the {self} rule's table ends at {most:,}"
            raise InputError(cause, problem.name)
        # Mismatched sources can sum to a little more than their number.
        size = needed + 2
        if self._function and size > known:
            self._table = self._tabulated(size)
        return Rule.from_dict({"name": self.name, "table": self._table[:size, : size + 1]})

    def inputs(self, settings: RuleSettings, score: Energy) -> Inputs:
        """Return the user's tabulated function as the law of the input that drives a flip.

        Make is the number of clauses that a flip would satisfy, and break the number that it would
        leave unsatisfied.

        Args:
            settings: The settings of the run, of which this rule needs none.
            score: The formula's cost, whose median weight counts as 1.

        Returns:
            The input as a function of make and break.
        """
        # Nothing is pulsed at make = 0, but a weak source gives a make between 0 and 1.
        table = np.vstack([2 * self._table[0] - self._table[1], self._table])
        return Inputs(0.0, 0.0, 0.0, table, typical_weight(score))

    def _tabulated(self, size: int) -> Array:
        """Tabulate the user's function for make from 1 to `size` and break from 0 to `size`.

        Make is the number of clauses that a flip would satisfy, and break the number that it would
        leave unsatisfied. Each make has a row.
        """
        makes = range(1, size + 1)
        breaks = range(size + 1)
        return np.array([[self._input(make, brk) for brk in breaks] for make in makes])

    def _input(self, make: int, brk: int) -> float:
        """Return the user's function at one make and break, or raise an InputError if it fails."""
        assert self._function is not None
        where = f"at make = {make} and break = {brk}, the {self} rule"
        try:
            value = float(self._function(make, brk))
        except Exception as error:  # The user's own code can raise anything.
            raise InputError(f"{where} fails with {type(error).__name__}: {error}") from error
        if not math.isfinite(value):
            raise InputError(f"{where} gives {value}; for a flip that never happens, give -30")
        return value
