"""The machines that are worth comparing, and others' chips to set beside them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..machine.settings import Settings

MEDUSA_SECONDS, MEDUSA_JOULES = 14.92e-6, 19.1e-9
MEDUSA = (
    "MEDUSA (ISSCC 2026) is a 28 nm chip that can be programmed for any formula, where ours are "
    "wired for one. Its figures are measured means on formulas of 100 variables and 430 clauses. "
    "Its authors say neither which formulas, nor what the energy covers."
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
CONTROL = "digital"
JUNCTION_DESIGNS = tuple(name for name in DESIGNS if name != CONTROL)
