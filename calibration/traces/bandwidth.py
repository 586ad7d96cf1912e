"""Traces whose edges an amplifier has rounded, so that their shortest stays are lost.

Whatever the filter, the state forgets itself as exp(−t/τc) once t is past the edges' rise time.
"""

import numpy as np
from numpy.typing import NDArray

from ...devices.shapes import Array
from .levels import has_third_level

States = NDArray[np.bool_]


def find_plateaus(signal: Array, states: States) -> tuple[float, float, States, int, float] | None:
    """The two levels, the states, the rise time and τc in samples; None if the signal never rests.

    The rough `states` are refined by thresholds that treat both levels alike.
    """
    for _ in range(3):
        rise = max(rise_time(signal, states), 1)
        flips = np.pad(np.cumsum(np.r_[False, np.diff(states)]), rise + 1, "edge")
        resting = flips[2 * rise + 2 :] == flips[: -2 * rise - 2]
        sides = signal[resting & ~states], signal[resting & states]
        if min(map(len, sides)) < 5:
            return None
        (low, high), noise = map(np.median, sides), (sides[0].std() + sides[1].std()) / 2
        off = signal - (low + high) / 2
        sure = np.abs(off) > min(noise, (high - low) / 4)
        states = off[np.maximum.accumulate(np.where(sure, np.arange(len(off)), 0))] > 0
    centred = states - states.mean()
    near, far = (centred[lag:] @ centred[:-lag] for lag in (rise, 2 * rise + 1))
    flat = high - low > 7 * noise and resting.mean() > 0.3 and near > far > 0
    if not flat or has_third_level(signal[resting], (low + high) / 2):
        return None
    return float(low), float(high), states, rise, float((rise + 1) / np.log(near / far))


def rise_time(signal: Array, states: States) -> int:
    """The samples of the mean edge between 10% and 90%, judged where long stays meet."""
    edges = np.flatnonzero(np.diff(states))[:5000] + 1
    stays = np.diff(np.r_[0, edges, len(states)])
    room = np.minimum(stays[1:], stays[:-1])
    if not len(room) or (reach := int(min(np.quantile(room, 0.75), 2000))) < 3:
        return 0
    edges, half = edges[room >= reach][:500], (2 * reach + 1) // 3
    around = (signal - signal.mean())[edges[:, None] + np.arange(-half, half)]
    edge = np.where(states[edges], 1, -1) @ around
    start, end = edge[: half // 3 + 1].mean(), edge[-(half // 3) - 1 :].mean()
    return int(np.sum(np.abs(edge - (start + end) / 2) < 0.4 * (end - start)))
