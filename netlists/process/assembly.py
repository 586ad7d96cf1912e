"""Put the kit's models in front of a transistor circuit, and run small circuits alone."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from ..ngspice.runner import run_transients
from ..ngspice.transient import Signals, Trace, Transient
from ..wiring.pbit import CircuitDesign, assemble
from .models import model_lines
from .references import FARADS
from .transistors import Hierarchy

OWN_RAILS = ("weight", "driver", "references")
"""These parts have a supply rail with an ammeter in the sky130 cells, but not in the ideal ones."""
_HEAD = [
    *(f"V{part} v{part} vdd 0" for part in OWN_RAILS),
    f".global {' '.join([*(f'v{part}' for part in OWN_RAILS), *FARADS])}",
    "* Transistors at rest are not worked out again. The tolerances suit microamperes.",
    ".options bypass=1 abstol=1e-8 vntol=1e-4 reltol=3e-3 chgtol=1e-13",
]


class Assembly(NamedTuple):
    """A transistor circuit with all the models and cells that it needs.

    Attributes:
        text: The netlist, without the lines that were kept apart.
        apart: The lines that were kept apart, with any mismatch drawn.
        transistors: The number of transistors in the text and in those lines.
    """

    text: str
    apart: list[str]
    transistors: int


def assemble_process(
    design: CircuitDesign,
    definitions: Sequence[str],
    lines: Sequence[str],
    apart: Sequence[str] = (),
    chip: int = 0,
) -> Assembly:
    """Return a transistor circuit's netlist, with the kit's models and our cells in front.

    Args:
        design: The card, the cells and the options of the circuit.
        definitions: The circuit's own subcircuits, and its references. The references get no
            mismatch, since a trim would remove it.
        lines: The lines at the deck's top level.
        apart: Further top-level lines, which the caller adds to the text itself.
        chip: The seed of the transistors' mismatch, if the design asks for any.

    Returns:
        The netlist, the lines that were kept apart, and the number of transistors.
    """
    placed = [*lines, *apart]
    hierarchy = Hierarchy(assemble(design, [*definitions, *placed]))
    references = re.sub(r"(?ms)^\.subckt.*?^\.ends", "", "\n".join(definitions))
    count = hierarchy.count([*references.splitlines(), *placed])
    if design.circuit.mismatch:
        placed, copies = hierarchy.mismatched(placed, chip)
        definitions = [*definitions, "", f"* The cells of chip {chip}", *copies]
    models = "\n".join(["", *model_lines(design.circuit.corner, hierarchy.sizes())])
    text = assemble(design, [*_HEAD, "", *definitions, *placed[: len(lines)]])
    return Assembly(f"{models}\n{text}", placed[len(lines) :], count)


def simulate(
    design: CircuitDesign,
    title: str,
    circuit: str,
    probes: Mapping[str, str],
    stop: float,
    step: float,
) -> tuple[Signals, str]:
    """Run a netlist with nothing random in it, and return its whole waveforms and the deck's text.

    It runs for `stop` seconds, in time steps of at most `step`. `probes` maps the name of each
    waveform to ngspice's vector, where `a,b` is a difference and `a*b` a product.
    """
    title = f"{title} on {design.card.name}"
    return _simulate_once(title, circuit, tuple(probes.items()), stop, step, design.circuit.timeout)


@lru_cache(maxsize=32)
def _simulate_once(
    title: str,
    circuit: str,
    probes: tuple[tuple[str, str], ...],
    stop: float,
    step: float,
    timeout: float | None,
) -> tuple[Signals, str]:
    """Run a circuit and return its waveforms and its deck, which are cached for a repeat."""
    transient = Transient(
        title=title,
        circuit=circuit,
        seed=1,
        samples=1,
        probes=dict(probes),
        interval=stop,
        step=step,
        tick=2 * stop,
        window=2 * stop,
    )
    traces: dict[int, Trace] = {}
    run_transients(1, lambda _: transient, traces.__setitem__, timeout=timeout)
    return traces[0].waveforms, transient.deck()
