"""Benches of the random blocks: the bare MTJ running free, and the whole p-bit."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import SimulationError
from ...common.statistics import stay_lengths
from ...devices.card import Card
from ..circuit import family_of
from ..ngspice.transient import Trace
from ..wiring.library import number
from ..wiring.modes.free_running import TICKS
from ..wiring.pbit import mtj_line, pbit_line, pbit_subcircuit
from ..wiring.sources import clock_lines
from ..wiring.timing import plan_timing
from .bench import Bench, Rig

Array = NDArray[np.float64]

TRIALS = 2000
SLOW_TRIALS = 300
"""Trials per point when a trial takes tens of time points: transistors, or running free."""

# Biases and drives are in widths from V50.
_TRACE_BIASES = np.array([6.0, 1.5, 0.0, -1.5, -6.0])
_DWELL_BIASES = np.array([-1.0, 0.0, 1.0])
_SEARCH = np.sinh(np.linspace(-5.5, 5.5, 41))
_SWEEP = np.linspace(-6.0, 6.0, 25)
_SEARCH_TRIALS = 20
_TRACE_TIMES = 100
"""Correlation times in a trace."""


def mtj_bench(rig: Rig) -> Bench:
    """The current through MTJs at fixed biases, from stuck in one state to stuck in the other."""
    biases, trace, deck = _telegraphs(rig, "mtj", _TRACE_BIASES, _TRACE_TIMES, window=math.inf)
    ohms = biases / trace.samples
    measures = {
        "biases": biases.round(9).tolist(),
        "occupancies": _parallel(rig, biases, trace.samples).mean(axis=0).round(4).tolist(),
        "r_low": float(f"{ohms.min():.6g}"),
        "r_high": float(f"{ohms.max():.6g}"),
    }
    return Bench("mtj", measures, trace.waveforms, deck=deck)


def dwell_bench(rig: Rig) -> Bench:
    """How long a free-running MTJ stays in each state, beside the card's means.

    With P the chance of R_P, it leaves R_P at the rate 2 · (1 − P) / dwell_time, and R_AP at
    2 · P / dwell_time.
    """
    biases, trace, deck = _telegraphs(rig, "dwell", _DWELL_BIASES, rig.trials or TRIALS, window=0)
    states = _parallel(rig, biases, trace.samples)
    half = rig.design.card.junction.dwell_time / 2
    chances = _chance_of_parallel(rig.design.card, biases)
    measures: dict[str, Any] = {"biases": biases.round(9).tolist(), "tick": half / TICKS}
    data: dict[str, Array] = {}
    for name, state, leaving in ("parallel", True, 1 - chances), ("antiparallel", False, chances):
        stays = [stay_lengths(column, state) * half / TICKS for column in states.T]
        measures[f"{name}_means"] = [float(each.mean()) if len(each) else None for each in stays]
        measures[f"{name}_expected"] = [half / rate if rate else None for rate in leaving.tolist()]
        data |= {f"{name}{index + 1}": each for index, each in enumerate(stays)}
    return Bench("dwell", measures, {}, data, deck)


def pbit_bench(rig: Rig) -> Bench:
    """The whole cell's curve, against the bias that the array believes that it applies.

    A rough search comes first, since offsets and loading may move the transition far from V50.
    The card's imperfections and limits are left out: they stay on the card, and would count twice.
    """
    card, circuit = rig.design.card, rig.design.circuit
    unlimited = {"junction": card.junction.model_copy(update={"voltage_limits": None})}
    rig = replace(rig, design=replace(rig.design, card=card.ideal().model_copy(update=unlimited)))
    searching = replace(rig, seed=rig.seed + 1, progress=None)
    ones, _ = _sweep(searching, _SEARCH, _SEARCH_TRIALS)
    if ones[-5:].mean() <= ones[:5].mean():
        raise SimulationError("the p-bit does not rise with its input: a cell is stuck or inverts")
    below = min(int(np.cumsum(0.5 - ones).argmax()), len(_SEARCH) - 2)
    inputs = _SEARCH[below : below + 2].mean() + _SWEEP
    quick = rig.design.timing.has_clock and not family_of(circuit).has_transistors
    trials = rig.trials or (TRIALS if quick else SLOW_TRIALS)
    ones, deck = _sweep(rig, inputs, trials)
    data = {
        "voltage": card.curve.v50 + card.curve.effective_width * inputs,
        "probability": ones if card.curve.sign > 0 else 1 - ones,
    }
    return Bench("pbit", {"trials": trials}, {}, data, deck)


def _telegraphs(
    rig: Rig, name: str, widths: Array, correlation_times: int, window: float
) -> tuple[Array, Trace, str]:
    card = rig.design.card
    free = replace(rig.design.circuit, mode="free")
    design = replace(rig.design, circuit=free, timing=plan_timing(card, free, 1))
    biases = card.curve.v50 + card.curve.effective_width * widths
    biases = np.clip(biases, *card.junction.voltage_limits or (-np.inf, np.inf))
    # No current would show the state at exactly 0 V.
    biases[np.abs(biases) < 1e-6] = 1e-6
    wiring, timing = [], design.timing
    for n, bias in enumerate(biases.tolist(), start=1):
        initial = int(_chance_of_parallel(card, bias) > 0.5)
        wiring += [
            f"Vbias{n} top{n} 0 {number(bias)}",
            mtj_line(
                design, f"mtj{n}", f"top{n} probe{n}", delay=timing.attempt(0), initial=initial
            ),
            f"Vprobe{n} probe{n} 0 0",
        ]
    probes = {f"current{n + 1}": f"vprobe{n + 1}#branch" for n in range(len(biases))}
    trace, deck = rig.run(
        name,
        wiring,
        interval=timing.tick,
        samples=correlation_times * TICKS,
        step=timing.step,
        tick=timing.tick,
        probes=probes,
        sampled=tuple(probes),
        window=window,
    )
    return biases, trace, deck


def _chance_of_parallel(card: Card, biases: ArrayLike) -> Array:
    chances = card.curve.probability(biases)
    return chances if card.curve_counts_parallel else 1 - chances


def _parallel(rig: Rig, biases: Array, amps: NDArray[np.float32]) -> NDArray[np.bool_]:
    junction = rig.design.card.junction
    return biases / amps < np.sqrt(junction.r_parallel * junction.resistance(False, biases))


def _sweep(rig: Rig, inputs: Array, trials: int) -> tuple[Array, str]:
    """One p-bit per input, at the gain of β = 1. Gives the share of ones of each."""
    design, timing = rig.design, rig.design.timing
    wiring = [*pbit_subcircuit(design), f"Vgain gain 0 {number(design.card.curve.effective_width)}"]
    wiring += clock_lines(design, 0)
    for n, value in enumerate(inputs.tolist(), start=1):
        wiring += [
            design.library.place("weight", f"w{n}", f"vdd sum{n}", w=value),
            pbit_line(design, n, "gain", 0),
        ]
    bits = tuple(f"x{n + 1}" for n in range(len(inputs)))
    trace, deck = rig.run(
        "pbit",
        wiring,
        interval=timing.sweep,
        samples=trials,
        step=timing.step,
        tick=timing.tick,
        probes={bit: bit for bit in bits},
        sampled=bits,
        needed=tuple(timing.needed(0)),
    )
    return (trace.samples > design.circuit.supply / 2).mean(axis=0), deck
