"""How each model of `devices.shapes` is started, bounded and fitted."""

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
from .optimise import Estimate, Scatter, binomial_scatter, estimate
from .points import Points

SHAPES: dict[str, dict[str, tuple[float, float]]] = {
    "logistic": {},
    "plateau": {"floor": (0.0, 0.49), "ceiling": (0.51, 1.0)},
    "skewed": {"power": (0.02, 200.0)},
    "thermal": {},
}
"""The parameters of each formula beside V50 and the width, with their bounds."""

_LOG_ERRORS: dict[str, Callable[..., shapes.Array]] = {
    "logistic": lambda z: -np.logaddexp(0, z),
    "plateau": lambda z, floor, ceiling: np.log(
        max(1 - ceiling, 1e-300)
        + (ceiling - floor) * shapes.logistic(-z - shapes.plateau_shift(floor, ceiling))
    ),
    "skewed": lambda z, power: np.log(
        -np.expm1(-power * np.logaddexp(0, -np.minimum(z + shapes.skewed_shift(power), 500)))
    ),
    "thermal": lambda z: -np.log(2) * np.exp(np.minimum(z, 50)),
}
"""ln(1 − P) of each formula, in a form that stays exact far out on the tail."""

MAX_KNOTS = 40
_RESAMPLES = 200


def solve_formula(points: Points, model: str, fixed: Mapping[str, float]) -> Estimate:
    """Fit one of `SHAPES`, holding the shape parameters in `fixed`."""
    needed = 3 + len(SHAPES[model]) - len(fixed)
    if len(np.unique(points.voltages)) < needed:
        raise InputError(f"the {model} model needs at least {needed} different voltages")
    centre, scale, shape = _guess(points)
    x, sign = (points.voltages - centre) / scale, points.sign
    start = lmfit.Parameters()
    start.add("v50", 0.01)
    start.add("width", 1.0, min=1e-4)
    for name, (low, high) in SHAPES[model].items():
        start.add(name, fixed.get(name, shape[name]), name not in fixed, low, high)

    def function(values: Mapping[str, float]) -> shapes.Array:
        z = sign * (x - values["v50"]) / values["width"]
        formula = _LOG_ERRORS[model] if points.in_logs else getattr(shapes, model)
        return formula(z, *(values[name] for name in SHAPES[model]))

    best = estimate(function, start, points)
    values = best.values | {"v50": centre + scale * best.values["v50"]}
    values["width"] *= scale
    values |= {name: round(values[name], 12) for name in SHAPES[model]}  # a floor of 1e-32 is 0
    if values.get("ceiling", 1) < 0.5101 or values.get("floor", 0) > 0.4899:
        raise InputError("the curve levels off before it crosses 1/2, so it has no V50")
    units = np.array([scale if name in ("v50", "width") else 1.0 for name in best.free])
    return replace(best, values=values, covariance=best.covariance * np.outer(units, units))


def _guess(points: Points) -> tuple[float, float, dict[str, float]]:
    """V50, the width and the shape, from the quartiles of the closest monotone curve."""
    if points.tail:
        seen = points.take((points.probabilities > 0) & (points.probabilities < 1))
        slope, intercept = np.polyfit(seen.voltages, logit(seen.probabilities), 1)
        shape = {"floor": 0.01, "ceiling": 1 - (1 - seen.probabilities.max()) / 2, "power": 1.0}
        return -intercept / slope, 1 / abs(slope), shape
    knots = _monotone(points.binned(MAX_KNOTS), points.sign)
    low, high = knots.probabilities.min(), knots.probabilities.max()
    quartiles = low + (high - low) * np.array([0.25, 0.5, 0.75])
    order = slice(None, None, points.sign)
    first, centre, third = np.interp(quartiles, knots.probabilities[order], knots.voltages[order])
    width = max(abs(third - first) / 2.2, np.ptp(points.voltages) / 200)
    shape = {"floor": np.clip(low, 0.01, 0.4), "ceiling": np.clip(high, 0.6, 0.99), "power": 1.0}
    return float(centre), float(width), shape


def _monotone(points: Points, sign: int) -> Points:
    """Centred isotonic regression: points that are out of order are pooled into one."""
    fit = isotonic_regression(points.probabilities, weights=points.weights, increasing=sign > 0)
    level = fit.x
    voltages = points.pooled(sign * level).voltages
    values = level[np.r_[True, np.diff(level) != 0]]
    # A level run at either end keeps its innermost point, where the curve leaves it.
    voltages[0] = points.voltages[level == level[0]][-1]
    voltages[-1] = points.voltages[level == level[-1]][0]
    return Points(voltages, values)


def solve_table(points: Points, scatter: Scatter) -> Estimate:
    """The monotone table. Its errors come from refitting resampled points, with a fixed seed.

    Without trials, a table leaves no residuals to judge the noise by, so it takes `scatter`.
    """
    sign = points.sign
    coarse = points.binned(MAX_KNOTS)
    knots = _monotone(coarse, sign)
    crossing = _crossing(knots)
    if crossing is None:
        raise InputError("the table model needs points on both sides of a probability of 1/2")
    values: dict[str, Any] = dict(zip(("v50", "width"), crossing, strict=True))
    values |= {"voltages": knots.voltages.tolist(), "probabilities": knots.probabilities.tolist()}
    fitted = shapes.table(points.voltages, values["voltages"], values["probabilities"])
    if points.trials is not None:
        scatter = binomial_scatter(points, fitted, len(coarse))
    noise = np.random.default_rng(0).standard_normal((_RESAMPLES, len(points)))
    draws = np.clip(fitted + noise * np.sqrt(scatter.variances), 0, 1)
    again = (_monotone(replace(points, probabilities=p).binned(MAX_KNOTS), sign) for p in draws)
    found = [pair for pair in map(_crossing, again) if pair is not None]
    return Estimate(values, ("v50", "width"), np.cov(found, rowvar=False), scatter)


def _crossing(knots: Points) -> tuple[float, float] | None:
    """Where the table crosses 1/2, and the width of a logistic as steep there."""
    if not knots.probabilities.min() < 0.5 < knots.probabilities.max():
        return None
    cubic = PchipInterpolator(knots.voltages, knots.probabilities - 0.5)
    v50 = brentq(cubic, knots.voltages[0], knots.voltages[-1])
    return float(v50), 1 / (4 * abs(float(cubic(v50, nu=1))))
