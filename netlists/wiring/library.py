"""The cells that a deck may use: ours from `cells/`, and the user's in their place."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...common.errors import InputError, warn, warn_no_effect
from ..circuit import Circuit, family_of
from .spice_file import SpiceFile, Subcircuit, read_spice_file

CELLS = Path(__file__).parents[1] / "cells"

_CALL_WORDS = re.compile(r"^[x+].*", re.IGNORECASE | re.MULTILINE)
_NOISE_CALL = re.compile(r"^(Xnoise p felt noise) .*", re.MULTILINE)


@dataclass(frozen=True)
class Cell:
    subcircuit: Subcircuit
    file: SpiceFile


@dataclass(frozen=True)
class Library:
    cells: Mapping[str, Cell]
    models: SpiceFile
    own_models: bool
    theirs: Mapping[str, Cell]

    def takes(self, cell: str, *parameters: str) -> bool:
        return self.cells[cell].subcircuit.parameters.issuperset(parameters)

    def warn_of_unused(self, deck: str) -> None:
        """Name each of the user's files from which `deck` places no cell."""
        # With mismatch, each placed cell is a numbered copy.
        called = {re.sub(r"_\d+$", "", word) for word in _called(deck)}
        used = {self.theirs[name].file.name for name in called & self.theirs.keys()}
        for name, cell in self.theirs.items():
            if cell.file.name not in used:
                warn_no_effect("override", f"{cell.file.name} defines {name}, which is not used")

    def place(self, cell: str, name: str, nodes: str, **parameters: float | str) -> str:
        """The line that places `cell` as X`name`. A text parameter is an expression."""
        chosen = self.cells[cell]
        words = [f"X{name}", nodes, cell]
        for key, value in parameters.items():
            if key in chosen.subcircuit.parameters:
                words.append(assignment(key, value))
            else:
                warn(f"{chosen.file.name}: {cell} has no parameter {key}, so it cannot follow it")
        return " ".join(words)

    def definitions(self, wiring: str) -> list[str]:
        """The text of each cell that `wiring` needs, and of the models if transistors do."""
        needed: dict[str, None] = {}
        texts = [wiring]
        for text in texts:
            for name in sorted(_called(text) & self.cells.keys() - needed.keys()):
                needed[name] = None
                texts.append(self._text(name))
        transistors = any(re.search(r"^m.*\s[np]ch\b", text, re.I | re.M) for text in texts[1:])
        models = [self.models.text] if transistors or not self.own_models else []
        return list(dict.fromkeys(models + texts[1:]))

    def _text(self, name: str) -> str:
        """Our junctions place `noise` themselves, and a user's may not take its parameters."""
        text = self.cells[name].file.text
        return text if self.takes("noise", "sigma", "period") else _NOISE_CALL.sub(r"\1", text)


def _called(text: str) -> set[str]:
    return set(" ".join(_CALL_WORDS.findall(text)).lower().split())


def number(value: float) -> str:
    return f"{value + 0.0:.15g}"


def assignment(key: str, value: float | str) -> str:
    return f"{key}={{{value}}}" if isinstance(value, str) else f"{key}={number(value)}"


def load_library(circuit: Circuit) -> Library:
    cells: dict[str, Cell] = {}
    for folder in family_of(circuit).folders:
        cells |= _family(folder)
    circuit.warn_of_unused()
    theirs = _overrides(map(read_spice_file, circuit.overrides), cells)
    models = read_spice_file(circuit.models or CELLS / "cmos" / "models.lib")
    return Library(cells | theirs, models, circuit.models is None, theirs)


@cache
def _family(name: str) -> dict[str, Cell]:
    files = map(read_spice_file, sorted((CELLS / name).glob("*.subckt")))
    return {file.subcircuits[0].name: Cell(file.subcircuits[0], file) for file in files}


def _overrides(files: Iterable[SpiceFile], ours: Mapping[str, Cell]) -> dict[str, Cell]:
    cells: dict[str, Cell] = {}
    taken = {"pbit": "the deck itself"}
    for file in files:
        for subcircuit in file.subcircuits:
            name = subcircuit.name
            if name in taken:
                raise InputError(
                    f"{taken[name]} already defines {name}", file.name, subcircuit.line
                )
            taken[name] = file.name
            if name in ours:
                _check_ports(subcircuit, ours[name].subcircuit.ports, file)
                cells[name] = Cell(subcircuit, file)
        if not any(subcircuit.name in ours for subcircuit in file.subcircuits):
            cause = f"replaces no cell; name its .subckt one of {', '.join(sorted(ours))}"
            raise InputError(cause, file.name)
    return cells


def _check_ports(theirs: Subcircuit, ports: tuple[str, ...], file: SpiceFile) -> None:
    """Ports go by position, so other names are fine; ours in other places are a slip."""
    misplaced = any(
        port in ports and port != expected
        for port, expected in zip(theirs.ports, ports, strict=False)
    )
    if len(theirs.ports) != len(ports) or misplaced:
        cause = f"{theirs.name} needs the ports {' '.join(ports)}, not {' '.join(theirs.ports)}"
        raise InputError(cause, file.name, theirs.line)
