"""Fit a switching curve P(V), with its errors and its goodness."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...common.display import html_table, si
from ...common.errors import InputError, excerpt, warn
from ...devices.card import Card
from ...devices.curve import MODELS, Curve
from ...devices.shapes import Array
from .models import MAX_KNOTS, SHAPES, solve_formula, solve_table
from .optimise import SIGNIFICANCE, Estimate, Scatter, misfit
from .points import LEAST_SWING, Points, check_transition, make_points, no_transition, too_sharp


@dataclass(frozen=True, eq=False)
class Fit:
    """A curve fitted to points.

    Attributes:
        curve: The fitted model; `curve.probability(volts)` evaluates it.
        points: The `voltages`, `probabilities` and `trials` that were fitted, sorted by voltage.
        parameters: The names of the fitted parameters, in the order of `covariance`.
        covariance: Already widened if the points scatter more than binomial noise would.
        bic: The Bayesian information criterion, up to a constant of the data; lower is better.
        compared: For `model="auto"`, the criterion of each model that could be fitted.
        label: Which curve of a table this is.
    """

    curve: Curve
    points: Points = field(repr=False)
    parameters: tuple[str, ...]
    covariance: Array = field(repr=False)
    scatter: Scatter = field(repr=False)
    bic: float
    compared: Mapping[str, float] = field(default_factory=dict)
    label: str = ""

    @property
    def model(self) -> str:
        return self.curve.model

    @property
    def v50(self) -> float:
        """Volts at which P = 1/2."""
        return self.curve.v50

    @property
    def width(self) -> float:
        """The model's scale w, in volts."""
        return self.curve.width

    @property
    def alpha(self) -> float:
        """The paper's α = 1/w, per volt."""
        return 1 / self.width

    @property
    def method(self) -> str:
        if self.points.in_logs:
            return "least squares of ln(1 − P)"
        return "least squares" if self.points.trials is None else "binomial likelihood"

    @property
    def residuals(self) -> Array:
        """Measured minus fitted probability at each point."""
        return self.points.probabilities - self.curve.probability(self.points.voltages)

    @property
    def max_residual(self) -> float:
        return float(np.abs(self.residuals).max())

    @property
    def deviance(self) -> float | None:
        """Twice the log-likelihood by which the fit falls short of the points themselves."""
        if self.points.trials is None:
            return None
        return misfit(self.points, self.curve.probability(self.points.voltages))

    def stderr(self, name: str) -> float:
        """The standard error of `"v50"`, `"width"`, `"alpha"` or a shape parameter."""
        if name == "alpha":
            return self.stderr("width") * self.alpha**2
        if name not in self.parameters:
            raise InputError(f"{excerpt(name)} is not among {', '.join(self.parameters)}, alpha")
        index = self.parameters.index(name)
        return math.sqrt(abs(self.covariance[index, index]))

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """A parameter's confidence interval, taken on a log scale for those that are positive."""
        if not 0 < level < 1:
            raise InputError(f"the confidence level must be between 0 and 1, not {level:g}")
        half = self.stderr(name) * float(special.stdtrit(self.scatter.dof, (1 + level) / 2))
        value = self._value(name)
        if name == "v50":
            return value - half, value + half
        low, high = SHAPES.get(self.model, {}).get(name, (0, math.inf))
        if name in ("floor", "ceiling"):
            # A level on its bound has no variance, but n trials cannot rule out a chance of 3/n.
            side = (self.points.probabilities > 0.5) == (name == "ceiling")
            if self.points.trials is not None and side.any():
                half = max(half, -math.log(1 - level) / float(self.points.trials[side].sum()))
            return max(value - half, low), min(value + half, high)
        factor = math.exp(min(half / value, 20))
        return max(value / factor, low), min(value * factor, high)

    def card(
        self, name: str = "fitted", source: Mapping[str, Any] | None = None, **junction: float
    ) -> Card:
        """A device card of this curve.

        `source` adds to the record of the fit. `junction` gives what was measured of `r_parallel`,
        `tmr`, `pulse_width` and `dwell_time`; the card marks the rest as assumed.
        """
        record = {**self.record(), **(source or {})}
        measured = {key: float(value) for key, value in junction.items()}
        return Card.checked(
            {"name": name, "curve": self.curve, "junction": measured, "source": record}
        )

    def record(self) -> dict[str, Any]:
        """How the fit was made and how good it is, as a card keeps it."""
        trials = self.points.trials
        figures = {f"{name}_stderr": self.stderr(name) for name in self.parameters}
        figures["max_residual"] = self.max_residual
        if self.scatter.dispersion is not None:
            figures["dispersion"] = self.scatter.dispersion
        return {
            "method": self.method,
            "points": len(self.points),
            **({} if trials is None else {"trials": round(float(trials.mean()))}),
            "voltage_range": self.points.voltages[[0, -1]].tolist(),
            **{key: float(f"{value:.3g}") for key, value in figures.items()},
        }

    def to_dict(self) -> dict[str, Any]:
        names = (*self.parameters, "alpha")
        return {
            "label": self.label,
            **self.curve.model_dump(mode="json", exclude_none=True),
            "alpha": self.alpha,
            **{f"{name}_stderr": self.stderr(name) for name in names},
            **{f"{name}_interval": list(self.interval(name)) for name in names},
            "method": self.method,
            "points": len(self.points),
            "max_residual": self.max_residual,
            "deviance": self.deviance,
            "dispersion": self.scatter.dispersion,
            "p_value": self.scatter.p_value,
            "bic": dict(self.compared) or {self.model: self.bic},
        }

    def summary(self) -> list[tuple[str, str]]:
        """Labelled lines for people."""
        rows = [("model", f"{self.model}, {self.curve.direction}; by {self.method}")]
        for name in ("v50", "width", "alpha", *self.parameters[2:]):
            label, unit = _SHOWN.get(name, (name, ""))
            error = self.stderr(name)
            digits = int(np.clip(1 - math.floor(math.log10(error or 1e-9)), 0, 7))
            value, low, high = (
                f"{x:.{digits}f}" for x in (self._value(name), *self.interval(name))
            )
            rows.append((label, f"{value} ± {error:.{digits}f}{unit}  (95%: {low} to {high})"))
        goodness = f"largest residual {self.max_residual:.2g} over {len(self.points)} points"
        if self.scatter.dispersion is not None:
            goodness += f"; χ²/dof {self.scatter.dispersion:.3g} (p = {self.scatter.p_value:.2g})"
        rows.append(("goodness", goodness))
        if self.compared:
            ranked = sorted(self.compared.items(), key=lambda item: item[1])
            rows.append(("ΔBIC", ", ".join(f"{m} {bic - self.bic:.1f}" for m, bic in ranked)))
        return rows

    def _value(self, name: str) -> float:
        return self.alpha if name == "alpha" else getattr(self.curve, name)

    def _repr_html_(self) -> str:
        return html_table(f"Fit {self.label}".strip(), self.summary())


