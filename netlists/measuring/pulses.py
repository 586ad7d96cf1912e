"""The meters on every junction and supply, and what they show of each update."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..ngspice.meters import IntervalMeter, Window
from ..ngspice.transient import Trace
from ..wiring.deck import Deck
from ..wiring.parts import Taps

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]

_AT_LIMIT = 2e-6
"""A bias within so many volts of a limit lies on it.

The drivers keep 1 µV from 0 V, and their microohm drops a little.
"""
_UNSETTLED = 0.25
"""A sum that moves by this fraction of a weight while it counts has not settled."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Updates:
    """What was seen in some sweeps. A row is a sweep, and a column is an unclamped p-bit.

    Attributes:
        volts: The bias of the write. For a free-running junction, it is that at the sweep's end.
        low: The lowest bias, which differs from `volts` only for a free-running junction.
        high: The highest bias, likewise.
        pulsed: Whether the p-bit was updated. The focused rule leaves some alone.
        clipped: Whether a limit cut the drive of an update.
        fired: Whether the p-bit gave 1. With the focused rule, that is a flip.
        flipped: How often the bit changed.
        misread: Whether `fired` disagrees with the junction's own resistance.
        unsettled: Whether the summing node still moved during the write.
        joules: The energy of each part that was metered, with one value for each sweep.
        coulombs: The charge of each pulse that was metered, with one value for each sweep.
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
    """Return whether each latched bit is compared with the resistance of its junction."""
    return deck.design.timing.can_misread(deck.design.circuit)


def checks_sums(deck: Deck) -> bool:
    """Return whether the summing nodes take time to settle, and must do so within a phase."""
    taps = deck.parts.taps
    return bool(taps and taps.sum) and deck.design.timing.has_clock


def place_meters(deck: Deck) -> dict[str, IntervalMeter]:
    """Return what to measure in every sweep, at the deck's junctions and supplies, by name.

    Each meter asks for one statistic of one signal over a window of time. The name of a p-bit's
    meter ends with that p-bit's index, counted from 0.
    """
    if deck.parts.taps is None:
        return _supply_meters(deck)
    return _pbit_meters(deck, deck.parts.taps) | _supply_meters(deck)


def _pbit_meters(deck: Deck, taps: Taps) -> dict[str, IntervalMeter]:
    """Return what to measure in each sweep at every unclamped p-bit, keyed by `NAME INDEX`.

    The circuit's mode chooses the measurements, and `taps` names the signals that a p-bit offers.
    """
    meters = {}
    for phase, nodes in enumerate(deck.phases):
        wanted = deck.design.timing.meters(phase, taps, deck.design.circuit)
        for name, (template, window, statistic) in wanted.items():
            if template is None:
                continue
            for node in nodes:
                signal = template.format(n=node + 1)
                meters[f"{name} {node}"] = IntervalMeter(signal, window, statistic)
    return meters


def _supply_meters(deck: Deck) -> dict[str, IntervalMeter]:
    """Return meters for each supply's energy and standing power, and for each clock's charge."""
    timing = deck.design.timing
    sweep = Window(0, timing.sweep)
    meters = {}
    for part, sources in deck.parts.supplies.items():
        for index, (node, branch) in enumerate(sources):
            # SPICE counts a source's current into its positive terminal.
            power = f"{node}*0,{branch}"
            meters[f"{part} supply {index}"] = IntervalMeter(power, sweep, "integral")
            if not timing.keeps_hardware_time:
                meters[f"{part} standing {index}"] = IntervalMeter(power, timing.write(0), "last")
    for branch in deck.parts.clocks:
        meters[branch] = IntervalMeter(f"0,{branch}", sweep, "positive")
    return meters


def read_meters(deck: Deck, run: int, trace: Trace) -> Updates:
    """Return what happened in each p-bit's updates in run number `run`, from its simulated trace.

    That includes the write voltages, flips, misreads and energies. The trace must come from a
    transient with the meters of `place_meters`.
    """
    timing = deck.design.timing
    taps = deck.parts.taps
    nodes = sorted(deck.parts.pbits)
    bits = deck.bits(run, trace)[:, nodes]
    changes = bits[1:] != bits[:-1]
    flipped = changes.reshape(deck.machine.sweeps, timing.looks, len(nodes)).sum(axis=1)
    if taps is None:
        return _updates_without_junctions(flipped, _supply_joules(deck, trace, {}))

    def readings(meter: str) -> Array:
        """Return what each p-bit's meter of this name showed, as sweeps × p-bits."""
        columns = [trace.readings[f"{meter} {node}"] for node in nodes]
        return np.reshape(columns, (len(nodes), deck.machine.sweeps)).T

    fired = flipped > 0 if deck.machine.rule.flips else bits[timing.looks :: timing.looks]
    pulsed = np.ones_like(fired)
    if taps.pulsed:
        pulsed = readings("pulsed") > deck.design.circuit.supply / 2
    misread = np.zeros_like(fired)
    if checks_reads(deck):
        parallel = _was_parallel(deck, readings("read volts"), readings("read amps"))
        gave_one = parallel == deck.design.one_is_parallel
        misread = fired != (pulsed & gave_one)
    unsettled = np.zeros_like(fired)
    if checks_sums(deck):
        movement = readings("sum high") - readings("sum low")
        unsettled = pulsed & (movement > _UNSETTLED * deck.parts.unit)
    volts = _snapped_to_limits(deck, readings("volts"))
    low, high = (_snapped_to_limits(deck, readings(meter)) for meter in timing.extreme_meters)
    drives = readings("drive") if taps.drive else None
    joules = {part: readings(f"{part} joules").sum(axis=1) for part in timing.energy_parts}
    coulombs = {
        part: np.abs(readings(f"{part} coulombs")).sum(axis=1) for part in timing.charge_parts
    }
    return Updates(
        volts=volts,
        low=low,
        high=high,
        pulsed=pulsed,
        clipped=pulsed & _was_clipped(deck, nodes, volts, drives),
        fired=fired & pulsed,
        flipped=flipped,
        misread=misread,
        unsettled=unsettled,
        joules=joules | _supply_joules(deck, trace, joules),
        coulombs=coulombs,
    )


