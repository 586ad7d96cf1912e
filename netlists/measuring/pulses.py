"""The meters on every junction and supply, and what they show of each update."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..ngspice.meters import IntervalMeter, Statistic, Window
from ..ngspice.transient import Trace
from ..wiring.deck import Deck

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]

_AT_LIMIT = 2e-6
"""Volts. The drivers keep 1 µV from 0 V, and their microohm drops a little."""
_UNSETTLED = 0.25
"""A sum that moves by this share of a weight while it counts has not settled."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Updates:
    """What was seen of some sweeps. The first axis is the sweep, and a second is the free p-bit.

    Attributes:
        volts: The write; running free, the bias at the end of the sweep.
        low, high: The extremes of the bias, which differ from `volts` only when running free.
        fired: Whether the p-bit gave 1. With the focused rule, that is a flip.
        flipped: How often the bit changed.
        misread: Whether that disagrees with the junction's own resistance.
        joules, coulombs: By part, as far as they were integrated.
    """

    volts: Array
    low: Array
    high: Array
    pulsed: Flags
    clipped: Flags
    fired: Flags
    flipped: NDArray[np.int64]
    misread: Flags
    unsettled: Flags
    joules: dict[str, Array]
    coulombs: dict[str, Array]


def checks_reads(deck: Deck) -> bool:
    """Only the ideal read of the clocked mode cannot fail. Running free, nothing is latched."""
    circuit = deck.design.circuit
    slow = not circuit.instant or bool(circuit.comparator_offset)
    return circuit.mode == "pulsed" or (circuit.clocked and slow)


def place_meters(deck: Deck) -> dict[str, IntervalMeter]:
    """Those of a p-bit are named by its node."""
    timing, meters = deck.design.timing, {}
    for phase, nodes in enumerate(deck.phases if deck.parts.taps else ()):
        for name, signal, window, statistic in _pbit_meters(deck, phase):
            if signal is None:
                continue
            for node in nodes:
                meters[f"{name} {node}"] = IntervalMeter(
                    signal.format(n=node + 1), window, statistic
                )
    for part, sources in deck.parts.supplies.items():
        for index, (volts, branch) in enumerate(sources):
            # SPICE counts a source's current into its positive terminal.
            power = f"{volts}*0,{branch}"
            meters[f"{part} supply {index}"] = IntervalMeter(
                power, Window(0, timing.sweep), "integral"
            )
            meters[f"{part} standing {index}"] = IntervalMeter(power, timing.write(0), "last")
    for branch in deck.parts.clocks:
        meters[branch] = IntervalMeter(f"0,{branch}", Window(0, timing.sweep), "positive")
    return meters


def _pbit_meters(deck: Deck, phase: int) -> Iterator[tuple[str, str | None, Window, Statistic]]:
    timing, taps = deck.design.timing, deck.parts.taps
    assert taps is not None
    power = f"{taps.bias}*{taps.current}"
    write = Window(0, timing.sweep) if timing.mode == "free" else timing.write(phase)
    yield "drive", taps.drive, write, "last"
    yield "pulsed", taps.pulsed, write, "last"
    if timing.mode == "free":
        yield "low", taps.bias, write, "min"
        yield "high", taps.bias, write, "max"
        yield "volts", taps.bias, write, "last"
        yield "bias joules", power, write, "integral"
        return
    pulsed = timing.mode == "pulsed"
    peak: Statistic = "max" if deck.design.card.curve.polarity > 0 else "min"
    # A real driver's edges lie inside its write, and a clocked junction looks only at the end.
    steady = write.part(0.25, 0.8) if pulsed else write.part(0.75, 1)
    yield "volts", taps.bias, write, peak if pulsed else "last"
    yield "sum low", taps.sum, steady, "min"
    yield "sum high", taps.sum, steady, "max"
    if checks_reads(deck):
        yield "read volts", taps.bias, timing.latch(phase), "integral" if pulsed else "last"
        yield "read amps", taps.current, timing.latch(phase), "integral" if pulsed else "last"
    pulses = {"reset": timing.reset(phase), "write": write, "read": timing.read(phase)}
    for part, window in pulses.items() if pulsed else ():
        yield f"{part} joules", power, window, "integral"
        yield f"{part} coulombs", taps.current, window, "integral"


