"""A card's `[junction]`: the MTJ as an element of a circuit."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from pydantic import field_validator, model_validator

from ..common.toml import AnyCase, Section
from .shapes import Array
from .units import Ohms, Range, Ratio, SlowSeconds, Volts

_DEFAULTS = {"r_parallel": 2530.0, "tmr": 1.24, "pulse_width": 1e-9, "dwell_time": 1e-8}


def with_defaults(values: Any, defaults: Mapping[str, float]) -> Any:
    """Fill in what a table leaves out, and add those keys to its list `assumed`."""
    if not isinstance(values, Mapping):
        return values
    if not isinstance(listed := values.get("assumed", ()), list | tuple):
        return {**defaults, **values}
    missing = [key for key in defaults if key not in (*values, *listed)]
    return {**defaults, **values, "assumed": (*listed, *missing)}


class Junction(Section):
    """Those of the first four values that were not measured are listed in `assumed`.

    Attributes:
        r_parallel: R_P in ohms.
        tmr: (R_AP − R_P) / R_P at low bias.
        pulse_width: Seconds of one write pulse.
        dwell_time: Mean seconds in either state when running free at V50.
        voltage_limits: The lowest and the highest voltage that a write may apply.
        switches_to: The state to which a large write pulse leads. The reset gives the other.
        tmr_half_voltage: Volts at which the TMR has fallen to half. None keeps it constant.
        write_resistance: Ohms of the channel through which a three-terminal junction is written
            and reset. The curve's volts are across it. None for two terminals.
    """

    r_parallel: Ohms
    tmr: Ratio
    pulse_width: SlowSeconds
    dwell_time: SlowSeconds
    voltage_limits: tuple[Volts, Volts] | None = None
    switches_to: Annotated[Literal["parallel", "antiparallel"], AnyCase] | None = None
    tmr_half_voltage: Range | None = None
    write_resistance: Ohms | None = None
    assumed: tuple[Literal["r_parallel", "tmr", "pulse_width", "dwell_time"], ...] = ()

    @model_validator(mode="before")
    @classmethod
    def _mark_defaults(cls, values: Any) -> Any:
        return with_defaults(values, _DEFAULTS)

    @field_validator("voltage_limits", mode="before")
    @classmethod
    def _check_pair(cls, limits: Any) -> Any:
        if limits is not None and not (isinstance(limits, list | tuple) and len(limits) == 2):
            raise ValueError("should be two voltages, such as [0.0, 0.98]")
        return limits

    @field_validator("voltage_limits")
    @classmethod
    def _check_order(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        if limits and limits[0] >= limits[1]:
            raise ValueError("should give the lower voltage first")
        return limits

    @property
    def r_antiparallel(self) -> float:
        return self.r_parallel * (1 + self.tmr)

    @property
    def largest_voltage(self) -> float | None:
        """The most that the junction may see in either direction."""
        return max(map(abs, self.voltage_limits)) if self.voltage_limits else None

    def resistance(self, parallel: bool, voltage: ArrayLike) -> Array:
        """Ohms in one state: R_P, or R_P · (1 + TMR / (1 + (V / `tmr_half_voltage`)²))."""
        roll_off = 1 + np.square(np.divide(voltage, self.tmr_half_voltage or np.inf))
        return self.r_parallel * (1 + (not parallel) * self.tmr / roll_off)

    def driven_resistance(self, parallel: bool, voltage: ArrayLike) -> Array:
        """Ohms that a write, a reset or a standing bias meets: the channel, or else the barrier."""
        barrier = self.resistance(parallel, voltage)
        return np.full_like(barrier, self.write_resistance) if self.write_resistance else barrier
