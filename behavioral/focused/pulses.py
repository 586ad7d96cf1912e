"""Pulse one p-bit in some lanes: decide which of them flip, and meter the writes."""

from typing import NamedTuple

import numpy as np

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import (
    LANES,
    WORDS,
    Floats,
    Lanes,
    Words,
    count_set,
    load,
    lowest_bit,
    peek,
    splat,
    store,
    word_of,
)
from ..primitives.probability import Responses, probabilities
from ..primitives.randomness import close_stream, next_bits, open_stream, to_uniform
from ..sliced.planes import transpose

COUNT_PLANES = 4
PAIRS = 4**COUNT_PLANES
"""A table has a place for each pair of counts: make in the low planes, and break above it."""
BINS, TICKS = 2048, 2**20
"""A meter sorts the writes into bins of voltage, each of which has this many ticks."""


class Drivers(NamedTuple):
    """From make and break to a write.

    Attributes:
        responses: The p-bits. Their bias is the input with neither make nor break.
        centres: Volts across each kind of p-bit at zero drive.
        per_make, per_break, table, unit: As in the rule's `Inputs`. The table may be empty.
        pair_totals: That input for each pair of counts; empty if the sources differ in weight.
        lowest, tick: Volts at the start of a meter's scale, and between its ticks.
    """

    responses: Responses
    centres: Floats
    per_make: float
    per_break: float
    table: Floats
    unit: float
    pair_totals: Floats
    lowest: float
    tick: float


class Writes(NamedTuple):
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


class Listed(NamedTuple):
    """The pulsed lanes, each with its weighted make and break, and 1 if it is still metered."""

    lanes: Words
    totals: Floats
    metered: Words


@step
def input_of(drivers: Drivers, makes: float, breaks: float) -> float:
    """As `Inputs.varying`."""
    total, table = drivers.per_make * makes + drivers.per_break * breaks, drivers.table
    if len(table):
        down = min(max(makes / drivers.unit, 0.0), table.shape[0] - 1.0)
        along = min(max(breaks / drivers.unit, 0.0), table.shape[1] - 1.0)
        row, column = min(int(down), table.shape[0] - 2), min(int(along), table.shape[1] - 2)
        for side in range(2):
            left, right = table[row + side, column], table[row + side, column + 1]
            total += (1 - abs(row + side - down)) * (left + (along - column) * (right - left))
    return total


@routine
def fill_tables(drivers: Drivers, gain: float, tables: Tables) -> None:
    out_of_line()
    for kind in range(len(tables.chances)):
        for pair in range(PAIRS):
            tables.chances[kind, pair] = peek(drivers.pair_totals, pair)
        probabilities(drivers.responses, kind, gain, tables.chances[kind], len(drivers.pair_totals))


@routine
def empty_tables(drivers: Drivers, gain: float, tables: Tables, meter: Writes) -> None:
    """Move the pulses that were made at `gain` to the meter."""
    out_of_line()
    for kind in range(len(tables.pulses)):
        _meter(drivers, kind, gain, drivers.pair_totals, tables.pulses[kind], meter)
        for pair in range(PAIRS):
            tables.pulses[kind, pair] = 0


@step
def _meter(
    drivers: Drivers, kind: int, gain: float, totals: Floats, pulses: Words, meter: Writes
) -> None:
    """Note `pulses[n]` writes at the input `totals[n]`."""
    kinds, centre, per_volt = drivers.responses.kinds, drivers.centres[kind], 1 / drivers.tick
    bias, least, most = kinds[kind, 0], kinds[kind, 3], kinds[kind, 4]
    low, high, clipped = meter.extremes[0], meter.extremes[1], 0
    for index in range(len(pulses)):
        count, wanted = peek(pulses, index), gain * (peek(totals, index) + bias)
        if count:
            drive = min(max(wanted, least), most)
            place = (centre + drive - drivers.lowest) * per_volt + 0.5
            ticks = int(min(max(place, 0.0), BINS * TICKS - 1.0))
            meter.bins[0, np.uint64(ticks // TICKS)] += count
            meter.bins[1, np.uint64(ticks // TICKS)] += count * (ticks % TICKS)
            low, high = min(low, centre + drive), max(high, centre + drive)
            clipped += count * (drive != wanted)
    meter.extremes[0], meter.extremes[1] = low, high
    meter.totals[0] += clipped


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
    listed: Listed,
    count: int,
    draws: Words,
    meter: Writes,
) -> Lanes:
    """The lanes that flip, among the first `count` that are listed."""
    _meter(drivers, kind, gain, listed.totals, listed.metered[:count], meter)
    probabilities(drivers.responses, kind, gain, listed.totals, count)
    store(draws, LANES, splat(0))
    for index in range(count):
        flips = to_uniform(peek(draws, index)) < peek(listed.totals, index)
        lane = peek(listed.lanes, index)
        draws[np.uint64(LANES + (lane >> 6))] |= flips << (lane & 63)
    return load(draws, LANES)
