"""A card's `[curve]` says how likely the junction is to switch at each voltage."""

from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..common.toml import AnyCase, Section
from . import shapes
from .units import Fraction, Kelvin, Number, SlowSeconds, Volts, Width

_SHAPE_KEYS = {
    "logistic": (),
    "plateau": ("floor", "ceiling"),
    "skewed": ("power",),
    "thermal": (),
    "table": ("voltages", "probabilities"),
}
"""Each model needs these keys, in the order in which its function in `shapes.py` takes them."""
MODELS = tuple(_SHAPE_KEYS)

_V50_TOLERANCE = 1e-3
"""A table's probability at `v50` may differ from 1/2 by this much."""
_SLOPE_STEP = 1e-5
"""The slope at V50 is a central difference over this fraction of the width."""


class Curve(Section):
    """The switching probability P(V); `devices.shapes` has the equations.

    Attributes:
        model: The shape: `logistic`, `plateau`, `skewed`, `thermal` or `table`.
        v50: Volts at which P = 1/2.
        width: The model's scale w in volts. A table takes its scale from its points.
        direction: Whether P rises or falls with V.
        floor: The probability at which a plateau curve levels off below.
        ceiling: The probability at which it levels off above.
        power: The exponent of a skewed curve.
        voltages: The increasing volts of a table's points.
        probabilities: P at each of those points.
        kind: What was measured: the probability of `switching` in one pulse after a reset, or the
            `occupancy` of a superparamagnetic junction. None if it is not known.
        measured_pulse_width: Seconds of the pulses with which it was measured.
        temperature: Kelvin at which it was measured. It changes no result.
    """

    model: Annotated[Literal["logistic", "plateau", "skewed", "thermal", "table"], AnyCase] = (
        "logistic"
    )
    v50: Volts
    width: Width
    direction: Annotated[Literal["rising", "falling"], AnyCase] = "rising"
    floor: Annotated[Fraction, Field(lt=0.5)] | None = None
    ceiling: Annotated[Fraction, Field(gt=0.5)] | None = None
    power: Annotated[Number, Field(ge=0.01, le=1000)] | None = None
    voltages: tuple[Volts, ...] | None = None
    probabilities: tuple[Fraction, ...] | None = None
    kind: Annotated[Literal["switching", "occupancy"], AnyCase] | None = None
    measured_pulse_width: SlowSeconds | None = None
    temperature: Kelvin | None = None

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        """Raise a ValueError unless the curve has exactly the keys that its model takes."""
        for keys in _SHAPE_KEYS.values():
            for key in keys:
                needed = key in _SHAPE_KEYS[self.model]
                given = getattr(self, key) is not None
                if needed and not given:
                    raise ValueError(f"the {self.model} model needs {key}")
                if given and not needed:
                    raise ValueError(f"the {self.model} model takes no {key}")
        if self.voltages is not None and self.probabilities is not None:
            self._check_table(self.voltages, self.probabilities)
        return self

    def _check_table(self, voltages: tuple[float, ...], probabilities: tuple[float, ...]) -> None:
        """Raise a ValueError unless a table's points are monotone and cross 1/2 at `v50`."""
        if not len(voltages) == len(probabilities) >= 2:
            raise ValueError("voltages and probabilities need the same length, of 2 or more")
        if np.any(np.diff(voltages) <= 0):
            raise ValueError("voltages must increase")
        if np.any(self.sign * np.diff(probabilities) < 0):
            raise ValueError(f"probabilities must be {self.direction}, as direction says")
        if abs(self.probability(self.v50) - 0.5) > _V50_TOLERANCE or self._slope() <= 0:
            raise ValueError("v50 must be where the table's probabilities cross 0.5")

    @property
    def sign(self) -> int:
        """The sign of the slope: 1 for a rising curve, and −1 for a falling one."""
        return 1 if self.direction == "rising" else -1

    @property
    def polarity(self) -> int:
        """The sign of the voltages that write, which is that of V50. It is 1 if V50 is 0."""
        return 1 if self.v50 >= 0 else -1

    def probability(self, voltage: ArrayLike) -> shapes.Array:
        """Return P(V) as it was measured, whether it rises or falls.

        Args:
            voltage: The volts across the junction, as a number or an array.

        Returns:
            The probabilities, in the shape of `voltage`.
        """
        parameters = [getattr(self, key) for key in _SHAPE_KEYS[self.model]]
        if self.model == "table":
            return shapes.table(voltage, *parameters)
        z = self.sign * (np.asarray(voltage, dtype=float) - self.v50) / self.width
        return getattr(shapes, self.model)(z, *parameters)

    def response(self, drive: ArrayLike) -> shapes.Array:
        """Return q(u), the probability that the p-bit gives 1 at the voltage V50 + u.

        Args:
            drive: The volts u above V50, as a number or an array.

        Returns:
            The probabilities, which rise with the drive: P for a rising curve, and else 1 − P.
        """
        probability = self.probability(np.add(self.v50, drive))
        return probability if self.sign > 0 else 1 - probability

    def switching(self, voltage: ArrayLike) -> shapes.Array:
        """Return the probability that one write pulse switches a junction that was reset.

        Args:
            voltage: The volts of the pulse, as a number or an array.

        Returns:
            P or 1 − P, whichever grows from 0 V towards V50.
        """
        probability = self.probability(voltage)
        return probability if self.sign == self.polarity else 1 - probability

    @property
    def effective_width(self) -> float:
        """The width in volts of the logistic with the same slope at V50. G0 is β times it."""
        return self.width if self.model == "logistic" else 1 / (4 * self._slope())

    def _slope(self) -> float:
        """Return the slope of the response at V50, per volt."""
        step = _SLOPE_STEP * self.width
        return float(self.response(step) - self.response(-step)) / (2 * step)
