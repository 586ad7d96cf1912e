"""Declare the tables of a card, and make the checks that span several of them."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, ValidationInfo, field_validator

from ..common.text import legible
from ..common.toml import Section
from .costs import Costs
from .curve import Curve
from .cycle import Cycle, default_cycle
from .imperfections import Imperfections
from .junction import Junction, with_defaults
from .loading import Loading
from .units import LONG

VERSION = 3

_LONG_RESET_PULSES = 100
"""A very long reset is plausible only if this many write pulses are very long too."""


class CardTables(Section):
    """The validated contents of a card, whether they were read from a file or computed."""

    version: Literal[1, 2, 3] = 3
    name: str
    curve: Curve
    junction: Junction = Junction.model_validate({})
    cycle: Cycle = Field(default_factory=dict, validate_default=True)
    imperfections: Imperfections = Imperfections()
    loading: Loading = Loading()
    costs: Costs = Costs()
    source: dict[str, Any] = Field(default_factory=dict)

    @field_validator("version")
    @classmethod
    def _upgrade(cls, version: int) -> int:
        """Return the current version. Each only adds keys, so an earlier card needs no change."""
        return VERSION

    @field_validator("name", "source", mode="before")
    @classmethod
    def _make_encodable(cls, value: Any) -> Any:
        """Return the name or the source with only such text as TOML can hold."""
        return _encodable(value)

    @field_validator("junction")
    @classmethod
    def _check_long_times(cls, junction: Junction, info: ValidationInfo) -> Junction:
        """Refuse a pulse or a dwell time of over half a second, unless the curve confirms it.

        Such a value is mostly one in nanoseconds.
        """
        curve = info.data.get("curve")
        if curve is None:
            return junction
        cause = "is very long; check the unit, or confirm it with"
        if junction.pulse_width > LONG >= (curve.measured_pulse_width or 0):
            pulse = junction.pulse_width
            raise ValueError(f"pulse_width = {pulse:g} s {cause} curve.measured_pulse_width")
        if junction.dwell_time > LONG and curve.kind != "occupancy":
            dwell = junction.dwell_time
            raise ValueError(f'dwell_time = {dwell:g} s {cause} curve.kind = "occupancy"')
        return junction

    @field_validator("cycle", mode="before")
    @classmethod
    def _fill_cycle(cls, values: Any, info: ValidationInfo) -> Any:
        """Return the cycle's table with defaults for what it leaves out, marked as assumed."""
        if not {"curve", "junction"} <= info.data.keys():
            return values
        return with_defaults(values, default_cycle(info.data["curve"], info.data["junction"]))

    @field_validator("cycle")
    @classmethod
    def _check_cycle(cls, cycle: Cycle, info: ValidationInfo) -> Cycle:
        """Refuse a cycle that cannot work, and return it with `assumed` in its keys' order."""
        if "junction" in info.data:
            _check_cycle_fits(cycle, info.data["junction"])
        if not cycle.read_voltage:
            raise ValueError("read_voltage cannot be 0: no current would show the state")
        order = list(Cycle.model_fields)
        return cycle.model_copy(update={"assumed": tuple(sorted(cycle.assumed, key=order.index))})


def _check_cycle_fits(cycle: Cycle, junction: Junction) -> None:
    """Raise a ValueError if a cycle passes a junction's voltage limits, or resets far too long."""
    limited = {"reset_voltage": cycle.reset_voltage}
    # The limits of a three-terminal junction are those of its channel, which no read meets.
    if not junction.write_resistance:
        limited["read_voltage"] = cycle.read_voltage
    largest = junction.largest_voltage
    for key, volts in limited.items():
        if largest and abs(volts) > largest:
            raise ValueError(f"{key} = {volts:g} is past the voltage limit of {largest:g} V")
    if cycle.reset_width > LONG > _LONG_RESET_PULSES * junction.pulse_width:
        raise ValueError(f"reset_width = {cycle.reset_width:g} s is very long; check the unit")


def _encodable(value: Any) -> Any:
    """Return `value` with all its text, however deeply nested, made fit for TOML.

    A file name in Latin-1 reaches Python as stray bytes, which TOML cannot hold.
    """
    if isinstance(value, str):
        return legible(value)
    if isinstance(value, Mapping):
        return {_encodable(key): _encodable(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_encodable(item) for item in value)
    return value
