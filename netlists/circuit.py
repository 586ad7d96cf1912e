"""The options that only the circuit level has."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Annotated, Any

from ..common.checks import check_fields, checked, choice, quantity, whole_number
from ..common.errors import InputError, warn_no_effect
from ..common.text import FilePath
from ..devices.card import Card
from ..machine.build import kind_of
from ..machine.settings import Settings

MODES = ("clocked", "pulsed", "free")
FAMILIES = ("behavioral", "cmos", "sky130")
CORNERS = ("tt", "ss", "ff", "sf", "fs")
ROOM_TEMPERATURE = 27.0
MAX_SIZE = 50_000


class _DefaultMode(str):
    """A mode that nobody chose, so that a card may still choose another."""

    def __repr__(self) -> str:
        return f"{super().__repr__()} (by default)"


_BY_FAMILY = {"mode": _DefaultMode("clocked"), "supply": 1.0}
_FOR_SKY130 = {"mode": "pulsed", "supply": 1.8}
_UNSET: Any = None


def _mode(name: str, value: Any) -> str:
    return value if isinstance(value, _DefaultMode) else choice(name, value, MODES)


def _path(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} takes the path of a SPICE file, not {value!r}")
    return os.fspath(value)


def _paths(name: str, value: Any) -> tuple[str, ...]:
    return tuple(
        _path(name, one) for one in (value if isinstance(value, list | tuple) else [value])
    )


def _switch(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


_Offset = Annotated[float, checked(quantity, -20, 20, "volts")]
_Delay = Annotated[float, checked(quantity, 0, 0.5, "seconds")]


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """How the machine is built and simulated in ngspice. The defaults are an ideal circuit.

    Attributes:
        mode: `pulsed` writes, reads and resets each MTJ, one clock phase at a time. `clocked` is
            its quick abstraction. In `free` there is no clock, and each MTJ flips by itself. The
            default is `free` for an occupancy card, `pulsed` for `sky130`, and else `clocked`.
        cells: `behavioral`; `cmos` for comparators, latches, buffers and gates of generic
            transistors; or `sky130` for every stage in the transistors of that process.
        overrides: Files whose subcircuits take the place of the cells of the same names.
        models: A file that defines the MOSFET models `nch` and `pch`, in place of ours.
        supply: Volts of a logic 1. The default is 1, and 1.8 for `sky130`.
        corner: The process corner of `sky130`: `tt`, `ss`, `ff`, `sf` or `fs`.
        temperature: Of the transistors, in °C.
        mismatch: Whether each transistor of `sky130` has its own error, drawn from the chip's seed.
        input_offset: Volts added to every MTJ's bias.
        comparator_offset: Volts at which the comparators trip; they read ± `supply` / 2.
        source_resistance: Ohms of the bias driver, which the MTJ loads.
        comparator_delay: Seconds added after each comparator.
        interconnect_delay: Seconds from each p-bit to its buffer.
        summing_time: Time constant of the summing nodes, in seconds.
        steps: The fewest time points in a clock phase, the shortest part of a pulsed cycle, or a
            tick when running free.
        waveform_sweeps: Sweeps of the first run whose waveforms are kept.
        max_size: The most cells that a deck may hold.
        timeout: Wall-clock seconds that one transient may take.
    """

    mode: Annotated[str, checked(_mode)] = _UNSET
    cells: Annotated[str, checked(choice, FAMILIES, {"behavioural": "behavioral"})] = "behavioral"
    overrides: Annotated[Sequence[FilePath], checked(_paths)] = ()
    models: Annotated[FilePath | None, checked(_path)] = None
    supply: Annotated[float, checked(quantity, 0.1, 20, "volts")] = _UNSET
    corner: Annotated[str, checked(choice, CORNERS)] = "tt"
    temperature: Annotated[float, checked(quantity, -200, 300, "°C")] = ROOM_TEMPERATURE
    mismatch: Annotated[bool, checked(_switch)] = False
    input_offset: _Offset = 0.0
    comparator_offset: _Offset = 0.0
    source_resistance: Annotated[float, checked(quantity, 0, 1e10, "ohms")] = 0.0
    comparator_delay: _Delay = 0.0
    interconnect_delay: _Delay = 0.0
    summing_time: _Delay = 0.0
    steps: Annotated[int | None, checked(whole_number, 1, 10**4)] = None
    waveform_sweeps: Annotated[int, checked(whole_number, 0, 10**9)] = 50
    max_size: Annotated[int, checked(whole_number, 1, 10**12)] = MAX_SIZE
    timeout: Annotated[float | None, checked(quantity, 1e-3, math.inf, "seconds")] = None

    def __post_init__(self) -> None:
        check_fields(self)
        for name, default in self._family_defaults().items():
            if getattr(self, name) is None:
                object.__setattr__(self, name, default)

    def _family_defaults(self) -> dict[str, Any]:
        return _FOR_SKY130 if self.cells == "sky130" else _BY_FAMILY

    @property
    def clocked(self) -> bool:
        return self.mode == "clocked"

    @property
    def delayed(self) -> bool:
        return any((self.comparator_delay, self.interconnect_delay, self.summing_time))

    @property
    def instant(self) -> bool:
        """Whether every cell is ours and ideal, and so settles within one time point."""
        return self.cells == "behavioral" and not self.overrides and not self.delayed

    def changes(self) -> dict[str, Any]:
        """The fields that differ from their defaults, as plain values."""
        defaults = {field.name: field.default for field in fields(self)} | self._family_defaults()
        values = {name: getattr(self, name) for name in defaults}
        return {name: value for name, value in values.items() if value != defaults[name]}

    def warn_of_unused(self) -> None:
        """Name each option that these cells cannot follow. A user's own cells may follow more."""
        reasons: dict[str, str] = {}
        if self.cells != "sky130":
            reasons |= dict.fromkeys(["corner", "mismatch"], "it needs --cells sky130")
        elif not self.overrides:
            reasons["models"] = "the sky130 cells use the kit's own"
        if self.cells == "behavioral" and not self.overrides:
            cause = "the behavioral cells have no transistors; add --cells cmos"
            reasons |= dict.fromkeys(["models", "temperature"], cause)
        for name in (name for name in self.changes() if name in reasons):
            warn_no_effect(name, reasons[name])


def with_mode(circuit: Circuit, settings: Settings, card: Card) -> tuple[Circuit, Settings]:
    """Both with one mode: the circuit's if it was given, or else that of the settings or card."""
    if isinstance(circuit.mode, _DefaultMode):
        mode = "free" if kind_of(settings, card).mode == "free" else "clocked"
    else:
        mode = circuit.mode
        if settings.mode and (settings.mode == "free") != (mode == "free"):
            warn_no_effect("mode", f"the circuit's is {mode}", " in the settings")
    if mode == "pulsed" and card.free_running and circuit.cells != "sky130":
        mode = "clocked"  # A junction that is only held has no read or reset pulse to build.
    machine_mode = "free" if mode == "free" else "pulsed"
    return replace(circuit, mode=mode), replace(settings, mode=machine_mode)
