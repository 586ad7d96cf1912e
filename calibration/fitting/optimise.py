"""Any curve is fitted here with lmfit, by binomial likelihood or least squares, with its errors."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import lmfit
import numpy as np
from scipy import special

from ...common.errors import InputError
from ...devices.shapes import Array
from .points import Points, strictly_between_0_and_1

Function = Callable[[Mapping[str, float]], Array]
"""Such a function takes the parameters' values, and returns the probability at each point."""

SIGNIFICANCE = 0.05
"""The points scatter more than binomial noise would if the p-value of their χ² is under this."""

_EPSILON = 1e-15
"""This keeps logarithms and variances finite where a probability is 0 or 1."""
_STEPS = 600
_MORE_STEPS = 3000
_CLEAR_GAIN = 3.84
"""This is the 5% point of χ² with one degree of freedom."""


@dataclass(frozen=True, eq=False)
class Scatter:
    """An estimate of the noise with which measured points lie about a curve.

    Attributes:
        variances: The variance of each point's probability.
        dof: The degrees of freedom behind the variances, which are infinite for binomial noise.
        dispersion: Pearson's χ² per degree of freedom, if the trials are known.
        p_value: The probability that binomial noise alone gives a χ² as large.
    """

    variances: Array
    dof: float
    dispersion: float | None = None
    p_value: float | None = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """The best values of a model's parameters, and their errors.

    Attributes:
        values: The value of every parameter, including those that were held.
        varied: The names of the parameters that the fit varied.
        covariance: The covariance matrix of the varied parameters, in that order.
        scatter: The noise of the points about the fitted curve.
    """

    values: dict[str, Any]
    varied: tuple[str, ...]
    covariance: Array
    scatter: Scatter


def residuals(points: Points, fitted: Array) -> Array:
    """Return the residuals whose squares a fit minimises, given the `fitted` probabilities.

    They are deviance residuals if the trials are known, differences of ln(1 − P) for a tail of
    error rates, and otherwise plain differences.
    """
    measured = points.probabilities
    if points.in_logs:
        return np.log(1 - measured) - np.log(np.maximum(1 - fitted, _EPSILON / 10))
    if points.trials is None:
        return measured - fitted
    fitted = np.clip(fitted, 1e-300, 1 - _EPSILON)
    divergences = special.kl_div(measured, fitted) + special.kl_div(1 - measured, 1 - fitted)
    deviances = 2 * points.trials * divergences
    return np.sign(measured - fitted) * np.sqrt(np.maximum(deviances, 0))


def misfit(points: Points, fitted: Array) -> float:
    """Return the sum of the squared residuals, which is the deviance if the trials are known."""
    return float(np.sum(residuals(points, fitted) ** 2))


def estimate(function: Function, start: lmfit.Parameters, points: Points) -> Estimate:
    """Return the parameters of `function` that fit the points best, with their covariance.

    The search begins at `start`, and the parameters should be of order one. For points that are
    fitted `in_logs`, `function` must return ln(1 − P), because P itself rounds to 1.
    """

    def residuals_at(parameters: lmfit.Parameters) -> Array:
        """Return the residuals of the points for these values of the parameters."""
        fitted = function(parameters.valuesdict())
        if points.in_logs:
            return np.log(1 - points.probabilities) - fitted
        return residuals(points, fitted)

    result = _minimise(residuals_at, start)
    values = {name: float(value) for name, value in result.params.valuesdict().items()}
    varied = tuple(result.var_names)
    fitted = function(values)
    jacobian = np.column_stack([_derivative(function, values, name) for name in varied])
    if points.in_logs:
        dof = max(len(points) - len(varied), 1)
        variance = float(np.sum(residuals_at(result.params) ** 2)) / dof
        scatter = Scatter(variance * (1 - points.probabilities) ** 2, dof)
        covariance = variance * _regularised_inverse(jacobian.T @ jacobian)
    elif points.trials is None:
        scatter = _scatter_from_residuals(points, fitted, jacobian)
        covariance = _sandwich_covariance(jacobian, scatter.variances)
    else:
        scatter = binomial_scatter(points, fitted, len(varied))
        # lmfit's own covariance only approximates the inverse of the Fisher information.
        information = jacobian.T @ (jacobian / scatter.variances[:, None])
        covariance = _regularised_inverse(information)
    return Estimate(values, varied, covariance, scatter)


