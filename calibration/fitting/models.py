"""Each model of `devices.shapes` gets its starting values and bounds here, and is fitted."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import lmfit
import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.optimize import brentq, isotonic_regression
from scipy.special import logit

from ...common.errors import InputError
from ...devices import shapes
from ...devices.shapes import Array
from .optimise import Estimate, Scatter, binomial_scatter, estimate
from .points import MIN_VOLTAGES, Points, strictly_between_0_and_1

SHAPES: dict[str, dict[str, tuple[float, float]]] = {
    "logistic": {},
    "plateau": {"floor": (0.0, 0.49), "ceiling": (0.51, 1.0)},
    "skewed": {"power": (0.02, 200.0)},
    "thermal": {},
}
"""Besides V50 and the width, each formula has these shape parameters, with these bounds."""

MAX_KNOTS = 40
"""The table model interpolates between at most so many points."""
_RESAMPLES = 200
_QUARTILE_RANGE = 2.2
"""A logistic goes from 1/4 to 3/4 within 2 ln 3 ≈ 2.2 widths."""


def _logistic_log_error(z: Array) -> Array:
    """Return ln(1 − P) of the logistic model at the reduced voltage z = ±(V − V50)/w."""
    return -np.logaddexp(0, z)


def _plateau_log_error(z: Array, floor: float, ceiling: float) -> Array:
    """Return ln(1 − P) of the plateau model at the reduced voltage z = ±(V − V50)/w."""
    below_ceiling = (ceiling - floor) * shapes.logistic(-z - shapes.plateau_shift(floor, ceiling))
    return np.log(max(1 - ceiling, 1e-300) + below_ceiling)


def _skewed_log_error(z: Array, power: float) -> Array:
    """Return ln(1 − P) of the skewed model at the reduced voltage z = ±(V − V50)/w."""
    shifted = np.minimum(z + shapes.skewed_shift(power), 500)
    log_probability = -power * np.logaddexp(0, -shifted)
    return np.log(-np.expm1(log_probability))


def _thermal_log_error(z: Array) -> Array:
    """Return ln(1 − P) of the thermal model at the reduced voltage z = ±(V − V50)/w."""
    return -np.log(2) * np.exp(np.minimum(z, 50))


_LOG_ERRORS: dict[str, Callable[..., Array]] = {
    "logistic": _logistic_log_error,
    "plateau": _plateau_log_error,
    "skewed": _skewed_log_error,
    "thermal": _thermal_log_error,
}
"""These forms of ln(1 − P) stay exact far out on the tail, where P itself rounds to 1."""


def fit_formula(points: Points, model: str, fixed: Mapping[str, float]) -> Estimate:
    """Fit the formula `model` of `SHAPES` to the points, holding the parameters in `fixed`."""
    shape_bounds = SHAPES[model]
    needed = MIN_VOLTAGES + len(shape_bounds) - len(fixed)
    if len(np.unique(points.voltages)) < needed:
        raise InputError(f"the {model} model needs at least {needed} different voltages")
    # The fit runs on voltages that are shifted and scaled, so that its parameters are of order one.
    centre, scale, shape = _initial_guess(points)
    scaled_voltages = (points.voltages - centre) / scale
    sign = points.sign
    formula = _LOG_ERRORS[model] if points.in_logs else getattr(shapes, model)
    start = lmfit.Parameters()
    start.add("v50", 0.01)
    start.add("width", 1.0, min=1e-4)
    for name, (low, high) in shape_bounds.items():
        start.add(name, fixed.get(name, shape[name]), vary=name not in fixed, min=low, max=high)

    def predict(values: Mapping[str, float]) -> Array:
        """Return P, or ln(1 − P) for a fit in logarithms, at each point."""
        z = sign * (scaled_voltages - values["v50"]) / values["width"]
        return formula(z, *(values[name] for name in shape_bounds))

    best = estimate(predict, start, points)
    values = dict(best.values)
    values["v50"] = centre + scale * values["v50"]
    values["width"] *= scale
    for name in shape_bounds:
        values[name] = round(values[name], 12)  # A floor of 1e-32 is 0.
    # A level that ends on its bound next to 1/2 would have gone past it.
    if values.get("ceiling", 1) < 0.5101 or values.get("floor", 0) > 0.4899:
        raise InputError("the curve levels off before it crosses 1/2, so it has no V50")
    scales = np.array([scale if name in ("v50", "width") else 1.0 for name in best.varied])
    return replace(best, values=values, covariance=best.covariance * np.outer(scales, scales))


def _initial_guess(points: Points) -> tuple[float, float, dict[str, float]]:
    """Return starting values for V50, the width and the shape parameters.

    They come from the quartiles of the closest monotone curve or, for a tail of error rates, from
    a straight line through the logits.
    """
    if points.tail:
        inner = strictly_between_0_and_1(points)
        slope, intercept = np.polyfit(inner.voltages, logit(inner.probabilities), 1)
        shape = {"floor": 0.01, "ceiling": 1 - (1 - inner.probabilities.max()) / 2, "power": 1.0}
        return -intercept / slope, 1 / abs(slope), shape
    knots = _monotone(points.binned(MAX_KNOTS), points.sign)
    low = knots.probabilities.min()
    high = knots.probabilities.max()
    quartiles = low + (high - low) * np.array([0.25, 0.5, 0.75])
    rising = slice(None, None, points.sign)
    first, centre, third = np.interp(quartiles, knots.probabilities[rising], knots.voltages[rising])
    width = max(abs(third - first) / _QUARTILE_RANGE, np.ptp(points.voltages) / 200)
    shape = {"floor": np.clip(low, 0.01, 0.4), "ceiling": np.clip(high, 0.6, 0.99), "power": 1.0}
    return float(centre), float(width), shape


def _monotone(points: Points, sign: int) -> Points:
    """Return points that strictly rise (`sign` +1) or fall (−1), by centred isotonic regression.

    Each run of points that are out of order is pooled into one point at its mean voltage.
    """
    fit = isotonic_regression(points.probabilities, weights=points.weights, increasing=sign > 0)
    levels = fit.x
    voltages = points.pooled(sign * levels).voltages
    starts_run = np.r_[True, np.diff(levels) != 0]
    # A level run at either end keeps its innermost point, where the curve leaves it.
    voltages[0] = points.voltages[levels == levels[0]][-1]
    voltages[-1] = points.voltages[levels == levels[-1]][0]
    return Points(voltages, levels[starts_run])


def fit_table(points: Points, scatter: Scatter) -> Estimate:
    """Fit the table model, which is a monotone cubic through the pooled points.

    The errors come from a parametric bootstrap with a fixed seed. Without trials, a table leaves
    no residuals to judge the noise by, so it takes the noise from `scatter`.
    """
    sign = points.sign
    coarse = points.binned(MAX_KNOTS)
    knots = _monotone(coarse, sign)
    crossing = _v50_and_width(knots)
    if crossing is None:
        raise InputError("the table model needs points on both sides of a probability of 1/2")
    v50, width = crossing
    values: dict[str, Any] = {
        "v50": v50,
        "width": width,
        "voltages": knots.voltages.tolist(),
        "probabilities": knots.probabilities.tolist(),
    }
    fitted = shapes.table(points.voltages, values["voltages"], values["probabilities"])
    if points.trials is not None:
        scatter = binomial_scatter(points, fitted, len(coarse))
    noise = np.random.default_rng(0).standard_normal((_RESAMPLES, len(points)))
    crossings = []
    for probabilities in np.clip(fitted + noise * np.sqrt(scatter.variances), 0, 1):
        resampled = replace(points, probabilities=probabilities)
        if crossing := _v50_and_width(_monotone(resampled.binned(MAX_KNOTS), sign)):
            crossings.append(crossing)
    return Estimate(values, ("v50", "width"), np.cov(crossings, rowvar=False), scatter)


def _v50_and_width(knots: Points) -> tuple[float, float] | None:
    """Return where the cubic through `knots` crosses 1/2, and the width of a logistic as steep.

    The result is None if the knots do not lie on both sides of 1/2.
    """
    if not knots.probabilities.min() < 0.5 < knots.probabilities.max():
        return None
    cubic = PchipInterpolator(knots.voltages, knots.probabilities - 0.5)
    v50 = brentq(cubic, knots.voltages[0], knots.voltages[-1])
    slope = abs(float(cubic(v50, nu=1)))
    return float(v50), 1 / (4 * slope)
