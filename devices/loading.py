"""A card's `[loading]`: how the weights on a summing node change the drive that they give."""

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
    """P-bits of several sizes in several states, all with the references of one.

    Attributes:
        trimmed_for: The fan-in, in units of weight, for which the references were set.
        fan_in: That of each p-bit, in rising order.
        wanted: The drive G0 · I that each state asks for, in volts.
        measured: For each fan-in, the drives at which the card's curve is as likely to give 1.
    """

    trimmed_for: FanIn
    fan_in: tuple[FanIn, ...]
    wanted: tuple[Volts, ...]
    measured: tuple[tuple[Volts, ...], ...]

    @model_validator(mode="after")
    def _check_shape(self) -> Self:
        if not self.fan_in or np.any(np.diff(self.fan_in) <= 0) or len(set(self.wanted)) < 2:
            raise ValueError("needs a fan_in that rises, and two or more drives in wanted")
        if [len(row) for row in self.measured] != [len(self.wanted)] * len(self.fan_in):
            raise ValueError("measured needs a row for each fan_in, with a drive for each wanted")
        return self

    def lines(self, curve: Curve, fan_in: ArrayLike) -> tuple[Array, Array]:
        """The gain and the offset in volts of each p-bit of a chip that is trimmed for their mean.

        A line is fitted at each fan-in. Past those that were measured, the nearest holds.
        """
        # A state counts as far as its outcome is in doubt.
        chances = curve.response(np.array(self.wanted))
        doubt = np.sqrt(chances * (1 - chances) + 1e-9)
        gains, offsets = np.polyfit(self.wanted, np.transpose(self.measured), 1, w=doubt)
        like = self.trimmed_for + np.subtract(fan_in, np.asarray(fan_in).mean())
        return np.interp(like, self.fan_in, gains), np.interp(like, self.fan_in, offsets)

    def deviation(self, volts: ArrayLike) -> Array:
        """The drive that the mean p-bit gets, less the one asked for. It is level past the ends."""
        mean = [
            np.interp(self.trimmed_for, self.fan_in, each) for each in np.transpose(self.measured)
        ]
        order = np.argsort(self.wanted)
        gaps = np.subtract(mean, self.wanted)[order]
        return np.interp(np.asarray(volts, float), np.take(self.wanted, order), gaps)


class Loading(Section):
    """For the cells of each rule. A rule with no entry gets the drive that it asks for."""

    gibbs: LoadedDrives | None = None
    focused: LoadedDrives | None = None
