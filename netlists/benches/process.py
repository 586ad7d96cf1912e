"""Benches of the sky130 p-bit: its curve, its loading, its read, its mismatch, and each corner.

Each simulates one cycle of many p-bits, with a resistor in the place of each junction. A drive is
the bias past V50 in the direction of the write, and the constants give it in widths of the curve.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...devices.shapes import Array
from ..circuit import CORNERS
from ..process.cycle import CycleWaves, run_cycle, trimmed
from ..process.load import REST, TYPICAL_BETA, Load, State, typical_load
from ..process.references import MASTER_AMPS, Trim, reference_lines
from ..process.sizing import size_cells
from ..wiring.library import number
from ..wiring.pbit import CircuitDesign
from .bench import Bench, Rig, rounded, rounded_to_places

CELLS = 100
"""By default, the bench `mismatch` holds so many copies of the p-bit."""
EXACT = 10**4
"""A probability that was computed, and not counted, weighs as so many trials in a fit."""

_FAN_IN = 12
"""A typical p-bit has so many weights, as in a hard 3-SAT formula."""
_CURVE_DRIVES = np.linspace(-5.0, 5.0, 21)
_STEP_DRIVE = -4.0
"""The settling time is that of a step to this drive."""
_OVERDRIVE = 30.0
"""This drive saturates the driver."""
_SETTLED = 0.05
"""A sum has settled once it stays within this fraction of its step."""
_RESISTORS = 16
"""The read is tried on so many resistances from R_P to R_AP."""
_TRIMMED_FAN_IN = {"gibbs": 26, "focused": 13}
"""The bench `loading` trims each rule's references for this fan-in, which is that of uf100."""
_MEASURED_FAN_INS = {"gibbs": (6, 26, 52), "focused": (3, 13, 32)}
_ON_WHEN_EXPANDED = 0.4
"""With expanded wiring, this fraction of the weights conduct in a random state."""
_MAKES_AND_BREAKS = ((1, 0), (1, 1), (1, 2), (1, 3), (2, 3))
"""The loading of the focused rule is measured at these pairs of make and break."""
_LOADING_COLUMNS = ("rule", "fan-in", "make", "break", "wanted drive [V]", "probability")


class _ReadTest(NamedTuple):
    """A cycle that read resistors from R_P to R_AP, and what it showed.

    Attributes:
        cycle: The waveforms, with one p-bit for each resistor.
        r_trip: The ohms at which the latched bit changes, or None if it never does.
        margin: The fraction by which R_P may rise, or R_AP fall, and still be read rightly.
    """

    cycle: CycleWaves
    r_trip: float | None
    margin: float


def curve_bench(rig: Rig) -> Bench:
    """Measure the p-bit's curve, its strongest write, and the time that its sum takes to settle."""
    curve = rig.design.card.curve
    drives = curve.effective_width * _CURVE_DRIVES
    cycle, measures = _run_writes(rig.design, drives.tolist())
    switching = np.array([cycle.switching(name + 1) for name in range(len(drives))])
    probabilities = switching if curve.sign == curve.polarity else 1 - switching
    by_rising_voltage = slice(None, None, curve.polarity)
    data = {
        "voltage": (curve.v50 + curve.polarity * drives)[by_rising_voltage],
        "probability": probabilities[by_rising_voltage],
    }
    return Bench("pbit", {"trials": EXACT, **measures}, {}, data, cycle.deck)


def loading_bench(rig: Rig) -> Bench:
    """Measure how the number of weights on a p-bit changes its drive and its probability of 1.

    Each update rule is tested at several fan-ins, with several combinations of weights switched on.
    """
    measures = {}
    rows = []
    for rule in _TRIMMED_FAN_IN:
        measures[rule], rule_rows, deck = _measure_loading(rig, rule)
        rows += rule_rows
    columns = map(np.array, zip(*rows, strict=True))
    return Bench("loading", measures, {}, dict(zip(_LOADING_COLUMNS, columns, strict=True)), deck)


def _measure_loading(rig: Rig, rule: str) -> tuple[dict[str, Any], list[tuple[Any, ...]], str]:
    """Measure how the number of weights on a p-bit distorts its drive, under one update rule.

    The result is the rule's table for a card's `[loading]`, a row of data for each simulated p-bit,
    and the deck's text.
    """
    design = rig.design
    curve = design.card.curve
    # The new card has the curve that the bench `pbit` found, and already holds its offset.
    new_curve = (rig.fed_back or design.card).curve
    focused = rule == "focused"
    fan_ins = _MEASURED_FAN_INS[rule]
    loads = []
    states = []
    for fan_in in fan_ins:
        load = typical_load(design, focused, fan_in, _ON_WHEN_EXPANDED)
        for state in _loading_states(load, curve.effective_width):
            loads.append(load)
            states.append(state)
    # All share one set of references with one trim, as the p-bits of a phase do.
    usual = typical_load(design, focused, _TRIMMED_FAN_IN[rule], _ON_WHEN_EXPANDED)
    cycle = run_cycle(design, trimmed(design, usual), usual, states, loads=loads)
    wanted = []
    measured = []
    rows = []
    for name, (load, state) in enumerate(zip(loads, states, strict=True), start=1):
        drive = curve.polarity * cycle.drive(name, new_curve)
        wanted.append(curve.polarity * load.volts(state))
        measured.append(new_curve.v50 - curve.v50 + drive)
        make, breaks, *_ = state.values()
        rows.append((rule, load.fan_in, make, breaks, wanted[-1], new_curve.response(drive)))

    def by_fan_in(volts: list[float]) -> Any:
        """Return the volts rounded, with no sign on a zero, as one list for each fan-in."""
        return (np.reshape(volts, (len(fan_ins), -1)).round(5) + 0.0).tolist()

    table = {
        "trimmed_for": _TRIMMED_FAN_IN[rule],
        "fan_in": list(fan_ins),
        "wanted": by_fan_in(wanted)[0],
        "measured": by_fan_in(measured),
    }
    return table, rows, cycle.deck


