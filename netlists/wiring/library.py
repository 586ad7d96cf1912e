"""The cells that a deck may use: the shipped ones of `cells/`, and the user's in their place."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...common.errors import InputError, warn, warn_no_effect
from ..circuit import Circuit, family_of
from .spice_file import SpiceFile, Subcircuit, read_spice_file

CELLS = Path(__file__).parents[1] / "cells"

_GENERIC_MODELS = CELLS / "cmos" / "models.lib"
_INSTANCE_LINE = re.compile(r"^[x+].*", re.IGNORECASE | re.MULTILINE)
_GENERIC_TRANSISTOR = re.compile(r"^m.*\s[np]ch\b", re.IGNORECASE | re.MULTILINE)
_NOISE_INSTANCE = re.compile(r"^(Xnoise p felt noise) .*", re.MULTILINE)
_COPY_NUMBER = re.compile(r"_\d+$")


@dataclass(frozen=True)
class Cell:
    """A subcircuit, and the file that defines it."""

    subcircuit: Subcircuit
    file: SpiceFile


@dataclass(frozen=True)
class Library:
    """The cells and the transistor models from which a deck is built.

    Attributes:
        cells: Every cell by its name, with the user's in place of the shipped ones.
        models: The file that defines the MOSFET models `nch` and `pch`.
        has_user_models: Whether the user gave that file.
        user_cells: The cells that the user replaced, by name.
    """

    cells: Mapping[str, Cell]
    models: SpiceFile
    has_user_models: bool
    user_cells: Mapping[str, Cell]

    def takes(self, cell: str, *parameters: str) -> bool:
        """Return whether `cell` declares all of these parameters."""
        return self.cells[cell].subcircuit.parameters.issuperset(parameters)

    def warn_of_unused(self, deck: str) -> None:
        """Warn of each of the user's files from which the text `deck` places no cell."""
        # With mismatch, each placed cell is a numbered copy.
        placed = {_COPY_NUMBER.sub("", word) for word in _instance_words(deck)}
        used_files = {cell.file.name for name, cell in self.user_cells.items() if name in placed}
        for name, cell in self.user_cells.items():
            if cell.file.name not in used_files:
                warn_no_effect("override", f"{cell.file.name} defines {name}, which is not used")

    def place(self, cell: str, name: str, nodes: str, **parameters: float | str) -> str:
        """Return the line that places `cell` as X`name` on `nodes`.

        A parameter that is a string is an expression. One that the cell lacks gets a warning.
        """
        chosen = self.cells[cell]
        words = [f"X{name}", nodes, cell]
        for key, value in parameters.items():
            if key in chosen.subcircuit.parameters:
                words.append(assignment(key, value))
            else:
                warn(f"{chosen.file.name}: {cell} has no parameter {key}, so it cannot follow it")
        return " ".join(words)

    def definitions(self, wiring: str) -> list[str]:
        """Return the text of each cell that `wiring` places, directly or through other cells.

        The models come first, if one of those cells has a generic transistor or the user gave any.
        """
        texts: dict[str, str] = {}
        unread = [wiring]
        while unread:
            placed = _instance_words(unread.pop(0)) & self.cells.keys()
            for name in sorted(placed - texts.keys()):
                texts[name] = self._definition(name)
                unread.append(texts[name])
        needed = list(texts.values())
        if self.has_user_models or any(map(_GENERIC_TRANSISTOR.search, needed)):
            needed.insert(0, self.models.text)
        return list(dict.fromkeys(needed))  # One file may define several cells.

    def _definition(self, name: str) -> str:
        """Return the text of the file that defines the cell `name`.

        The shipped junctions place `noise` themselves. Its parameters are removed there if a
        user's `noise` does not take them.
        """
        text = self.cells[name].file.text
        if self.takes("noise", "sigma", "period"):
            return text
        return _NOISE_INSTANCE.sub(r"\1", text)


def _instance_words(text: str) -> set[str]:
    """Return, in lower case, every word of the lines that place a subcircuit or continue a line."""
    return set(" ".join(_INSTANCE_LINE.findall(text)).lower().split())


def number(value: float) -> str:
    """Return `value` as SPICE text with up to 15 digits, and with no sign on a zero."""
    return f"{value + 0.0:.15g}"


def assignment(key: str, value: float | str) -> str:
    """Return the SPICE parameter `key=value`. A string is an expression, and goes in braces."""
    return f"{key}={{{value}}}" if isinstance(value, str) else f"{key}={number(value)}"


def load_library(circuit: Circuit) -> Library:
    """Return the cells of the circuit's family and the user's files, and warn of unused options."""
    shipped: dict[str, Cell] = {}
    for folder in family_of(circuit).folders:
        shipped |= _shipped_cells(folder)
    circuit.warn_of_unused()
    user_cells = _user_cells(map(read_spice_file, circuit.overrides), shipped)
    models = read_spice_file(circuit.models or _GENERIC_MODELS)
    return Library(shipped | user_cells, models, circuit.models is not None, user_cells)


@cache
def _shipped_cells(folder: str) -> dict[str, Cell]:
    """Return the cells of one folder of `cells/` by name. Each file there defines one."""
    files = map(read_spice_file, sorted((CELLS / folder).glob("*.subckt")))
    return {file.subcircuits[0].name: Cell(file.subcircuits[0], file) for file in files}


def _user_cells(files: Iterable[SpiceFile], shipped: Mapping[str, Cell]) -> dict[str, Cell]:
    """Return the subcircuits of the user's files that replace shipped cells, by name.

    Raises:
        InputError: A name is defined twice, a cell has the wrong ports, or a file replaces none.
    """
    cells: dict[str, Cell] = {}
    defined_by = {"pbit": "the deck itself"}
    for file in files:
        for subcircuit in file.subcircuits:
            name = subcircuit.name
            if name in defined_by:
                cause = f"{defined_by[name]} already defines {name}"
                raise InputError(cause, file.name, subcircuit.line)
            defined_by[name] = file.name
            if name in shipped:
                _check_ports(subcircuit, shipped[name].subcircuit.ports, file)
                cells[name] = Cell(subcircuit, file)
        if not any(subcircuit.name in shipped for subcircuit in file.subcircuits):
            cause = f"replaces no cell; name its .subckt one of {', '.join(sorted(shipped))}"
            raise InputError(cause, file.name)
    return cells


def _check_ports(subcircuit: Subcircuit, ports: tuple[str, ...], file: SpiceFile) -> None:
    """Raise an InputError unless a user's subcircuit fits the place of a cell with `ports`.

    Ports go by position, so other names are fine. One of `ports` in another place is a mistake.
    """
    given = subcircuit.ports
    misplaced = any(
        port in ports and port != expected for port, expected in zip(given, ports, strict=False)
    )
    if len(given) != len(ports) or misplaced:
        cause = f"{subcircuit.name} needs the ports {' '.join(ports)}, not {' '.join(given)}"
        raise InputError(cause, file.name, subcircuit.line)
