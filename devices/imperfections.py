"""The table of flaws. A row is a key of the card, an option, a study axis and a limit.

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
    """One row. In `span` and `usual`, volts count in widths of the curve, and seconds in dwells.

    Attributes:
        unit: Empty for a share.
        span: The mildest, the first and the harshest value at which its limit is sought.
        usual: A value that `assess` tries where nobody measured one.
        by_chip: Whether it is drawn anew for each chip.
        signed: Whether it may also be negative. Its limit is that of the worse sign.
        rare: Whether values for all flaws together leave it at zero, unless the card has it.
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


class Imperfections(Section):
    """Each field switches one flaw on; the defaults are an ideal array."""

    offset_sigma: Annotated[
        VoltSpan,
        Nonideality("V50 spread", "V", "Spread of V50, in volts", _WIDTHS, 0.5, by_chip=True),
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
            "slope spread", "", "Spread of ln(slope)", (1 / 128, 1 / 4, 1.0), 0.2, by_chip=True
        ),
    ] = 0.0
    weight_sigma: Annotated[
        Fraction,
        Nonideality(
            "weight mismatch",
            "",
            "Relative spread of the wiring's unit sources",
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
            "Share of p-bits that are stuck at 0 or 1",
            (1 / 16384, 1 / 256, 1.0),
            by_chip=True,
            rare=True,
        ),
    ] = 0.0
    offset: Annotated[
        Volts,
        Nonideality(
            "input offset", "V", "Offset of all p-bits in volts", _WIDTHS, signed=True, rare=True
        ),
    ] = 0.0
    driver_offset: Annotated[
        Volts,
        Nonideality(
            "driver offset",
            "V",
            "An offset after the trim, which cannot cancel it, in volts",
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
            "Spread of ln(dwell time)",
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
            "Running free: seconds that a flip takes to be felt, beyond the cells' own",
            (1 / 256, 1 / 4, 16.0),
            needs="no clock",
        ),
    ] = 0.0


NONIDEALITIES: dict[str, Nonideality] = {
    name: field.metadata[-1] for name, field in Imperfections.model_fields.items()
}


def chips_differ(flaws: Imperfections) -> bool:
    """Whether anything is drawn from a chip's seed."""
    return any(flaw.by_chip and getattr(flaws, name) for name, flaw in NONIDEALITIES.items())


def harmful(nonidealities: Mapping[str, Nonideality]) -> dict[str, Nonideality]:
    """Return those of `nonidealities` that can hold a machine back. A trim is a cure."""
    return {name: each for name, each in nonidealities.items() if each.span}
