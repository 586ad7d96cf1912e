"""The schedule that is used when none is given.

Short ramps, repeated, beat one long ramp on small formulas: the hot end leaves a local minimum
without forgetting it, and the cold end drops into the next. The constants were fitted on
generated random k-SAT (k = 3 to 7, 20 to 2,000 variables), not on any benchmark file.
"""

import math

import numpy as np

from ..problems.energy import Energy
from .schedule import Schedule

_THRESHOLD_LOAD = 1.6
"""The clauses that one flip breaks in a random state of hard random 3-SAT: 4.27 · 3 / 8."""
_HOT, _COLD = 1.8, 9.0
"""The ends of the ramp for such a formula of 100 variables and unit weights."""
_WIDEST_LINEAR = 12.0


def default_beta(energy: Energy, sweeps: int) -> Schedule:
    """A repeated ramp. Larger problems get longer ramps, up to a single one."""
    hot, cold = _ends(energy)
    stretch = max(math.log(cold / hot) / math.log(_COLD / _HOT), 1.0)
    period = stretch * max(25 * (energy.variables / 100) ** 1.7, 10)
    cycles = round(sweeps / period)
    geometric = cold > _WIDEST_LINEAR * hot
    return Schedule((hot, cold), geometric, sweeps // cycles if cycles > 1 else None)


def default_ladder(energy: Energy) -> Schedule:
    """The β of the hottest and the coldest rung of parallel tempering."""
    hot, cold = _ends(energy)
    return Schedule((hot, _short(0.7 * cold)), geometric=True)


def _ends(energy: Energy) -> tuple[float, float]:
    """The hot end must cross the heavy terms, and the cold end must resolve the light ones."""
    sizes, orders = np.abs(energy.weights), energy.orders
    if not len(sizes):
        return _HOT, _COLD
    # A flip turns a term of k factors on in a share k / 2^k of all states and flips.
    exposure = orders * 0.5 ** np.minimum(orders, 500)
    crowding = max(exposure.sum() / energy.variables / _THRESHOLD_LOAD, 0.8)
    relative = sizes / sizes.max()
    heavy = sizes.max() * (exposure @ relative**2) / (exposure @ relative)
    distinct = np.unique(sizes)
    light = min(distinct[len(distinct) // 4], heavy)
    size = min(max((energy.variables / 100) ** 0.2, 0.6), 1.35)
    return _short(size * _HOT / (crowding * heavy)), _short(_COLD / (crowding * light))


def _short(value: float) -> float:
    """Three digits are enough, and easy to copy into `--beta`."""
    return float(f"{min(value, 1e90):.3g}")
