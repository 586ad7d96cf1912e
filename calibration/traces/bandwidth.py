"""This module analyses traces whose edges an amplifier has rounded, hiding the shortest dwells.

Whatever the filter, the autocorrelation of the state falls as exp(−t/τc) once t is past the rise
time of the edges. So the correlation time τc can be read from two lags beyond the rise time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...devices.shapes import Array
from .levels import has_third_level

States = NDArray[np.bool_]
"""For each sample, this says whether the trace is at its high level."""

_REFINEMENTS = 3
_MIN_RESTING_SAMPLES = 5
_MIN_RESTING_FRACTION = 0.3
_MIN_SEPARATION = 7
"""Plateaus must be so many standard deviations of their noise apart."""
_MAX_EDGES_SEARCHED = 5000
_MAX_EDGES_AVERAGED = 500
_MAX_REACH = 2000
"""An edge needs no more than so many samples of room on each side to be averaged."""


class Plateaus(NamedTuple):
    """The two flat levels of a filtered trace, its states, and two times in samples."""

    low: float
    high: float
    states: States
    rise_time: int
    correlation_time: float


def find_plateaus(signal: Array, states: States) -> Plateaus | None:
    """Find the two flat levels of a telegraph signal whose edges a filter has rounded.

    `states` is a first guess of which samples are high. The result holds the levels, the refined
    states, and the rise time and correlation time in samples. It is None if the signal does not
    rest at exactly two levels.
    """
    for _ in range(_REFINEMENTS):
        rise = max(rise_time(signal, states), 1)
        resting = _far_from_edges(states, rise + 1)
        at_low = signal[resting & ~states]
        at_high = signal[resting & states]
        if min(len(at_low), len(at_high)) < _MIN_RESTING_SAMPLES:
            return None
        low = np.median(at_low)
        high = np.median(at_high)
        noise = (at_low.std() + at_high.std()) / 2
        states = _schmitt_trigger(signal - (low + high) / 2, min(noise, (high - low) / 4))
    centred = states - states.mean()
    near, far = (centred[lag:] @ centred[:-lag] for lag in (rise, 2 * rise + 1))
    are_flat = high - low > _MIN_SEPARATION * noise and resting.mean() > _MIN_RESTING_FRACTION
    if not (are_flat and near > far > 0) or has_third_level(signal[resting], (low + high) / 2):
        return None
    correlation_time = float((rise + 1) / np.log(near / far))
    return Plateaus(float(low), float(high), states, rise, correlation_time)


def _far_from_edges(states: States, distance: int) -> NDArray[np.bool_]:
    """Return a mask of the samples that have no change of state within `distance` samples."""
    changes_so_far = np.pad(np.cumsum(np.r_[False, np.diff(states)]), distance, "edge")
    return changes_so_far[2 * distance :] == changes_so_far[: -2 * distance]


def _schmitt_trigger(signal: Array, margin: float) -> States:
    """Return whether the signal is positive, keeping the last answer while it is within ±margin."""
    is_decisive = np.abs(signal) > margin
    last_decisive = np.maximum.accumulate(np.where(is_decisive, np.arange(len(signal)), 0))
    return signal[last_decisive] > 0


def rise_time(signal: Array, states: States) -> int:
    """Return the samples that the mean edge takes from 10% to 90%, or 0 if it cannot be judged.

    Only the edges between two long dwells are averaged.
    """
    edges = np.flatnonzero(np.diff(states))[:_MAX_EDGES_SEARCHED] + 1
    if not len(edges):
        return 0
    dwells = np.diff(np.r_[0, edges, len(states)])
    room = np.minimum(dwells[1:], dwells[:-1])
    reach = int(min(np.quantile(room, 0.75), _MAX_REACH))
    if reach < 3:
        return 0
    edges = edges[room >= reach][:_MAX_EDGES_AVERAGED]
    half_window = (2 * reach + 1) // 3
    windows = (signal - signal.mean())[edges[:, None] + np.arange(-half_window, half_window)]
    # Falling edges are turned over, so that all edges add up to one rising edge.
    edge = np.where(states[edges], 1, -1) @ windows
    settled = half_window // 3 + 1
    start = edge[:settled].mean()
    end = edge[-settled:].mean()
    return int(np.sum(np.abs(edge - (start + end) / 2) < 0.4 * (end - start)))
