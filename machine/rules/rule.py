"""What every update rule must say, and the paper's own rule."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError
from ...devices.costs import CellCosts, Costs
from ...problems.energy import Energy
from ...problems.problem import Problem
from ..schedules.default import default_beta, default_tempering
from ..schedules.schedule import Schedule

Array = NDArray[np.float64]

RULE_OPTIONS = ("focus", "phases")
"""The fields of `Settings` that only some rules take."""


class RuleSettings(Protocol):
    """The part of `Settings` that a rule may read. Each field is explained there."""

    @property
    def sweeps(self) -> int | None:
        """Return the sweeps in a run."""

    @property
    def schedule(self) -> Schedule | None:
        """Return the schedule of β or of the gain."""

    @property
    def tempering(self) -> int:
        """Return the number of replicas of parallel tempering, which is 1 without it."""

    @property
    def mapping(self) -> str:
        """Return `hypergraph` for a p-bit per variable, or `sug` for a network of logic gates."""

    @property
    def wiring(self) -> str | None:
        """Return `expanded` if the weights are wired as h, J and W, or `clauses` if as written."""

    @property
    def order(self) -> str | None:
        """Return the order of the updates."""

    @property
    def phases(self) -> int | None:
        """Return the most clock phases that a sweep may have, or None for no limit."""

    @property
    def focus(self) -> Sequence[float] | str | None:
        """Return the focused rule's a, b and c, or the digital rule's three flip probabilities."""


@dataclass(frozen=True, eq=False)
class Inputs:
    """A p-bit's input I as a function of the weights of make and break: a plane, plus a table.

    Attributes:
        per_make, per_break: The slopes of the plane.
        rest: The input when make and break are both 0.
        table: If given, `table[m, b]` is added at make = m and break = b. Mismatched sources give
            sums between whole numbers, where it is interpolated. Past its edges it is level.
        unit: The weight that counts as 1 in the table.
    """

    per_make: float
    per_break: float
    rest: float
    table: Array | None = None
    unit: float = 1.0

    def varying(self, makes: ArrayLike, breaks: ArrayLike) -> Array:
        """Return the input I without its constant term, `rest`, at these makes and breaks.

        Make is the weight of the clauses that a flip would satisfy, and break that of the clauses
        that it would leave unsatisfied.
        """
        plane = np.multiply(self.per_make, makes) + np.multiply(self.per_break, breaks)
        if self.table is None:
            return plane
        from scipy.ndimage import map_coordinates

        places = np.divide(np.broadcast_arrays(makes, breaks), self.unit)
        return plane + map_coordinates(self.table, places, order=1, mode="nearest")

    def reach(self, load: NDArray[Any]) -> Array:
        """Return an upper bound on |I| for p-bits whose weights' magnitudes add up to `load`."""
        tabled = 0.0 if self.table is None else np.abs(self.table).max()
        return max(abs(self.per_make), abs(self.per_break)) * load + abs(self.rest) + tabled

    @property
    def step(self) -> float:
        """Return the size of the input's slope against the weight of clauses that a flip breaks.

        It is taken at a flip that satisfies one typical clause, from none broken to one.
        """
        return abs(float(np.diff(self.varying(self.unit, [0, self.unit]))[0])) / self.unit


class UpdateRule:
    """The paper's rule, `gibbs`: every p-bit is updated, and takes the value that it gives.

    Other rules extend this class.

    Attributes:
        name: The value of `Settings.rule` that chooses it.
        flips: Whether a p-bit that gives 1 flips its bit. Only those in an unsatisfied clause are
            then updated, so a run stops at a solution. This needs a clock.
        options: Those of `RULE_OPTIONS` that the rule takes.
        has_circuit: Whether the shipped SPICE cells can build it.
        junctions: Whether junctions make its random choices. If not, CMOS logic runs it.
        clause_wires: Whether each clause has a gate that tells its bits when it is unsatisfied.
    """

    name = "gibbs"
    flips = False
    options: tuple[str, ...] = ()
    has_circuit = True
    junctions = True
    clause_wires = False

    def __str__(self) -> str:
        return self.name

    def for_problem(self, problem: Problem) -> Any:
        """Return the rule in the form that a result's settings store, which here is its name.

        A user's rule overrides this to give a table of its values that is large enough for
        `problem`.
        """
        return self.name

    def faults(self, settings: RuleSettings, problem: Problem) -> dict[str, bool]:
        """Map the error message for each limit of this rule to whether this run violates it."""
        cause = "only the focused rule can update all bits in one phase; add --rule focused"
        return {cause: settings.order == "parallel"}

    def check(self, settings: RuleSettings, problem: Problem) -> None:
        """Raise an InputError if the rule cannot run this problem with these settings."""
        for name in RULE_OPTIONS:
            if getattr(settings, name) and name not in self.options:
                raise InputError(
                    f"{name} is for the focused rule, not the {self} rule; add --rule focused"
                )
        for cause, found in self.faults(settings, problem).items():
            if found:
                raise InputError(cause)

    def defaults(self, settings: RuleSettings, score: Energy) -> dict[str, Any]:
        """Return the rule's values for fields of `Settings` that the user may have left out.

        The sweeps and the order of `settings` are already filled in. `score` is the problem's cost.
        """
        chosen: dict[str, Any] = {"wiring": "expanded"}
        if settings.schedule:
            return chosen
        if settings.tempering > 1:
            chosen["beta"] = default_tempering(score)
        else:
            chosen["beta"] = default_beta(score, settings.sweeps or 1)
        return chosen

    def inputs(self, settings: RuleSettings, score: Energy) -> Inputs:
        """Return the law for the input I that drives a flip, which here is the fall in the cost H.

        That is make − break: the weight of the clauses that the flip would satisfy, less that of
        the clauses that it would leave unsatisfied.
        """
        return Inputs(1.0, -1.0, 0.0)

    def cell_costs(self, costs: Costs) -> CellCosts:
        """Return the table of a card's `[costs]` that prices this rule's peripheral circuits."""
        return costs
