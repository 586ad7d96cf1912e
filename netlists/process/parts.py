"""A whole machine in the kit's transistors."""

from dataclasses import replace

import numpy as np

from ...common.errors import InputError, warn, warn_no_effect
from ...devices.card import Card
from ...machine.kinds.machine import Machine
from ..circuit import Circuit
from ..wiring.library import number
from ..wiring.parts import DeckParts, Taps
from ..wiring.pbit import RAILS, CircuitDesign, junction_line
from .assembly import OWN_RAILS, assemble_process
from .cycle import settled_references, trimmed
from .kit import find_kit
from .network import UnitWeights, build_network
from .pbit import clock_lines, clock_nodes, pbit_line, pbit_subcircuit, strength
from .references import MASTER_AMPS, SERVED
from .sizing import EDGE, size_cells

_MOST_SWEEPS = 100_000
_MOST_UNITS = 500
"""On one summing node. Its capacitance would then take several nanoseconds to charge."""
_DECISIVE = 8.0
"""Widths of drive from one unit, past which more gain changes next to nothing."""
_LEAST_DRIVE = 0.02
"""Widths. With no current at all, a mirror would have no level."""


def build_parts(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    find_kit()
    warn_of_ideal_options(design.card, design.circuit)
    focused, nodes = machine.rule.flips, [node for phase in phases for node in phase]
    _check_scale(machine)
    network = build_network(machine, design, {node + 1 for node in nodes})
    references = chip_references(machine, design, network, phases)
    clocks = [line for phase in range(len(phases)) for line in clock_lines(design, phase, focused)]
    held = [f"x{node + 1} not{node + 1}" for node in np.flatnonzero(machine.fixed >= 0)]
    lines = [
        *["", "* Clocks", *clocks],
        "* The operating point of so many gates is found only by stepping.",
        ".options noopiter",
        *(design.library.place("inverter", ends.split()[1], f"{ends} vgate") for ends in held),
        *network.lines,
    ]
    ends = "top probe" if design.card.curve.polarity > 0 else "probe top"
    junction = junction_line(design, "mtj", ends, delay="delay", shift="shift", slope="slope")
    pbits = [
        placed_pbit(machine, design, network, node, phase)
        for phase, members in enumerate(phases)
        for node in members
    ]
    definition = [*pbit_subcircuit(design, focused, junction), "", *references]
    built = assemble_process(design, definition, lines, pbits, machine.settings.chip)
    supplies = {part: [("vdd", f"v{part}#branch")] for part in (*RAILS, *OWN_RAILS)}
    supplies["references"].append(("vdd", "vbandgap#branch"))
    taking = "late" if focused else "take"
    return DeckParts(
        text=built.text,
        pbits=dict(zip(nodes, built.apart, strict=True)),
        cells=built.transistors,
        taps=_taps(design, focused),
        unit=_unit_volts(machine, network),
        supplies=supplies,
        clocks=[f"v{n}#branch" for p in range(len(phases)) for n in clock_nodes(p, focused)],
        feeds={"write": "weight", "reset": "driver", "read": "sense"},
        probes={
            "supply_current": "0,vdd#branch",
            "sum{n}": "sum{n}",
            "sense{n}": "xpbit{n}.parallel",
        }
        | {name: name for name in network.steps}
        | {f"clock{phase + 1}": f"{taking}_{phase + 1}" for phase in range(len(phases))},
        lag=min(design.card.cycle.settle, design.card.cycle.read_width / 2),
        metrics={"transistors": built.transistors + network.repeated},
    )


def _check_scale(machine: Machine) -> None:
    sources, name = machine.sources, machine.problem.name
    if machine.sweeps > _MOST_SWEEPS:
        raise InputError(
            f"a sky130 run takes a second per sweep, and at most {_MOST_SWEEPS:,} sweeps"
        )
    if (units := np.bincount(sources.targets, sources.units).max(initial=0)) > _MOST_UNITS:
        cause = f"one p-bit would sum {units:,.0f} unit currents, but a sky130 p-bit takes"
        raise InputError(f"{cause} at most {_MOST_UNITS}; try --wiring clauses, or anneal", name)


def placed_pbit(
    machine: Machine, design: CircuitDesign, network: UnitWeights, node: int, phase: int
) -> str:
    name, farads = node + 1, network.farads
    return pbit_line(
        name,
        phase,
        machine.rule.flips,
        delay=design.timing.write(phase).start,
        offset=max(machine.centres[node] / design.card.curve.v50, 1e-3),
        shift=machine.chip.shifts[node],
        slope=machine.chip.slopes[node],
        fanin=strength(farads[f"idle{name}"]),
        fanout=strength(max(farads[f"x{name}"], farads[f"not{name}"])),
    )


def _taps(design: CircuitDesign, focused: bool) -> Taps:
    bias, current = "xpbit{n}.top,xpbit{n}.bottom", "v.xpbit{n}.vprobe#branch"
    if design.card.curve.polarity < 0:
        bias, current = "xpbit{n}.bottom,xpbit{n}.top", f"0,{current}"
    return Taps(
        bias=bias,
        current=current,
        sum="xpbit{n}.top",
        pulsed="xpbit{n}.wanted" if focused else None,
    )


def _unit_volts(machine: Machine, network: UnitWeights) -> float:
    """Of one weight, or one broken clause, at the highest gain; but no less than a width."""
    step = abs(network.steps.get("gain_break" if machine.rule.flips else "gain_up", 0.0))
    return max(float(machine.gains().max()) * step, machine.card.curve.effective_width)


def chip_references(
    machine: Machine, design: CircuitDesign, network: UnitWeights, phases: list[list[int]]
) -> list[str]:
    """Trimmed for the mean p-bit. The reference current steps with the schedule, between sweeps."""
    width, pbits = design.card.curve.effective_width, sum(map(len, phases))
    gains, most = machine.gains(), size_cells(design.card).strongest_unit
    step = max(map(abs, network.steps.values()), default=1.0)
    if (wanted := gains.max() * step) > most and (machine.rule.flips or most < _DECISIVE * width):
        warn(f"a sky130 unit gives at most {most:.3g} V of drive, not the {wanted:.3g} V asked for")
    gains = np.clip(gains, _LEAST_DRIVE * width / step, most / step)
    load = network.load(machine.rule.flips, float(gains.mean()), pbits)
    load = replace(load, scheduled=bool(np.ptp(gains)))
    amps = MASTER_AMPS * gains / gains.mean()
    corners = [f"0 {amps[0]:.5g}"]
    for sweep in (np.flatnonzero(np.diff(gains)) + 1).tolist():
        start = sweep * design.timing.sweep + design.timing.settle(0).start
        corners.append(
            f"{number(start)} {amps[sweep - 1]:.5g} {number(start + EDGE)} {amps[sweep]:.5g}"
        )
    schedule = "PWL({})".format("\n+ ".join(corners)) if corners[1:] else ""
    banks = max(pbits / max(len(phases), 1) / SERVED[machine.rule.flips], 1.0)
    return settled_references(design, trimmed(design, load), load, banks, schedule)


def warn_of_ideal_options(card: Card, circuit: Circuit) -> None:
    """Name what stands in for a flaw of the ideal cells, since these have their own."""
    ideal = ("comparator_offset", "source_resistance", "comparator_delay", "interconnect_delay")
    for name in (*ideal, "summing_time"):
        if getattr(circuit, name):
            warn_no_effect(f"--{name.replace('_', '-')}", "the sky130 cells have their own")
    if card.imperfections.drive_range:
        warn_no_effect("--drive-range", "the sky130 cells saturate at the voltage limits")
    if circuit.mismatch and "mismatch" in card.source:
        warn(f"{card.name} already holds these cells' mismatch, so --mismatch counts it twice")
