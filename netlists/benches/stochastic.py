"""Benches of the random blocks: the bare free-running MTJ, and the whole p-bit.

Biases and inputs are chosen in widths of the card's curve, counted from V50.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.display import significant
from ...common.errors import SimulationError
from ...common.statistics import dwell_lengths
from ...devices.card import Card
from ..circuit import family_of
from ..ngspice.transient import Trace
from ..wiring.library import number
from ..wiring.modes.free_running import TICKS, FreeRunningTiming
from ..wiring.pbit import mtj_line, pbit_line, pbit_subcircuit
from ..wiring.sources import clock_lines
from .bench import Bench, Rig

Array = NDArray[np.float64]

TRIALS = 2000
"""By default, a point of `pbit` has so many trials, and `dwell` so many correlation times."""
SLOW_TRIALS = 300
"""A point of `pbit` has so many trials with transistors or no clock, where each is slow."""

_TRACE_BIASES = np.array([6.0, 1.5, 0.0, -1.5, -6.0])
_TRACE_LENGTH = 100
"""A trace of the bench `mtj` lasts so many correlation times."""
_DWELL_BIASES = np.array([-1.0, 0.0, 1.0])
_LEAST_BIAS = 1e-6
"""A junction gets at least so many volts, since at 0 V no current would show its state."""
_SEARCH_INPUTS = np.sinh(np.linspace(-5.5, 5.5, 41))
"""The p-bit's transition is sought at these inputs, which lie closest together near V50."""
_SEARCH_TRIALS = 20
_END_POINTS = 5
"""So many inputs at each end of the search show whether the p-bit rises at all."""
_CURVE_INPUTS = np.linspace(-6.0, 6.0, 25)
"""The p-bit's curve is measured at these distances from its transition."""


def mtj_bench(rig: Rig) -> Bench:
    """Measure the resistances and the occupancy of R_P of free-running MTJs at five biases.

    The biases range from one that holds the junction in one state to one that holds the other.
    """
    biases, trace, deck = _run_telegraphs(rig, "mtj", _TRACE_BIASES, _TRACE_LENGTH, math.inf)
    ohms = biases / trace.samples
    occupancies = _is_parallel(rig.design.card, biases, trace.samples).mean(axis=0)
    measures = {
        "biases": biases.round(9).tolist(),
        "occupancies": occupancies.round(4).tolist(),
        "r_low": significant(ohms.min(), 6),
        "r_high": significant(ohms.max(), 6),
    }
    return Bench("mtj", measures, trace.waveforms, deck=deck)


def dwell_bench(rig: Rig) -> Bench:
    """Measure a free-running MTJ's dwell times in each state, beside the means from the card.

    With P the probability of R_P, it leaves R_P at the rate 2 · (1 − P) / dwell_time, and R_AP at
    2 · P / dwell_time.
    """
    card = rig.design.card
    biases, trace, deck = _run_telegraphs(rig, "dwell", _DWELL_BIASES, rig.trials or TRIALS, 0)
    parallel = _is_parallel(card, biases, trace.samples)
    correlation_time = card.junction.dwell_time / 2
    p_parallel = _probability_of_parallel(card, biases)
    measures: dict[str, Any] = {
        "biases": biases.round(9).tolist(),
        "tick": correlation_time / TICKS,
    }
    data: dict[str, Array] = {}
    states = [("parallel", True, 1 - p_parallel), ("antiparallel", False, p_parallel)]
    for name, state, p_leaving in states:
        means = []
        for index, telegraph in enumerate(parallel.T, start=1):
            dwell_times = dwell_lengths(telegraph, state) * correlation_time / TICKS
            data[f"{name}{index}"] = dwell_times
            means.append(float(dwell_times.mean()) if len(dwell_times) else None)
        measures[f"{name}_means"] = means
        measures[f"{name}_expected"] = [
            correlation_time / probability if probability else None
            for probability in p_leaving.tolist()
        ]
    return Bench("dwell", measures, {}, data, deck)


