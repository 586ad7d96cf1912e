"""What a user can say about a table, where its own headings do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ...common.errors import InputError, excerpt
from .units import parse_unit

KINDS = ("probability", "percent", "counts", "shots", "mean", "trace")


@dataclass(frozen=True)
class TableOptions:
    """Overrides of what is detected. A column is given by its name, or by its number from 1.

    Attributes:
        x: The column of voltages or currents, or of a trace's times.
        y: The column that was measured.
        x_unit: The unit of `x`, such as `mV`, `uA` or `ns`.
        kind: What `y` holds: `probability`, `percent`, `counts`, `shots`, `mean` or `trace`.
        by: Columns whose values tell one curve from another; `["none"]` pools all rows.
        select: Keep only the curves with these labels, each `VALUE` or `COLUMN=VALUE`.
        levels: The outputs at P = 0 and P = 1 of a time-averaged `y`.
        resistance: Ohms that turn a swept current into volts.
        interval: Seconds between the samples of a trace.
        sheet: The sheet of a workbook.
        decimal: The decimal mark, `.` or `,`.
        devices: What tells devices apart: column names, `files`, `sheets`, `headers` or `none`.
        pulse_width: Seconds of each write pulse.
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

    def __post_init__(self) -> None:
        for name in ("by", "select", "devices"):
            if isinstance(value := getattr(self, name), str):
                object.__setattr__(self, name, (value,))
        if self.kind not in (None, *KINDS):
            raise InputError(f"unknown kind {excerpt(str(self.kind))}; choose {', '.join(KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError("the decimal mark must be . or ,")
        if self.x_unit is not None:
            unit = parse_unit(self.x_unit, "time")
            if not unit or unit.quantity not in ("voltage", "current", "time"):
                raise InputError(f"{excerpt(self.x_unit)} is no unit of voltage, current or time")
        for name in ("resistance", "interval"):
            if (value := getattr(self, name)) is not None and not 0 < value < math.inf:
                raise InputError(f"the {name} must be positive, not {value:g}")
        if self.pulse_width is not None and not 1e-13 <= self.pulse_width <= 0.5:
            raise InputError(f"a pulse of {self.pulse_width:g} s is not between 0.1 ps and 0.5 s")
        if self.levels is not None and not 0 < abs(self.levels[1] - self.levels[0]) < math.inf:
            raise InputError("the two levels must be different numbers")
