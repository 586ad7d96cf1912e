"""The tables of a card's file, and the checks that span several of them."""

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
        """Each version only adds keys, so an earlier card is a current one as it stands."""
        return VERSION

    @field_validator("name", "source", mode="before")
    @classmethod
    def _mend_text(cls, value: Any) -> Any:
        return _encodable(value)

    @field_validator("junction")
    @classmethod
    def _check_long_times(cls, junction: Junction, info: ValidationInfo) -> Junction:
        """A time of seconds is mostly one of nanoseconds, unless the curve bears it out."""
        curve, cause = info.data.get("curve"), "is very long; check the unit, or confirm it with"
        if curve and junction.pulse_width > LONG >= (curve.measured_pulse_width or 0):
            pulse = junction.pulse_width
            raise ValueError(f"pulse_width = {pulse:g} s {cause} curve.measured_pulse_width")
        if curve and junction.dwell_time > LONG and curve.kind != "occupancy":
            dwell = junction.dwell_time
            raise ValueError(f'dwell_time = {dwell:g} s {cause} curve.kind = "occupancy"')
        return junction

    @field_validator("cycle", mode="before")
    @classmethod
    def _fill_cycle(cls, values: Any, info: ValidationInfo) -> Any:
        if not {"curve", "junction"} <= info.data.keys():
            return values
        return with_defaults(values, default_cycle(info.data["curve"], info.data["junction"]))

    @field_validator("cycle")
    @classmethod
    def _check_cycle(cls, cycle: Cycle, info: ValidationInfo) -> Cycle:
        largest = info.data["junction"].largest_voltage if "junction" in info.data else None
        # The limits of a three-terminal junction are those of its channel, which no read meets.
        channel = largest and info.data["junction"].write_resistance
        for key in ("reset_voltage", *(() if channel else ("read_voltage",))):
            if largest and abs(volts := getattr(cycle, key)) > largest:
                raise ValueError(f"{key} = {volts:g} is past the voltage limit of {largest:g} V")
        if (
            "junction" in info.data
            and cycle.reset_width > LONG > 100 * info.data["junction"].pulse_width
        ):
            raise ValueError(f"reset_width = {cycle.reset_width:g} s is very long; check the unit")
        if not cycle.read_voltage:
            raise ValueError("read_voltage cannot be 0: no current would show the state")
        order = list(Cycle.model_fields)
        return cycle.model_copy(update={"assumed": tuple(sorted(cycle.assumed, key=order.index))})


def _encodable(value: Any) -> Any:
    """A file name in Latin-1 reaches Python as stray bytes, which TOML cannot hold."""
    if isinstance(value, str):
        return legible(value)
    if isinstance(value, Mapping):
        return {_encodable(key): _encodable(item) for key, item in value.items()}
    return type(value)(map(_encodable, value)) if type(value) in (list, tuple) else value
