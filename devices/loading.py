"""A card's `[loading]` says how the weights on a summing node change the drive that they give."""

from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from ..common.toml import Section
from .curve import Curve
from .shapes import Array
from .units import Number, Volts

FanIn = Annotated[Number, Field(ge=0, le=1e6)]


class LoadedDrives(Section):
    """The drives that were measured in p-bits of several fan-ins, all with the same references.

    Attributes:
        trimmed_for: The fan-in, in units of weight, for which the references were set.
        fan_in: The fan-in of each p-bit, in rising order.
        wanted: The drive G0 · I that each measured state of the weights asks for, in volts.
        measured: For each fan-in and state, the drive in volts at which the card's curve gives 1
            as often as the circuit did.
    """

    trimmed_for: FanIn
    fan_in: tuple[FanIn, ...]
    wanted: tuple[Volts, ...]
    measured: tuple[tuple[Volts, ...], ...]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        """Raise a ValueError unless `measured` is a table of fan-ins × wanted drives."""
        if not self.fan_in or np.any(np.diff(self.fan_in) <= 0) or len(set(self.wanted)) < 2:
            raise ValueError("needs a fan_in that rises, and two or more drives in wanted")
        if [len(row) for row in self.measured] != [len(self.wanted)] * len(self.fan_in):
            raise ValueError("measured needs a row for each fan_in, with a drive for each wanted")
        return self

    def lines(self, curve: Curve, fan_in: ArrayLike) -> tuple[Array, Array]:
        """Return the straight line that turns each p-bit's wanted drive into its real one.

        A line is fitted at each measured fan-in, and others are interpolated. Past the measured
        fan-ins, the nearest holds. The chip is taken to be trimmed for its mean fan-in.

        Args:
            curve: The card's curve, by which the measured states are weighted in the fit.
            fan_in: The fan-in of each p-bit of the chip, in units of weight.

        Returns:
            Each p-bit's gain, and each p-bit's offset in volts.
        """
        # A state counts as far as its outcome is uncertain.
        probabilities = curve.response(np.array(self.wanted))
        weights = np.sqrt(probabilities * (1 - probabilities) + 1e-9)
        gains, offsets = np.polyfit(self.wanted, np.transpose(self.measured), 1, w=weights)
        equivalent = self.trimmed_for + np.subtract(fan_in, np.asarray(fan_in).mean())
        pbit_gains = np.interp(equivalent, self.fan_in, gains)
        pbit_offsets = np.interp(equivalent, self.fan_in, offsets)
        return pbit_gains, pbit_offsets

    def deviation(self, volts: ArrayLike) -> Array:
        """Return the measured drive minus the intended one, at the fan-in `trimmed_for`.

        That is the fan-in for which the circuit's references were set.

        Args:
            volts: The intended drives G0 · I, in volts.

        Returns:
            The differences in volts. They are level beyond the measured drives.
        """
        by_state = np.transpose(self.measured)
        delivered = [np.interp(self.trimmed_for, self.fan_in, drives) for drives in by_state]
        order = np.argsort(self.wanted)
        differences = np.subtract(delivered, self.wanted)[order]
        return np.interp(np.asarray(volts, float), np.take(self.wanted, order), differences)


class Loading(Section):
    """The measured loading of each update rule's circuits.

    A rule with no entry gets the drive that it asks for.

    Attributes:
        gibbs: The loading under the paper's rule.
        focused: The loading under the focused rule.
    """

    gibbs: LoadedDrives | None = None
    focused: LoadedDrives | None = None
