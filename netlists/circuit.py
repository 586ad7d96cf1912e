"""The options that only the circuit level has."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from ..common.checks import choice, whole_number
from ..common.errors import InputError
from ..common.text import FilePath

MODES = ("clocked", "free")
FAMILIES = ("behavioral", "cmos")
MAX_SIZE = 50_000

_COUNTS = {"steps": (1, 10**4), "waveform_sweeps": (0, 10**9), "max_size": (1, 10**12)}
_QUANTITIES = {
    "supply": (0.1, 20, "volts"),
    "input_offset": (-20, 20, "volts"),
    "comparator_offset": (-20, 20, "volts"),
    "source_resistance": (0, 1e10, "ohms"),
    "comparator_delay": (0, 0.5, "seconds"),
    "interconnect_delay": (0, 0.5, "seconds"),
    "summing_time": (0, 0.5, "seconds"),
    "timeout": (1e-3, math.inf, "seconds"),
}


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """How the machine is built and simulated in ngspice. The defaults are an ideal circuit.

    Attributes:
        mode: `clocked` updates one clock phase at a time; in `free` each MTJ is a telegraph.
        cells: `behavioral`, or `cmos` for transistor-level comparators, latches, buffers and gates.
        overrides: Files whose `.subckt`s take the place of the cells of the same names.
        models: A file that defines the MOSFET models `nch` and `pch`, in place of ours.
        supply: Volts of a logic 1.
        input_offset: Volts added to every MTJ's bias.
        comparator_offset: Volts at which the comparators trip; they read ± `supply` / 2.
        source_resistance: Ohms of the bias driver, which the MTJ loads.
        comparator_delay: Seconds added after each comparator.
        interconnect_delay: Seconds from each p-bit to its buffer.
        summing_time: Time constant of the summing nodes, in seconds.
        steps: The fewest time points per clock phase, or per tick when running free.
        waveform_sweeps: Sweeps of the first run whose waveforms are kept.
        max_size: The most cells that a deck may hold.
        timeout: Wall-clock seconds that one transient may take.
    """

    mode: str = "clocked"
    cells: str = "behavioral"
    overrides: Sequence[FilePath] = ()
    models: FilePath | None = None
    supply: float = 1.0
    input_offset: float = 0.0
    comparator_offset: float = 0.0
    source_resistance: float = 0.0
    comparator_delay: float = 0.0
    interconnect_delay: float = 0.0
    summing_time: float = 0.0
    steps: int | None = None
    waveform_sweeps: int = 50
    max_size: int = MAX_SIZE
    timeout: float | None = None

    def __post_init__(self) -> None:
        for field in fields(self):
            if (value := getattr(self, field.name)) is not None or field.default is not None:
                object.__setattr__(self, field.name, _normalised(field.name, value))

    @property
    def clocked(self) -> bool:
        return self.mode == "clocked"

    @property
    def delayed(self) -> bool:
        return any((self.comparator_delay, self.interconnect_delay, self.summing_time))

    def changes(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as plain values."""
        values = {field: getattr(self, field.name) for field in fields(self)}
        return {field.name: value for field, value in values.items() if value != field.default}


def _normalised(name: str, value: Any) -> Any:
    if name in _COUNTS:
        return whole_number(name, value, *_COUNTS[name])
    if name in _QUANTITIES:
        low, high, unit = _QUANTITIES[name]
        numeric = isinstance(value, Real) and not isinstance(value, bool)
        if not numeric or not low <= float(value) <= high:
            raise InputError(f"{name} must be between {low:g} and {high:g} {unit}, not {value!r}")
        return float(value)
    match name:
        case "mode":
            return choice(name, value, MODES)
        case "cells":
            return choice(name, str(value).lower().replace("behavioural", "behavioral"), FAMILIES)
        case "overrides" if isinstance(value, list | tuple):
            return tuple(_path(name, path) for path in value)
        case "overrides":
            return (_path(name, value),)
    return _path(name, value)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} takes the path of a SPICE file, not {value!r}")
    return os.fspath(value)
