"""The schedule that is used when none is given.

Both ends follow from what flips cost near the bottom of the energy. The hot end must pay for a
typical flip now and then, and the cold end must refuse even the cheap ones. Short ramps, repeated,
beat one long ramp on small problems: each leaves a local minimum and drops into the next.

The constants were fitted on generated problems alone: random k-SAT and MaxSAT, cuts of random
graphs, spin glasses, QUBOs, independent sets, and tours, assignments and knapsacks with penalties.
"""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy
from .schedule import Schedule

if TYPE_CHECKING:
    from .flip_costs import Descent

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
_LEFT_EXCITED, _MOST_COLDER = 0.02, 5.0
"""The chance that a ramp ends with a dear flip made, and how far its end may move to get there."""

Costs = NDArray[np.float64]


class Ramp(NamedTuple):
    """β at evenly spaced points; and the sweeps that it should take."""

    points: tuple[float, ...]
    length: float

    def schedule(self, sweeps: int) -> Schedule:
        geometric = self.points[-1] > _WIDEST_LINEAR * self.points[0]
        return Schedule(self.points, geometric, _period(sweeps, self.length))


def default_beta(energy: Energy, sweeps: int) -> Schedule:
    """A repeated ramp. Larger problems get longer ramps, up to a single one."""
    return default_ramp(energy).schedule(sweeps)


def _period(sweeps: int, wanted: float) -> int | None:
    """A length near `wanted` at which the last ramp gets to its cold end, or nearly so."""
    cycles = np.maximum(np.round(sweeps / wanted * np.geomspace(0.5, 2, 999)), 1)
    periods = np.ceil(sweeps / cycles)
    misfits = np.abs(np.log(periods / wanted)) + 5 * (-sweeps % periods) / periods
    period = int(periods[misfits.argmin()])
    return period if period < sweeps else None


def default_ladder(energy: Energy) -> Schedule:
    """The β of the hottest and the coldest rung of parallel tempering."""
    hot, *_, cold = default_ramp(energy).points
    return Schedule((hot, _short(0.7 * cold)), geometric=True)


def default_ramp(energy: Energy, descent: "Descent | None" = None) -> Ramp:
    """`descent` stands in for the usual one, if the caller has a quicker way downhill."""
    from .flip_costs import flip_costs  # Loading numba is slow, and a circuit may not need it.

    (tried, spread), variables = flip_costs(energy, descent), energy.variables
    # Light costs decide nothing if heavy ones set the minima apart, and all of them together
    # could not pay for a heavy one.
    for light, heavy in reversed(_gaps(tried)):
        if spread > heavy / 4 and variables * light < heavy / 10:
            tried, spread = flip_costs(energy, descent, free=heavy / 10)
            break
    tried = np.where(tried > 0, np.maximum(tried, 1e-99), 0.0)
    hot, cold, flatness = _ends(tried, variables, spread)
    points, stretch = [hot, cold], max(math.log(cold / hot, _USUAL_RATIO), 1.0)
    for _, heavy in _gaps(tried)[:1]:
        # If they do count, nothing happens at a β between the two scales, so each gets a ramp.
        _, middle, flat = _ends(np.where(tried < heavy, 0.0, tried), variables, spread)
        warm = _HOT[0] / tried[(tried > 0) & (tried < heavy)].mean()
        if spread > heavy / 4 and warm > 2 * middle and not _has_hard_terms(energy):
            points = [*np.geomspace(hot, middle, 3), *np.geomspace(warm, cold, 3)]
            flatness, stretch = flat, min(stretch, 5)
    length = stretch * _between(*_PERIOD, flatness) * max((variables / 100) ** 1.7, 0.4)
    return Ramp(tuple(map(_short, points)), length)


def _ends(tried: Costs, variables: int, spread: float) -> tuple[float, float, float]:
    """The hot β, the cold β, and how flat the landscape is, from 0 to 1."""
    costs = tried[tried > 0] if tried.any() else np.ones(1)
    flatness = min((1 - len(costs) / len(tried)) / _FLAT_SHARE, 1.0) if tried.any() else 1.0
    size = min(max((variables / 100) ** 0.2, 0.6), 1.35)
    hot = _between(_HOT[0], size * _HOT[1], flatness) / costs.mean()
    # Where penalties make most flips dear, the few below the gap hold the objective.
    light = costs[costs < min((heavy for _, heavy in _gaps(costs)), default=math.inf)]
    cheap = math.exp(np.log(light[: len(light) // 4 + 1]).mean())
    # However many bits there are, the cold end leaves only a few of them excited.
    cold = max(_between(*_COLD, flatness), math.log(variables + 1)) / cheap
    # And none whose flip, like a broken constraint, would undo the choice of a good minimum.
    dear = costs[costs > spread / 8]
    for colder in np.geomspace(1, _MOST_COLDER, 20):
        if variables * np.exp(-colder * cold * dear).sum() <= _LEFT_EXCITED * len(tried):
            break
    return hot, colder * cold, flatness


def _gaps(tried: Costs) -> list[tuple[float, float]]:
    """The costs on either side of each gap in sorted ones. A gap among the very first is chance."""
    costs = tried[tried > 0]
    costs = costs[2 + len(costs) // 1000 :]
    return [(costs[n], costs[n + 1]) for n in np.flatnonzero(costs[1:] > _GAP * costs[:-1])]


def _has_hard_terms(energy: Energy) -> bool:
    """As in MaxSAT, where the light terms are the objective and want most of the time."""
    heaviest = energy.weights.max()
    return bool(heaviest > np.abs(energy.weights[energy.weights < heaviest]).sum())


def _between(rugged: float, flat: float, flatness: float) -> float:
    return rugged + (flat - rugged) * flatness


def _short(value: float) -> float:
    """Three digits are enough, and easy to copy into `--beta`."""
    return float(f"{min(value, 1e90):.3g}")
