"""The focused rule: only a p-bit in a violated clause is pulsed, and the pulse may flip it.

*make* is the weight of the violated clauses that hold the bit, and *break* the weight of the
clauses that it alone satisfies, both in typical clauses. The junction is driven by G0 · I with
I = a · (make − 1) − b · break + c, and the bit flips if the p-bit gives 1.
"""

import numpy as np

from ..problems.energy import Energy


def typical_weight(energy: Energy) -> float:
    """The clause weight that counts as 1 in make and break."""
    return float(np.median(energy.weights)) if len(energy.weights) else 1.0


def default_focus(energy: Energy, order: str) -> tuple[float, float, float]:
    """The constants a, b and c for this formula."""
    return (
        (-1.0, 2.2, 2.8)
        if order == "parallel"
        else (4.0, 2.4, 4.3 if energy.variables <= 150 else 3.7)
    )
