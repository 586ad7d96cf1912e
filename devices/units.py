"""Numbers in SI units, with bounds that catch a value written in the wrong unit."""

from typing import Annotated

from pydantic import AfterValidator, Field


def within(low: float, high: float, unit: str) -> AfterValidator:
    def check(value: float) -> float:
        if not low <= value <= high:
            raise ValueError(f"should be between {low:g} and {high:g} {unit}; check the unit")
        return value

    return AfterValidator(check)


# Strict, so that neither `true` nor "38 mV" passes for a number.
Number = Annotated[float, Field(strict=True)]
Volts = Annotated[Number, within(-20, 20, "volts")]
VoltSpan = Annotated[Number, within(0, 5, "volts")]
Width = Annotated[Number, within(1e-7, 2, "volts")]
Range = Annotated[Number, within(1e-7, 20, "volts")]
Ohms = Annotated[Number, within(10, 1e10, "ohms")]
LONG, LONGEST = 0.5, 1000.0
"""Seconds past which a time is likelier to be in the wrong unit, and past which it must be."""
Seconds = Annotated[Number, within(1e-13, LONG, "seconds")]
SlowSeconds = Annotated[Number, within(1e-13, LONGEST, "seconds")]
Fraction = Annotated[Number, within(0, 1, "(a fraction, not percent)")]
Ratio = Annotated[Number, within(1e-3, 10, "(a ratio, not percent)")]
Pause = Annotated[Number, within(0, 0.5, "seconds")]
Kelvin = Annotated[Number, within(0, 2000, "kelvin")]
Joules = Annotated[Number, within(0, 1e-3, "joules")]
Watts = Annotated[Number, within(0, 1, "watts")]
Area = Annotated[Number, within(0, 1e-4, "square metres")]
