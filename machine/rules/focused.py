"""The focused rule: only a p-bit in an unsatisfied clause is pulsed, and the pulse may flip it.

*make* is the weight of the unsatisfied clauses that hold the bit, and *break* is the weight of the
clauses that it alone satisfies. Both count in typical clauses. The junction is driven by G0 · I
with I = a · (make − 1) − b · break + c, and the bit flips if the p-bit gives 1.
"""

from typing import Any

from ...devices.costs import CellCosts, Costs
from ...problems.energy import Energy
from ...problems.problem import Problem
from .focus import default_focus, typical_weight
from .rule import Inputs, RuleSettings, UpdateRule
from .structure import NOISE_CYCLE, cycled_focus, wants_cycle


class FocusedRule(UpdateRule):
    """The focused rule with the constants a, b and c of `Settings.focus`."""

    name = "focused"
    flips = True
    clause_wires = True
    options: tuple[str, ...] = ("focus", "phases")

    def faults(self, settings: RuleSettings, problem: Problem) -> dict[str, bool]:
        """Map the error message for each limit of this rule to whether this run violates it."""
        faults = {
            "needs clauses, and this is a polynomial": isinstance(problem, Energy),
            "counts clauses, so it needs --wiring clauses": settings.wiring == "expanded",
            "needs --mapping hypergraph": settings.mapping != "hypergraph",
            "has no temperature, so no tempering": settings.tempering > 1,
        }
        return {f"the {self} rule {cause}": found for cause, found in faults.items()}

    def defaults(self, settings: RuleSettings, score: Energy) -> dict[str, Any]:
        """Return the defaults for the settings `wiring`, `beta` and `focus`, by name.

        `score` is the formula's cost. β is 1, but a formula that does not look random gets a
        repeating ramp of β, unless the user gave a schedule, `focus`, `phases` or the parallel
        order.
        """
        chosen: dict[str, Any] = {"wiring": "clauses"}
        if not settings.schedule:
            chosen["beta"] = 1
        if "focus" not in self.options:
            return chosen
        chosen["focus"] = default_focus(score, str(settings.order), settings.phases)
        tuned_by_user = settings.schedule or settings.focus or settings.phases
        if not tuned_by_user and settings.order != "parallel" and wants_cycle(score):
            chosen["beta"] = NOISE_CYCLE
            chosen["focus"] = cycled_focus(chosen["focus"])
        return chosen

    def inputs(self, settings: RuleSettings, score: Energy) -> Inputs:
        """Return the law I = a · (make − 1) − b · break + c for the input that drives a flip.

        Make is the weight of the clauses that a flip would satisfy, and break that of the clauses
        that it would leave unsatisfied. Both count in units of the median clause weight in `score`.
        """
        a, b, c = map(float, settings.focus or ())
        weight = typical_weight(score)
        return Inputs(a / weight, -b / weight, c - a, unit=weight)

    def cell_costs(self, costs: Costs) -> CellCosts:
        """Return the costs of this rule's peripheral circuits, out of a card's `costs`.

        They are its `[costs.focused]`, or its `[costs]` if it has no such table.
        """
        return costs.focused or costs
