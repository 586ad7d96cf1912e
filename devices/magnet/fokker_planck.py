"""A macrospin with a perpendicular axis, as the distribution ρ of z = cos θ.

    ∂ρ/∂t = ∂/∂z [(1 − z²) · ((i − z)·ρ + ∂ρ/∂z / 2Δ)]

Time counts in τ_D and the current i in critical currents. A positive one pushes from z = 1 to −1.
Chances are logits, ln(P / (1 − P)), which keep both tails.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import zgttrf, zgttrs
from scipy.special import exprel, logsumexp

from ..shapes import Array

_HALF, _STEPS = 320, 40
MOST_CURRENT = 1e3
_CURRENTS, _HALVINGS = (1e-3, MOST_CURRENT), 10
# Padé's (1, 2) approximant of exp(x) is 2·Re(residue / (x − pole)). It damps what is too fast for
# a step, so that a pulse of any length takes the same few steps.
_POLE = 2 + 1j * math.sqrt(2)
_RESIDUE = (6 + 2 * _POLE) / (2j * _POLE.imag)

# Rings of the sphere. They are narrowest at the poles, where a pulse's outcome is decided.
_even = np.linspace(0, math.pi, 4 * _HALF + 1)
_angles = _even - 0.35 * np.sin(2 * _even)
_Z, _AREAS = np.cos(_angles[1::2]), -np.diff(np.cos(_angles[::2]))
_LINKS = np.sin(_angles[2:-1:2]) / np.diff(_angles[1::2])


def occupancy(barrier: float, currents: ArrayLike) -> Array:
    """The logit of the share of time at z < 0 under each steady current."""
    logs = np.log(_AREAS) - _energies(barrier, currents)
    return logsumexp(logs[:, _HALF:], axis=1) - logsumexp(logs[:, :_HALF], axis=1)


def dwell(barrier: float) -> float:
    """The mean stay in one state with no current: 2 over the slowest rate.

    That rate's mode is odd in z. Inverse iteration finds it with sums of positive numbers only,
    so it stays accurate where the rate is e^−Δ of the others.
    """
    energies = _energies(barrier, 0)[0]
    weights = np.exp(energies[0] - energies[:_HALF])
    flows = weights * _LINKS[:_HALF] / (2 * barrier * exprel(np.diff(energies)[:_HALF]))
    flows[-1] *= 2  # The mode vanishes at the equator, half way along this link.
    mode = np.ones(_HALF)
    for _ in range(12):
        mode = np.cumsum((np.cumsum(weights * _AREAS[:_HALF] * mode / mode[0]) / flows)[::-1])[::-1]
    return 2 * float(mode[0])


def switching(barrier: float, currents: ArrayLike, times: ArrayLike) -> Array:
    """The logit of the chance that a magnet at rest in z > 0 is at z < 0 when each pulse ends."""
    currents, times = np.broadcast_arrays(np.atleast_1d(currents), times)
    # Scharfetter and Gummel's rates between rings, whose steady state is exactly Boltzmann's.
    rises = np.diff(_energies(barrier, currents))
    scale = _LINKS * times[:, None] / (2 * barrier * _STEPS)
    forth = np.pad(scale / exprel(rises) / _AREAS[:-1], ((0, 0), (0, 1))).ravel()
    back = np.pad(scale / exprel(-rises) / _AREAS[1:], ((0, 0), (1, 0))).ravel()
    # All pulses share one tridiagonal system, in which no rate joins one to the next.
    *factors, _ = zgttrf(forth[:-1], -forth - back - _POLE, back[1:])
    masses = np.tile(_AREAS * np.exp(barrier * (_Z**2 - 1)) * (_Z > 0), len(currents))
    for _ in range(_STEPS):
        masses = (2 * _RESIDUE * zgttrs(*factors, masses)[0]).real
    stayed, left = np.log(np.maximum(masses.reshape(-1, 2, _HALF).sum(axis=2), 1e-300)).T
    return left - stayed


def current_for(barrier: float, logits: ArrayLike, times: ArrayLike) -> Array:
    """The current at which each pulse switches with each logit. 0 where none is needed."""
    logits, times = np.broadcast_arrays(np.atleast_1d(logits), times)
    ends = np.outer(np.log(_CURRENTS), np.ones(len(logits)))
    misses, each = np.full_like(ends, np.nan), np.arange(len(logits))
    for _ in range(_HALVINGS):
        miss = switching(barrier, np.exp(middle := ends.mean(axis=0)), times) - logits
        side = (miss > 0).astype(int)
        ends[side, each], misses[side, each] = middle, miss
    share = np.nan_to_num(misses[0] / (misses[0] - misses[1]), nan=1.0)
    return np.exp(ends[0] + share * (ends[1] - ends[0])) * ~np.isnan(misses[0])


def _energies(barrier: float, currents: ArrayLike) -> Array:
    """Currents × rings, in kT. Along one axis, the torque acts as a field does."""
    return barrier * (2 * np.outer(np.asarray(currents), _Z) - _Z**2)
