"""The focused rule's default on a formula that is not random.

The constants of `focus.py` follow from a formula's size and density, which say little once it has
structure: some such formulas want far less noise, and others as much. So the noise is cycled. It
takes no new hardware, since a higher β sharpens every decision, and β is an ordinary schedule.

The cycle was fitted on generated colourings, queens, Latin squares, circuits, parity equations,
regular formulas and formulas with one forced solution, and on one benchmark file, ais6.
"""

import math

import numpy as np

from ...problems.energy import Energy
from ..schedules.schedule import Schedule

NOISE_CYCLE = Schedule((0.8, 1.3, 7.0), geometric=True, period=100)
"""Half of this cycle of β stays near the noise that suits a random formula."""
_NEUTRAL_BREAK = 1.85
"""At this break, a flip with a make of 1 has the probability 1/2, whatever β is."""


def cycled_focus(focus: tuple[float, float, float]) -> tuple[float, float, float]:
    """Return the focused rule's a, b and c for use with a repeating ramp of β.

    `focus` holds the constants for a random formula. Only c changes, so that a flip that satisfies
    one clause has the probability 1/2 at 1.85 newly unsatisfied ones, whatever β is.
    """
    a, b, _ = focus
    return a, b, round(_NEUTRAL_BREAK * b, 2)


def wants_cycle(energy: Energy) -> bool:
    """Return whether a formula has short clauses of one weight, with literals that are not random.

    The counts of random literals follow Poisson's law, so their variance is their mean. For n
    variables, the logarithm of that ratio has a standard deviation of 1 / √n.
    """
    negated = energy.factors < 0
    literals = 2 * np.abs(energy.factors) + negated
    counts = np.bincount(literals, minlength=2 * energy.variables + 2).reshape(-1, 2)
    counts = counts[counts.any(axis=1)]
    if len(counts) < 20 or np.any(energy.weights != energy.weights[0]):
        return False
    short = np.average(energy.orders, weights=0.5 ** np.minimum(energy.orders, 99)) < 3.5
    uneven = abs(math.log(counts.var() / counts.mean() + 1e-9))
    return bool(short and uneven > max(6 / math.sqrt(len(counts)), 0.5))
