"""`fit_curve` fits a switching curve P(V), chooses among models, and warns of weak data."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...common.display import si
from ...common.errors import InputError, excerpt, warn
from ...devices.curve import MODELS, Curve
from .models import MAX_KNOTS, SHAPES, fit_formula, fit_table
from .optimise import SIGNIFICANCE, Estimate, misfit
from .points import (
    LEAST_SWING,
    Points,
    check_transition,
    make_points,
    no_transition_error,
    too_sharp_error,
)
from .result import Fit

_LEAST_MEAN_SQUARE = 1e-12
"""Residuals below a millionth are rounding errors, and must not choose the model."""
_CLEAR_DEVIANCE = 11
"""A logistic must beat a constant by this deviance, which is p = 0.001 for one parameter."""
_LARGE_RESIDUAL = 0.15
_MISSED_PROBABILITY = 0.1
"""The data misses part of the transition if it ends this far from the floor or the ceiling."""


def fit_curve(
    voltages: ArrayLike,
    probabilities: ArrayLike,
    *,
    trials: ArrayLike | None = None,
    model: str = "logistic",
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit a switching curve P(V), which may rise or fall, to measured probabilities.

    Args:
        voltages: The voltage of each point, in volts and in any order.
        probabilities: The probability at each point, from 0 to 1.
        trials: The number of trials behind each point, or one number for all. With them the fit
            maximises the binomial likelihood. Without them it is by least squares.
        model: `logistic`, `plateau`, `skewed`, `thermal`, `table`, or `auto` for the one with the
            lowest Bayesian information criterion.
        fixed: Shape parameters to hold at a value, such as `{"floor": 0}`.

    Returns:
        The fitted curve, with its errors and its goodness of fit.

    Raises:
        InputError: If the points are invalid, or show no single, resolved transition.

    Examples:
        >>> import hyperpbit as hp
        >>> volts = [0.50, 0.55, 0.60, 0.65, 0.70]
        >>> fit = hp.fit_curve(volts, [0.02, 0.12, 0.5, 0.88, 0.98], trials=1000)
        >>> round(fit.v50, 3), round(fit.width, 3)
        (0.6, 0.025)
    """
    fit = fit_points(make_points(voltages, probabilities, trials), model, fixed)
    warn_of_weaknesses(fit)
    return fit


def check_model(model: str) -> None:
    """Raise an InputError unless `model` is the name of a model of P(V), or `auto`."""
    if model not in (*MODELS, "auto"):
        raise InputError(f"unknown model {excerpt(model)}; choose {', '.join(MODELS)} or auto")


def fit_points(points: Points, model: str, fixed: Mapping[str, float] | None = None) -> Fit:
    """Fit `model` to checked and sorted points, holding the shape parameters in `fixed`.

    Unlike `fit_curve`, this gives no warnings.
    """
    check_model(model)
    fixed = fixed or {}
    for name, value in fixed.items():
        bounds = SHAPES.get(model, {}).get(name)
        if bounds is None or not bounds[0] <= value <= bounds[1]:
            raise InputError(f"the {model} model cannot hold {excerpt(name)} at {value:g}")
    check_transition(points)
    logistic = _make_fit(points, "logistic", fit_formula(points, "logistic", {}))
    _check_resolved(logistic)
    if model == "logistic":
        return logistic
    if model in SHAPES:
        return _make_fit(points, model, fit_formula(points, model, fixed))

    # Both `table` and `auto` need every formula: a table may borrow the noise of the best one.
    fits = [logistic]
    for name in SHAPES:
        if name != "logistic":
            with suppress(InputError):
                fits.append(_make_fit(points, name, fit_formula(points, name, {})))
    scatter = min(fits, key=lambda fit: fit.bic).scatter
    if model == "table":
        return _make_fit(points, "table", fit_table(points, scatter))
    # A table passes through the points, which only known trials can show to be overfitting.
    if points.trials is not None:
        with suppress(InputError):
            fits.append(_make_fit(points, "table", fit_table(points, scatter)))
    best = min(fits, key=lambda fit: fit.bic)
    return replace(best, compared={fit.model: fit.bic for fit in fits})