def read_meters(deck: Deck, run: int, trace: Trace) -> Updates:
    nodes, half = sorted(deck.parts.pbits), deck.design.circuit.supply / 2
    taps, mode = deck.parts.taps, deck.design.circuit.mode

    def table(name: str) -> Array:
        columns = [trace.readings[f"{name} {node}"] for node in nodes]
        return np.reshape(columns, (len(nodes), deck.machine.sweeps)).T

    bits, looks = deck.bits(run, trace)[:, nodes], deck.design.timing.looks
    flipped = (bits[1:] != bits[:-1]).reshape(deck.machine.sweeps, looks, len(nodes)).sum(axis=1)
    fired = flipped > 0 if deck.machine.rule.flips else bits[looks::looks]
    if taps is None:
        no, volts = np.zeros_like(fired), np.zeros(fired.shape)
        flags: dict[str, Any] = dict.fromkeys(
            ["pulsed", "clipped", "fired", "misread", "unsettled"], no
        )
        spent = _supply_joules(deck, trace, {})
        return Updates(
            volts=volts, low=volts, high=volts, flipped=flipped, joules=spent, coulombs={}, **flags
        )
    pulsed = table("pulsed") > half if taps.pulsed else np.ones_like(fired)
    misread = unsettled = np.zeros_like(fired)
    if checks_reads(deck):
        gave_one = _parallel(deck, table("read volts"), table("read amps"))
        misread = fired != (pulsed & (gave_one == deck.design.one_is_parallel))
    if taps.sum and mode != "free":
        unsettled = pulsed & (table("sum high") - table("sum low") > _UNSETTLED * deck.parts.unit)
    volts = _snapped(deck, table("volts"))
    parts = {"pulsed": ("reset", "write", "read"), "free": ("bias",)}.get(mode, ())
    joules = {part: table(f"{part} joules").sum(axis=1) for part in parts}
    return Updates(
        volts=volts,
        low=_snapped(deck, table("low")) if mode == "free" else volts,
        high=_snapped(deck, table("high")) if mode == "free" else volts,
        pulsed=pulsed,
        clipped=pulsed & _clipped(deck, nodes, volts, table("drive") if taps.drive else None),
        fired=fired & pulsed,
        flipped=flipped,
        misread=misread,
        unsettled=unsettled,
        joules=joules | _supply_joules(deck, trace, joules),
        coulombs={
            part: np.abs(table(f"{part} coulombs")).sum(axis=1) for part in parts if part != "bias"
        },
    )


def _parallel(deck: Deck, volts: Array, amps: Array) -> Flags:
    """Whether each junction was in R_P. Pulsed, both are integrals over the latch's window."""
    junction, timing = deck.design.card.junction, deck.design.timing
    bias = volts / timing.latch(0).width if timing.mode == "pulsed" else volts
    middle = np.sqrt(junction.r_parallel * junction.resistance(False, bias))
    return np.abs(volts) < middle * np.abs(amps)


def _snapped(deck: Deck, volts: Array) -> Array:
    for limit in deck.design.card.junction.voltage_limits or ():
        volts = np.where(np.abs(volts - limit) < _AT_LIMIT, limit, volts)
    return volts


def _clipped(deck: Deck, nodes: list[int], volts: Array, drives: Array | None) -> Flags:
    if drives is None:
        least, most = deck.design.card.junction.voltage_limits or (-np.inf, np.inf)
        return (volts <= least) | (volts >= most)
    low, high = deck.machine.drive_bounds[:, nodes]
    return (drives < low - _AT_LIMIT) | (drives > high + _AT_LIMIT)


def _supply_joules(deck: Deck, trace: Trace, junctions: dict[str, Array]) -> dict[str, Array]:
    """What each part took from its supplies, less what it passed on to the junctions."""
    # A clocked deck is quicker than the hardware, whose cells draw standing power for longer.
    clocked = deck.design.circuit.clocked
    missing = deck.machine.sweep_time - deck.design.timing.sweep if clocked else 0.0
    joules = {
        part: sum(
            trace.readings[f"{part} supply {n}"] + missing * trace.readings[f"{part} standing {n}"]
            for n in range(len(sources))
        )
        + np.zeros(deck.machine.sweeps)
        for part, sources in deck.parts.supplies.items()
    }
    if charges := [trace.readings[branch] for branch in deck.parts.clocks]:
        joules["clock"] = deck.design.circuit.supply * np.sum(charges, axis=0)
    for pulse, part in deck.parts.feeds.items():
        joules[part] -= junctions[pulse]
    return joules
