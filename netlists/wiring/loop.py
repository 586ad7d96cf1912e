"""The closed loop of the behavioural and the CMOS cells, whose analog stages are ideal sources."""

from dataclasses import replace

import numpy as np

from ...machine.kinds.machine import Machine
from .gain import gain_lines
from .network import network_lines, source_paths
from .parts import DeckParts, Taps
from .pbit import (
    RAILS,
    SUPPLY_CURRENT,
    CircuitDesign,
    assemble,
    clock_lines,
    clock_ports,
    pbit_line,
    pbit_subcircuit,
)

CELLS_PER_PBIT = 6


def build_parts(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    sources, chip, circuit = machine.sources, machine.chip, design.circuit
    if machine.rule.flips:
        least = np.abs(sources.weights).min() / 2 if len(sources.weights) else 0.5
        plane = {"a": machine.inputs.per_make, "b": machine.inputs.per_break}
        design = replace(design, focus=plane | {"c": machine.inputs.rest, "least": least})
    pbits = {
        node: pbit_line(
            design,
            node + 1,
            "gain",
            phase,
            centre=machine.centres[node],
            shift=chip.shifts[node],
            slope=chip.slopes[node],
            **({"dwell": chip.dwells[node]} if circuit.mode == "free" else {}),
        )
        for phase, nodes in enumerate(phases)
        for node in nodes
    }
    paths = source_paths(sources, {node + 1 for node in pbits})
    network = network_lines(design.library, paths, sources.wiring == "expanded", machine.rule.flips)
    wiring = [*pbit_subcircuit(design), "", *gain_lines(machine, design)]
    if clocks := [line for phase in range(len(phases)) for line in clock_lines(design, phase)]:
        wiring += ["", "* Clock phases", *clocks]
    taps = Taps(
        bias="xpbit{n}.top",
        current="v.xpbit{n}.vprobe#branch",
        sum=None if circuit.instant else "sum{n}",
        drive="xpbit{n}.drive",
        pulsed="xpbit{n}.enable" if machine.rule.flips else None,
    )
    shared = ["gain", *(f"clock{n + 1}" for n in range(len(phases)) if clock_ports(design))]
    rails = {part: [("vdd", f"v{part}#branch")] for part in RAILS}
    return DeckParts(
        text=assemble(design, wiring + network),
        pbits=pbits,
        cells=(CELLS_PER_PBIT - 1) * len(pbits)
        + machine.nodes
        + sum(line.startswith("X") for line in network),
        taps=taps,
        unit=1.0 if machine.rule.flips else min(np.abs(sources.nominal), default=1.0),
        supplies=rails if circuit.cells == "cmos" else {},
        probes={"supply_current": f"0,{SUPPLY_CURRENT}"}
        | {name: name for name in shared}
        | {"sum{n}": "sum{n}", "sense{n}": "xpbit{n}.sense"},
    )
