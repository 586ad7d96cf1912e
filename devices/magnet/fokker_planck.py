"""Solve the Fokker–Planck equation of a macrospin with a perpendicular axis.

The unknown is the probability density ρ of z = cos θ, where θ is the angle from the axis:

    ∂ρ/∂t = ∂/∂z [(1 − z²) · ((i − z)·ρ + ∂ρ/∂z / 2Δ)]

Δ is the barrier in kT. The time t counts in relaxation times τ_D, and the current i in critical
currents. A positive current pushes from z = 1 to −1. Probabilities are given as logits,
ln(P / (1 − P)), which keep both tails accurate. The sphere is cut into rings, between which
probability flows as in a finite-volume method.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import zgttrf, zgttrs
from scipy.special import exprel, logsumexp

from ..shapes import Array

LEAST_CURRENT = 1e-3
MOST_CURRENT = 1e3
"""`current_for` searches up to this many critical currents."""

_HEMISPHERE = 320
"""Each half of the sphere has this many rings."""
_TIME_STEPS = 40
_BISECTIONS = 10
_INVERSE_ITERATIONS = 12
_LEAST_PROBABILITY = 1e-300

# Padé's (1, 2) approximant of exp(x) is 2·Re(residue / (x − pole)). It damps what is too fast for
# a step, so that a pulse of any length takes the same few steps.
_POLE = 2 + 1j * math.sqrt(2)
_RESIDUE = (6 + 2 * _POLE) / (2j * _POLE.imag)

# The edges and the middles of the rings alternate in `_ANGLES`. The rings are narrowest at the
# poles, where a pulse's outcome is decided.
_EVEN_ANGLES = np.linspace(0, math.pi, 4 * _HEMISPHERE + 1)
_ANGLES = _EVEN_ANGLES - 0.35 * np.sin(2 * _EVEN_ANGLES)
_Z = np.cos(_ANGLES[1::2])
_AREAS = -np.diff(np.cos(_ANGLES[::2]))
_LINKS = np.sin(_ANGLES[2:-1:2]) / np.diff(_ANGLES[1::2])
"""Neighbouring rings are linked by the length of their edge over the distance of their middles."""


def occupancy(barrier: float, currents: ArrayLike) -> Array:
    """Return the logit of the fraction of time spent at z < 0, under each steady current."""
    log_weights = np.log(_AREAS) - _energies(barrier, currents)
    upper = logsumexp(log_weights[:, :_HEMISPHERE], axis=1)
    lower = logsumexp(log_weights[:, _HEMISPHERE:], axis=1)
    return lower - upper


def dwell(barrier: float) -> float:
    """Return the mean dwell time with no current, in units of the relaxation time τ_D.

    `barrier` is in kT. The dwell time is 2 over the slowest decay rate of the Fokker–Planck
    equation. Inverse iteration finds that rate with sums of positive numbers only, so it stays
    accurate where the rate is e^−Δ of the others.
    """
    energies = _energies(barrier, 0)[0]
    boltzmann = np.exp(energies[0] - energies[:_HEMISPHERE])
    rises = np.diff(energies)[:_HEMISPHERE]
    conductances = boltzmann * _LINKS[:_HEMISPHERE] / (2 * barrier * exprel(rises))
    conductances[-1] *= 2  # The mode vanishes at the equator, half way along this link.
    mode = np.ones(_HEMISPHERE)
    for _ in range(_INVERSE_ITERATIONS):
        fluxes = np.cumsum(boltzmann * _AREAS[:_HEMISPHERE] * mode / mode[0])
        mode = np.cumsum((fluxes / conductances)[::-1])[::-1]
    return 2 * float(mode[0])


def switching(barrier: float, currents: ArrayLike, times: ArrayLike) -> Array:
    """Return the logit of the probability that each pulse switches the magnet.

    A pulse has one of `currents` and lasts one of `times`. The magnet starts in thermal equilibrium
    within z > 0, and has switched if it is at z < 0 when the pulse ends.
    """
    currents, times = np.broadcast_arrays(np.atleast_1d(currents), times)
    # Scharfetter and Gummel's rates between rings, whose steady state is exactly Boltzmann's.
    rises = np.diff(_energies(barrier, currents))
    scale = _LINKS * times[:, None] / (2 * barrier * _TIME_STEPS)
    to_next = np.pad(scale / exprel(rises) / _AREAS[:-1], ((0, 0), (0, 1))).ravel()
    to_previous = np.pad(scale / exprel(-rises) / _AREAS[1:], ((0, 0), (1, 0))).ravel()
    # All pulses share one tridiagonal system, in which no rate joins one pulse to the next.
    *factors, _ = zgttrf(to_next[:-1], -to_next - to_previous - _POLE, to_previous[1:])
    upper_hemisphere = _Z > 0
    masses = np.tile(_AREAS * np.exp(barrier * (_Z**2 - 1)) * upper_hemisphere, len(currents))
    for _ in range(_TIME_STEPS):
        masses = (2 * _RESIDUE * zgttrs(*factors, masses)[0]).real
    by_hemisphere = masses.reshape(-1, 2, _HEMISPHERE).sum(axis=2)
    stayed, switched = np.log(np.maximum(by_hemisphere, _LEAST_PROBABILITY)).T
    return switched - stayed


def current_for(barrier: float, logits: ArrayLike, times: ArrayLike) -> Array:
    """Return the current at which a pulse of each of `times` switches with each of `logits`.

    It bisects the logarithm of the current, and then interpolates linearly. The result is 0 where
    even LEAST_CURRENT switches too often, and MOST_CURRENT where even that is too weak.
    """
    logits, times = np.broadcast_arrays(np.atleast_1d(logits), times)
    pulses = np.arange(len(logits))
    # Row 0 is the lower end of each bracket, and row 1 the upper. An untried end has a NaN error.
    brackets = np.outer(np.log([LEAST_CURRENT, MOST_CURRENT]), np.ones(len(logits)))
    errors = np.full_like(brackets, np.nan)
    for _ in range(_BISECTIONS):
        middle = brackets.mean(axis=0)
        error = switching(barrier, np.exp(middle), times) - logits
        end = np.where(error > 0, 1, 0)
        brackets[end, pulses] = middle
        errors[end, pulses] = error
    fraction = np.nan_to_num(errors[0] / (errors[0] - errors[1]), nan=1.0)
    currents = np.exp(brackets[0] + fraction * (brackets[1] - brackets[0]))
    return np.where(np.isnan(errors[0]), 0.0, currents)


def _energies(barrier: float, currents: ArrayLike) -> Array:
    """Return the magnet's energy in kT, as currents × grid points of cos θ.

    `barrier` is in kT, and `currents` are multiples of the critical current. With one axis of
    symmetry, the spin torque acts as a field along that axis.
    """
    return barrier * (2 * np.outer(np.asarray(currents), _Z) - _Z**2)
