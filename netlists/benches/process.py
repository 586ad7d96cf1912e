"""Benches of the sky130 p-bit: its curve, its read, its mismatch, and all that at each corner."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..circuit import CORNERS
from ..process.cycle import CycleWaves, Load, run_cycle, trimmed_levels
from ..process.levels import Array, Levels
from ..process.sizing import size_cells
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .bench import Bench, Rig, rounded

CELLS = 100
"""Copies of the cell on the mismatch bench."""
EXACT = 10**4
"""The trials for which a probability counts in a fit, when it was worked out and not counted."""

_LOAD = Load()
"""A dozen weights, as on a p-bit of a hard 3-SAT formula."""
# Drives are in widths past V50.
_SWEEP = np.linspace(-5.0, 5.0, 21)
_STEP, _OVERDRIVE = -4.0, 30.0
_SETTLED = 0.05
_RESISTORS = 16
_TYPICAL_BETA = 3.5


def curve_bench(rig: Rig) -> Bench:
    """The chance of switching at each drive, the strongest write, and the time to settle."""
    design, curve = rig.design, rig.design.card.curve
    drives = curve.effective_width * _SWEEP
    cycle, measures = _writes(design, trimmed_levels(design, _LOAD), drives.tolist())
    switching = np.array([cycle.switching(name + 1) for name in range(len(drives))])
    order = slice(None, None, curve.polarity)
    data = {
        "voltage": (curve.v50 + curve.polarity * drives)[order],
        "probability": (switching if curve.sign == curve.polarity else 1 - switching)[order],
    }
    return Bench("pbit", {"trials": EXACT, **measures}, {}, data, cycle.deck)


def read_bench(rig: Rig) -> Bench:
    """Junctions from R_P to R_AP, to find the resistance at which the latched bit changes."""
    cycle, ohms, measures = _reads(rig.design, trimmed_levels(rig.design, _LOAD))
    shown = {"time": "time"} | {
        f"{signal}_{state}": f"{signal}{name}"
        for signal in ("bias", "x")
        for state, name in (("parallel", 1), ("antiparallel", len(ohms)))
    }
    return Bench("read", measures, {k: cycle.waves[v] for k, v in shown.items()}, deck=cycle.deck)


def mismatch_bench(rig: Rig) -> Bench:
    """Many copies of the cell and of a unit, with the kit's random error in each transistor."""
    design = replace(rig.design, circuit=replace(rig.design.circuit, mismatch=True))
    levels, count, card = trimmed_levels(design, _LOAD), rig.trials or CELLS, design.card
    # The first half are written and read as reset junctions. The others are only read.
    states = [not card.switches_to_parallel] * count + [card.switches_to_parallel] * (count // 2)
    ohms = [float(card.junction.resistance(state, card.curve.v50)) for state in states]
    # The weights are off, and their mismatch cannot show.
    cycle = run_cycle(design, levels, Load(False, 0, 0), [0.0] * len(ohms), ohms, rig.seed)
    offsets = np.array([cycle.drive(name + 1) for name in range(count)])
    errors = _unit_errors(replace(rig, design=design), levels, count)
    measures = {
        "cells": count,
        "offset_sigma": rounded(offsets.std(ddof=1), 2),
        "weight_sigma": rounded(errors[_TYPICAL_BETA].std(ddof=2), 2),
        "weight_sigma_at_beta_1": rounded(errors[1.0].std(ddof=2), 2),
        "reads": len(states),
        "read_errors": int(np.count_nonzero(_latched_parallel(cycle, len(states)) != states)),
    }
    sources, sinks = errors[_TYPICAL_BETA]
    data = {"offset [V]": offsets - offsets.mean(), "source error": sources, "sink error": sinks}
    return Bench("mismatch", measures, {}, data, cycle.deck)


def corners_bench(rig: Rig) -> Bench:
    """The main figures at each corner, with the references set anew for it."""
    rows, deck, width = {}, "", rig.design.card.curve.effective_width
    for done, corner in enumerate(CORNERS, start=1):
        design = replace(rig.design, circuit=replace(rig.design.circuit, corner=corner))
        levels = trimmed_levels(design, _LOAD)
        cycle, writes = _writes(design, levels, [-width, width])
        low, high, deck = cycle.drive(1), cycle.drive(2), deck or cycle.deck
        rows[corner] = {
            "offset": round((low + high) / 2, 4) + 0.0,
            "gain_error": round((high - low) / (2 * width) - 1, 3) + 0.0,
            **writes,
            "read_margin": _reads(design, levels)[2]["margin"],
        }
        if rig.progress:
            rig.progress(done / len(CORNERS))
    measures = {key: {name: row[key] for name, row in rows.items()} for key in rows["tt"]}
    return Bench("corners", measures, {}, deck=deck)


def _writes(
    design: CircuitDesign, levels: Levels, drives: list[float]
) -> tuple[CycleWaves, dict[str, float]]:
    """The cycle of `drives`, and what three more p-bits beside them show."""
    curve, write = design.card.curve, design.timing.write(0)
    more = [curve.effective_width * widths for widths in (0.0, _STEP, _OVERDRIVE)]
    cycle = run_cycle(design, levels, _LOAD, drives + more)
    still, stepped, strongest = range(len(drives) + 1, len(drives) + 4)
    # The clocks kick every sum alike, so the difference of two shows the settling alone.
    time, end = cycle.waves["time"], write.part(0, 0.8).end
    gap = cycle.waves[f"sum{stepped}"] - cycle.waves[f"sum{still}"]
    astray = (np.abs(gap / np.interp(end, time, gap) - 1) > _SETTLED) & (time < end)
    return cycle, {
        "saturation": round(curve.v50 + curve.polarity * cycle.drive(strongest), 4),
        "settling_time": rounded(time[astray].max(initial=0.0), 2),
    }


def _reads(design: CircuitDesign, levels: Levels) -> tuple[CycleWaves, Array, dict[str, Any]]:
    junction, volts = design.card.junction, design.card.cycle.read_voltage
    ohms = np.geomspace(junction.r_parallel, float(junction.resistance(False, volts)), _RESISTORS)
    cycle = run_cycle(design, levels, _LOAD, [0.0] * len(ohms), ohms.tolist())
    low = int(np.count_nonzero(_latched_parallel(cycle, len(ohms))))
    if not 0 < low < len(ohms):
        return cycle, ohms, {"r_trip": None, "margin": 0.0}
    # Only the resistors that were tried are known to read rightly.
    margin = min(ohms[low - 1] / ohms[0], ohms[-1] / ohms[low]) - 1
    trip = np.sqrt(ohms[low - 1] * ohms[low])
    return cycle, ohms, {"r_trip": rounded(trip), "margin": rounded(margin, 2)}


def _latched_parallel(cycle: CycleWaves, count: int) -> Any:
    bits = np.array([cycle.waves[f"x{name + 1}"][-1] for name in range(count)])
    return (bits > cycle.design.circuit.supply / 2) == cycle.design.one_is_parallel


def _unit_errors(rig: Rig, levels: Levels, count: int) -> dict[float, Array]:
    """At each β, the relative errors of `count` sources and of as many sinks."""
    design, lines, probes, copies = rig.design, [], {}, size_cells(rig.design.card).unit
    betas, width = (1.0, _TYPICAL_BETA), design.card.curve.effective_width
    for cell, ports in ("source", "0 0 0 {0} {1} vdd"), ("sink", "vdd vdd vdd {0} {1}"):
        first, second = (number(float(levels.unit_level(cell, beta * width))) for beta in betas)
        lines.append(f"V{cell} {cell} 0 PWL(0 {first} 1u {first} 1.1u {second})")
        for name in (f"{cell}{n}" for n in range(count)):
            lines += [
                design.library.place(cell, name, ports.format(cell, name), copies=copies),
                f"V{name} {name} 0 {number(levels.references()['centre'])}",
            ]
            probes[name] = f"v{name}#branch"
    times = {"interval": 1e-6, "samples": 2, "step": 2e-7, "tick": 1.0}
    trace, _ = rig.run("units", lines, probes=probes, sampled=tuple(probes), **times)
    amps = trace.samples.astype(float).reshape(len(betas), 2, count)
    return dict(zip(betas, amps / amps.mean(axis=2, keepdims=True) - 1, strict=True))
