"""A magnet file describes a perpendicular free layer, and may hold some tables of a card."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from ...common.toml import AnyCase, Section
from ..units import Number, within

VERSION = 1
_BOLTZMANN = 1.380649e-23  # J/K
_CHARGE = 1.602176634e-19  # C
_HBAR = 1.054571817e-34  # J·s
_GYROMAGNETIC = 1.76086e11  # rad/(s·T)
_BARRIERS = 1, 200
"""The barrier lies between these multiples of kT."""


def _check_relative_sigma(value: float) -> float:
    """Return a relative standard deviation, or raise a ValueError if it looks like another unit."""
    if value and not 1e-4 <= value <= 0.3:
        raise ValueError("should be a fraction of the mean, up to 0.3; write 5% as 0.05")
    return value


RelativeSigma = Annotated[Number, AfterValidator(_check_relative_sigma)]


class Magnet(Section):
    """A free layer in the shape of a disc with a perpendicular axis, in SI units.

    Attributes:
        diameter: The diameter of the disc.
        thickness: Its thickness.
        magnetization: The saturation magnetization Ms.
        anisotropy_field: The effective μ0·Hk, less the demagnetising field.
        barrier: Δ in kT, from which the anisotropy field then follows.
        damping: Gilbert's α.
        efficiency: The spin-torque efficiency η in the parallel state.
        temperature: The temperature in kelvin.
        resistance_area: R_P times the area, so that R_P follows the diameter.
        diameter_sigma: The relative device-to-device standard deviation of the diameter.
        anisotropy_sigma: The relative device-to-device standard deviation of the anisotropy field.
        error_rate: The probability with which a reset may fail, or a read may switch.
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
    diameter_sigma: RelativeSigma = 0.0
    anisotropy_sigma: RelativeSigma = 0.0
    error_rate: Annotated[Number, Field(ge=1e-9, le=0.01)] = 1e-6
    kind: Annotated[Literal["switching", "occupancy"], AnyCase] | None = None

    @model_validator(mode="after")
    def _check_barrier(self) -> Self:
        """Raise a ValueError unless exactly one key sets the barrier, and to a plausible value."""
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
        """The area of the disc in m²."""
        return math.pi * self.diameter**2 / 4

    @property
    def _kt_per_tesla(self) -> float:
        """The barrier in kT that each tesla of anisotropy field gives."""
        return self.magnetization * self.area * self.thickness / (2 * _BOLTZMANN * self.temperature)

    @property
    def field(self) -> float:
        """The anisotropy field μ0·Hk in tesla, as given or as it follows from the barrier."""
        return self.anisotropy_field or self.stability / self._kt_per_tesla

    @property
    def stability(self) -> float:
        """The barrier in kT, as given or as Δ = Ms · μ0Hk · volume / 2kT."""
        return self.barrier or self.field * self._kt_per_tesla

    @property
    def critical_current(self) -> float:
        """The critical current in amperes, Ic = (4e/ħ) · (α/η) · ΔkT."""
        joules = self.stability * _BOLTZMANN * self.temperature
        return 4 * _CHARGE / _HBAR * self.damping / self.efficiency * joules

    @property
    def relaxation_time(self) -> float:
        """The time scale of the dynamics in seconds, τ_D = (1 + α²) / (α · γ · μ0Hk)."""
        return (1 + self.damping**2) / (self.damping * _GYROMAGNETIC * self.field)

    def scaled(self, diameter: float = 1.0, field: float = 1.0) -> "Magnet":
        """Return the magnet with its diameter and its anisotropy field times these factors."""
        changes = {
            "diameter": self.diameter * diameter,
            "anisotropy_field": self.field * field,
            "barrier": None,
        }
        return self.model_copy(update=changes)


class MagnetFile(Section):
    """The tables of a magnet file. Those that a card has too are checked later, as a card's."""

    version: Literal[1] = 1
    name: str = "magnet"
    magnet: Magnet
    junction: dict[str, Any] = Field(default_factory=dict)
    cycle: dict[str, Any] = Field(default_factory=dict)
    imperfections: dict[str, Any] = Field(default_factory=dict)
    costs: dict[str, Any] = Field(default_factory=dict)
    source: dict[str, Any] = Field(default_factory=dict)
