"""The machines that are worth comparing, and others' chips to set beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..devices.card import Card, load_card
from ..devices.costs import Costs
from ..machine.settings import Settings, rule_of

MEDUSA_SECONDS, MEDUSA_JOULES, MEDUSA_AREA = 14.92e-6, 19.1e-9, 2.59e-6
MEDUSA = (
    "MEDUSA (ISSCC 2026) is a 28 nm chip that can be programmed for any formula, where ours are "
    "wired for one. Its figures are measured means on formulas of 100 variables and 430 clauses. "
    "Its authors say neither which formulas, nor what the energy covers."
)
KLIMA = ((55.5e-6, 714e-9), (77.5e-6, 278e-9))
"""Seconds and joules to 99% success on 100 variables: simulated medians (arXiv:2501.07733)."""

PROCESS_CARD = "stt-40nm-sky130"
CELLS_SIZED_FOR = (
    "The cells are those of sky130, a 130 nm process, as sized for the 40 nm junction stt-40nm. "
    "`characterize --cells sky130` sizes and measures them for another."
)


@dataclass(frozen=True)
class Design:
    """`changes` holds the fields of Settings that make it."""

    label: str
    changes: Mapping[str, Any]

    def settings(self, base: Settings) -> Settings:
        return replace(base, **self.changes)


# Updating a colour at a time is what a chip would do, so no design waits for one p-bit at a time.
DESIGNS = {
    "paper": Design("the paper's", {"order": "coloured"}),
    "clauses": Design("clause wiring", {"order": "coloured", "wiring": "clauses"}),
    "focused": Design("focused", {"order": "coloured", "rule": "focused"}),
    "parallel": Design("focused, one phase", {"order": "parallel", "rule": "focused"}),
    "phased": Design("focused, four phases", {"order": "coloured", "rule": "focused", "phases": 4}),
    "digital": Design("digital control", {"order": "coloured", "rule": "digital", "phases": 4}),
}
JUNCTION_DESIGNS = tuple(
    name for name, design in DESIGNS.items() if rule_of(design.settings(Settings())).junctions
)


def with_cells(card: Card) -> Card:
    """A card on which everything is counted: its own cells if it has any, or else sky130's."""
    if card.costs.model_copy(update={"digital": None}) != Costs():
        return card
    process = load_card(PROCESS_CARD)
    needed = {
        key: getattr(process.cycle, key)
        for key in ("settle", "read_width")
        if key in card.cycle.assumed and getattr(card.cycle, key) < getattr(process.cycle, key)
    }
    return card.changed(costs=process.to_dict()["costs"], cycle=needed)
