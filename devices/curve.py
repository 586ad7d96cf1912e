"""A card's `[curve]`: how likely the junction is to switch at each voltage."""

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
MODELS = tuple(_SHAPE_KEYS)


class Curve(Section):
    """The switching probability P(V); `devices.shapes` has the equations.

    Attributes:
        v50: Volts at which P = 1/2.
        width: The model's scale w in volts. A table takes its scale from its points.
        direction: Whether P rises or falls with V.
        kind: What was measured: the chance of `switching` in one pulse after a reset, or the
            `occupancy` of a junction that flips by itself. None if it is not known.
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
        for key in (key for keys in _SHAPE_KEYS.values() for key in keys):
            wanted = key in _SHAPE_KEYS[self.model]
            if wanted == (getattr(self, key) is None):
                raise ValueError(
                    f"the {self.model} model {'needs' if wanted else 'takes no'} {key}"
                )
        if self.voltages is not None and self.probabilities is not None:
            if not len(self.voltages) == len(self.probabilities) >= 2:
                raise ValueError("voltages and probabilities need the same length, of 2 or more")
            if np.any(np.diff(self.voltages) <= 0):
                raise ValueError("voltages must increase")
            if np.any(self.sign * np.diff(self.probabilities) < 0):
                raise ValueError(f"probabilities must be {self.direction}, as direction says")
            if abs(self.probability(self.v50) - 0.5) > 1e-3 or self._slope() <= 0:
                raise ValueError("v50 must be where the table's probabilities cross 0.5")
        return self

    @property
    def sign(self) -> int:
        return 1 if self.direction == "rising" else -1

    @property
    def polarity(self) -> int:
        """The sign of the voltages that write."""
        return 1 if self.v50 >= 0 else -1

    def probability(self, voltage: ArrayLike) -> shapes.Array:
        """P(V), as it was measured."""
        z = self.sign * (np.asarray(voltage, dtype=float) - self.v50) / self.width
        shape = [getattr(self, key) for key in _SHAPE_KEYS[self.model]]
        return getattr(shapes, self.model)(voltage if self.model == "table" else z, *shape)

    def response(self, drive: ArrayLike) -> shapes.Array:
        """q(u): how likely the p-bit gives 1 at V50 + u. A falling curve is inverted."""
        probability = self.probability(np.add(self.v50, drive))
        return probability if self.sign > 0 else 1 - probability

    def switching(self, voltage: ArrayLike) -> shapes.Array:
        """The chance that a write switches a junction that was reset. It grows away from 0 V."""
        probability = self.probability(voltage)
        return probability if self.sign == self.polarity else 1 - probability

    @property
    def effective_width(self) -> float:
        """The width of the logistic with the same slope at V50, so that G0 = β · this."""
        return self.width if self.model == "logistic" else 1 / (4 * self._slope())

    def _slope(self) -> float:
        step = 1e-5 * self.width
        return float(self.response(step) - self.response(-step)) / (2 * step)
