"""The options that only the circuit level has, and the choice of a circuit's mode."""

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
from .families import FAMILIES, Family

MODES = ("clocked", "pulsed", "free")
CORNERS = ("tt", "ss", "ff", "sf", "fs")
ROOM_TEMPERATURE = 27.0
"""The transistors are at this temperature by default, in °C."""
MAX_SIZE = 50_000
"""By default, a deck may hold at most so many cells."""

_BY_FAMILY: Any = None
"""A field with this default takes its value from the family of cells."""


class _DefaultMode(str):
    """A mode that nobody chose, so that a card may still choose another."""

    def __repr__(self) -> str:
        return f"{super().__repr__()} (by default)"


def _checked_mode(name: str, value: Any) -> str:
    """Return `value` as one of `MODES`. A default mode stays marked as a default."""
    return value if isinstance(value, _DefaultMode) else choice(name, value, MODES)


def _checked_path(name: str, value: Any) -> str:
    """Return the path `value` as a string, or raise an InputError that names the option."""
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} takes the path of a SPICE file, not {value!r}")
    return os.fspath(value)


def _checked_paths(name: str, value: Any) -> tuple[str, ...]:
    """Return one path, or a list of paths, as a tuple of strings."""
    paths = value if isinstance(value, list | tuple) else [value]
    return tuple(_checked_path(name, path) for path in paths)


def _checked_bool(name: str, value: Any) -> bool:
    """Return `value` as a bool, or raise an InputError if it is neither true nor false."""
    if value not in (True, False):
        raise InputError(f"{name} must be true or false, not {value!r}")
    return bool(value)


_Cells = Annotated[str, checked(choice, tuple(FAMILIES), {"behavioural": "behavioral"})]
_Offset = Annotated[float, checked(quantity, -20, 20, "volts")]
_Delay = Annotated[float, checked(quantity, 0, 0.5, "seconds")]


@dataclass(frozen=True, kw_only=True)
class Circuit:
    """How the machine is built and simulated in ngspice. The defaults are an ideal circuit.

    Attributes:
        mode: `pulsed` writes, reads and resets each MTJ, one clock phase at a time. `clocked` is
            its quick abstraction. In `free` there is no clock, and the MTJs are free-running. The
            default is `free` for an occupancy card, `pulsed` for `sky130`, and else `clocked`.
        cells: `behavioral`; `cmos` for comparators, latches, buffers and gates of generic
            transistors; or `sky130` for every stage in the transistors of that process.
        overrides: Files whose subcircuits take the place of the cells of the same names.
        models: A file that defines the MOSFET models `nch` and `pch`, in place of ours.
        supply: Volts of a logic 1. The default is 1, and 1.8 for `sky130`.
        corner: The process corner of `sky130`: `tt`, `ss`, `ff`, `sf` or `fs`.
        temperature: The temperature of the transistors, in °C.
        mismatch: Whether each transistor of `sky130` has its own error, drawn from the chip's seed.
        input_offset: Volts added to every MTJ's bias.
        comparator_offset: Volts at which the comparators trip; they read ± `supply` / 2.
        source_resistance: Ohms of the bias driver, which the MTJ loads.
        comparator_delay: Seconds added after each comparator.
        interconnect_delay: Seconds from each p-bit to its buffer.
        summing_time: Time constant of the summing nodes, in seconds.
        steps: The fewest time points in a clock phase, the shortest part of a pulsed cycle, or a
            tick of the free-running mode.
        waveform_sweeps: Sweeps of the first run whose waveforms are kept.
        max_size: The most cells that a deck may hold.
        timeout: Wall-clock seconds that one transient may take.

    Examples:
        >>> import hyperpbit as hp
        >>> circuit = hp.Circuit(cells="sky130", corner="ss")
        >>> circuit.mode, circuit.supply
        ('pulsed', 1.8)
        >>> circuit.changes()
        {'cells': 'sky130', 'corner': 'ss'}
    """

    mode: Annotated[str, checked(_checked_mode)] = _BY_FAMILY
    cells: _Cells = "behavioral"
    overrides: Annotated[Sequence[FilePath], checked(_checked_paths)] = ()
    models: Annotated[FilePath | None, checked(_checked_path)] = None
    supply: Annotated[float, checked(quantity, 0.1, 20, "volts")] = _BY_FAMILY
    corner: Annotated[str, checked(choice, CORNERS)] = "tt"
    temperature: Annotated[float, checked(quantity, -200, 300, "°C")] = ROOM_TEMPERATURE
    mismatch: Annotated[bool, checked(_checked_bool)] = False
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
        """Check every field, and fill in the defaults that depend on the family of cells."""
        check_fields(self)
        for name, default in self._family_defaults().items():
            if getattr(self, name) is _BY_FAMILY:
                object.__setattr__(self, name, default)

    def _family_defaults(self) -> dict[str, Any]:
        """Return the default mode and supply of this circuit's family of cells."""
        family = family_of(self)
        return {"mode": family.default_mode or _DefaultMode("clocked"), "supply": family.supply}

    @property
    def clocked(self) -> bool:
        """Return whether the mode is `clocked`."""
        return self.mode == "clocked"

    @property
    def delayed(self) -> bool:
        """Return whether the comparators, the interconnect or the summing nodes have a delay."""
        return any((self.comparator_delay, self.interconnect_delay, self.summing_time))

    @property
    def instant(self) -> bool:
        """Return whether every cell is shipped and ideal, and so settles within one time point."""
        return not (family_of(self).has_transistors or self.overrides or self.delayed)

    def changes(self) -> dict[str, Any]:
        """Return the fields that differ from their defaults.

        Returns:
            The value of each such field by its name, so that `Circuit(**changes)` is equal.
        """
        defaults = {field.name: field.default for field in fields(self)} | self._family_defaults()
        values = {name: getattr(self, name) for name in defaults}
        return {name: value for name, value in values.items() if value != defaults[name]}

    def warn_of_unused(self) -> None:
        """Warn of each option that was set, but that this family of cells cannot follow."""
        reasons = family_of(self).unused_options(has_overrides=bool(self.overrides))
        for name in self.changes():
            if name in reasons:
                warn_no_effect(name, reasons[name])


def family_of(circuit: Circuit) -> Family:
    """Return the family of cells that the circuit is built from."""
    return FAMILIES[circuit.cells]


def with_mode(circuit: Circuit, settings: Settings, card: Card) -> tuple[Circuit, Settings]:
    """Return the circuit and the settings with modes that agree.

    The circuit's mode counts if it was given. Otherwise the settings choose, and then the card.
    A machine is either free-running or pulsed, so a clocked circuit simulates a pulsed machine.
    """
    if isinstance(circuit.mode, _DefaultMode):
        free_running = kind_of(settings, card).mode == "free"
        mode = "free" if free_running else "clocked"
    else:
        mode = circuit.mode
        free_running = mode == "free"
        if settings.mode and (settings.mode == "free") != free_running:
            warn_no_effect("mode", f"the circuit's is {mode}", " in the settings")
    circuit = replace(circuit, mode=family_of(circuit).built_mode(mode, card))
    return circuit, replace(settings, mode="free" if free_running else "pulsed")
