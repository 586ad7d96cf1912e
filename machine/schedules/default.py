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

from ...common.display import significant
from ...problems.energy import Energy
from .schedule import Schedule

if TYPE_CHECKING:
    from .flip_costs import Descent

_FLAT_FRACTION = 0.11
"""In hard random 3-SAT, this fraction of the flips costs nothing.

Flips without cost let a state wander with no heat, so such a flat landscape wants colder and
shorter ramps. Each pair below holds the value for a rugged landscape, and then for a flat one.
"""
_HOT = 2.3, 3.85
"""At the hot end, β times the mean cost of a flip is this."""
_COLD = 6.0, 9.0
"""At the cold end, β times the cost of a cheap flip is this."""
_PERIOD = 75.0, 25.0
"""One ramp takes so many sweeps at 100 variables, if it spans the usual ratio of β."""
_USUAL_RATIO = 5.0
_WIDEST_LINEAR = 12.0
"""A ramp that spans a larger ratio of β is geometric."""
_GAP = 8.0
"""A ratio of this much between neighbouring costs parts soft weights from hard ones."""
_LEFT_EXCITED = 0.02
"""At the cold end, the probability that an expensive flip is left made is at most this."""
_MOST_COLDER = 5.0
"""The β of the cold end may grow by up to this factor to meet `_LEFT_EXCITED`."""
_COLDEST_REPLICA = 0.7
"""The coldest replica of parallel tempering has this fraction of the β at a ramp's cold end."""

Costs = NDArray[np.float64]


class Ramp(NamedTuple):
    """One ramp of β, as its values at evenly spaced points and the sweeps that it should take."""

    points: tuple[float, ...]
    length: float

    def schedule(self, sweeps: int) -> Schedule:
        """Return the schedule that repeats this ramp to fill a run of `sweeps`."""
        geometric = self.points[-1] > _WIDEST_LINEAR * self.points[0]
        return Schedule(self.points, geometric, _fitting_period(sweeps, self.length))


def default_beta(energy: Energy, sweeps: int) -> Schedule:
    """Return the default schedule of β for the cost `energy`: a ramp that repeats over `sweeps`.

    Larger problems get fewer, longer ramps.
    """
    return default_ramp(energy).schedule(sweeps)


def _fitting_period(sweeps: int, wanted: float) -> int | None:
    """Return a ramp length near `wanted` sweeps that divides a run of `sweeps`, or nearly so.

    The last ramp of β then gets close to its cold end. The result is None if one ramp should fill
    the run.
    """
    cycles = np.maximum(np.round(sweeps / wanted * np.geomspace(0.5, 2, 999)), 1)
    periods = np.ceil(sweeps / cycles)
    misfits = np.abs(np.log(periods / wanted)) + 5 * (-sweeps % periods) / periods
    period = int(periods[misfits.argmin()])
    return period if period < sweeps else None


def default_tempering(energy: Energy) -> Schedule:
    """Return the schedule from the hottest replica of parallel tempering to the coldest."""
    hot, *_, cold = default_ramp(energy).points
    return Schedule((hot, _typeable(_COLDEST_REPLICA * cold)), geometric=True)


def default_ramp(energy: Energy, descent: "Descent | None" = None) -> Ramp:
    """Return one ramp of β and its length, chosen from |ΔH| of flips near local minima.

    `descent` may replace the built-in search for minima with a quicker one. It takes rows of bits
    downhill in place, and returns each flip's |ΔH| and each row's H.
    """
    tried, spread = _costs_that_matter(energy, descent)
    variables = energy.variables
    hot, cold, flatness = _ramp_ends(tried, variables, spread)
    points = [hot, cold]
    stretch = max(math.log(cold / hot, _USUAL_RATIO), 1.0)
    if gaps := _gaps(tried):
        # Nothing happens at a β between two scales of cost, so each scale may get its own ramp.
        _, heavy = gaps[0]
        heavy_only = np.where(tried < heavy, 0.0, tried)
        _, heavy_cold, heavy_flatness = _ramp_ends(heavy_only, variables, spread)
        light_hot = _HOT[0] / tried[(tried > 0) & (tried < heavy)].mean()
        if spread > heavy / 4 and light_hot > 2 * heavy_cold and not _has_hard_terms(energy):
            points = [*np.geomspace(hot, heavy_cold, 3), *np.geomspace(light_hot, cold, 3)]
            flatness = heavy_flatness
            stretch = min(stretch, 5)
    length = stretch * _by_flatness(*_PERIOD, flatness) * max((variables / 100) ** 1.7, 0.4)
    return Ramp(tuple(map(_typeable, points)), length)


