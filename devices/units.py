"""Types for numbers in SI units, with bounds that catch a value written in the wrong unit."""

from typing import Annotated

from pydantic import AfterValidator, Field

SHORTEST = 1e-13
"""No pulse and no dwell time is shorter than this many seconds."""
LONG = 0.5
"""A time of more seconds is probably in the wrong unit."""
LONGEST = 1000.0
"""A time of more seconds is certainly in the wrong unit."""
VOLTS = -20, 20
"""A voltage lies between these values."""
WIDTHS = 1e-7, 2
"""The width of a curve lies between these volts."""
OHMS = 10, 1e10
"""A resistance lies between these values."""


def within(low: float, high: float, unit: str) -> AfterValidator:
    """Return a validator that refuses values outside `low` to `high`, and names their `unit`."""

    def check_bounds(value: float) -> float:
        """Return `value`, or raise a ValueError that names the unit if it is out of bounds."""
        if not low <= value <= high:
            raise ValueError(f"should be between {low:g} and {high:g} {unit}; check the unit")
        return value

    return AfterValidator(check_bounds)


# Strict, so that neither `true` nor "38 mV" passes for a number.
Number = Annotated[float, Field(strict=True)]
Volts = Annotated[Number, within(*VOLTS, "volts")]
VoltSpan = Annotated[Number, within(0, 5, "volts")]
Width = Annotated[Number, within(*WIDTHS, "volts")]
Range = Annotated[Number, within(1e-7, 20, "volts")]
Ohms = Annotated[Number, within(*OHMS, "ohms")]
Seconds = Annotated[Number, within(SHORTEST, LONG, "seconds")]
SlowSeconds = Annotated[Number, within(SHORTEST, LONGEST, "seconds")]
Fraction = Annotated[Number, within(0, 1, "(a fraction, not percent)")]
Ratio = Annotated[Number, within(1e-3, 10, "(a ratio, not percent)")]
Pause = Annotated[Number, within(0, LONG, "seconds")]
Kelvin = Annotated[Number, within(0, 2000, "kelvin")]
Joules = Annotated[Number, within(0, 1e-3, "joules")]
Watts = Annotated[Number, within(0, 1, "watts")]
Area = Annotated[Number, within(0, 1e-4, "square metres")]
