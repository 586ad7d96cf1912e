"""The default constants a, b and c of the focused rule, which `focused.py` explains.

They were fitted for few sweeps and few pulses a solution, on generated random k-SAT
(k = 2 to 7, 20 to 2,000 variables), graph colouring and MaxSAT, and on no benchmark file.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ...problems.colouring import few_groups, pairs_together
from ...problems.energy import Energy


def typical_weight(energy: Energy) -> float:
    """Return the median weight of a clause, which counts as 1 in make and break."""
    return float(np.median(energy.weights)) if len(energy.weights) else 1.0


def typical_length(lengths: NDArray[np.int64]) -> float:
    """Return the mean clause length, weighting each clause by 2^−length.

    That is the probability that a random state leaves the clause unsatisfied.
    """
    return float(lengths @ 0.5**lengths / max(np.sum(0.5**lengths), 1e-300))


def default_focus(energy: Energy, order: str, phases: int | None = None) -> tuple[float, ...]:
    """Return the focused rule's default a, b and c for the formula whose cost is `energy`.

    The rule's input is I = a · (make − 1) − b · break + c, and `order` is the update order. If a
    limit of `phases` clock phases makes bits that share a clause update together, the constants
    move towards those for updating all bits at once.
    """
    weighted = bool(np.any(energy.weights != energy.weights[:1]))
    constants = np.array(focus_for(energy.variables, energy.orders, order, weighted))
    if phases:
        parallel = np.array(focus_for(energy.variables, energy.orders, "parallel", weighted))
        clashing = pairs_together(energy, few_groups(energy, phases))
        constants += math.sqrt(clashing) * (parallel - constants)
    return tuple(round(each, 2) for each in constants.tolist())


def focus_for(
    variables: int, lengths: NDArray[np.int64], order: str, weighted: bool = False
) -> tuple[float, float, float]:
    """Return the focused rule's fitted a, b and c for a formula whose clauses have `lengths`.

    The rule's input is I = a · (make − 1) − b · break + c. `order` is the update order, and
    `weighted` says whether the clauses' weights differ.

    What matters most is `uphill`, the input of a flip that satisfies one clause and leaves two
    unsatisfied. If it is too low, runs stay in local minima. If it is too high, clauses are lost
    faster than they are satisfied.
    """
    variables = max(variables, 1)
    counts = np.bincount(lengths, minlength=1)
    unsatisfied = counts * 0.5 ** np.arange(len(counts))  # In a random state, by length.
    k = min(max(typical_length(lengths), 2), 7)
    # Random k-SAT stops being satisfiable at a density of about 1.
    density = unsatisfied.sum() / variables / (math.log(2) - 1.25 * 0.5**k)
    # A small or a sparse formula stumbles on a solution even if it is kept warm.
    ease = min(4.8 * math.sqrt(k / variables), 2.4) + min(max(2 * (1 - density), 0), 0.5)
    # If some clauses will stay unsatisfied, the run must cool down among them.
    overfull = weighted or (k > 2.9 and density > 1.2)
    if order == "parallel":
        # The bits of an unsatisfied clause may flip together, so a large make must not force them.
        a = 1.5 if overfull else min(ease - 1 + 0.3 * max(k - 3, 0), 3 / k)
        b = 1.7
        uphill = -2 + 0.45 * min(ease, 1) - 0.35 * max(k - 3, 0)
        if weighted or density > 1.2:
            uphill -= 0.6
    else:
        a = (4.5 + 3 * min(ease, 1)) * min(3 / k, 1) ** 1.5
        b = 2.7
        uphill = min(ease - 1.4 - 0.5 * (k - 3), 0.2)
        if overfull:
            a = min(a, b)
            uphill = min(uphill, -1.7)
    return round(float(a), 2), b, round(float(uphill + 2 * b), 2)
