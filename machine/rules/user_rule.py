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
"""The most clauses that one literal may stand in."""


class Rule(FocusedRule):
    """A focused rule of your own, for `Settings(rule=...)`.

    A p-bit in a violated clause is pulsed with the input I = `function(make, break)`, and flips if
    it gives 1. An ideal p-bit at β = 1 does so with the chance 1 / (1 + exp(−I)). *make*, 1 or
    more, counts the clauses that the flip would mend, and *break* those that it would violate.
    Results and studies keep the table of the function's values, and never its code.
    """

    options = ("phases",)
    has_circuit = False

    def __init__(self, function: Callable[[int, int], float], name: str | None = None) -> None:
        if not callable(function):
            raise InputError(f"Rule takes a function of make and break, not {function!r}")
        name = str(name or getattr(function, "__name__", "<")).strip()
        self.name = "custom" if name.startswith("<") else "custom " * (name in RULES) + name
        self._function: Callable[[int, int], float] | None = function
        self._table = self._tabulated(2)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Rule":
        """The rule that `to_dict` gave. It knows only the counts of its table."""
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
        rule._function, rule._table = None, table
        return rule

    def to_dict(self) -> dict[str, Any]:
        """Its `name` and `table`, in which `table[make - 1][break]` is the input."""
        return {"name": self.name, "table": self._table.tolist()}

    def __repr__(self) -> str:
        return f"Rule.from_dict({self.to_dict()})"

    def __eq__(self, other: object) -> bool:
        alike = isinstance(other, Rule) and self._function is other._function
        return alike and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(self.name)

    def for_problem(self, problem: Problem) -> "Rule":
        energy = own_energy(problem)
        counts = np.abs(energy.weights) / typical_weight(energy)
        if isinstance(problem, Energy) or not np.allclose(counts, counts.round(), 0, 1e-9):
            cause = "counts whole clauses, so it needs a formula whose weights are whole multiples"
            raise InputError(f"the {self} rule {cause} of their median", problem.name)
        loads = np.bincount(energy.factors + energy.variables, np.repeat(counts, energy.orders))
        needed, known = round(loads.max(initial=0)), len(self._table)
        if needed > (most := MAX_COUNT if self._function else known):
            cause = f"make and break reach {needed:,}, but the {self} rule's table ends at {most:,}"
            raise InputError(cause, problem.name)
        # Mismatched sources can sum to a little more than their number.
        size = needed + 2
        if self._function and size > known:
            self._table = self._tabulated(size)
        return Rule.from_dict({"name": self.name, "table": self._table[:size, : size + 1]})

    def inputs(self, settings: RuleSettings, score: Energy) -> Inputs:
        # Nothing is pulsed at make = 0, but a weak source gives a make between 0 and 1.
        table = np.vstack([2 * self._table[0] - self._table[1], self._table])
        return Inputs(0.0, 0.0, 0.0, table, typical_weight(score))

    def _tabulated(self, size: int) -> Array:
        makes, breaks = range(1, size + 1), range(size + 1)
        return np.array([[self._input(make, brk) for brk in breaks] for make in makes])

    def _input(self, make: int, brk: int) -> float:
        assert self._function is not None
        where = f"at make = {make} and break = {brk}, the {self} rule"
        try:
            value = float(self._function(make, brk))
        except Exception as error:  # The user's own code can raise anything.
            raise InputError(f"{where} fails with {type(error).__name__}: {error}") from error
        if not math.isfinite(value):
            raise InputError(f"{where} gives {value}; for a flip that never happens, give -30")
        return value
