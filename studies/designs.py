"""The studies compare these designs of machine with each other, and with a published chip."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..machine.settings import Settings

MEDUSA_SECONDS = 14.92e-6
"""The MEDUSA chip takes this mean time per solution."""
MEDUSA_JOULES = 19.1e-9
"""The MEDUSA chip takes this mean energy per solution."""
MEDUSA = (
    "MEDUSA (ISSCC 2026) is a 28 nm chip that can be programmed for any formula, where ours are "
    "wired for one. Its figures are measured means on formulas of 100 variables and 430 clauses. "
    "Its authors say neither which formulas, nor what the energy covers."
)
"""This note goes with every comparison with MEDUSA."""


@dataclass(frozen=True)
class Design:
    """A way to build the machine: a choice of update rule, wiring and update order.

    Attributes:
        label: The design's name in tables and legends.
        changes: The fields of `Settings` that choose this design, with their values.
    """

    label: str
    changes: Mapping[str, Any]

    def settings(self, base: Settings) -> Settings:
        """Return the settings `base` with this design's update rule, wiring and order put in."""
        return replace(base, **self.changes)


# A chip would update all the p-bits of one graph colour at once, so no design is sequential.
DESIGNS = {
    "paper": Design("the paper's", {"order": "coloured"}),
    "clauses": Design("clause wiring", {"order": "coloured", "wiring": "clauses"}),
    "focused": Design("focused", {"order": "coloured", "rule": "focused"}),
    "parallel": Design("focused, one phase", {"order": "parallel", "rule": "focused"}),
    "phased": Design("focused, four phases", {"order": "coloured", "rule": "focused", "phases": 4}),
    "digital": Design("digital control", {"order": "coloured", "rule": "digital", "phases": 4}),
}
BASELINE = "digital"
"""This design is the CMOS baseline, which has no junctions."""
JUNCTION_DESIGNS = tuple(name for name in DESIGNS if name != BASELINE)