def _make_fit(points: Points, model: str, estimate: Estimate) -> Fit:
    """Return the Fit of a model's estimated parameters, with its Bayesian information criterion."""
    direction = "rising" if points.sign > 0 else "falling"
    try:
        curve = Curve.checked({"model": model, "direction": direction, **estimate.values})
    except InputError as error:
        raise InputError(f"the data has no transition that a card can hold: {error}") from None
    # The cost is −2 ln(likelihood), up to a constant.
    cost = misfit(points, curve.probability(points.voltages))
    if points.trials is None:
        cost = len(points) * math.log(max(cost / len(points), _LEAST_MEAN_SQUARE))
    parameter_count = len(points.binned(MAX_KNOTS)) if model == "table" else len(estimate.varied)
    bic = cost + parameter_count * math.log(points.weights.sum())
    return Fit(curve, points, estimate.varied, estimate.covariance, estimate.scatter, bic)


def _check_resolved(logistic: Fit) -> None:
    """Raise an InputError if a logistic is no better than a constant, or is a mere step."""
    points = logistic.points
    fitted = logistic.curve.probability(points.voltages)
    constant_misfit = misfit(points, np.full(len(points), points.mean))
    logistic_misfit = misfit(points, fitted)
    gain = constant_misfit - logistic_misfit
    dof = len(points) - 2
    if points.trials is not None:
        # This is a likelihood-ratio test, which allows for scatter beyond the binomial.
        dispersion = max(1, min(logistic_misfit / dof, 0.05 * constant_misfit))
        beats_constant = gain > _CLEAR_DEVIANCE * dispersion
    elif logistic_misfit < 0.02 * constant_misfit:
        beats_constant = True
    else:
        p_value = special.fdtrc(1, dof, gain * dof / logistic_misfit)  # This is an F test.
        beats_constant = p_value < 0.005
    if not beats_constant or (np.ptp(fitted) < LEAST_SWING and not points.tail):
        raise no_transition_error(points)
    width_is_unknown = logistic.stderr("width") > logistic.width
    if width_is_unknown and not points.tail and _count_on_slope(logistic, margin=0.002) < 2:
        raise too_sharp_error(logistic.v50)


def _count_on_slope(fit: Fit, margin: float) -> int:
    """Return the number of voltages at which the fitted P is more than `margin` from 0 and 1."""
    fitted = fit.curve.probability(np.unique(fit.points.voltages))
    return int(np.sum((fitted > margin) & (fitted < 1 - margin)))


def warn_of_weaknesses(fit: Fit) -> None:
    """Warn if the data misses part of the transition, barely fixes a parameter, or fits badly."""
    ends = fit.curve.probability(fit.points.voltages[[0, -1]])
    lowest = ends.min()
    highest = ends.max()
    floor = fit.curve.floor or 0.0
    ceiling = fit.curve.ceiling or 1.0
    if lowest > floor + _MISSED_PROBABILITY or highest < ceiling - _MISSED_PROBABILITY:
        beyond = "; V50 is extrapolated" if lowest > 0.5 or highest < 0.5 else ""
        warn(
            "the data misses part of the transition: it covers probabilities from "
            f"{lowest:.2f} to {highest:.2f} only{beyond}"
        )
    if _count_on_slope(fit, margin=0.05) < 2 and not fit.points.tail:
        warn(f"under two points lie on the slope, so the width of {si(fit.width, 'V')} is rough")
    power = fit.curve.power
    if power and "power" in fit.parameters and fit.stderr("power") > power:
        warn(f"the data hardly fixes the skew, so its power of {power:.3g} is rough")
    advice = "" if fit.compared or fit.model == "table" else "; the model auto may fit better"
    if fit.scatter.p_value is not None and fit.scatter.p_value < SIGNIFICANCE:
        factor = math.sqrt(fit.scatter.dispersion or 1)
        warn(
            f"the points scatter {factor:.1f} times as far from the {fit.model} curve as binomial "
            f"noise would, so the errors are widened by as much{advice}"
        )
    elif fit.points.trials is None and fit.max_residual > _LARGE_RESIDUAL:
        warn(f"a point lies {fit.max_residual:.2f} from the {fit.model} curve{advice}")
