"""A card's `[junction]` describes the magnetic tunnel junction as an element of a circuit."""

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
    """Return a table with `defaults` for what it leaves out, and those keys in its `assumed`.

    A malformed table or list is handed on as it is, for validation to refuse.
    """
    if not isinstance(values, Mapping):
        return values
    listed = values.get("assumed", ())
    if not isinstance(listed, list | tuple):
        return {**defaults, **values}
    missing = [key for key in defaults if key not in values and key not in listed]
    return {**defaults, **values, "assumed": (*listed, *missing)}


class Junction(Section):
    """The resistances, times and voltage limits of a magnetic tunnel junction.

    Attributes:
        r_parallel: R_P in ohms.
        tmr: (R_AP − R_P) / R_P at low bias.
        pulse_width: Seconds of one write pulse.
        dwell_time: Mean seconds in either state of a free-running junction at V50.
        voltage_limits: The lowest and the highest voltage that a write may apply.
        switches_to: The state to which a large write pulse leads. The reset gives the other.
        tmr_half_voltage: Volts at which the TMR has fallen to half. None keeps it constant.
        write_resistance: Ohms of the channel through which a three-terminal junction is written
            and reset. The curve's volts are across it. None for two terminals.
        assumed: Those of the first four keys whose values nobody gave.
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
        """Return the table with defaults for what it leaves out, marked as assumed."""
        return with_defaults(values, _DEFAULTS)

    @field_validator("voltage_limits", mode="before")
    @classmethod
    def _check_pair(cls, limits: Any) -> Any:
        """Raise a ValueError unless the voltage limits are absent or a list of two."""
        if limits is not None and not (isinstance(limits, list | tuple) and len(limits) == 2):
            raise ValueError("should be two voltages, such as [0.0, 0.98]")
        return limits

    @field_validator("voltage_limits")
    @classmethod
    def _check_order(cls, limits: tuple[float, float] | None) -> tuple[float, float] | None:
        """Raise a ValueError unless the lower voltage limit comes first."""
        if limits and limits[0] >= limits[1]:
            raise ValueError("should give the lower voltage first")
        return limits

    @property
    def r_antiparallel(self) -> float:
        """R_AP in ohms, at low bias."""
        return self.r_parallel * (1 + self.tmr)

    @property
    def largest_voltage(self) -> float | None:
        """The larger magnitude of the two voltage limits, or None if there are none."""
        return max(map(abs, self.voltage_limits)) if self.voltage_limits else None

    def resistance(self, parallel: bool, voltage: ArrayLike) -> Array:
        """Return the ohms of the tunnel barrier in one state.

        Args:
            parallel: Whether the state is the parallel one.
            voltage: The volts across the barrier, as a number or an array.

        Returns:
            R_P, or R_P · (1 + TMR / (1 + (V / `tmr_half_voltage`)²)), in the shape of `voltage`.
        """
        tmr = 0.0 if parallel else self.tmr
        roll_off = 1 + np.square(np.divide(voltage, self.tmr_half_voltage or np.inf))
        return self.r_parallel * (1 + tmr / roll_off)

    def driven_resistance(self, parallel: bool, voltage: ArrayLike) -> Array:
        """Return the ohms that a write, a reset or a standing bias meets.

        Args:
            parallel: Whether the state is the parallel one.
            voltage: The applied volts, as a number or an array.

        Returns:
            The resistance of the write channel if there is one, and else that of the barrier.
        """
        barrier = self.resistance(parallel, voltage)
        return np.full_like(barrier, self.write_resistance) if self.write_resistance else barrier