def _costs_that_matter(energy: Energy, descent: "Descent | None") -> tuple[Costs, float]:
    """Return the sorted |ΔH| of flips near local minima, and the standard deviation of H there.

    Small values are set to 0 if a far larger scale of cost tells the minima apart, and all small
    ones together could not pay for one large one. `descent`, if given, is the function that finds
    the minima.
    """
    from .flip_costs import flip_costs  # Loading numba is slow, and a circuit may not need it.

    tried, spread = flip_costs(energy, descent)
    for light, heavy in reversed(_gaps(tried)):
        if spread > heavy / 4 and energy.variables * light < heavy / 10:
            tried, spread = flip_costs(energy, descent, negligible=heavy / 10)
            break
    return np.where(tried > 0, np.maximum(tried, 1e-99), 0.0), spread


def _ramp_ends(tried: Costs, variables: int, spread: float) -> tuple[float, float, float]:
    """Return the hot and the cold β of an annealing ramp, and the landscape's flatness.

    `tried` holds the sorted |ΔH| of flips near local minima, and `spread` is the standard deviation
    of H between those minima. The flatness grows from 0 to 1 with the fraction of flips that cost
    nothing.
    """
    costs = np.ones(1)
    flatness = 1.0
    if tried.any():
        costs = tried[tried > 0]
        flatness = min((1 - len(costs) / len(tried)) / _FLAT_FRACTION, 1.0)
    size = min(max((variables / 100) ** 0.2, 0.6), 1.35)
    hot = _by_flatness(_HOT[0], size * _HOT[1], flatness) / costs.mean()
    # Where penalties make most flips expensive, the few below the gap hold the objective.
    lightest_heavy = min((heavy for _, heavy in _gaps(costs)), default=math.inf)
    light = costs[costs < lightest_heavy]
    cheap = math.exp(np.log(light[: len(light) // 4 + 1]).mean())
    # However many bits there are, the cold end leaves only a few of them excited.
    cold = max(_by_flatness(*_COLD, flatness), math.log(variables + 1)) / cheap
    # It leaves none whose flip, like a violated constraint, would undo the choice of a minimum.
    expensive = costs[costs > spread / 8]
    for colder in np.geomspace(1, _MOST_COLDER, 20):
        if variables * np.exp(-colder * cold * expensive).sum() <= _LEFT_EXCITED * len(tried):
            break
    return hot, colder * cold, flatness


def _gaps(tried: Costs) -> list[tuple[float, float]]:
    """Return the pair of costs on either side of each wide gap in the sorted costs `tried`.

    A gap among the very lightest few is an accident of the sample, and is left out.
    """
    costs = tried[tried > 0]
    costs = costs[2 + len(costs) // 1000 :]
    return [(costs[n], costs[n + 1]) for n in np.flatnonzero(costs[1:] > _GAP * costs[:-1])]


def _has_hard_terms(energy: Energy) -> bool:
    """Return whether the heaviest terms each outweigh all lighter ones together, as in MaxSAT.

    The light terms are then the objective, and want most of the time.
    """
    heaviest = energy.weights.max()
    return bool(heaviest > np.abs(energy.weights[energy.weights < heaviest]).sum())


def _by_flatness(rugged: float, flat: float, flatness: float) -> float:
    """Return the value that lies the fraction `flatness` of the way from `rugged` to `flat`.

    The two are a schedule's constant for landscapes with no and with many flips that cost nothing.
    """
    return rugged + (flat - rugged) * flatness


def _typeable(beta: float) -> float:
    """Return β with three digits, which are enough, and easy to copy into `--beta`."""
    return significant(min(beta, 1e90), 3)