def _updates_without_junctions(flipped: NDArray[np.int64], joules: dict[str, Array]) -> Updates:
    """Return the updates of the CMOS baseline, which has flips and energy but no pulses."""
    never = np.zeros(flipped.shape, dtype=np.bool_)
    no_bias = np.zeros(flipped.shape)
    return Updates(
        volts=no_bias,
        low=no_bias,
        high=no_bias,
        pulsed=never,
        clipped=never,
        fired=never,
        flipped=flipped,
        misread=never,
        unsettled=never,
        joules=joules,
        coulombs={},
    )


def _was_parallel(deck: Deck, volts: Array, amps: Array) -> Flags:
    """Return whether each junction was in R_P, from the meters `read volts` and `read amps`."""
    junction = deck.design.card.junction
    r_antiparallel = junction.resistance(False, deck.design.timing.read_bias(volts))
    r_between = np.sqrt(junction.r_parallel * r_antiparallel)
    return np.abs(volts) < r_between * np.abs(amps)


def _snapped_to_limits(deck: Deck, volts: Array) -> Array:
    """Return `volts`, with each value that nearly equals a voltage limit set to that limit."""
    for limit in deck.design.card.junction.voltage_limits or ():
        volts = np.where(np.abs(volts - limit) < _AT_LIMIT, limit, volts)
    return volts


def _was_clipped(deck: Deck, nodes: list[int], volts: Array, drives: Array | None) -> Flags:
    """Return whether a limit cut the drive of each update, as sweeps × the p-bits `nodes`.

    `drives` holds the volts of G0 · I before any clipping. If it is None, an update counts as
    clipped when its junction's bias, in `volts`, is at one of the card's voltage limits.
    """
    if drives is None:
        least, most = deck.design.card.junction.voltage_limits or (-np.inf, np.inf)
        return (volts <= least) | (volts >= most)
    low, high = deck.machine.drive_bounds[:, nodes]
    return (drives < low - _AT_LIMIT) | (drives > high + _AT_LIMIT)


def _supply_joules(deck: Deck, trace: Trace, junction_joules: dict[str, Array]) -> dict[str, Array]:
    """Return what each part took from its supplies in each sweep, less what it gave the junctions.

    `junction_joules` holds the energy of the junctions' write, read and reset in each sweep.
    """
    timing = deck.design.timing
    joules = {}
    for part, sources in deck.parts.supplies.items():
        joules[part] = np.zeros(deck.machine.sweeps)
        for index in range(len(sources)):
            drawn = trace.readings[f"{part} supply {index}"]
            if not timing.keeps_hardware_time:
                # The hardware is slower than this deck, so it draws its standing power for longer.
                skipped_seconds = deck.machine.sweep_time - timing.sweep
                drawn = drawn + skipped_seconds * trace.readings[f"{part} standing {index}"]
            joules[part] += drawn
    if charges := [trace.readings[branch] for branch in deck.parts.clocks]:
        joules["clock"] = deck.design.circuit.supply * np.sum(charges, axis=0)
    for pulse, part in deck.parts.feeds.items():
        joules[part] -= junction_joules[pulse]
    return joules
