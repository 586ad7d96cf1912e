"""Build a whole machine of junctions from the sky130 cells, as the parts of a deck."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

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
from .network import UnitWeights, build_network, clamped_complements
from .pbit import clock_lines, clock_nodes, pbit_line, pbit_subcircuit, strength
from .references import MASTER_AMPS, SERVED
from .sizing import EDGE, size_cells

_MOST_SWEEPS = 100_000
_MOST_UNITS = 500
"""A summing node with more units would take several nanoseconds to charge."""
_DECISIVE_WIDTHS = 8.0
"""Once a unit gives this many widths of drive, more gain changes next to nothing."""
_LEAST_WIDTHS = 0.02
"""A unit gives at least this many widths of drive, since a mirror with no current has no level."""
_IDEAL_CELL_OPTIONS = (
    "comparator_offset",
    "source_resistance",
    "comparator_delay",
    "interconnect_delay",
    "summing_time",
)
"""These options of a Circuit give the ideal cells a non-ideality that transistors have anyway."""


def build_parts(machine: Machine, design: CircuitDesign, phases: list[list[int]]) -> DeckParts:
    """Return the sky130 netlist of a machine with junctions, and the signals to measure in it.

    `phases` lists the unclamped p-bits of each clock phase, counted from 0. This runs ngspice, to
    trim the bias circuits.
    """
    find_kit()
    warn_of_ideal_options(design.card, design.circuit)
    _check_scale(machine)
    focused = machine.rule.flips
    nodes = [node for phase in phases for node in phase]
    network = build_network(machine, design, {node + 1 for node in nodes})
    references = chip_references(machine, design, network, phases)

    lines = ["", "* Clocks"]
    clocks = []
    for phase in range(len(phases)):
        lines += clock_lines(design, phase, focused)
        clocks += [f"v{node}#branch" for node in clock_nodes(phase, focused)]
    lines += [
        "* The operating point of so many gates is found only by stepping.",
        ".options noopiter",
        *clamped_complements(machine, design.library),
        *network.lines,
    ]
    ends = "top probe" if design.card.curve.polarity > 0 else "probe top"
    junction = junction_line(design, "mtj", ends, delay="delay", shift="shift", slope="slope")
    pbits = [
        placed_pbit(machine, design, network, node, phase)
        for phase, members in enumerate(phases)
        for node in members
    ]
    definitions = [*pbit_subcircuit(design, focused, junction), "", *references]
    built = assemble_process(design, definitions, lines, pbits, machine.settings.chip)

    supplies = {part: [("vdd", f"v{part}#branch")] for part in (*RAILS, *OWN_RAILS)}
    supplies["references"].append(("vdd", "vbandgap#branch"))
    return DeckParts(
        text=built.text,
        pbits=dict(zip(nodes, built.apart, strict=True)),
        cells=built.transistors,
        taps=_taps(design, focused),
        unit=_unit_volts(machine, network),
        supplies=supplies,
        clocks=clocks,
        feeds={"write": "weight", "reset": "driver", "read": "sense"},
        probes=_probes(network, len(phases), focused),
        lag=min(design.card.cycle.settle, design.card.cycle.read_width / 2),
        metrics={"transistors": built.transistors + network.repeated},
    )


def _check_scale(machine: Machine) -> None:
    """Raise an InputError if a run has too many sweeps, or a p-bit too many unit currents."""
    if machine.sweeps > _MOST_SWEEPS:
        raise InputError(
            f"a sky130 run takes a second per sweep, and at most {_MOST_SWEEPS:,} sweeps"
        )
    units = np.bincount(machine.sources.targets, machine.sources.units).max(initial=0)
    if units > _MOST_UNITS:
        raise InputError(
            f"one p-bit would sum {units:,.0f} unit currents, but a sky130 p-bit takes at most "
            f"{_MOST_UNITS}; try --wiring clauses, or anneal",
            machine.problem.name,
        )


def placed_pbit(
    machine: Machine, design: CircuitDesign, network: UnitWeights, node: int, phase: int
) -> str:
    """Return the line that places one p-bit, with its drawn variation and sized for its loads.

    Both `node` and `phase` count from 0.
    """
    name = node + 1
    farads = network.farads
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
    """Return the signals at which a p-bit is measured, with the signs of the card's voltages."""
    bias = "xpbit{n}.top,xpbit{n}.bottom"
    current = "v.xpbit{n}.vprobe#branch"
    if design.card.curve.polarity < 0:  # The junction is turned round.
        bias = "xpbit{n}.bottom,xpbit{n}.top"
        current = f"0,{current}"
    return Taps(
        bias=bias,
        current=current,
        sum="xpbit{n}.top",
        pulsed="xpbit{n}.wanted" if focused else None,
    )


