"""What a user can say about a table, where its own headings do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...common.errors import InputError, excerpt
from ...devices.units import LONGEST
from ..reading.numerals import parse_number
from .units import Unit, parse_unit

FORMS = ("probability", "percent", "counts", "shots", "mean", "trace")
KINDS = (*FORMS, "switching", "occupancy")
_NUMBERS = ("pulse_width", "dwell_time", "temperature", "r_parallel", "tmr", "write_resistance")


@dataclass(frozen=True)
class TableOptions:
    """Overrides of what is detected. A column is given by its name, or by its number from 1.

    Attributes:
        x: The column of voltages or currents, or of a trace's times.
        y: The column that was measured.
        x_unit: The unit of `x`, such as `mV`, `uA` or `ns`; or the scale of a ratio, as `0.62V`.
        kind: What `y` holds: `probability`, `percent`, `counts`, `shots`, `mean` or `trace`.
            Or the card's kind: `switching` or `occupancy`.
        by: Columns whose values tell one curve from another; `["none"]` pools all rows.
        select: Keep only the curves with these labels, each `VALUE` or `COLUMN=VALUE`.
        levels: The outputs at P = 0 and P = 1 of a time-averaged `y`.
        resistance: Ohms that turn a swept current into volts.
        interval: Seconds between the samples of a trace.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        devices: What tells devices apart: column names, `files`, `sheets`, `headers` or `none`.
        threshold: The reading, in the unit of `y` or in SI, that parts the two states.
        pulse_width, dwell_time, temperature, r_parallel, tmr, write_resistance, switches_to,
        voltage_limits: The card's keys of these names, in its units. They win over the file.
    """

    x: str | int | None = None
    y: str | int | None = None
    x_unit: str | None = None
    kind: str | None = None
    by: Sequence[str] = ()
    select: Sequence[str] = ()
    levels: tuple[float, float] | None = None
    resistance: float | None = None
    interval: float | None = None
    sheet: str | None = None
    decimal: str | None = None
    devices: Sequence[str] = ()
    pulse_width: float | None = None
    dwell_time: float | None = None
    temperature: float | None = None
    threshold: float | None = None
    r_parallel: float | None = None
    tmr: float | None = None
    write_resistance: float | None = None
    switches_to: str | None = None
    voltage_limits: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("by", "select", "devices"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, (value,))
        if self.kind not in (None, *KINDS):
            raise InputError(f"unknown kind {excerpt(str(self.kind))}; choose {', '.join(KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError("the decimal mark must be . or ,")
        if self.x_unit is not None and not self.unit:
            raise InputError(f"{excerpt(self.x_unit)} is no unit of voltage, current or time")
        for name in ("resistance", "interval", *_NUMBERS):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"the {name.replace('_', ' ')} must be positive, not {value:g}")
        for seconds in filter(None, (self.pulse_width, self.dwell_time)):
            if not 1e-13 <= seconds <= LONGEST:
                raise InputError(f"a time of {seconds:g} s is not between 0.1 ps and {LONGEST:g} s")
        if self.levels is not None and not 0 < abs(self.levels[1] - self.levels[0]) < math.inf:
            raise InputError("the two levels must be different numbers")

    @property
    def form(self) -> str | None:
        """What `y` holds, if that was said."""
        return self.kind if self.kind in FORMS else None

    @property
    def unit(self) -> Unit | None:
        text = self.x_unit or ""
        size, unit = parse_number(text, ".") or (1, parse_unit(text, "time"))
        fits = unit and size > 0 and unit.quantity in ("voltage", "current", "time")
        return unit._replace(text=text, scale=size * unit.scale) if unit and fits else None

    @property
    def facts(self) -> dict[str, Any]:
        """What is given of the card."""
        given = {key: getattr(self, key) for key in (*_NUMBERS, "switches_to", "voltage_limits")}
        given["kind"] = None if self.form else self.kind
        return {key: value for key, value in given.items() if value is not None}
