"""A magnet file: a perpendicular free layer, and the tables that it shares with a card."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...common.toml import AnyCase, Section
from ..units import Number, within

VERSION = 1
_BOLTZMANN, _CHARGE, _HBAR, _GYROMAGNETIC = (
    1.380649e-23,
    1.602176634e-19,
    1.054571817e-34,
    1.76086e11,
)
_BARRIERS = 1, 200


def _relative(value: float) -> float:
    if value and not 1e-4 <= value <= 0.3:
        raise ValueError("should be a share of the mean, up to 0.3; write 5% as 0.05")
    return value


Spread = Annotated[Number, AfterValidator(_relative)]


class Magnet(Section):
    """A disc, in SI units.

    Attributes:
        magnetization: Ms.
        anisotropy_field: The effective μ0·Hk, less the demagnetising field.
        barrier: Δ in kT, from which the anisotropy field then follows.
        efficiency: The spin-torque efficiency η in the parallel state.
        resistance_area: R_P times the area, so that R_P follows the diameter.
        diameter_sigma, anisotropy_sigma: Relative standard deviations between junctions.
        error_rate: How often a reset may fail, or a read may switch.
        kind: The card's kind of curve. By default the dwell time decides.
    """

    diameter: Annotated[Number, within(2e-9, 1e-6, "metres")]
    thickness: Annotated[Number, within(2e-10, 5e-8, "metres")]
    magnetization: Annotated[Number, within(1e4, 2.5e6, "A/m (1 emu/cm³ is 1,000 A/m)")]
    anisotropy_field: Annotated[Number, within(1e-5, 10, "tesla")] | None = None
    barrier: Annotated[Number, within(*_BARRIERS, "kT")] | None = None
    damping: Annotated[Number, within(1e-4, 1, "(Gilbert's α)")]
    efficiency: Annotated[Number, within(0.01, 3, "(a fraction, not percent)")]
    temperature: Annotated[Number, within(1, 1000, "kelvin")] = 300.0
    resistance_area: Annotated[Number, within(1e-14, 1e-6, "Ω·m² (1 Ω·µm² is 1e-12)")] | None = None
    diameter_sigma: Spread = 0.0
    anisotropy_sigma: Spread = 0.0
    error_rate: Annotated[Number, Field(ge=1e-9, le=0.01)] = 1e-6
    kind: Annotated[Literal["switching", "occupancy"], AnyCase] | None = None

    @model_validator(mode="after")
    def _check_barrier(self) -> Self:
        if (self.anisotropy_field is None) == (self.barrier is None):
            raise ValueError("give either anisotropy_field or barrier")
        if not _BARRIERS[0] <= round(self.stability, 9) <= _BARRIERS[1]:
            raise ValueError(
                f"these values give a barrier of {self.stability:.3g} kT, but a macrospin with two "
                f"states has {_BARRIERS[0]} to {_BARRIERS[1]}; check that they are in metres, A/m, "
                "tesla and kelvin"
            )
        return self

    @property
    def area(self) -> float:
        return math.pi * self.diameter**2 / 4

    @property
    def _kt_per_tesla(self) -> float:
        return self.magnetization * self.area * self.thickness / (2 * _BOLTZMANN * self.temperature)

    @property
    def field(self) -> float:
        return self.anisotropy_field or self.stability / self._kt_per_tesla

    @property
    def stability(self) -> float:
        """Δ = Ms · μ0Hk · volume / 2kT."""
        return self.barrier or self.field * self._kt_per_tesla

    @property
    def critical_current(self) -> float:
        joules = self.stability * _BOLTZMANN * self.temperature
        return 4 * _CHARGE / _HBAR * self.damping / self.efficiency * joules

    @property
    def relaxation_time(self) -> float:
        """τ_D."""
        return (1 + self.damping**2) / (self.damping * _GYROMAGNETIC * self.field)

    def scaled(self, diameter: float = 1.0, field: float = 1.0) -> "Magnet":
        """A neighbour on the same wafer, with these multiples of the diameter and the field."""
        own = {"diameter": self.diameter * diameter, "anisotropy_field": self.field * field}
        return self.model_copy(update=own | {"barrier": None})


class MagnetFile(Section):
    """The card checks the tables that are handed on to it."""

    version: Literal[1] = 1
    name: str = "magnet"
    magnet: Magnet
    junction: dict[str, Any] = Field(default_factory=dict)
    cycle: dict[str, Any] = Field(default_factory=dict)
    imperfections: dict[str, Any] = Field(default_factory=dict)
    costs: dict[str, Any] = Field(default_factory=dict)
    source: dict[str, Any] = Field(default_factory=dict)
