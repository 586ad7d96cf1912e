"""Benches of the sky130 p-bit: its curve, its loading, its read, its mismatch, and each corner."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...devices.shapes import Array
from ..circuit import CORNERS
from ..process.cycle import CycleWaves, run_cycle, trimmed
from ..process.load import REST, TYPICAL_BETA, Load, State, typical_load
from ..process.references import MASTER_AMPS, Trim, reference_lines
from ..process.sizing import size_cells
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .bench import Bench, Rig, rounded

CELLS = 100
"""Copies of the cell on the mismatch bench."""
EXACT = 10**4
"""The trials for which a probability counts in a fit, when it was worked out and not counted."""

_FAN_IN = 12
"""A dozen weights, as on a p-bit of a hard 3-SAT formula."""
# Drives are in widths past V50.
_SWEEP = np.linspace(-5.0, 5.0, 21)
_STEP, _OVERDRIVE = -4.0, 30.0
_SETTLED = 0.05
_RESISTORS = 16
_FAN_INS = {"gibbs": (26, (6, 26, 52)), "focused": (13, (3, 13, 32))}
"""For each rule: the fan-in that is trimmed for, as on uf100, and those that are measured."""
_ON_WHEN_EXPANDED = 0.4
_COUNTS = (1, 0), (1, 1), (1, 2), (1, 3), (2, 3)
"""Of make and break."""


def curve_bench(rig: Rig) -> Bench:
    """The chance of switching at each drive, the strongest write, and the time to settle."""
    design, curve = rig.design, rig.design.card.curve
    drives = curve.effective_width * _SWEEP
    cycle, measures = _writes(design, drives.tolist())
    switching = np.array([cycle.switching(name + 1) for name in range(len(drives))])
    order = slice(None, None, curve.polarity)
    data = {
        "voltage": (curve.v50 + curve.polarity * drives)[order],
        "probability": (switching if curve.sign == curve.polarity else 1 - switching)[order],
    }
    return Bench("pbit", {"trials": EXACT, **measures}, {}, data, cycle.deck)


def loading_bench(rig: Rig) -> Bench:
    """The chance of giving 1 against make, break and fan-in, with one trim for each rule."""
    design, curve, measures, rows = rig.design, rig.design.card.curve, {}, []
    # The new card has the curve that the `pbit` bench found, and already holds its offset.
    new = (rig.fed_back or design.card).curve
    for rule, (usual, fan_ins) in _FAN_INS.items():
        first, *others = (
            typical_load(design, rule == "focused", fan_in, _ON_WHEN_EXPANDED)
            for fan_in in (usual, *fan_ins)
        )
        # All share the references, as the p-bits of a phase do.
        cases = [(load, state) for load in others for state in _states(load, curve.effective_width)]
        loads, states = zip(*cases, strict=True)
        cycle, drives = run_cycle(design, trimmed(design, first), first, states, loads=loads), []
        for name, (load, state) in enumerate(cases, start=1):
            wanted, drive = curve.polarity * load.volts(state), cycle.drive(name, new)
            drives.append((wanted, new.v50 - curve.v50 + curve.polarity * drive))
            chance = new.response(curve.polarity * drive)
            rows.append((rule, load.fan_in, *list(state.values())[:2], wanted, chance))
        table = np.reshape(drives, (len(fan_ins), -1, 2)).round(5) + 0.0
        found = {"wanted": table[0, :, 0].tolist(), "measured": table[..., 1].tolist()}
        measures[rule] = {"trimmed_for": usual, "fan_in": list(fan_ins), **found}
    heads = "rule", "fan-in", "make", "break", "wanted drive [V]", "probability"
    data = dict(zip(heads, map(np.array, zip(*rows, strict=True)), strict=True))
    return Bench("loading", measures, {}, data, cycle.deck)


def _states(load: Load, width: float) -> list[State]:
    if load.focused:
        return [{"gain_make": make, "gain_break": breaks, REST: 1} for make, breaks in _COUNTS]
    return [load.moved(load.balanced, each * width) for each in (-TYPICAL_BETA, 0, TYPICAL_BETA)]


def read_bench(rig: Rig) -> Bench:
    """Junctions from R_P to R_AP, to find the resistance at which the latched bit changes."""
    cycle, ohms, measures = _reads(rig.design)
    shown = {"time": "time"} | {
        f"{signal}_{state}": f"{signal}{name}"
        for signal in ("bias", "x")
        for state, name in (("parallel", 1), ("antiparallel", len(ohms)))
    }
    return Bench("read", measures, {k: cycle.waves[v] for k, v in shown.items()}, deck=cycle.deck)


def mismatch_bench(rig: Rig) -> Bench:
    """Many copies of the cell and of a unit, with the kit's random error in each transistor."""
    design = replace(rig.design, circuit=replace(rig.design.circuit, mismatch=True))
    load, count, card = typical_load(design, False, _FAN_IN), rig.trials or CELLS, design.card
    trim = trimmed(design, load)
    # The first half are written and read as reset junctions. The others are only read.
    states = [not card.switches_to_parallel] * count + [card.switches_to_parallel] * (count // 2)
    ohms = [float(card.junction.resistance(state, card.curve.v50)) for state in states]
    # The weights are off, and their mismatch cannot show.
    cycle = run_cycle(design, trim, Load(False, {}, 0), [{}] * len(ohms), ohms, rig.seed)
    offsets = np.array([cycle.drive(name + 1) for name in range(count)])
    errors = _unit_errors(replace(rig, design=design), trim, load, count)
    measures = {
        "cells": count,
        "offset_sigma": rounded(offsets.std(ddof=1), 2),
        "weight_sigma": rounded(errors[TYPICAL_BETA].std(ddof=2), 2),
        "weight_sigma_at_beta_1": rounded(errors[1.0].std(ddof=2), 2),
        "reads": len(states),
        "read_errors": int(np.count_nonzero(_latched_parallel(cycle, len(states)) != states)),
    }
    sources, sinks = errors[TYPICAL_BETA]
    data = {"offset [V]": offsets - offsets.mean(), "source error": sources, "sink error": sinks}
    return Bench("mismatch", measures, {}, data, cycle.deck)


def corners_bench(rig: Rig) -> Bench:
    """The main figures at each corner, with the references trimmed anew for it."""
    rows, deck, width = {}, "", rig.design.card.curve.effective_width
    for done, corner in enumerate(CORNERS, start=1):
        design = replace(rig.design, circuit=replace(rig.design.circuit, corner=corner))
        cycle, writes = _writes(design, [-width, width])
        low, high, deck = cycle.drive(1), cycle.drive(2), deck or cycle.deck
        rows[corner] = {
            "offset": round((low + high) / 2, 4) + 0.0,
            "gain_error": round((high - low) / (2 * width) - 1, 3) + 0.0,
            **writes,
            "read_margin": _reads(design)[2]["margin"],
        }
        if rig.progress:
            rig.progress(done / len(CORNERS))
    measures = {key: {name: row[key] for name, row in rows.items()} for key in rows["tt"]}
    return Bench("corners", measures, {}, deck=deck)


def _writes(design: CircuitDesign, drives: list[float]) -> tuple[CycleWaves, dict[str, float]]:
    """The cycle of `drives`, and what three more p-bits beside them show."""
    curve, write = design.card.curve, design.timing.write(0)
    more = [curve.effective_width * widths for widths in (0.0, _STEP, _OVERDRIVE)]
    load = typical_load(design, False, _FAN_IN)
    states = [load.moved(load.balanced, drive) for drive in drives + more]
    cycle = run_cycle(design, trimmed(design, load), load, states)
    still, stepped, strongest = range(len(drives) + 1, len(drives) + 4)
    # The clocks kick every sum alike, so the difference of two shows the settling alone.
    time, end = cycle.waves["time"], write.part(0, 0.8).end
    gap = cycle.waves[f"sum{stepped}"] - cycle.waves[f"sum{still}"]
    astray = (np.abs(gap / np.interp(end, time, gap) - 1) > _SETTLED) & (time < end)
    return cycle, {
        "saturation": round(curve.v50 + curve.polarity * cycle.drive(strongest), 4),
        "settling_time": rounded(time[astray].max(initial=0.0), 2),
    }


def _reads(design: CircuitDesign) -> tuple[CycleWaves, Array, dict[str, Any]]:
    """Of the rule whose cell has the smaller margin."""
    trim = trimmed(design, typical_load(design, False, _FAN_IN))
    found = (_read(design, trim, typical_load(design, each, _FAN_IN)) for each in (False, True))
    return min(found, key=lambda each: each[2]["margin"])


def _read(
    design: CircuitDesign, trim: Trim, load: Load
) -> tuple[CycleWaves, Array, dict[str, Any]]:
    junction, volts = design.card.junction, design.card.cycle.read_voltage
    ohms = np.geomspace(junction.r_parallel, float(junction.resistance(False, volts)), _RESISTORS)
    cycle = run_cycle(design, trim, load, [load.balanced] * len(ohms), ohms.tolist())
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


def _unit_errors(rig: Rig, trim: Trim, load: Load, count: int) -> dict[float, Array]:
    """At each β, the relative errors of `count` sources and of as many sinks."""
    design, probes, copies = rig.design, {}, size_cells(rig.design.card).unit
    betas, levels = (1.0, TYPICAL_BETA), {each.cell: each for each in load.levels(design).values()}
    first, second = (number(MASTER_AMPS * beta / TYPICAL_BETA) for beta in betas)
    lines = reference_lines(design, trim, levels, 1, f"PWL(0 {first} 1u {first} 1.1u {second})")
    for cell, ports in ("source", "0 0 0 {0} {1} vdd"), ("sink", "vdd vdd vdd {0} {1}"):
        for name in (f"{cell}{n}" for n in range(count)):
            lines += [
                design.library.place(cell, name, ports.format(cell, name), copies=copies),
                f"V{name} {name} 0 {number(abs(design.card.curve.v50))}",
            ]
            probes[name] = f"v{name}#branch"
    times = {"interval": 1e-6, "samples": 2, "step": 2e-7, "tick": 1.0}
    trace, _ = rig.run("units", lines, probes=probes, sampled=tuple(probes), **times)
    amps = trace.samples.astype(float).reshape(len(betas), 2, count)
    return dict(zip(betas, amps / amps.mean(axis=2, keepdims=True) - 1, strict=True))
