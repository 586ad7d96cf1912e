"""Benches of the blocks that hold no randomness, each driven through a pattern of levels.

Each level is held for one slot of time, and the outputs are sampled at the end of the slot.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...common.display import significant
from ...problems.energy import Energy
from ...problems.wiring import wire
from ..ngspice.transient import Trace
from ..wiring.library import number
from ..wiring.network import network_lines, source_paths
from ..wiring.pbit import decision_path, drive_path
from .bench import Bench, Rig, rounded_to_places

Wave = NDArray[np.float64]

_EDGE = 1e-3
"""An input's edge lasts this fraction of a slot, and delays are measured to the same."""
_STEP_SLOTS = 3
"""The comparator's input is low, high and low for one slot each, before its ramps."""
_RAMP_SLOTS = 200
"""Each of the comparator's two ramps lasts so many slots."""
_DELAYS_PER_SLOT = 20
"""A slot is at least so many times as long as the block's delay or time constant."""
_SETTLED = 0.01
"""The drive has settled once it stays within this fraction of its jump."""


def comparator_bench(rig: Rig) -> Bench:
    """Measure the comparator's delays with a step each way, and its thresholds with slow ramps."""
    supply = rig.design.circuit.supply
    slot = _slot_seconds(rig)
    high = supply / 2 if rig.design.one_is_parallel else -supply / 2
    low = -high
    top_slot = _STEP_SLOTS + _RAMP_SLOTS
    slots = top_slot + _RAMP_SLOTS
    ramps = [(_STEP_SLOTS * slot, low), (top_slot * slot, high), (slots * slot, low)]
    source = _pwl_source("sense", [*_staircase([low, high, low], slot), *ramps])
    node, lines = decision_path(rig.design)
    load = rig.design.library.place("buffer", "load", f"{node} buffered vdd")
    probes = {"sense": "sense", "out": node}
    trace, deck = _run_slots(rig, "comparator", [source, *lines, load], probes, slots, steps=100)
    time, sense, out = trace.waveforms.values()

    def threshold(first_slot: int) -> float | None:
        """Return the input's volts when the output next crosses half the supply, or None.

        The search starts `first_slot` time slots into the simulation.
        """
        moment = _first_crossing(time, out, supply / 2, first_slot * slot)
        if moment is None:
            return None
        return rounded_to_places(float(np.interp(moment, time, sense)), 4)

    before_ramps = time <= _STEP_SLOTS * slot
    measures = {
        "threshold_rising": threshold(_STEP_SLOTS),
        "threshold_falling": threshold(top_slot),
        "rise_delay": _delay(rig, time[before_ramps], out[before_ramps], edge_slot=1),
        "fall_delay": _delay(rig, time[before_ramps], out[before_ramps], edge_slot=2),
    }
    waveforms = {name: wave[before_ramps] for name, wave in trace.waveforms.items()}
    return Bench("comparator", measures, waveforms, deck=deck)


def and_bench(rig: Rig) -> Bench:
    """Measure the AND gate's truth table and delays, with one input changing at a time."""
    rows = [(0, 0), (0, 1), (1, 1), (1, 0)]
    wiring = [
        *_bit_sources(rig, ["a", "b"], rows),
        rig.design.library.place("and2", "gate", "a b y vdd"),
    ]
    trace, deck = _run_slots(rig, "and", wiring, {"a": "a", "b": "b", "y": "y"}, len(rows))
    outputs = dict(zip(rows, trace.samples[:, 2].tolist(), strict=True))
    truth_table = {f"{a}{b}": round(outputs[a, b], 6) for a, b in sorted(rows)}
    bits = [volts > rig.design.circuit.supply / 2 for volts in truth_table.values()]
    time = trace.waveforms["time"]
    measures = {
        "truth_table": truth_table,
        "correct": bits == [False, False, False, True],
        "rise_delay": _delay(rig, time, trace.waveforms["y"], edge_slot=2),
        "fall_delay": _delay(rig, time, trace.waveforms["y"], edge_slot=3),
    }
    return Bench("and", measures, trace.waveforms, deck=deck)


def summer_bench(rig: Rig) -> Bench:
    """Measure the summing stage's gain error, offset, nonlinearity and settling time.

    Four binary weights step its input through I = 0 to 7, and then −8 to −1, at β = 1 and without
    noise.
    """
    design = replace(rig.design, card=rig.design.card.with_imperfections(noise_sigma=None))
    rig = replace(rig, design=design)
    weights = {"x1": -8, "x2": 4, "x3": 2, "x4": 1}
    rows = list(product((0, 1), repeat=len(weights)))
    gain = design.card.curve.effective_width
    node, lines = drive_path(design)
    wiring = _bit_sources(rig, list(weights), rows)
    for bit, weight in weights.items():
        wiring.append(design.library.place("weight", bit, f"{bit} sum", w=weight))
    wiring += [f"Vgain gain 0 {number(gain)}", *lines]
    trace, deck = _run_slots(rig, "summer", wiring, {"sum": "sum", "drive": node}, len(rows))
    inputs = np.dot(rows, list(weights.values())).astype(float)
    drives = trace.samples[:, 1].astype(float)
    slope, offset = np.polyfit(inputs, drives, 1)
    largest_jump = len(rows) // 2  # This slot goes from 7 to −8.
    measures = {
        "gain_error": rounded_to_places(slope / gain - 1, 6),
        "offset": rounded_to_places(offset, 6),
        "nonlinearity": round(np.abs(drives - offset - slope * inputs).max(), 6),
        "settling_time": _settling_time(rig, trace, drives, largest_jump),
    }
    data = {"input": inputs, "drive": drives, "ideal": gain * inputs}
    return Bench("summer", measures, trace.waveforms, data, deck)


