"""Update rules: who is pulsed, with what input, and what the outcome does to the bit.

Everything else asks a rule, and never tests for its name.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..common.errors import InputError
from ..devices.costs import CellCosts, Costs, DigitalCosts, shipped_digital
from ..problems.energy import Energy
from ..problems.problem import Problem
from .default_schedule import default_beta, default_ladder
from .digital import default_chances
from .focus import default_focus, typical_weight
from .structure import NOISE_CYCLE, cycled_focus, wants_cycle

if TYPE_CHECKING:
    from .settings import Settings

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Inputs:
    """A p-bit's input from the weights of make and break: a plane, plus a table.

    `table[m, b]` is added at make = m and break = b, in units of the weight `unit`. Mismatched
    sources give sums between whole numbers, where it is interpolated. Past its edges it is level.
    """

    per_make: float
    per_break: float
    rest: float
    table: Array | None = None
    unit: float = 1.0

    def varying(self, makes: ArrayLike, breaks: ArrayLike) -> Array:
        """The input, less `rest`."""
        plane = np.multiply(self.per_make, makes) + np.multiply(self.per_break, breaks)
        if self.table is None:
            return plane
        from scipy.ndimage import map_coordinates

        places = np.divide(np.broadcast_arrays(makes, breaks), self.unit)
        return plane + map_coordinates(self.table, places, order=1, mode="nearest")

    def reach(self, load: NDArray[Any]) -> Array:
        """No input is larger, if all the sources of a p-bit weigh `load`."""
        tabled = 0.0 if self.table is None else np.abs(self.table).max()
        return max(abs(self.per_make), abs(self.per_break)) * load + abs(self.rest) + tabled

    @property
    def step(self) -> float:
        """How much the input falls with each weight of break, near make = 1."""
        return abs(float(np.diff(self.varying(self.unit, [0, self.unit]))[0])) / self.unit


class UpdateRule:
    """The paper's rule, `gibbs`: every p-bit is pulsed, and takes the value that it gives.

    Attributes:
        flips: Whether a p-bit that gives 1 flips its bit. Only those in a violated clause are
            then pulsed, so a run stops at a solution. This needs a clock, and cells of its own.
        options: The fields of Settings that only some rules take, as far as this one does.
        has_circuit: Whether our cells can build it.
        junctions: Whether its p-bits have any. If not, they are the logic of `digital.py`.
        clause_wires: Whether each clause has a gate, which tells all its bits if it is violated.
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
        """What stands for the rule in the settings of a result: data, and never code."""
        return self.name

    def faults(self, settings: "Settings", problem: Problem) -> dict[str, object]:
        """What the rule cannot do, and whether it was asked to."""
        cause = "only the focused rule can update all bits in one phase; add --rule focused"
        return {cause: settings.order == "parallel"}

    def check(self, settings: "Settings", problem: Problem) -> None:
        for name in (name for name in OPTIONS if name not in self.options):
            if getattr(settings, name):
                raise InputError(
                    f"{name} is for the focused rule, not the {self} rule; add --rule focused"
                )
        for cause in (cause for cause, found in self.faults(settings, problem).items() if found):
            raise InputError(cause)

    def defaults(self, settings: "Settings", score: Energy) -> dict[str, Any]:
        """For the fields that were left out. `settings` has its sweeps and its order."""
        if settings.schedule:
            return {"wiring": "expanded"}
        rungs, sweeps = settings.tempering > 1, settings.sweeps or 1
        beta = default_ladder(score) if rungs else default_beta(score, sweeps)
        return {"wiring": "expanded", "beta": beta}

    def inputs(self, settings: "Settings", score: Energy) -> Inputs:
        """The input that drives a flip. Here that is the fall in energy, make − break."""
        return Inputs(1.0, -1.0, 0.0)

    def cell_costs(self, costs: Costs) -> CellCosts | DigitalCosts:
        return costs


class FocusedRule(UpdateRule):
    """The rule of `focus.py`."""

    name = "focused"
    flips = True
    clause_wires = True
    options: tuple[str, ...] = ("focus", "phases")

    def faults(self, settings: "Settings", problem: Problem) -> dict[str, object]:
        faults = {
            "needs clauses, and this is a polynomial": isinstance(problem, Energy),
            "counts clauses, so it needs --wiring clauses": settings.wiring == "expanded",
            "needs --mapping hypergraph": settings.mapping != "hypergraph",
            "has no temperature, so no tempering": settings.tempering > 1,
        }
        return {f"the {self} rule {cause}": found for cause, found in faults.items()}

    def defaults(self, settings: "Settings", score: Energy) -> dict[str, Any]:
        chosen: dict[str, Any] = {"wiring": "clauses"} | ({} if settings.schedule else {"beta": 1})
        if "focus" in self.options:
            chosen["focus"] = default_focus(score, str(settings.order), settings.phases)
            free_hand = not (settings.schedule or settings.focus or settings.phases)
            if free_hand and settings.order != "parallel" and wants_cycle(score):
                chosen |= {"beta": NOISE_CYCLE, "focus": cycled_focus(chosen["focus"])}
        return chosen

    def inputs(self, settings: "Settings", score: Energy) -> Inputs:
        (a, b, c), weight = map(float, settings.focus or ()), typical_weight(score)
        return Inputs(a / weight, -b / weight, c - a, unit=weight)

    def cell_costs(self, costs: Costs) -> CellCosts | DigitalCosts:
        return costs.focused or costs


class DigitalRule(FocusedRule):
    """The rule of `digital.py`."""

    name = "digital"
    junctions = clause_wires = False

    def faults(self, settings: "Settings", problem: Problem) -> dict[str, object]:
        chances = [1.0, *map(float, settings.focus or ()), 0.0]
        faults = {
            "has no gain, so no beta or gain": settings.gain or str(settings.beta or 1) != "1",
            "takes three falling chances as its focus, such as 1,0.2,0.03": (
                chances != sorted(chances, reverse=True)
            ),
        }
        own = {f"the {self} rule {cause}": found for cause, found in faults.items()}
        return super().faults(settings, problem) | own

    def defaults(self, settings: "Settings", score: Energy) -> dict[str, Any]:
        return {"wiring": "clauses", "beta": 1, "focus": default_chances(settings, score)}

    def cell_costs(self, costs: Costs) -> CellCosts | DigitalCosts:
        return costs.digital or shipped_digital()


RULES = {rule.name: rule for rule in (UpdateRule(), FocusedRule(), DigitalRule())}
OPTIONS = tuple(dict.fromkeys(name for rule in RULES.values() for name in rule.options))
