"""Estimate the silicon area of cells from the sizes of their transistors."""

import re
from collections.abc import Mapping, Sequence

from asteval import Interpreter

from ...common.display import significant
from ..wiring.deck import Deck
from .models import DEVICES
from .transistors import Hierarchy, subcircuit_calls

# A row of sky130's standard cells has a gate every 0.46 µm, and 1.65 µm of transistor width in
# 2.72 µm of height. So a transistor takes this much more than its length and its width.
_CONTACT = 0.31e-6
_SPACE = 0.53e-6
_OVERHEAD = 1.5 / 0.7
"""A standard NAND gate of two inputs is three gates wide, and a block is filled to about 70%."""
_ASSIGNMENT = re.compile(r"(\w+)\s*=\s*(?:\{([^}]*)\}|(\S+))")
_SUFFIXED = re.compile(r"(?<![\w.])([\d.]+)([un])\b")
_EXPONENTS = {"u": "e-6", "n": "e-9"}


class Footprints(Hierarchy):
    """The subcircuits that a netlist's `text` defines, and the area that they would take."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._evaluate = Interpreter(minimal=True)

    def area(self, lines: Sequence[str], scope: Mapping[str, float] | None = None) -> float:
        """Return the m² of all that `lines` place. `scope` holds the parameters that they use."""
        total = 0.0
        for cell, given in subcircuit_calls(lines):
            if not self._transistors_in(cell):
                continue
            header, *body = self._bodies[cell]
            values = self._parameter_values(header, {}) | self._parameter_values(given, scope or {})
            if cell in DEVICES:
                length = values["l"] + _CONTACT
                width = values["w"] + _SPACE
                total += values["copies"] * length * width * _OVERHEAD
            else:
                total += self.area(body, values)
        return total

    def _parameter_values(self, text: str, scope: Mapping[str, float]) -> dict[str, float]:
        """Return the values of the assignments in `text`, whose expressions may use `scope`.

        Those that are not plain arithmetic are left out. All sizes in our cells are.
        """
        self._evaluate.symtable.update(scope)
        values = {}
        for name, braced, bare in _ASSIGNMENT.findall(text.lower()):
            expression = _SUFFIXED.sub(lambda m: m[1] + _EXPONENTS[m[2]], braced or bare)
            values[name] = self._evaluate(expression, show_errors=False)
        return {name: value for name, value in values.items() if value is not None}


def layout_of(deck: Deck, weights: Sequence[str], shared: Sequence[str] = ()) -> dict[str, float]:
    """Return the areas, the clock wires and the supply of a deck, as keys of a card's `layout`.

    `weights` holds the netlist lines of the gates and weights, whose area is given per unit weight.
    `shared` holds those of the circuits that a chip has only once.
    """
    cells = Footprints(deck.parts.text)
    pbits = list(deck.parts.pbits.values())
    return {
        "pbit_area": significant(cells.area(pbits) / len(pbits), 3),
        "unit_area": significant(cells.area(weights) / deck.machine.sources.units.sum(), 3),
        "shared_area": significant(cells.area(shared), 3),
        "clocks": len(deck.parts.clocks) // len(deck.phases),
        "supply": deck.design.circuit.supply,
    }