def _minimise(residuals_at: Callable[[lmfit.Parameters], Array], start: lmfit.Parameters) -> Any:
    """Return lmfit's result of minimising the sum of squared residuals, beginning at `start`.

    If the trust-region search runs out of steps, Levenberg–Marquardt is tried, both from the start
    and from where that search stopped. If neither converges, an InputError is raised.
    """
    precision = {"xtol": 1e-10, "ftol": 1e-13, "gtol": 1e-13}
    # lmfit's own errors, which are not used here, divide by zero at an exact fit.
    with np.errstate(all="ignore"):
        first = lmfit.minimize(residuals_at, start, "least_squares", max_nfev=_STEPS, **precision)
        if not first.aborted:
            return first
        retries = [
            lmfit.minimize(residuals_at, origin, "leastsq", max_nfev=_MORE_STEPS)
            for origin in (start, first.params)
        ]
    finished = [result for result in retries if not result.aborted]
    if not finished:
        raise InputError(
            "the fit does not converge; try another model, or more points on the slope"
        )
    return min(finished, key=lambda result: result.chisqr)


def binomial_scatter(points: Points, fitted: Array, parameter_count: int) -> Scatter:
    """Return binomial variances, multiplied by χ²/dof if the points scatter significantly more."""
    trials = points.weights
    variances = np.maximum(fitted * (1 - fitted), _EPSILON) / trials
    excess_counts = trials * (points.probabilities - fitted)
    count_variances = trials**2 * variances
    # χ² holds only where a count can vary, and a stray count far out on a tail must not swamp it.
    informative = (count_variances >= 1) | (np.abs(excess_counts) >= 2)
    dof = int(informative.sum()) - parameter_count
    if dof < 1:
        return Scatter(variances, np.inf)
    terms = excess_counts[informative] ** 2 / np.maximum(count_variances[informative], 1)
    chi2 = float(np.sum(terms))
    p_value = float(special.chdtrc(dof, chi2))
    if p_value >= SIGNIFICANCE:
        return Scatter(variances, np.inf, chi2 / dof, p_value)
    return Scatter(variances * chi2 / dof, dof, chi2 / dof, p_value)


def _scatter_from_residuals(points: Points, fitted: Array, jacobian: Array) -> Scatter:
    """Estimate the variances of points whose trials are unknown, from their residuals.

    The variances are taken as equal, unless they clearly grow with P(1 − P). Counted data is quiet
    on the tails and noisy on the slope, where V50 and the width are decided. Taking its noise as
    equal would make the errors much too small.
    """
    squares = (points.probabilities - fitted) ** 2 + _EPSILON**2
    parameter_count = jacobian.shape[1]
    binomial = np.abs(fitted * (1 - fitted))

    def gain(profile: Array) -> float:
        """Return how much better noise variances ∝ `profile` explain the residuals than equal ones.

        `profile` has a value for each point. The result is twice the log-likelihood ratio.
        """
        ratio = np.mean(squares) / np.mean(squares / profile)
        return len(points) * float(np.log(ratio) - np.mean(np.log(profile)))

    if max(gain(binomial + base) for base in (0.001, 0.01, 0.05)) < _CLEAR_GAIN:
        # A point at exactly 0 or 1 had no room to scatter, so it is no evidence of low noise.
        dof = max(len(strictly_between_0_and_1(points)) - parameter_count, 1)
        return Scatter(np.full(len(points), squares.sum() / dof), dof)
    profile = binomial + 0.001
    # The fit absorbs part of each point's noise, so less of it shows in the point's residual.
    leverage = _variances_of_fit(jacobian, _regularised_inverse(jacobian.T @ jacobian))
    from_fit = _variances_of_fit(jacobian, _sandwich_covariance(jacobian, profile))
    expected = profile * (1 - 2 * leverage) + from_fit
    # Unweighted sums let the slope set the scale, and Satterthwaite's formula counts its points.
    dof = max(expected.sum() ** 2 / (expected @ expected) - parameter_count, 1)
    return Scatter(profile * squares.sum() / expected.sum(), dof)


def _derivative(function: Function, values: Mapping[str, float], name: str) -> Array:
    """Return the derivative of `function` by the parameter `name`, as a central difference."""
    step = 1e-6 * max(abs(values[name]), 1e-2)
    above = function({**values, name: values[name] + step})
    below = function({**values, name: values[name] - step})
    return (above - below) / (2 * step)


def _sandwich_covariance(jacobian: Array, variances: Array) -> Array:
    """Return the covariance of an unweighted least-squares fit, (JᵀJ)⁻¹ Jᵀ Σ J (JᵀJ)⁻¹."""
    inverse = _regularised_inverse(jacobian.T @ jacobian)
    return inverse @ (jacobian.T @ (jacobian * variances[:, None])) @ inverse


def _variances_of_fit(jacobian: Array, covariance: Array) -> Array:
    """Return the variance of the fitted value at each point, which is the diagonal of J C Jᵀ."""
    return np.einsum("ij,jk,ik->i", jacobian, covariance, jacobian)


def _regularised_inverse(information: Array) -> Array:
    """Invert an information matrix, giving a huge variance to a direction that it does not fix."""
    scale = np.sqrt(np.diag(information)) + 1e-30
    scales = np.outer(scale, scale)
    return np.linalg.inv(information / scales + 1e-13 * np.eye(len(scale))) / scales
