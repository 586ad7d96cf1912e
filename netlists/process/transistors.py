"""Walk a deck's subcircuits down to its transistors, to count them or to draw their mismatch."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .models import DEVICES, Size

_DEFINITION = re.compile(r"^\.subckt\s+(\S+).*?^\.ends[^\n]*", re.I | re.M | re.S)
_CALL = re.compile(
    r"(?P<head>x[^=]*?\s)(?P<cell>[^\s=]+)(?P<parameters>(?:\s+params:.*|\s+\w+\s*=.*)?)", re.I
)
_LENGTH = re.compile(r"([\d.]+(?:e-?\d+)?)([un]?)", re.I)
_LEAST_SIZE = {"w": "420n", "l": "150n"}
_METRES = {"u": 1e-6, "n": 1e-9, "": 1.0}


class Hierarchy:
    """The subcircuits that a netlist's `text` defines, and the transistors inside them."""

    def __init__(self, text: str) -> None:
        joined = re.sub(r"\n\s*\+", " ", text)
        self._lines = joined.splitlines()
        self._bodies = {
            found[1].lower(): found[0].splitlines() for found in _DEFINITION.finditer(joined)
        }
        self._counts: dict[str, int] = dict.fromkeys(DEVICES, 1)

    def count(self, lines: Sequence[str]) -> int:
        """Return the number of transistors that `lines` place. One with copies counts once."""
        return sum(self._transistors_in(cell) for cell, _ in subcircuit_calls(lines))

    def _transistors_in(self, cell: str) -> int:
        """Return the number of transistors in one subcircuit, with those of the ones it places."""
        if cell not in self._counts:
            self._counts[cell] = self.count(self._bodies.get(cell, ()))
        return self._counts[cell]

    def sizes(self) -> dict[str, set[Size]]:
        """Return the sizes in which each of the kit's transistors is placed, by our cell's name."""
        found: dict[str, set[Size]] = {cell: set() for cell in DEVICES if cell in self._bodies}
        for cell, parameters in subcircuit_calls(self._lines):
            if cell in found:
                found[cell].add(_size(parameters))
        return found

    def mismatched(self, lines: Sequence[str], seed: int) -> tuple[list[str], list[str]]:
        """Return `lines` with mismatch drawn for every transistor, and the subcircuits they need.

        Each transistor gets a standard normal `z`, which scales its threshold shift. SPICE cannot
        reach into a subcircuit, so each placed one becomes a numbered copy.
        """
        random = np.random.default_rng([seed, 0x5C13])
        copies: list[str] = []

        def with_mismatch(line: str) -> str:
            """Return a netlist line with random mismatch drawn for the transistors that it places.

            A transistor gets a standard normal parameter `z`. A subcircuit is replaced by a
            numbered copy, in which each transistor has its own. Any other line stays as it is.
            """
            call = _CALL.fullmatch(line.strip())
            if not call:
                return line
            cell = call["cell"].lower()
            if not self._transistors_in(cell):
                return line
            if cell in DEVICES:
                return f"{line} z={random.standard_normal():.4f}"
            header, *body, _ = self._bodies[cell]
            elements = [each for each in body if each.strip() and not each.startswith("*")]
            elements = [with_mismatch(each) for each in elements]
            name = f"{cell}_{len(copies) + 1}"
            ports = header.split(None, 2)[2]
            copies.append("\n".join([f".subckt {name} {ports}", *elements, ".ends"]))
            return call["head"] + name + call["parameters"]

        return [with_mismatch(line) for line in lines], copies


def subcircuit_calls(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Yield the lower-case name and the parameters' text of each subcircuit that `lines` place."""
    for line in lines:
        if call := _CALL.fullmatch(line.strip()):
            yield call["cell"].lower(), call["parameters"]


def _size(parameters: str) -> Size:
    """Return the width and length in a transistor's parameters, or None if one is no number."""
    given = _LEAST_SIZE | dict(re.findall(r"(\w+)\s*=\s*(\S+)", parameters.lower()))
    width = _LENGTH.fullmatch(given["w"])
    length = _LENGTH.fullmatch(given["l"])
    return (_metres(width), _metres(length)) if width and length else None


def _metres(length: re.Match[str]) -> float:
    """Return the metres of a matched length, such as `420n`."""
    return float(length[1]) * _METRES[length[2]]
