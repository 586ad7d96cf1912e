"""Benches of the blocks that hold no randomness, each driven through a pattern of levels."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy
from ...problems.wiring import wire
from ..ngspice.transient import Trace
from ..wiring.library import number
from ..wiring.network import network_lines, source_paths
from ..wiring.pbit import decision_path, drive_path
from .bench import Bench, Rig

Wave = NDArray[np.float64]

_EDGE = 1e-3
"""An input's edge, as a share of a slot. Delays are measured to this."""
_RAMP_SLOTS = 200
_SETTLED = 0.01


def comparator_bench(rig: Rig) -> Bench:
    """A step each way for the delays, then a slow ramp each way for the thresholds."""
    supply, slot = rig.design.circuit.supply, _slot(rig)
    sign = 1 if rig.design.one_is_parallel else -1
    low, high, end = -sign * supply / 2, sign * supply / 2, 3 + 2 * _RAMP_SLOTS
    ramp = [(3 * slot, low), ((3 + _RAMP_SLOTS) * slot, high), (end * slot, low)]
    node, lines = decision_path(rig.design)
    source = _source("sense", [*_corners([low, high, low], slot), *ramp])
    load = rig.design.library.place("buffer", "load", f"{node} buffered vdd")
    probes = {"sense": "sense", "out": node}
    trace, deck = _run(rig, "comparator", [source, *lines, load], probes, end, steps=100)
    time, sense, out = trace.waveforms.values()
    stepped = time <= 3 * slot

    def threshold(start: float) -> float | None:
        moment = _crossing(time, out, supply / 2, start * slot)
        return None if moment is None else round(float(np.interp(moment, time, sense)), 4) + 0.0

    measures = {
        "threshold_rising": threshold(3),
        "threshold_falling": threshold(3 + _RAMP_SLOTS),
        **_delays(rig, time[stepped], out[stepped], rise=1, fall=2),
    }
    waveforms = {name: wave[stepped] for name, wave in trace.waveforms.items()}
    return Bench("comparator", measures, waveforms, deck=deck)


def and_bench(rig: Rig) -> Bench:
    """The four rows of the truth table, one input changing at a time."""
    rows = [(0, 0), (0, 1), (1, 1), (1, 0)]
    wiring = [
        *_bit_sources(rig, ["a", "b"], rows),
        rig.design.library.place("and2", "gate", "a b y vdd"),
    ]
    trace, deck = _run(rig, "and", wiring, {"a": "a", "b": "b", "y": "y"}, len(rows))
    levels = trace.samples[:, 2].tolist()
    truth = {f"{a}{b}": round(level, 6) for (a, b), level in sorted(zip(rows, levels, strict=True))}
    bits = [level > rig.design.circuit.supply / 2 for level in truth.values()]
    delays = _delays(rig, trace.waveforms["time"], trace.waveforms["y"], rise=2, fall=3)
    measures = {"truth_table": truth, "correct": bits == [False, False, False, True], **delays}
    return Bench("and", measures, trace.waveforms, deck=deck)


def summer_bench(rig: Rig) -> Bench:
    """Four weight stages count through I = 0 to 7, then −8 to −1, at the gain of β = 1."""
    rig = replace(
        rig, design=replace(rig.design, card=rig.design.card.with_imperfections(noise_sigma=None))
    )
    weights, rows = (-8, 4, 2, 1), list(product((0, 1), repeat=4))
    names, gain = [f"x{n + 1}" for n in range(4)], rig.design.card.curve.effective_width
    node, lines = drive_path(rig.design)
    stages = [
        rig.design.library.place("weight", name, f"{name} sum", w=weight)
        for name, weight in zip(names, weights, strict=True)
    ]
    wiring = [*_bit_sources(rig, names, rows), *stages, f"Vgain gain 0 {number(gain)}", *lines]
    trace, deck = _run(rig, "summer", wiring, {"sum": "sum", "drive": node}, len(rows))
    inputs, drives = np.dot(rows, weights).astype(float), trace.samples[:, 1].astype(float)
    slope, offset = np.polyfit(inputs, drives, 1)
    measures = {
        "gain_error": round(slope / gain - 1, 6) + 0.0,
        "offset": round(offset, 6) + 0.0,
        "nonlinearity": round(np.abs(drives - offset - slope * inputs).max(), 6),
        "settling_time": _settling(rig, trace, drives, step=8),
    }
    data = {"input": inputs, "drive": drives, "ideal": gain * inputs}
    return Bench("summer", measures, trace.waveforms, data, deck)