def _probes(network: UnitWeights, phases: int, focused: bool) -> dict[str, str]:
    """Return ngspice's signal for each waveform of the deck. `{n}` stands for a p-bit's number."""
    probes = {"supply_current": "0,vdd#branch", "sum{n}": "sum{n}", "sense{n}": "xpbit{n}.parallel"}
    probes |= {level: level for level in network.steps}
    latching_clock = "late" if focused else "take"
    for phase in range(1, phases + 1):
        probes[f"clock{phase}"] = f"{latching_clock}_{phase}"
    return probes


def _unit_volts(machine: Machine, network: UnitWeights) -> float:
    """Return the volts of drive that one unit of weight gives at the schedule's highest gain.

    The result is at least the width of the card's curve. Under the focused rule the unit is one of
    break, for a clause that a flip would leave unsatisfied.
    """
    step = abs(network.steps.get("gain_break" if machine.rule.flips else "gain_up", 0.0))
    return max(float(machine.gains().max()) * step, machine.card.curve.effective_width)


def chip_references(
    machine: Machine, design: CircuitDesign, network: UnitWeights, phases: list[list[int]]
) -> list[str]:
    """Return the lines of a chip's references, which are trimmed for its mean p-bit.

    `phases` lists the p-bits of each phase, whose number sets the size of the capacitors.
    """
    focused = machine.rule.flips
    pbits = sum(len(phase) for phase in phases)
    gains = _reachable_gains(machine, design, network)
    load = network.load(focused, float(gains.mean()), pbits)
    load = replace(load, scheduled=bool(np.ptp(gains)))
    banks = max(pbits / max(len(phases), 1) / SERVED[focused], 1.0)
    trim = trimmed(design, load)
    return settled_references(design, trim, load, banks, _current_schedule(design, gains))


def _reachable_gains(
    machine: Machine, design: CircuitDesign, network: UnitWeights
) -> NDArray[np.float64]:
    """Return each sweep's gain in volts, clipped to what a unit can give. Warn if that matters."""
    width = design.card.curve.effective_width
    gains = machine.gains()
    most = size_cells(design.card).strongest_unit
    step = max(map(abs, network.steps.values()), default=1.0)
    wanted = gains.max() * step
    clipping_matters = machine.rule.flips or most < _DECISIVE_WIDTHS * width
    if wanted > most and clipping_matters:
        warn(f"a sky130 unit gives at most {most:.3g} V of drive, not the {wanted:.3g} V asked for")
    return np.clip(gains, _LEAST_WIDTHS * width / step, most / step)


def _current_schedule(design: CircuitDesign, gains: NDArray[np.float64]) -> str:
    """Return the SPICE waveform of the reference current, which steps with each sweep's gain.

    It is "" if the gain is constant.
    """
    changing_sweeps = (np.flatnonzero(np.diff(gains)) + 1).tolist()
    if not changing_sweeps:
        return ""
    amps = MASTER_AMPS * gains / gains.mean()
    corners = [f"0 {amps[0]:.5g}"]
    for sweep in changing_sweeps:
        start = sweep * design.timing.sweep + design.timing.settle(0).start
        corners.append(
            f"{number(start)} {amps[sweep - 1]:.5g} {number(start + EDGE)} {amps[sweep]:.5g}"
        )
    return "PWL(" + "\n+ ".join(corners) + ")"


def warn_of_ideal_options(card: Card, circuit: Circuit) -> None:
    """Warn of each option that models a non-ideality which the sky130 cells have by themselves."""
    for name in _IDEAL_CELL_OPTIONS:
        if getattr(circuit, name):
            warn_no_effect(f"--{name.replace('_', '-')}", "the sky130 cells have their own")
    if card.imperfections.drive_range:
        warn_no_effect("--drive-range", "the sky130 cells saturate at the voltage limits")
    if circuit.mismatch and "mismatch" in card.source:
        warn(f"{card.name} already holds these cells' mismatch, so --mismatch counts it twice")