_SHOWN = {"v50": ("V50", " V"), "width": ("width", " V"), "alpha": ("α", " /V")}


def fit_curve(
    voltages: ArrayLike,
    probabilities: ArrayLike,
    *,
    trials: ArrayLike | None = None,
    model: str = "logistic",
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Fit P(V), rising or falling.

    Args:
        voltages: Volts, in any order.
        probabilities: Fractions from 0 to 1.
        trials: Trials behind each point, or one number for all. With them the fit maximises the
            binomial likelihood; without, it is by least squares.
        model: `logistic`, `plateau`, `skewed`, `thermal`, `table`, or `auto` for the one with the
            lowest Bayesian information criterion.
        fixed: Shape parameters to hold, such as `{"floor": 0}`.
    """
    return cautioned(fit_points(make_points(voltages, probabilities, trials), model, fixed))


def check_model(model: str) -> None:
    if model not in (*MODELS, "auto"):
        raise InputError(f"unknown model {excerpt(model)}; choose {', '.join(MODELS)} or auto")


def fit_points(points: Points, model: str, fixed: Mapping[str, float] | None = None) -> Fit:
    """`fit_curve` for checked points, leaving the warnings to the caller."""
    check_model(model)
    for name, value in (fixed or {}).items():
        low, high = SHAPES.get(model, {}).get(name, (math.nan, math.nan))
        if not low <= value <= high:
            raise InputError(f"the {model} model cannot hold {excerpt(name)} at {value:g}")
    check_transition(points)
    logistic = _fit(points, "logistic", solve_formula(points, "logistic", {}))
    _check_resolved(logistic)
    if model == "logistic":
        return logistic
    if model in SHAPES:
        return _fit(points, model, solve_formula(points, model, fixed or {}))
    fits = [logistic]
    for name in list(SHAPES)[1:]:
        with suppress(InputError):
            fits.append(_fit(points, name, solve_formula(points, name, {})))
    scatter = min(fits, key=lambda fit: fit.bic).scatter
    if model == "table":
        return _fit(points, "table", solve_table(points, scatter))
    # A table passes through the points, which only known trials can show to be overfitting.
    if points.trials is not None:
        with suppress(InputError):
            fits.append(_fit(points, "table", solve_table(points, scatter)))
    best = min(fits, key=lambda fit: fit.bic)
    return replace(best, compared={fit.model: fit.bic for fit in fits})


def _fit(points: Points, model: str, found: Estimate) -> Fit:
    direction = "rising" if points.sign > 0 else "falling"
    try:
        curve = Curve.checked({"model": model, "direction": direction, **found.values})
    except InputError as error:
        raise InputError(f"the data has no transition that a card can hold: {error}") from None
    cost = misfit(points, curve.probability(points.voltages))
    if points.trials is None:
        # Below a millionth, residuals are rounding and must not choose the model.
        cost = len(points) * math.log(max(cost / len(points), 1e-12))
    spent = len(points.binned(MAX_KNOTS)) if model == "table" else len(found.free)
    bic = cost + spent * math.log(points.weights.sum())
    return Fit(curve, points, found.free, found.covariance, found.scatter, bic)


def _check_resolved(logistic: Fit) -> None:
    """Refuse a logistic that is no better than a level line, or that falls between two points."""
    points = logistic.points
    fitted = logistic.curve.probability(points.voltages)
    level, left = misfit(points, np.full(len(points), points.mean)), misfit(points, fitted)
    dof = len(points) - 2
    if points.trials is None:
        clear = left < 0.02 * level or special.fdtrc(1, dof, (level - left) * dof / left) < 0.005
    else:
        clear = level - left > 11 * max(1, min(left / dof, 0.05 * level))
    if not clear or (np.ptp(fitted) < LEAST_SWING and not points.tail):
        raise no_transition(points)
    unsure = logistic.stderr("width") > logistic.width
    if unsure and not points.tail and _on_slope(logistic, 0.002) < 2:
        raise too_sharp(logistic.v50)


def _on_slope(fit: Fit, margin: float) -> int:
    fitted = fit.curve.probability(np.unique(fit.points.voltages))
    return int(np.sum((fitted > margin) & (fitted < 1 - margin)))


def cautioned(fit: Fit) -> Fit:
    """`fit`, after a warning of whatever a user should know before trusting it."""
    ends = fit.curve.probability(fit.points.voltages[[0, -1]])
    floor, ceiling = fit.curve.floor or 0.0, fit.curve.ceiling or 1.0
    if ends.min() > floor + 0.1 or ends.max() < ceiling - 0.1:
        beyond = "; V50 is extrapolated" if (ends.min() - 0.5) * (ends.max() - 0.5) > 0 else ""
        warn(
            "the data misses part of the transition: it covers probabilities from "
            f"{ends.min():.2f} to {ends.max():.2f} only{beyond}"
        )
    if _on_slope(fit, 0.05) < 2 and not fit.points.tail:
        warn(f"under two points lie on the slope, so the width of {si(fit.width, 'V')} is rough")
    if (power := fit.curve.power) and "power" in fit.parameters and fit.stderr("power") > power:
        warn(f"the data hardly fixes the skew, so its power of {power:.3g} is rough")
    advice = "" if fit.compared or fit.model == "table" else "; the model auto may fit better"
    if fit.scatter.p_value is not None and fit.scatter.p_value < SIGNIFICANCE:
        factor = math.sqrt(fit.scatter.dispersion or 1)
        warn(
            f"the points scatter {factor:.1f} times as far from the {fit.model} curve as binomial "
            f"noise would, so the errors are widened by as much{advice}"
        )
    elif fit.points.trials is None and fit.max_residual > 0.15:
        warn(f"a point lies {fit.max_residual:.2f} from the {fit.model} curve{advice}")
    return fit