def hyperedge_bench(rig: Rig) -> Bench:
    """The three gates and three weights of H = x1 · x2 · x3, through its eight states."""
    library, rows = rig.design.library, list(product((0, 1), repeat=3))
    bits, sums = ["x1", "x2", "x3"], ["sum1", "sum2", "sum3"]
    sources = wire(Energy.from_polynomial({(1, 2, 3): 1.0}), "expanded", unit=1.0)
    wiring = [
        *_bit_sources(rig, bits, rows),
        *network_lines(library, source_paths(sources, {1, 2, 3})),
        "Vgain gain 0 1",
        *(library.place("summer", node, f"{node} gain drive_{node}") for node in sums),
    ]
    probes = {name: name for name in (*bits, "and2_3", "and1_3", "and1_2", *sums)}
    trace, deck = _run(rig, "hyperedge", wiring, probes, len(rows))
    ideal = [(-x2 * x3, -x1 * x3, -x1 * x2) for x1, x2, x3 in rows]
    error = round(float(np.abs(trace.samples[:, -3:] - ideal).max()), 6)
    return Bench("hyperedge", {"largest_error": error}, trace.waveforms, deck=deck)


def _slot(rig: Rig) -> float:
    """Seconds for which each level is held: a clock phase, or longer if the block needs it."""
    circuit = rig.design.circuit
    slowest = max(circuit.comparator_delay, circuit.summing_time)
    return max(rig.design.card.junction.pulse_width, 20 * slowest)


def _run(
    rig: Rig, name: str, wiring: list[str], probes: Mapping[str, str], slots: int, steps: int = 500
) -> tuple[Trace, str]:
    slot = _slot(rig)
    timing = {"interval": slot, "samples": slots, "step": slot / steps, "tick": 2 * slots * slot}
    return rig.run(name, wiring, probes=probes, sampled=tuple(probes), window=math.inf, **timing)


def _corners(levels: Sequence[float], slot: float) -> list[tuple[float, float]]:
    """Level n lasts from just after n slots until n + 1, where it is sampled."""
    corners = [(0.0, levels[0])]
    for index in range(1, len(levels)):
        corners += [(index * slot, levels[index - 1]), ((index + _EDGE) * slot, levels[index])]
    return corners


def _source(node: str, corners: Sequence[tuple[float, float]]) -> str:
    points = " ".join(f"{number(time)} {number(level)}" for time, level in corners)
    return f"Vin{node} {node} 0 PWL({points})"


def _bit_sources(rig: Rig, nodes: Sequence[str], rows: Sequence[Sequence[int]]) -> list[str]:
    columns = rig.design.circuit.supply * np.array(rows).T
    return [
        _source(node, _corners(column.tolist(), _slot(rig)))
        for node, column in zip(nodes, columns, strict=True)
    ]


def _crossing(time: Wave, wave: Wave, level: float, start: float) -> float | None:
    """When `wave` first crosses `level` after `start`."""
    found = np.flatnonzero(np.diff(wave > level) & (time[1:] > start))
    if not len(found):
        return None
    at = found[0]
    share = (level - wave[at]) / (wave[at + 1] - wave[at])
    return float(time[at] + share * (time[at + 1] - time[at]))


def _delays(rig: Rig, time: Wave, out: Wave, **slots: int) -> dict[str, float | None]:
    """From the middle of the input's edge in each named slot to the middle of the output's."""
    slot, half = _slot(rig), rig.design.circuit.supply / 2
    moments = {edge: _crossing(time, out, half, start * slot) for edge, start in slots.items()}
    return {
        f"{edge}_delay": None if moment is None else _since_edge(moment, slots[edge], slot)
        for edge, moment in moments.items()
    }


def _settling(rig: Rig, trace: Trace, levels: Wave, step: int) -> float:
    """The time that the drive takes to stay within 1% of the jump that begins slot `step`."""
    slot, time = _slot(rig), trace.waveforms["time"]
    astray = np.abs(trace.waveforms["drive"] - levels[step]) > _SETTLED * abs(
        levels[step] - levels[step - 1]
    )
    return _since_edge(time[astray & (time <= (step + 1) * slot)].max(initial=0.0), step, slot)


def _since_edge(moment: float, start: int, slot: float) -> float:
    edges = (moment / slot - start) / _EDGE - 0.5
    return float(f"{max(round(edges), 0) * _EDGE * slot:.6g}")
