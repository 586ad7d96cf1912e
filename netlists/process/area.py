"""The silicon that cells would take, from the sizes of their transistors."""

import re
from collections.abc import Mapping, Sequence

from asteval import Interpreter

from ..wiring.deck import Deck
from .models import DEVICES
from .transistors import Hierarchy, _calls

_CONTACT, _SPACE = 0.31e-6, 0.53e-6
"""Added to a length and to a width. A row of sky130's standard cells has these: a gate every
0.46 µm, and 1.65 µm of width in 2.72 µm of height."""
_OVERHEAD = 1.5 / 0.7
"""Their NAND gate of two inputs is three gates wide, and a block is filled to about 70%."""
_ASSIGNED = re.compile(r"(\w+)\s*=\s*(?:\{([^}]*)\}|(\S+))")
_SUFFIXED = re.compile(r"(?<![\w.])([\d.]+)([un])\b")


class Footprints(Hierarchy):
    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._evaluate = Interpreter(minimal=True)

    def area(self, lines: Sequence[str], scope: Mapping[str, float] | None = None) -> float:
        """In m², of all that `lines` place. `scope` holds the parameters of the cell around."""
        total = 0.0
        for cell, given in _calls(lines):
            if self._count(cell):
                head, *body = self._bodies[cell]
                own = self._values(head, {}) | self._values(given, scope or {})
                if cell in DEVICES:
                    total += own["copies"] * (own["l"] + _CONTACT) * (own["w"] + _SPACE) * _OVERHEAD
                else:
                    total += self.area(body, own)
        return total

    def _values(self, text: str, scope: Mapping[str, float]) -> dict[str, float]:
        """Those of the assignments that are plain arithmetic, as all of our sizes are."""
        self._evaluate.symtable.update(scope)
        values = {}
        for name, *forms in _ASSIGNED.findall(text.lower()):
            plain = _SUFFIXED.sub(lambda m: m[1] + {"u": "e-6", "n": "e-9"}[m[2]], "".join(forms))
            values[name] = self._evaluate(plain, show_errors=False)
        return {name: value for name, value in values.items() if value is not None}


def layout_of(deck: Deck, weights: Sequence[str], shared: Sequence[str] = ()) -> dict[str, float]:
    """The keys of a card's `layout` that this deck shows.

    `weights` are its lines for gates and weights, and `shared` those that a chip has once.
    """
    cells, pbits = Footprints(deck.parts.text), list(deck.parts.pbits.values())
    areas = {
        "pbit_area": cells.area(pbits) / len(pbits),
        "unit_area": cells.area(weights) / deck.machine.sources.units.sum(),
        "shared_area": cells.area(shared),
    }
    return {name: float(f"{area:.3g}") for name, area in areas.items()} | {
        "clocks": len(deck.parts.clocks) // len(deck.phases),
        "supply": deck.design.circuit.supply,
    }
