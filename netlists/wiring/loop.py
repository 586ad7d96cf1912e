"""The closed loop of the behavioural and the CMOS cells, whose analog stages are ideal sources."""

from dataclasses import replace

import numpy as np

from ...machine.kinds.machine import Machine
from ..circuit import family_of
from .network import network_lines, source_paths
from .parts import DeckParts, Taps
from .pbit import RAILS, SUPPLY_CURRENT, CircuitDesign, assemble, pbit_line, pbit_subcircuit
from .sources import clock_lines, gain_lines

CELLS_PER_PBIT = 6
"""An unclamped p-bit counts as so many cells towards `Circuit.max_size`, and a clamped one as 1."""


def build_parts(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    """Return the machine's p-bits, gain, clocks and feedback network, and where to meter them.

    `phases` lists the nodes of each clock phase.
    """
    sources = machine.sources
    if machine.rule.flips:
        design = replace(design, focus=_focus_parameters(machine))
        unit = 1.0
        pulsed = "xpbit{n}.enable"
    else:
        unit = min(np.abs(sources.nominal), default=1.0)
        pulsed = None
    pbits = _pbit_lines(machine, design, phases)
    paths = source_paths(sources, {node + 1 for node in pbits})
    shared_gates = sources.wiring == "expanded"
    network = network_lines(design.library, paths, shared_gates, design.focus is not None)
    wiring = [*pbit_subcircuit(design), "", *gain_lines(machine, design)]
    clocks = [line for phase in range(len(phases)) for line in clock_lines(design, phase)]
    if clocks:
        wiring += ["", "* Clock phases", *clocks]
    network_cells = sum(line.startswith("X") for line in network)
    return DeckParts(
        text=assemble(design, wiring + network),
        pbits=pbits,
        cells=(CELLS_PER_PBIT - 1) * len(pbits) + machine.nodes + network_cells,
        taps=Taps(
            bias="xpbit{n}.top",
            current="v.xpbit{n}.vprobe#branch",
            sum=None if design.circuit.instant else "sum{n}",
            drive="xpbit{n}.drive",
            pulsed=pulsed,
        ),
        unit=unit,
        supplies=_metered_supplies(design),
        probes=_probes(design, len(phases)),
    )


def _focus_parameters(machine: Machine) -> dict[str, float]:
    """Return the parameters of the cell `focus`, which forms the focused rule's input.

    That input is a · make + b · break + c, where make and break weigh the clauses that a flip would
    satisfy and leave unsatisfied. A make above `least`, which is half the smallest weight, marks an
    unsatisfied clause.
    """
    weights = machine.sources.weights
    least = np.abs(weights).min() / 2 if len(weights) else 0.5
    inputs = machine.inputs
    return {"a": inputs.per_make, "b": inputs.per_break, "c": inputs.rest, "least": least}


def _pbit_lines(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> dict[int, str]:
    """Return the line that places each unclamped node's p-bit, with its junction's variation."""
    chip = machine.chip
    lines = {}
    for phase, nodes in enumerate(phases):
        for node in nodes:
            lines[node] = pbit_line(
                design,
                node + 1,
                "gain",
                phase,
                centre=machine.centres[node],
                shift=chip.shifts[node],
                slope=chip.slopes[node],
                **design.timing.pbit_parameters(chip, node),
            )
    return lines


def _metered_supplies(design: CircuitDesign) -> dict[str, list[tuple[str, str]]]:
    """Return the supply node and the ammeter of the gates, the sense stages and the latches.

    The result is empty if the cells have no transistors.
    """
    if not family_of(design.circuit).has_transistors:
        return {}
    return {part: [("vdd", f"v{part}#branch")] for part in RAILS}


def _probes(design: CircuitDesign, phases: int) -> dict[str, str]:
    """Return the waveforms to keep: the supply, the gain, the clocks, and each sum and read."""
    probes = {"supply_current": f"0,{SUPPLY_CURRENT}", "gain": "gain"}
    if design.timing.has_clock:
        for phase in range(1, phases + 1):
            probes[f"clock{phase}"] = f"clock{phase}"
    return probes | {"sum{n}": "sum{n}", "sense{n}": "xpbit{n}.sense"}
