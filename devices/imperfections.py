"""List the non-idealities. Each is a key of the card, an option, a study axis and a tolerance.

`chip.py` draws a chip from them. `--help` reads this file, so it imports nothing heavy.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from ..common.toml import Section
from .units import Fraction, Pause, Range, Volts, VoltSpan


@dataclass(frozen=True)
class Nonideality:
    """What the commands and the studies need to know of one non-ideality.

    In `span` and `usual`, volts count in widths of the curve, and seconds in dwell times.

    Attributes:
        label: Its name in reports.
        unit: Its unit, which is empty for a fraction.
        meaning: The help of its option.
        span: The mildest, the first and the harshest value at which its tolerance is sought.
        usual: A value that `assess` tries where nobody measured one.
        by_chip: Whether it is drawn anew for each chip.
        signed: Whether it may also be negative. Its tolerance is that of the worse sign.
        rare: Whether the joint tolerances leave it at zero, unless the card has it.
        needs: What a machine must have for it to act: `junctions`, a `dwell time`, or `no clock`.
    """

    label: str
    unit: str
    meaning: str
    span: tuple[float, float, float] | None = None
    usual: float | None = None
    by_chip: bool = False
    signed: bool = False
    rare: bool = False
    needs: str = "junctions"


_WIDTHS = 1 / 256, 1 / 2, 32
"""Offsets and noise have this `span`, in widths of the curve."""


class Imperfections(Section):
    """The non-idealities of an array of p-bits. With the defaults, the array is ideal.

    Attributes:
        offset_sigma: The device-to-device standard deviation of V50, in volts.
        trim_step: The volts of one step of each p-bit's offset trim. 0 is exact, and None no trim.
        slope_sigma: The device-to-device standard deviation of ln(slope).
        weight_sigma: The relative standard deviation of one unit current source of a weight.
        weight_bits: The bits to which h, J and W are rounded.
        drive_range: The volts on either side of V50 to which the drive is clipped.
        noise_sigma: The input noise in volts RMS, which is fresh at each update.
        stuck_fraction: The fraction of p-bits that are stuck at 0 or 1.
        offset: The volts that are added to every p-bit's input, before any trim.
        driver_offset: The volts that are added to every p-bit's input after the trim.
        dwell_sigma: The device-to-device standard deviation of ln(dwell time).
        loop_delay: The seconds until a flip reaches other free-running p-bits, beyond the delay
            of the peripheral circuits.
    """

    offset_sigma: Annotated[
        VoltSpan,
        Nonideality(
            "V50 spread",
            "V",
            "Device-to-device standard deviation of V50, in volts",
            _WIDTHS,
            0.5,
            by_chip=True,
        ),
    ] = 0.0
    trim_step: Annotated[
        VoltSpan | None,
        Nonideality(
            "trim step", "V", "Trim each p-bit's offset in steps of this many volts; 0 is exact"
        ),
    ] = None
    slope_sigma: Annotated[
        Fraction,
        Nonideality(
            "slope spread",
            "",
            "Device-to-device standard deviation of ln(slope)",
            (1 / 128, 1 / 4, 1.0),
            0.2,
            by_chip=True,
        ),
    ] = 0.0
    weight_sigma: Annotated[
        Fraction,
        Nonideality(
            "weight mismatch",
            "",
            "Relative standard deviation of the weights' unit current sources",
            (1 / 1024, 1 / 8, 1.0),
            0.1,
            by_chip=True,
        ),
    ] = 0.0
    weight_bits: Annotated[
        Annotated[int, Field(strict=True, ge=2, le=32)] | None,
        Nonideality("weight bits", "bits", "Round h, J and W to these bits", (32, 8, 2)),
    ] = None
    drive_range: Annotated[
        Range | None,
        Nonideality("drive range", "V", "Clip the drive to this many volts", (512, 8, 1 / 4)),
    ] = None
    noise_sigma: Annotated[
        VoltSpan, Nonideality("input noise", "V", "Input noise, in volts RMS", _WIDTHS, 0.5)
    ] = 0.0
    stuck_fraction: Annotated[
        Fraction,
        Nonideality(
            "share of stuck p-bits",
            "",
            "Fraction of p-bits that are stuck at 0 or 1",
            (1 / 16384, 1 / 256, 1.0),
            by_chip=True,
            rare=True,
        ),
    ] = 0.0
    offset: Annotated[
        Volts,
        Nonideality(
            "input offset",
            "V",
            "Input offset of all p-bits, in volts",
            _WIDTHS,
            signed=True,
            rare=True,
        ),
    ] = 0.0
    driver_offset: Annotated[
        Volts,
        Nonideality(
            "driver offset",
            "V",
            "Input offset of all p-bits that no trim can cancel, in volts",
            _WIDTHS,
            signed=True,
            rare=True,
        ),
    ] = 0.0
    dwell_sigma: Annotated[
        Annotated[float, Field(strict=True, ge=0, le=5)],
        Nonideality(
            "dwell spread",
            "e-folds",
            "Device-to-device standard deviation of ln(dwell time)",
            (3 / 64, 0.75, 3.0),
            1.0,
            by_chip=True,
            needs="dwell time",
        ),
    ] = 0.0
    loop_delay: Annotated[
        Pause,
        Nonideality(
            "loop delay",
            "s",
            "Extra seconds until a flip reaches other p-bits, in a free-running machine",
            (1 / 256, 1 / 4, 16.0),
            needs="no clock",
        ),
    ] = 0.0


NONIDEALITIES: dict[str, Nonideality] = {
    name: field.metadata[-1] for name, field in Imperfections.model_fields.items()
}


def chips_differ(imperfections: Imperfections) -> bool:
    """Return whether any non-ideality is switched on that is drawn from a chip's seed."""
    return any(
        each.by_chip and getattr(imperfections, name) for name, each in NONIDEALITIES.items()
    )


def harmful(nonidealities: Mapping[str, Nonideality]) -> dict[str, Nonideality]:
    """Return those of `nonidealities` that can hold a machine back. A trim is a cure."""
    return {name: each for name, each in nonidealities.items() if each.span}
