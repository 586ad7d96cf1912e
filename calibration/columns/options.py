"""The options let a user say what a table holds, where its own headings do not."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ...common.errors import InputError, excerpt
from ...devices.units import LONGEST
from ..reading.numerals import parse_number
from .units import Unit, parse_unit

FORMS = ("probability", "percent", "counts", "shots", "mean", "trace")
"""These kinds say what the measured column holds. The other `KINDS` are those of a card."""
KINDS = (*FORMS, "switching", "occupancy")
_CARD_NUMBERS = (
    "pulse_width",
    "dwell_time",
    "temperature",
    "r_parallel",
    "tmr",
    "write_resistance",
)
_SHORTEST = 1e-13  # seconds


@dataclass(frozen=True)
class TableOptions:
    """Overrides of what `calibrate` detects in a table.

    A column is given by its name, or by its number from 1. The options from `pulse_width` on,
    except `threshold`, set the card's keys of the same names, and win over what the file states.

    Attributes:
        x: The column of voltages or currents, or of a trace's times.
        y: The column that was measured.
        x_unit: The unit of `x`, such as `mV`, `uA` or `ns`. If `x` is a ratio such as V/Vc, this
            is its scale, such as `0.62V`.
        kind: What `y` holds: `probability`, `percent`, `counts`, `shots`, `mean` or `trace`.
            It may be the card's kind instead: `switching` or `occupancy`.
        by: The columns whose values tell one curve from another. `["none"]` pools all rows.
        select: The labels of the curves to keep, each as `VALUE` or `COLUMN=VALUE`. A curve must
            match all of them.
        levels: The outputs at P = 0 and at P = 1, if `y` is a time average.
        resistance: The ohms that turn a swept current into volts.
        interval: The seconds between the samples of a trace.
        sheet: The sheet of a workbook, or the group of a binary file, to read. By default all are.
        decimal: The decimal mark, `.` or `,`.
        devices: What tells devices apart: column names, `files`, `sheets`, `headers` or `none`.
        pulse_width: The length of the write pulse, in seconds.
        dwell_time: The mean dwell time of a free-running junction at V50, in seconds.
        temperature: The temperature of the measurement, in kelvin.
        threshold: The reading that parts the two states, in the unit of `y` or in SI.
        r_parallel: The junction's resistance in its parallel state, in ohms.
        tmr: The tunnel magnetoresistance (R_AP − R_P)/R_P, as a fraction.
        write_resistance: The resistance of a separate write channel, in ohms.
        switches_to: The state that a strong pulse leaves, `parallel` or `antiparallel`.
        voltage_limits: The lowest and the highest voltage that a write may use, in volts.

    Examples:
        >>> import hyperpbit as hp
        >>> data = {"a": [500, 550, 600, 650, 700], "b": [2, 12, 50, 88, 98]}
        >>> options = hp.TableOptions(x="a", x_unit="mV", y="b", kind="percent", pulse_width=2e-9)
        >>> hp.calibrate(data, options=options).card.junction.pulse_width
        2e-09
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
        """Make tuples of texts of the lists of names, and raise an InputError for a bad value."""
        for name in ("by", "select", "devices"):
            value = getattr(self, name)
            if value is None:
                value = ()
            elif isinstance(value, str | Real):
                value = (value,)
            object.__setattr__(self, name, tuple(map(str, value)))
        if self.kind not in (None, *KINDS):
            raise InputError(f"unknown kind {excerpt(str(self.kind))}; choose {', '.join(KINDS)}")
        if self.decimal not in (None, ".", ","):
            raise InputError("the decimal mark must be . or ,")
        if self.x_unit is not None and not (isinstance(self.x_unit, str) and self.unit):
            raise InputError(f"{excerpt(str(self.x_unit))} is no unit of voltage, current or time")
        self._check_numbers()

    def _check_numbers(self) -> None:
        """Raise an InputError if a numeric option is no number, or is out of its range."""
        for name in ("resistance", "interval", "threshold", *_CARD_NUMBERS):
            value = getattr(self, name)
            if isinstance(value, str):
                raise InputError(f"{name} must be a number, not the text {excerpt(value)}")
        for name in ("levels", "voltage_limits"):
            pair = getattr(self, name)
            if pair is not None and np.shape(pair) != (2,):
                raise InputError(f"{name} must be a pair of numbers, not {pair!r}")
        for name in ("resistance", "interval", *_CARD_NUMBERS):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"the {name.replace('_', ' ')} must be positive, not {value:g}")
        for seconds in (self.pulse_width, self.dwell_time):
            if seconds is not None and not _SHORTEST <= seconds <= LONGEST:
                raise InputError(f"a time of {seconds:g} s is not between 0.1 ps and {LONGEST:g} s")
        if self.levels is not None and not 0 < abs(self.levels[1] - self.levels[0]) < math.inf:
            raise InputError("the two levels must be different numbers")

    @property
    def form(self) -> str | None:
        """Return `kind` if it says what the measured column holds, and otherwise None."""
        return self.kind if self.kind in FORMS else None

    @property
    def unit(self) -> Unit | None:
        """Return `x_unit` parsed, or None if it is no unit of voltage, current or time."""
        text = self.x_unit or ""
        size, unit = parse_number(text, ".") or (1, parse_unit(text, "time"))
        if unit and size > 0 and unit.quantity in ("voltage", "current", "time"):
            return unit._replace(text=text, scale=size * unit.scale)
        return None

    @property
    def facts(self) -> dict[str, Any]:
        """Return the values of the card that these options give, by the card's keys."""
        keys = (*_CARD_NUMBERS, "switches_to", "voltage_limits")
        given = {key: getattr(self, key) for key in keys}
        if not self.form:
            given["kind"] = self.kind
        return {key: value for key, value in given.items() if value is not None}
