"""Fit any curve with lmfit, by binomial likelihood or least squares, and find its errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
from scipy import special

from ...common.errors import InputError
from ...devices.shapes import Array
from .points import Points

Function = Callable[[Mapping[str, float]], Array]
"""Gives the probability at each point from the parameters' values."""

SIGNIFICANCE = 0.05
"""Scatter is taken to exceed the binomial when chance would give as much less often than this."""

_EDGE = 1e-15
_STEPS, _MORE_STEPS = 600, 3000
_CLEAR_GAIN = 3.84  # the 5% point of χ² with one degree of freedom


@dataclass(frozen=True, eq=False)
class Scatter:
    """How the points lie about a curve.

    Attributes:
        variances: Of each point's probability.
        dof: Degrees of freedom behind the variances; infinite if they are purely binomial.
        dispersion: Pearson's χ² per degree of freedom, where trials are known.
        p_value: The chance of a χ² as large from binomial noise alone.
    """

    variances: Array
    dof: float
    dispersion: float | None = None
    p_value: float | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """The best values, and the covariance of those in `free`, in that order."""

    values: dict[str, Any]
    free: tuple[str, ...]
    covariance: Array
    scatter: Scatter


def residuals(points: Points, fitted: Array) -> Array:
    """What the fit squares and sums: deviance residuals if trials are known, else plain ones."""
    p = points.probabilities
    if points.in_logs:
        return np.log(1 - p) - np.log(np.maximum(1 - fitted, _EDGE / 10))
    if points.trials is None:
        return p - fitted
    q = np.clip(fitted, 1e-300, 1 - _EDGE)
    deviances = 2 * points.trials * (special.kl_div(p, q) + special.kl_div(1 - p, 1 - q))
    return np.sign(p - q) * np.sqrt(np.maximum(deviances, 0))


def misfit(points: Points, fitted: Array) -> float:
    """The deviance if trials are known, else the sum of squared residuals."""
    return float(np.sum(residuals(points, fitted) ** 2))


def estimate(function: Function, start: lmfit.Parameters, points: Points) -> Estimate:
    """Minimise the misfit from `start`. Parameters should be of order one.

    For points `in_logs`, `function` gives ln(1 − P), which P itself is too close to 1 to hold.
    """

    def misses(parameters: lmfit.Parameters) -> Array:
        fitted = function(parameters.valuesdict())
        if points.in_logs:
            return np.log(1 - points.probabilities) - fitted
        return residuals(points, fitted)

    result = _minimum(misses, start)
    values = {name: float(value) for name, value in result.params.valuesdict().items()}
    free = tuple(result.var_names)
    fitted = function(values)
    jacobian = np.column_stack([_derivative(function, values, name) for name in free])
    if points.in_logs:
        dof = max(len(points) - len(free), 1)
        variance = float(np.sum(misses(result.params) ** 2)) / dof
        scatter = Scatter(variance * (1 - points.probabilities) ** 2, dof)
        covariance = variance * _inverse(jacobian.T @ jacobian)
    elif points.trials is None:
        scatter = _unknown_scatter(points, fitted, jacobian)
        covariance = _sandwich(jacobian, scatter.variances)
    else:
        scatter = binomial_scatter(points, fitted, len(free))
        # lmfit's own covariance approximates this, the inverse of Fisher's information.
        covariance = _inverse(jacobian.T @ (jacobian / scatter.variances[:, None]))
    return Estimate(values, free, covariance, scatter)


def _minimum(misses: Callable[[lmfit.Parameters], Array], start: lmfit.Parameters) -> Any:
    """lmfit's result. A search that runs out of steps goes on by another method, or is refused."""
    precision = {"xtol": 1e-10, "ftol": 1e-13, "gtol": 1e-13}
    # lmfit's own errors, unused here, divide by zero at an exact fit.
    with np.errstate(all="ignore"):
        result = lmfit.minimize(misses, start, "least_squares", max_nfev=_STEPS, **precision)
        if not result.aborted:
            return result
        origins = start, result.params
        again = [
            lmfit.minimize(misses, origin, "leastsq", max_nfev=_MORE_STEPS) for origin in origins
        ]
    if not (finished := [result for result in again if not result.aborted]):
        raise InputError(
            "the fit does not converge; try another model, or more points on the slope"
        )
    return min(finished, key=lambda result: result.chisqr)