def hyperedge_bench(rig: Rig) -> Bench:
    """Measure the largest error in the three inputs of H = x1 · x2 · x3, over its eight states."""
    library = rig.design.library
    rows = list(product((0, 1), repeat=3))
    bits = ["x1", "x2", "x3"]
    sums = ["sum1", "sum2", "sum3"]
    sources = wire(Energy.from_polynomial({(1, 2, 3): 1.0}), "expanded", unit=1.0)
    wiring = [
        *_bit_sources(rig, bits, rows),
        *network_lines(library, source_paths(sources, {1, 2, 3})),
        "Vgain gain 0 1",
        *(library.place("summer", node, f"{node} gain drive_{node}") for node in sums),
    ]
    probes = {name: name for name in (*bits, "and2_3", "and1_3", "and1_2", *sums)}
    trace, deck = _run_slots(rig, "hyperedge", wiring, probes, len(rows))
    ideal = [(-x2 * x3, -x1 * x3, -x1 * x2) for x1, x2, x3 in rows]
    error = round(float(np.abs(trace.samples[:, -len(sums) :] - ideal).max()), 6)
    return Bench("hyperedge", {"largest_error": error}, trace.waveforms, deck=deck)


def _slot_seconds(rig: Rig) -> float:
    """Return the seconds for which a logic bench holds each value of its inputs.

    That is one pulse width, or longer if the comparator or the summing node is slow.
    """
    circuit = rig.design.circuit
    slowest = max(circuit.comparator_delay, circuit.summing_time)
    return max(rig.design.card.junction.pulse_width, _DELAYS_PER_SLOT * slowest)


def _run_slots(
    rig: Rig, name: str, wiring: list[str], probes: Mapping[str, str], slots: int, steps: int = 500
) -> tuple[Trace, str]:
    """Simulate a bench whose inputs change once per time slot, and return its trace and deck.

    The netlist lines `wiring` run for `slots` slots, of at least `steps` time points each. `probes`
    maps names to ngspice's signals. Each is sampled at the end of every slot, and kept whole too.
    """
    slot = _slot_seconds(rig)
    return rig.run(
        name,
        wiring,
        interval=slot,
        samples=slots,
        step=slot / steps,
        tick=2 * slots * slot,  # Nothing is random, so no tick needs to fall within the run.
        probes=probes,
        sampled=tuple(probes),
        window=math.inf,
    )


def _staircase(levels: Sequence[float], slot: float) -> list[tuple[float, float]]:
    """Return the corners (seconds, volts) of a waveform that holds each level for one slot.

    Level n lasts from just after n slots until n + 1, where it is sampled.
    """
    corners = [(0.0, levels[0])]
    for index in range(1, len(levels)):
        corners += [(index * slot, levels[index - 1]), ((index + _EDGE) * slot, levels[index])]
    return corners


def _pwl_source(node: str, corners: Sequence[tuple[float, float]]) -> str:
    """Return the line of a source that leads `node` through the corners (seconds, volts)."""
    points = " ".join(f"{number(time)} {number(level)}" for time, level in corners)
    return f"Vin{node} {node} 0 PWL({points})"


def _bit_sources(rig: Rig, nodes: Sequence[str], rows: Sequence[Sequence[int]]) -> list[str]:
    """Return sources that put one row of bits on `nodes` in each slot."""
    columns = rig.design.circuit.supply * np.array(rows).T
    return [
        _pwl_source(node, _staircase(column.tolist(), _slot_seconds(rig)))
        for node, column in zip(nodes, columns, strict=True)
    ]


def _first_crossing(time: Wave, wave: Wave, level: float, start: float) -> float | None:
    """Return when `wave` first crosses `level` after the time `start`, or None if it never does."""
    crossings = np.flatnonzero(np.diff(wave > level) & (time[1:] > start))
    if not len(crossings):
        return None
    before = crossings[0]
    fraction = (level - wave[before]) / (wave[before + 1] - wave[before])
    return float(time[before] + fraction * (time[before + 1] - time[before]))


def _delay(rig: Rig, time: Wave, output: Wave, edge_slot: int) -> float | None:
    """Return the seconds from the input's edge at `edge_slot` to the output's, if it has one."""
    slot = _slot_seconds(rig)
    moment = _first_crossing(time, output, rig.design.circuit.supply / 2, edge_slot * slot)
    return None if moment is None else _since_edge(moment, edge_slot, slot)


def _settling_time(rig: Rig, trace: Trace, drives: Wave, edge_slot: int) -> float:
    """Return the seconds from a step of the input until the summer's output stays within 1% of it.

    The input changes once in each time slot, and this step starts slot number `edge_slot`. `drives`
    holds the output's volts at the end of each slot. The 1% is of the output's jump.
    """
    slot = _slot_seconds(rig)
    time = trace.waveforms["time"]
    jump = abs(drives[edge_slot] - drives[edge_slot - 1])
    unsettled = np.abs(trace.waveforms["drive"] - drives[edge_slot]) > _SETTLED * jump
    until_slot_ends = time <= (edge_slot + 1) * slot
    return _since_edge(time[unsettled & until_slot_ends].max(initial=0.0), edge_slot, slot)


def _since_edge(moment: float, edge_slot: int, slot: float) -> float:
    """Return the seconds from the middle of an input's edge to the time `moment`, at least 0.

    The edge starts at `edge_slot` × `slot` seconds. The result is rounded to a whole number of rise
    times.
    """
    edges = (moment / slot - edge_slot) / _EDGE - 0.5
    return significant(max(round(edges), 0) * _EDGE * slot, 6)
