"""The schedule that is used when none is given.

Both ends follow from what flips cost near the bottom of the energy. The hot end must pay for a
typical flip now and then, and the cold end must refuse even the cheap ones. Short ramps, repeated,
beat one long ramp on small problems: each leaves a local minimum and drops into the next.

The constants were fitted on generated problems alone: random k-SAT and MaxSAT, cuts of random
graphs, spin glasses, QUBOs and independent sets.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..problems.energy import Energy
from .schedule import Schedule

_FLAT_SHARE = 0.11
"""The share of flips that cost nothing in hard random 3-SAT.

Free flips let a state wander with no heat, so such a flat landscape wants colder and shorter
ramps. Each pair below holds the value for a landscape with no free flips, then for a flat one.
"""
_HOT = 2.3, 3.85
"""β times the mean cost."""
_COLD = 6.0, 9.0
"""β times a cheap flip's cost."""
_PERIOD = 75.0, 25.0
"""The sweeps of one ramp at 100 variables, if it spans the usual ratio of β."""
_USUAL_RATIO = 5.0
_WIDEST_LINEAR = 12.0
_GAP = 8.0
"""A ratio between neighbouring costs that parts soft weights from hard ones."""


def default_beta(energy: Energy, sweeps: int) -> Schedule:
    """A repeated ramp. Larger problems get longer ramps, up to a single one."""
    hot, cold, flatness = _ends(energy)
    stretch = max(math.log(cold / hot, _USUAL_RATIO), 1.0)
    period = stretch * _between(*_PERIOD, flatness) * max((energy.variables / 100) ** 1.7, 0.4)
    cycles = round(sweeps / period)
    geometric = cold > _WIDEST_LINEAR * hot
    return Schedule((hot, cold), geometric, sweeps // cycles if cycles > 1 else None)


def default_ladder(energy: Energy) -> Schedule:
    """The β of the hottest and the coldest rung of parallel tempering."""
    hot, cold, _ = _ends(energy)
    return Schedule((hot, _short(0.7 * cold)), geometric=True)


def _ends(energy: Energy) -> tuple[float, float, float]:
    """The hot β, the cold β, and how flat the landscape is, from 0 to 1."""
    from .flip_costs import flip_costs  # Loading numba is slow, and a circuit may not need it.

    tried = flip_costs(energy)
    costs = tried[tried > 0] if tried.any() else np.ones(1)
    flatness = min((1 - len(costs) / len(tried)) / _FLAT_SHARE, 1.0) if tried.any() else 1.0
    size = min(max((energy.variables / 100) ** 0.2, 0.6), 1.35)
    hot = _between(_HOT[0], size * _HOT[1], flatness)
    # However many bits there are, the cold end leaves only a few of them excited.
    cold = max(_between(*_COLD, flatness), math.log(energy.variables + 1))
    return _short(hot / costs.mean()), _short(cold / _cheap(costs)), flatness


def _cheap(costs: NDArray[np.float64]) -> float:
    """The geometric mean of the cheapest quarter of the sorted costs.

    Where penalties make most flips dear, the few below the gap hold the objective, and only they
    count. A gap among the very first is chance.
    """
    first = 2 + len(costs) // 1000
    gaps = first + np.flatnonzero(costs[first + 1 :] > _GAP * costs[first:-1])
    count = gaps[0] + 1 if len(gaps) else len(costs)
    return math.exp(np.log(costs[: count // 4 + 1]).mean())


def _between(rugged: float, flat: float, flatness: float) -> float:
    return rugged + (flat - rugged) * flatness


def _short(value: float) -> float:
    """Three digits are enough, and easy to copy into `--beta`."""
    return float(f"{min(value, 1e90):.3g}")