def binomial_scatter(points: Points, fitted: Array, parameters: int) -> Scatter:
    """Binomial variances, multiplied by the dispersion if the points scatter more than that."""
    n = points.weights
    variances = np.maximum(fitted * (1 - fitted), _EDGE) / n
    excess, spread = n * (points.probabilities - fitted), n**2 * variances
    # χ² holds only where a count can vary; a stray count far out on a tail must not swamp it.
    telling = (spread >= 1) | (np.abs(excess) >= 2)
    dof = int(telling.sum()) - parameters
    if dof < 1:
        return Scatter(variances, np.inf)
    chi2 = float(np.sum(excess[telling] ** 2 / np.maximum(spread[telling], 1)))
    p_value = float(special.chdtrc(dof, chi2))
    if p_value >= SIGNIFICANCE:
        return Scatter(variances, np.inf, chi2 / dof, p_value)
    return Scatter(variances * chi2 / dof, dof, chi2 / dof, p_value)


def _unknown_scatter(points: Points, fitted: Array, jacobian: Array) -> Scatter:
    """Variances from the residuals: equal, unless they clearly grow with P(1 − P).

    Counted data is quiet on the tails and noisy on the slope, where V50 and the width are
    decided. Taking its noise as equal would make the errors much too small.
    """
    squares = (points.probabilities - fitted) ** 2 + _EDGE**2
    parameters = jacobian.shape[1]
    binomial = np.abs(fitted * (1 - fitted))

    def gain(shape: Array) -> float:
        """Twice the log-likelihood by which variances of this shape beat equal ones."""
        ratio = np.mean(squares) / np.mean(squares / shape)
        return len(points) * float(np.log(ratio) - np.mean(np.log(shape)))

    shape = binomial + 0.001
    if max(gain(binomial + base) for base in (0.001, 0.01, 0.05)) < _CLEAR_GAIN:
        # A point at exactly 0 or 1 had no room to scatter, so it is no evidence of quiet.
        inside = np.count_nonzero((points.probabilities > 0) & (points.probabilities < 1))
        dof = max(inside - parameters, 1)
        return Scatter(np.full(len(points), squares.sum() / dof), dof)
    # The fit absorbs part of each point's noise; this is what is left to show in its residual.
    leverage = _diagonal(jacobian, _inverse(jacobian.T @ jacobian))
    left = shape * (1 - 2 * leverage) + _diagonal(jacobian, _sandwich(jacobian, shape))
    # Unweighted sums let the slope set the scale, and Satterthwaite's formula count its points.
    dof = max(left.sum() ** 2 / (left @ left) - parameters, 1)
    return Scatter(shape * squares.sum() / left.sum(), dof)


def _derivative(function: Function, values: Mapping[str, float], name: str) -> Array:
    step = 1e-6 * max(abs(values[name]), 1e-2)
    above, below = (function({**values, name: values[name] + d}) for d in (step, -step))
    return (above - below) / (2 * step)


def _sandwich(jacobian: Array, variances: Array) -> Array:
    """The covariance of unweighted least squares: (JᵀJ)⁻¹ Jᵀ Σ J (JᵀJ)⁻¹."""
    bread = _inverse(jacobian.T @ jacobian)
    return bread @ (jacobian.T @ (jacobian * variances[:, None])) @ bread


def _diagonal(jacobian: Array, matrix: Array) -> Array:
    return np.einsum("ij,jk,ik->i", jacobian, matrix, jacobian)


def _inverse(information: Array) -> Array:
    """The inverse, in which a direction that the data does not fix gets a huge variance."""
    scale = np.sqrt(np.diag(information)) + 1e-30
    scales = np.outer(scale, scale)
    return np.linalg.inv(information / scales + 1e-13 * np.eye(len(scale))) / scales
