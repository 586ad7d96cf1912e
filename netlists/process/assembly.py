"""Put the kit's models in front of a transistor circuit, and run small ones by themselves."""

import re
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from ..ngspice.runner import run_transients
from ..ngspice.transient import Signals, Trace, Transient
from ..wiring.pbit import CircuitDesign, assemble
from .models import model_lines
from .references import FARADS
from .transistors import Hierarchy

OWN_RAILS = ("weight", "driver", "references")
"""The parts that have an ammeter in these cells only."""
_HEAD = [
    *(f"V{part} v{part} vdd 0" for part in OWN_RAILS),
    f".global {' '.join([*(f'v{part}' for part in OWN_RAILS), *FARADS])}",
    "* Transistors at rest are not worked out again. The tolerances suit microamperes.",
    ".options bypass=1 abstol=1e-8 vntol=1e-4 reltol=3e-3 chgtol=1e-13",
]


class Assembly(NamedTuple):
    """`text` lacks the lines that were kept `apart`. `transistors` counts those too."""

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
    """`lines` stand at the deck's top level.

    `definitions` are its own subcircuits and its references, whose mismatch a trim would remove.
    """
    placed = [*lines, *apart]
    hierarchy = Hierarchy(assemble(design, [*definitions, *placed]))
    shared = re.sub(r"(?ms)^\.subckt.*?^\.ends", "", "\n".join(definitions))
    count = hierarchy.count([*shared.splitlines(), *placed])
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
    """The whole waveforms of a circuit with nothing random in it, and its deck."""
    title = f"{title} on {design.card.name}"
    return _simulate(title, circuit, tuple(probes.items()), stop, step, design.circuit.timeout)


@lru_cache(maxsize=32)
def _simulate(
    title: str,
    circuit: str,
    probes: tuple[tuple[str, str], ...],
    stop: float,
    step: float,
    timeout: float | None,
) -> tuple[Signals, str]:
    times: dict[str, Any] = {"interval": stop, "step": step, "tick": 2 * stop, "window": 2 * stop}
    transient = Transient(
        title=title, circuit=circuit, seed=1, samples=1, probes=dict(probes), **times
    )
    traces: dict[int, Trace] = {}
    run_transients(1, lambda _: transient, traces.__setitem__, timeout=timeout)
    return traces[0].waveforms, transient.deck()
