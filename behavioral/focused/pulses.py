"""Pulse one p-bit in some lanes: decide which of them flip, and meter the writes."""

from typing import NamedTuple

import numpy as np

from ..kernel.jit import out_of_line, routine, step
from ..kernel.lanes import (
    LANES,
    WORDS,
    Floats,
    Lanes,
    Words,
    count_set,
    load,
    lowest_bit,
    peek,
    store,
    word_of,
)
from ..kernel.planes import transpose
from ..kernel.probability import Cells, probability
from ..kernel.randomness import close_stream, next_bits, open_stream, to_uniform

COUNT_PLANES = 4
PAIRS = 4**COUNT_PLANES
"""A table has a place for each pair of counts: make in the low planes, and break above it."""
BINS, TICKS = 2048, 2**20
"""A meter sorts the writes into bins of voltage, each of which has this many ticks."""


class Drivers(NamedTuple):
    """From make and break to a write.

    Attributes:
        cells: The p-bits. Their bias is the input with neither make nor break.
        centres: Volts across each kind of p-bit at zero drive.
        per_make, per_break: The input for a unit of weight.
        unit: The weight of every source, if they are all alike and so can be counted.
        lowest, tick: Volts at the start of a meter's scale, and between its ticks.
    """

    cells: Cells
    centres: Floats
    per_make: float
    per_break: float
    unit: float
    lowest: float
    tick: float


class Meter(NamedTuple):
    """The writes of runs, each up to its first hit. Whole numbers add up alike in any order.

    Attributes:
        bins: 2 × BINS: the pulses in each bin, and the sum of their ticks within it.
        extremes: The least and the most volts.
        totals: Clipped pulses, and flips.
    """

    bins: Words
    extremes: Floats
    totals: Words


class Tables(NamedTuple):
    """Kinds × PAIRS, at one gain: the chance of a flip, and the pulses not yet on the meter."""

    chances: Floats
    pulses: Words


@step
def _pair_input(drivers: Drivers, pair: int) -> float:
    makes, breaks = pair & (2**COUNT_PLANES - 1), pair >> COUNT_PLANES
    return drivers.unit * (drivers.per_make * makes + drivers.per_break * breaks)


@routine
def fill_tables(drivers: Drivers, gain: float, tables: Tables) -> None:
    out_of_line()
    for kind in range(len(tables.chances)):
        for pair in range(PAIRS):
            chance = probability(drivers.cells, kind, gain, _pair_input(drivers, pair))
            tables.chances[kind, pair] = chance


@routine
def empty_tables(drivers: Drivers, gain: float, tables: Tables, meter: Meter) -> None:
    """Move the pulses that were made at `gain` to the meter."""
    out_of_line()
    for kind in range(len(tables.pulses)):
        for pair in range(PAIRS):
            pulses = peek(tables.pulses, kind * PAIRS + pair)
            if pulses:
                _meter(drivers, kind, gain, _pair_input(drivers, pair), pulses, meter)
                tables.pulses[kind, pair] = 0


@step
def _meter(
    drivers: Drivers, kind: int, gain: float, total: float, pulses: int, meter: Meter
) -> None:
    kinds = drivers.cells.kinds
    wanted = gain * (total + kinds[kind, 0])
    drive = min(max(wanted, kinds[kind, 3]), kinds[kind, 4])
    volts = peek(drivers.centres, kind) + drive
    ticks = int(min(max((volts - drivers.lowest) / drivers.tick + 0.5, 0), BINS * TICKS - 1))
    meter.bins[0, ticks // TICKS] += pulses
    meter.bins[1, ticks // TICKS] += pulses * (ticks % TICKS)
    meter.extremes[0] = min(meter.extremes[0], volts)
    meter.extremes[1] = max(meter.extremes[1], volts)
    meter.totals[0] += pulses * (drive != wanted)


@step
def draw_for(pulsed: Lanes, stream: Words, draws: Words) -> None:
    """One random word for each pulse."""
    state = open_stream(stream)
    for at in range(0, count_set(pulsed), WORDS):
        bits, state = next_bits(state)
        store(draws, at, bits)
    close_stream(stream, state)


@step
def flips_by_table(
    kind: int, pulsed: Lanes, metered: Lanes, counts: Words, draws: Words, tables: Tables
) -> Lanes:
    """The lanes that flip, given the eight planes of make and break in `counts`."""
    transpose(counts, 2 * COUNT_PLANES)
    drawn = 0
    for word in range(WORDS):
        todo, on_meter, flips = word_of(pulsed, word), word_of(metered, word), 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            pair = peek(counts, (bit & 7) * WORDS + word) >> (bit & 56) & (PAIRS - 1)
            chance = peek(tables.chances, kind * PAIRS + pair)
            flips |= (to_uniform(peek(draws, drawn)) < chance) << bit
            tables.pulses[np.uint64(kind), np.uint64(pair)] += on_meter >> bit & 1
            drawn += 1
        draws[LANES + word] = flips
    return load(draws, LANES)


@step
def flips_by_curve(
    drivers: Drivers,
    kind: int,
    gain: float,
    pulsed: Lanes,
    metered: Lanes,
    totals: Floats,
    draws: Words,
    meter: Meter,
) -> Lanes:
    """The lanes that flip, given the weighted make and break of each in `totals`."""
    drawn = 0
    for word in range(WORDS):
        todo, flips = word_of(pulsed, word), 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            total = peek(totals, 64 * word + bit)
            chance = probability(drivers.cells, kind, gain, total)
            flips |= (to_uniform(peek(draws, drawn)) < chance) << bit
            if word_of(metered, word) >> bit & 1:
                _meter(drivers, kind, gain, total, 1, meter)
            drawn += 1
        draws[LANES + word] = flips
    return load(draws, LANES)
