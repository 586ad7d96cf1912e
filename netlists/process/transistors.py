"""Go through a deck's cells down to its transistors: to list them, and to give each its error."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from .models import DEVICES, Size

_DEFINITION = re.compile(r"^\.subckt\s+(\S+).*?^\.ends[^\n]*", re.I | re.M | re.S)
_CALL = re.compile(r"(x[^=]*?\s)([^\s=]+)((?:\s+params:.*|\s+\w+\s*=.*)?)", re.I)
_LENGTH = re.compile(r"([\d.]+(?:e-?\d+)?)([un]?)", re.I)
_LEAST = {"w": "420n", "l": "150n"}


class Hierarchy:
    """The subcircuits that `text` defines."""

    def __init__(self, text: str) -> None:
        joined = re.sub(r"\n\s*\+", " ", text)
        self._lines = joined.splitlines()
        self._bodies = {
            found[1].lower(): found[0].splitlines() for found in _DEFINITION.finditer(joined)
        }
        self._counts: dict[str, int] = dict.fromkeys(DEVICES, 1)

    def count(self, lines: Sequence[str]) -> int:
        """The transistors that `lines` place. One with copies counts once."""
        return sum(self._count(cell) for cell, _ in _calls(lines))

    def _count(self, cell: str) -> int:
        if cell not in self._counts:
            self._counts[cell] = self.count(self._bodies.get(cell, ()))
        return self._counts[cell]

    def sizes(self) -> dict[str, set[Size]]:
        """The sizes in which each of the kit's transistors is placed."""
        found: dict[str, set[Size]] = {cell: set() for cell in DEVICES if cell in self._bodies}
        for cell, parameters in _calls(self._lines):
            if cell in found:
                found[cell].add(_size(parameters))
        return found

    def mismatched(self, lines: Sequence[str], seed: int) -> tuple[list[str], list[str]]:
        """`lines` with every transistor's `z` drawn, and the definitions that they then need.

        SPICE cannot reach into a cell, so each placed cell becomes a numbered copy of it.
        """
        random, copies = np.random.default_rng([seed, 0x5C13]), list[str]()

        def drawn(line: str) -> str:
            call = _CALL.fullmatch(line.strip())
            if not call or not self._count(cell := call[2].lower()):
                return line
            if cell in DEVICES:
                return f"{line} z={random.standard_normal():.4f}"
            head, *body, _ = self._bodies[cell]
            body = [drawn(each) for each in body if each.strip() and not each.startswith("*")]
            name = f"{cell}_{len(copies) + 1}"
            copies.append("\n".join([f".subckt {name} {head.split(None, 2)[2]}", *body, ".ends"]))
            return call[1] + name + call[3]

        return [drawn(line) for line in lines], copies


def _calls(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    calls = (_CALL.fullmatch(line.strip()) for line in lines)
    return ((call[2].lower(), call[3]) for call in calls if call)


def _size(parameters: str) -> Size:
    given = _LEAST | dict(re.findall(r"(\w+)\s*=\s*(\S+)", parameters.lower()))
    width, length = (_LENGTH.fullmatch(given[side]) for side in "wl")
    return (_metres(width), _metres(length)) if width and length else None


def _metres(length: re.Match[str]) -> float:
    return float(length[1]) * {"u": 1e-6, "n": 1e-9, "": 1.0}[length[2]]
