"""A `Fit` holds a fitted switching curve P(V), with its errors and its goodness of fit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ...common.display import html_table, significant
from ...common.errors import InputError, excerpt
from ...devices.card import Card
from ...devices.curve import Curve
from ...devices.shapes import Array
from .models import SHAPES
from .optimise import Scatter, misfit
from .points import Points

_LABELS_AND_UNITS = {"v50": ("V50", " V"), "width": ("width", " V"), "alpha": ("α", " /V")}


@dataclass(frozen=True, eq=False)
class Fit:
    """A switching curve P(V) that was fitted to measured points.

    Attributes:
        curve: The fitted model. `curve.probability(volts)` evaluates it.
        points: The `voltages`, `probabilities` and `trials` that were fitted, sorted by voltage.
        parameters: The names of the fitted parameters, in the order of `covariance`.
        covariance: The covariance matrix of the parameters. It is already widened if the points
            scatter more than binomial noise would.
        scatter: How far the points lie from the curve, and whether binomial noise explains that.
        bic: The Bayesian information criterion, up to a constant of the data. Lower is better.
        compared: For `model="auto"`, the criterion of each model that could be fitted.
        label: The label that tells this curve from the others in its table.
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
        """Return the name of the fitted model, such as `logistic`."""
        return self.curve.model

    @property
    def v50(self) -> float:
        """Return the voltage at which P = 1/2, in volts."""
        return self.curve.v50

    @property
    def width(self) -> float:
        """Return the model's scale w, in volts, which says how gradually P changes."""
        return self.curve.width

    @property
    def alpha(self) -> float:
        """Return the paper's slope α = 1/w, per volt."""
        return 1 / self.width

    @property
    def method(self) -> str:
        """Return the name of the method of fitting: least squares or binomial likelihood."""
        if self.points.in_logs:
            return "least squares of ln(1 − P)"
        return "least squares" if self.points.trials is None else "binomial likelihood"

    @property
    def residuals(self) -> Array:
        """Return the measured minus the fitted probability at each point."""
        return self.points.probabilities - self.curve.probability(self.points.voltages)

    @property
    def max_residual(self) -> float:
        """Return the largest absolute difference between a measured and a fitted probability."""
        return float(np.abs(self.residuals).max())

    @property
    def deviance(self) -> float | None:
        """Return the binomial deviance of the fit, or None if the trials are not known.

        Returns:
            Twice the log-likelihood by which the fit falls short of a curve through every point.
        """
        if self.points.trials is None:
            return None
        return misfit(self.points, self.curve.probability(self.points.voltages))

    def stderr(self, name: str) -> float:
        """Return the standard error of a parameter.

        Args:
            name: `"v50"`, `"width"`, `"alpha"`, or a fitted shape parameter such as `"ceiling"`.

        Returns:
            The standard error, in the parameter's unit.

        Raises:
            InputError: If no parameter of that name was fitted.
        """
        if name == "alpha":
            return self.stderr("width") * self.alpha**2
        if name not in self.parameters:
            raise InputError(f"{excerpt(name)} is not among {', '.join(self.parameters)}, alpha")
        index = self.parameters.index(name)
        return math.sqrt(abs(self.covariance[index, index]))

    def interval(self, name: str, level: float = 0.95) -> tuple[float, float]:
        """Return the confidence interval of a parameter, from Student's t distribution.

        The intervals of the width, α and the power are symmetric on a logarithmic scale, because
        these parameters are positive. No interval passes the bounds of its parameter.

        Args:
            name: `"v50"`, `"width"`, `"alpha"`, or a fitted shape parameter such as `"ceiling"`.
            level: The confidence level, between 0 and 1.

        Returns:
            The lower and the upper end, in the parameter's unit.

        Raises:
            InputError: If no parameter of that name was fitted, or the level is out of range.
        """
        if not 0 < level < 1:
            raise InputError(f"the confidence level must be between 0 and 1, not {level:g}")
        margin = self.stderr(name) * float(special.stdtrit(self.scatter.dof, (1 + level) / 2))
        value = self._value(name)
        if name == "v50":
            return value - margin, value + margin
        low, high = SHAPES.get(self.model, {}).get(name, (0, math.inf))
        if name in ("floor", "ceiling"):
            # A level on its bound has no variance. But by the rule of three, n trials cannot rule
            # out a probability of 3/n at the 95% level.
            upper_half = self.points.probabilities > 0.5
            near_level = upper_half if name == "ceiling" else ~upper_half
            if self.points.trials is not None and near_level.any():
                trials = float(self.points.trials[near_level].sum())
                margin = max(margin, -math.log(1 - level) / trials)
            return max(value - margin, low), min(value + margin, high)
        factor = math.exp(min(margin / value, 20))  # The cap prevents an overflow.
        return max(value / factor, low), min(value * factor, high)

    def card(
        self, name: str = "fitted", source: Mapping[str, Any] | None = None, **junction: float
    ) -> Card:
        """Return a device card with the fitted curve.

        Args:
            name: The card's name.
            source: Entries to add to the card's record of where it came from.
            **junction: What was measured of `r_parallel` (ohms), `tmr` (a fraction), `pulse_width`
                and `dwell_time` (seconds). The card marks the others as assumed.

        Returns:
            The card, whose source says how the fit was made.
        """
        record = {**self.record(), **(source or {})}
        measured = {key: float(value) for key, value in junction.items()}
        return Card.checked(
            {"name": name, "curve": self.curve, "junction": measured, "source": record}
        )

    def record(self) -> dict[str, Any]:
        """Return how the fit was made and how good it is, as a card's source keeps it.

        Returns:
            The method, the number of points and their mean trials, the range of voltages, the
            standard errors, the largest residual and the dispersion. What is unknown is left out.
        """
        record: dict[str, Any] = {"method": self.method, "points": len(self.points)}
        if self.points.trials is not None:
            record["trials"] = round(float(self.points.trials.mean()))
        record["voltage_range"] = self.points.voltages[[0, -1]].tolist()
        for name in self.parameters:
            record[f"{name}_stderr"] = significant(self.stderr(name), 3)
        record["max_residual"] = significant(self.max_residual, 3)
        if self.scatter.dispersion is not None:
            record["dispersion"] = significant(self.scatter.dispersion, 3)
        return record

    def to_dict(self) -> dict[str, Any]:
        """Return the fit as plain data, as `calibrate --json` prints it under `fits`.

        Returns:
            The curve's parameters, each with its `_stderr` and its 95% `_interval`, and the
            measures of the goodness of fit.
        """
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
        """Return a description of the fit for people.

        Returns:
            A (label, text) line for the model, each parameter and the goodness of fit, and one
            for the models that were compared, if any were.
        """
        rows = [("model", f"{self.model}, {self.curve.direction}; by {self.method}")]
        shape_parameters = self.parameters[2:]
        rows += [
            self._parameter_line(name) for name in ("v50", "width", "alpha", *shape_parameters)
        ]
        goodness = f"largest residual {self.max_residual:.2g} over {len(self.points)} points"
        if self.scatter.dispersion is not None:
            goodness += f"; χ²/dof {self.scatter.dispersion:.3g} (p = {self.scatter.p_value:.2g})"
        rows.append(("goodness", goodness))
        if self.compared:
            ranked = sorted(self.compared.items(), key=lambda item: item[1])
            differences = [f"{model} {bic - self.bic:.1f}" for model, bic in ranked]
            rows.append(("ΔBIC", ", ".join(differences)))
        return rows

    def _parameter_line(self, name: str) -> tuple[str, str]:
        """Return a parameter's label, and a text of its value, error and 95% interval."""
        label, unit = _LABELS_AND_UNITS.get(name, (name, ""))
        error = self.stderr(name)
        decimals = int(np.clip(1 - math.floor(math.log10(error or 1e-9)), 0, 7))
        low, high = self.interval(name)
        estimate = f"{self._value(name):.{decimals}f} ± {error:.{decimals}f}{unit}"
        return label, f"{estimate}  (95%: {low:.{decimals}f} to {high:.{decimals}f})"

    def _value(self, name: str) -> float:
        """Return the fitted value of the parameter `name`."""
        return self.alpha if name == "alpha" else getattr(self.curve, name)

    def _repr_html_(self) -> str:
        """Return the summary as an HTML table, which Jupyter shows."""
        return html_table(f"Fit {self.label}".strip(), self.summary())