def _loading_states(load: Load, width: float) -> list[State]:
    """Return the cases in which to measure loading, as how many weights of each kind are on.

    The focused rule gets several pairs of make and break. The gibbs rule gets weights that cancel,
    and one more weight to each side of that. `width` is that of the card's curve, in volts.
    """
    if load.focused:
        return [
            {"gain_make": make, "gain_break": breaks, REST: 1} for make, breaks in _MAKES_AND_BREAKS
        ]
    return [load.moved(load.balanced, drive * width) for drive in (-TYPICAL_BETA, 0, TYPICAL_BETA)]


def read_bench(rig: Rig) -> Bench:
    """Measure the resistance at which the latched bit changes, and the margin of the read."""
    cycle, r_trip, margin = _worst_read(rig.design)
    waveforms = {"time": cycle.waves["time"]}
    for signal in ("bias", "x"):
        waveforms[f"{signal}_parallel"] = cycle.waves[f"{signal}1"]
        waveforms[f"{signal}_antiparallel"] = cycle.waves[f"{signal}{_RESISTORS}"]
    return Bench("read", {"r_trip": r_trip, "margin": margin}, waveforms, deck=cycle.deck)


def mismatch_bench(rig: Rig) -> Bench:
    """Measure the variation of offsets and weights, and the read errors, that mismatch causes.

    Each transistor in many copies of the p-bit and of a unit weight gets the kit's random error.
    """
    design = replace(rig.design, circuit=replace(rig.design.circuit, mismatch=True))
    card = design.card
    count = rig.trials or CELLS
    load = typical_load(design, False, _FAN_IN)
    trim = trimmed(design, load)
    # The first `count` are written and read as reset junctions. The switched ones are only read.
    parallel = [not card.switches_to_parallel] * count + [card.switches_to_parallel] * (count // 2)
    ohms = [float(card.junction.resistance(state, card.curve.v50)) for state in parallel]
    # These p-bits have no weights, so that the weights' mismatch cannot show as an offset.
    cycle = run_cycle(design, trim, Load(False, {}, 0), [{}] * len(ohms), ohms, rig.seed)
    offsets = np.array([cycle.drive(name + 1) for name in range(count)])
    misread = _latched_as_parallel(cycle, len(parallel)) != parallel
    errors = _unit_errors(replace(rig, design=design), trim, load, count)
    measures = {
        "cells": count,
        "offset_sigma": rounded(offsets.std(ddof=1), 2),
        # Two means were taken out: that of the sources, and that of the sinks.
        "weight_sigma": rounded(errors[TYPICAL_BETA].std(ddof=2), 2),
        "weight_sigma_at_beta_1": rounded(errors[1.0].std(ddof=2), 2),
        "reads": len(parallel),
        "read_errors": int(np.count_nonzero(misread)),
    }
    sources, sinks = errors[TYPICAL_BETA]
    data = {"offset [V]": offsets - offsets.mean(), "source error": sources, "sink error": sinks}
    return Bench("mismatch", measures, {}, data, cycle.deck)


def corners_bench(rig: Rig) -> Bench:
    """Measure the write and the read at each process corner, with the references trimmed for it."""
    width = rig.design.card.curve.effective_width
    measures: dict[str, dict[str, float]] = {}
    decks = []
    for done, corner in enumerate(CORNERS, start=1):
        design = replace(rig.design, circuit=replace(rig.design.circuit, corner=corner))
        cycle, write_measures = _run_writes(design, [-width, width])
        decks.append(cycle.deck)
        low = cycle.drive(1)
        high = cycle.drive(2)
        found = {
            "offset": rounded_to_places((low + high) / 2, 4),
            "gain_error": rounded_to_places((high - low) / (2 * width) - 1, 3),
            **write_measures,
            "read_margin": _worst_read(design).margin,
        }
        for name, value in found.items():
            measures.setdefault(name, {})[corner] = value
        if rig.progress:
            rig.progress(done / len(CORNERS))
    return Bench("corners", measures, {}, deck=decks[0])


def _run_writes(design: CircuitDesign, drives: list[float]) -> tuple[CycleWaves, dict[str, float]]:
    """Simulate one cycle of a sky130 p-bit at each of `drives`, which are volts past V50.

    The result is the waveforms, and a dictionary of the driver's `saturation` in volts and the
    summing node's `settling_time`. Three extra p-bits at the end of the waveforms give those two.
    """
    curve = design.card.curve
    extra_drives = [curve.effective_width * widths for widths in (0.0, _STEP_DRIVE, _OVERDRIVE)]
    load = typical_load(design, False, _FAN_IN)
    states = [load.moved(load.balanced, drive) for drive in drives + extra_drives]
    cycle = run_cycle(design, trimmed(design, load), load, states)
    undriven, stepped, overdriven = range(len(drives) + 1, len(states) + 1)
    time = cycle.waves["time"]
    before_falling_edge = design.timing.write(0).part(0, 0.8).end
    # The clocks kick every sum alike, so the difference of two shows the settling alone.
    step = cycle.waves[f"sum{stepped}"] - cycle.waves[f"sum{undriven}"]
    final_step = np.interp(before_falling_edge, time, step)
    unsettled = (np.abs(step / final_step - 1) > _SETTLED) & (time < before_falling_edge)
    return cycle, {
        "saturation": round(curve.v50 + curve.polarity * cycle.drive(overdriven), 4),
        "settling_time": rounded(time[unsettled].max(initial=0.0), 2),
    }


def _worst_read(design: CircuitDesign) -> _ReadTest:
    """Simulate the read circuit of each update rule's p-bit, and return the worse result.

    That is the one with the smaller margin between its trip resistance and R_P or R_AP.
    """
    trim = trimmed(design, typical_load(design, False, _FAN_IN))
    loads = [typical_load(design, focused, _FAN_IN) for focused in (False, True)]
    return min((_test_read(design, trim, load) for load in loads), key=lambda test: test.margin)


def _test_read(design: CircuitDesign, trim: Trim, load: Load) -> _ReadTest:
    """Read resistors from R_P to R_AP, and return where the latched bit changes."""
    junction = design.card.junction
    r_antiparallel = float(junction.resistance(False, design.card.cycle.read_voltage))
    ohms = np.geomspace(junction.r_parallel, r_antiparallel, _RESISTORS)
    cycle = run_cycle(design, trim, load, [load.balanced] * len(ohms), ohms.tolist())
    read_as_parallel = int(np.count_nonzero(_latched_as_parallel(cycle, len(ohms))))
    if not 0 < read_as_parallel < len(ohms):
        return _ReadTest(cycle, r_trip=None, margin=0.0)
    below_trip = ohms[read_as_parallel - 1]
    above_trip = ohms[read_as_parallel]
    # Only the resistors that were tried are known to read rightly.
    margin = min(below_trip / ohms[0], ohms[-1] / above_trip) - 1
    return _ReadTest(cycle, rounded(np.sqrt(below_trip * above_trip)), rounded(margin, 2))


def _latched_as_parallel(cycle: CycleWaves, count: int) -> NDArray[np.bool_]:
    """Return whether each of the first `count` p-bits ends its cycle with the bit of R_P."""
    volts = np.array([cycle.waves[f"x{name + 1}"][-1] for name in range(count)])
    return (volts > cycle.design.circuit.supply / 2) == cycle.design.one_is_parallel


def _unit_errors(rig: Rig, trim: Trim, load: Load, count: int) -> dict[float, Array]:
    """Return the mismatch of `count` unit current sources and as many sinks, by the gain β.

    At β = 1 and at a typical β, an array of 2 × `count` holds each current's relative deviation
    from the mean of its kind. `trim` and `load` set the references that bias the units.
    """
    design = rig.design
    betas = (1.0, TYPICAL_BETA)
    levels = {level.cell: level for level in load.levels(design).values()}
    # The reference current holds each β for a microsecond.
    first, second = (number(MASTER_AMPS * beta / TYPICAL_BETA) for beta in betas)
    lines = reference_lines(design, trim, levels, 1, f"PWL(0 {first} 1u {first} 1.1u {second})")
    copies = size_cells(design.card).unit
    switched_on = {"source": "0 0 0 source {output} vdd", "sink": "vdd vdd vdd sink {output}"}
    probes = {}
    for cell, nodes in switched_on.items():
        for index in range(count):
            name = f"{cell}{index}"
            lines += [
                design.library.place(cell, name, nodes.format(output=name), copies=copies),
                f"V{name} {name} 0 {number(abs(design.card.curve.v50))}",
            ]
            probes[name] = f"v{name}#branch"
    times = {"interval": 1e-6, "samples": len(betas), "step": 2e-7, "tick": 1.0}
    trace, _ = rig.run("units", lines, probes=probes, sampled=tuple(probes), **times)
    amps = trace.samples.astype(float).reshape(len(betas), len(switched_on), count)
    return dict(zip(betas, amps / amps.mean(axis=2, keepdims=True) - 1, strict=True))