def pbit_bench(rig: Rig) -> Bench:
    """Measure the whole p-bit's curve, against the bias that the array means to apply.

    The card's non-idealities and limits are left out: they stay on the card, and would count twice.
    """
    card = rig.design.card
    unlimited = card.junction.model_copy(update={"voltage_limits": None})
    bare_card = card.ideal().model_copy(update={"junction": unlimited})
    rig = replace(rig, design=replace(rig.design, card=bare_card))
    inputs = _find_transition(rig) + _CURVE_INPUTS
    quick = rig.design.timing.has_clock and not family_of(rig.design.circuit).has_transistors
    default_trials = TRIALS if quick else SLOW_TRIALS
    trials = rig.trials or default_trials
    ones, deck = _fractions_of_ones(rig, inputs, trials)
    data = {
        "voltage": card.curve.v50 + card.curve.effective_width * inputs,
        "probability": ones if card.curve.sign > 0 else 1 - ones,
    }
    return Bench("pbit", {"trials": trials}, {}, data, deck)


def _find_transition(rig: Rig) -> float:
    """Return roughly the input, in widths, at which the p-bit turns from mostly 0 to mostly 1.

    Offsets and loading may move that far from V50.

    Raises:
        SimulationError: The p-bit gives no more ones at high inputs than at low ones.
    """
    searching = replace(rig, seed=rig.seed + 1, progress=None)
    ones, _ = _fractions_of_ones(searching, _SEARCH_INPUTS, _SEARCH_TRIALS)
    if ones[-_END_POINTS:].mean() <= ones[:_END_POINTS].mean():
        raise SimulationError("the p-bit does not rise with its input: a cell is stuck or inverts")
    # This sum grows while the p-bit gives mostly 0, so it peaks at the last input below the turn.
    below = min(int(np.cumsum(0.5 - ones).argmax()), len(_SEARCH_INPUTS) - 2)
    return float(_SEARCH_INPUTS[below : below + 2].mean())


def _run_telegraphs(
    rig: Rig, name: str, widths: Array, correlation_times: int, kept_seconds: float
) -> tuple[Array, Trace, str]:
    """Simulate one free-running MTJ at each bias, and sample its current at every tick.

    Args:
        rig: The design under test, in any mode.
        name: The name of the bench.
        widths: The biases, in widths from V50. They are held within the card's limits.
        correlation_times: The length of the run.
        kept_seconds: The time up to which whole waveforms are kept.

    Returns:
        The biases in volts, the trace and the deck.
    """
    card = rig.design.card
    timing = FreeRunningTiming.plan(card, rig.design.circuit, phases=1)
    design = replace(rig.design, timing=timing)
    low, high = card.junction.voltage_limits or (-np.inf, np.inf)
    biases = np.clip(card.curve.v50 + card.curve.effective_width * widths, low, high)
    biases[np.abs(biases) < _LEAST_BIAS] = _LEAST_BIAS
    wiring = []
    probes = {}
    for n, bias in enumerate(biases.tolist(), start=1):
        initial = int(_probability_of_parallel(card, bias) > 0.5)
        nodes = f"top{n} probe{n}"
        wiring += [
            f"Vbias{n} top{n} 0 {number(bias)}",
            mtj_line(design, f"mtj{n}", nodes, delay=timing.attempt(0), initial=initial),
            f"Vprobe{n} probe{n} 0 0",
        ]
        probes[f"current{n}"] = f"vprobe{n}#branch"
    trace, deck = rig.run(
        name,
        wiring,
        interval=timing.tick,
        samples=correlation_times * TICKS,
        step=timing.step,
        tick=timing.tick,
        probes=probes,
        sampled=tuple(probes),
        window=kept_seconds,
    )
    return biases, trace, deck


def _probability_of_parallel(card: Card, biases: ArrayLike) -> Array:
    """Return the probability of R_P at each bias in volts, by the card's curve."""
    probabilities = card.curve.probability(biases)
    return probabilities if card.curve_counts_parallel else 1 - probabilities


def _is_parallel(card: Card, biases: Array, amps: NDArray[np.float32]) -> NDArray[np.bool_]:
    """Return whether each current shows a resistance below the geometric mean of R_P and R_AP."""
    junction = card.junction
    return biases / amps < np.sqrt(junction.r_parallel * junction.resistance(False, biases))


def _fractions_of_ones(rig: Rig, inputs: Array, trials: int) -> tuple[Array, str]:
    """Simulate a p-bit at each input I, and return the fractions of ones and the deck's text.

    Each p-bit is updated for `trials` sweeps at β = 1.
    """
    design = rig.design
    timing = design.timing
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
