"""Sweeps of the focused rule for a block of 256 runs.

A source is on while the other literals of its clause are all false. One that pulls the bit away
from its value is then a violated clause, and counts as make. One that holds the bit where it is
counts as break.
"""

from typing import Any, NamedTuple

import numpy as np

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import (
    WORDS,
    Floats,
    Lanes,
    Words,
    any_set,
    count_set,
    load,
    lowest_bit,
    peek,
    splat,
    store,
    word_of,
)
from ..sliced.firing import Scratch
from ..sliced.planes import blend, lane_values, less
from ..sliced.sweeps import ROW_WORDS, Blocks, Program, keep_best, record_sweep
from ..sliced.tally import Code, whole_sum
from .pulses import (
    COUNT_PLANES,
    Drivers,
    Listed,
    Tables,
    Writes,
    draw_for,
    empty_tables,
    fill_tables,
    flips_by_curve,
    flips_by_table,
    input_of,
)


class FanIn(NamedTuple):
    """The sources of the free p-bits, in the order of their updates.

    Attributes:
        nodes, kinds: The p-bit of each turn, and its kind.
        bounds: Turn t is pulled towards 1 by the sources from `bounds[2t]` on, and towards 0 by
            those from `bounds[2t + 1]` up to `bounds[2t + 2]`.
        starts, factors: Each source's product, as places in the rows of the state.
        arity: The length of every product, or −1 if they differ.
        weights: The size of each source, as built.
        stretches: The turns from each of these to the next see the same old state.
    """

    nodes: Words
    kinds: Words
    bounds: Words
    starts: Words
    factors: Code
    arity: int
    weights: Floats
    stretches: Words


class Memory(NamedTuple):
    """What a block keeps beside its `Blocks`.

    Attributes:
        moving: The runs that were pulsed in their last sweep. The others have stopped for good.
        flips: The lanes that flipped in each turn of this sweep.
        counts: Room for the planes of make and break.
        pulls: 2 × lanes: room for the weight that pulls a bit towards 1, and towards 0.
    """

    moving: Words
    flips: Words
    counts: Words
    pulls: Floats
    listed: Listed
    tables: Tables
    meter: Writes


@kernel
def advance(
    program: Program,
    network: FanIn,
    drivers: Drivers,
    blocks: Blocks,
    work: Scratch,
    memory: Memory,
    gains: Floats,
    done: int,
) -> None:
    """Make one sweep for each of `gains`, in the first block."""
    block: Any = np.int64(0)  # A literal 0 would make numba compile the steps a second time.
    planes, rows, prepared = peek(program.score, 0), blocks.rows[block, 0], gains[0]
    fill_tables(drivers, prepared, memory.tables)
    for made, gain in enumerate(gains):
        if any_set(load(memory.moving, 0)):
            if gain != prepared:
                empty_tables(drivers, prepared, memory.tables, memory.meter)
                fill_tables(drivers, gain, memory.tables)
                prepared = gain
            searching = less(program.target, blocks.best[block], planes)
            _sweep(network, drivers, gain, rows, searching, blocks.stream[block], work, memory)
            whole_sum(program.score, rows, work.total, work.spare)
            keep_best(program, blocks, block, rows, work.total, done + made + 1)
        record_sweep(blocks, block, rows, planes, work, made, len(gains))
    empty_tables(drivers, prepared, memory.tables, memory.meter)
    lane_values(blocks.best[block], planes, work.spare, blocks.least[block])


@routine
def _sweep(
    network: FanIn,
    drivers: Drivers,
    gain: float,
    rows: Words,
    searching: Lanes,
    stream: Words,
    work: Scratch,
    memory: Memory,
) -> None:
    out_of_line()
    moving, moved, flipped = load(memory.moving, 0), splat(0), 0
    stretch = 0
    for turn in range(len(network.nodes)):
        row, kind = peek(network.nodes, turn) * ROW_WORDS, peek(network.kinds, turn)
        violated, too_many = _make_and_break(network, turn, rows, load(rows, row), memory.counts)
        pulsed = flips = violated & moving
        if any_set(pulsed):
            draw_for(pulsed, stream, work.spare)
            if len(memory.tables.chances) and not any_set(pulsed & too_many):
                tables = memory.tables
                flips = flips_by_table(kind, pulsed, searching, memory.counts, work.spare, tables)
            else:
                listed, meter, pulls = memory.listed, memory.meter, memory.pulls
                for side in range(2):
                    _weigh(network, 2 * turn + side, rows, pulsed, pulls[side])
                count = _list(drivers, load(rows, row), pulsed, searching, pulls, listed)
                flips = flips_by_curve(drivers, kind, gain, listed, count, work.spare, meter)
            moved |= pulsed
            flipped += count_set(flips & searching)
        store(memory.flips, turn * WORDS, flips)
        if turn + 1 == peek(network.stretches, stretch + 1):
            flip_stretch(network, stretch, rows, memory.flips)
            stretch += 1
    store(memory.moving, 0, moved)
    memory.meter.totals[1] += flipped


@step
def flip_stretch(network: FanIn, stretch: int, rows: Words, flips: Words) -> None:
    for turn in range(peek(network.stretches, stretch), peek(network.stretches, stretch + 1)):
        row = peek(network.nodes, turn) * ROW_WORDS
        bits = load(rows, row) ^ load(flips, turn * WORDS)
        store(rows, row, bits)
        store(rows, row + WORDS, ~bits)


@step
def is_on(network: FanIn, source: int, rows: Words) -> Lanes:
    factors = network.factors
    if network.arity == 2:  # 3-SAT needs no loop.
        return load(rows, peek(factors, 2 * source)) & load(rows, peek(factors, 2 * source + 1))
    product = splat(-1)
    for place in range(peek(network.starts, source), peek(network.starts, source + 1)):
        product &= load(rows, peek(factors, place))
    return product


@step
def _count(network: FanIn, side: int, rows: Words) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """How many sources of a side are on, as four planes; and the lanes in which that overflows."""
    c0 = c1 = c2 = c3 = overflow = splat(0)
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        carry = is_on(network, source, rows)
        c0, carry = c0 ^ carry, c0 & carry
        c1, carry = c1 ^ carry, c1 & carry
        c2, carry = c2 ^ carry, c2 & carry
        c3, overflow = c3 ^ carry, overflow | (c3 & carry)
    return c0, c1, c2, c3, overflow


@step
def _make_and_break(
    network: FanIn, turn: int, rows: Words, bit: Lanes, counts: Words
) -> tuple[Lanes, Lanes]:
    """Fill `counts`. Return the lanes that have a make, and those whose counts do not fit."""
    up, down = _count(network, 2 * turn, rows), _count(network, 2 * turn + 1, rows)
    violated = blend(bit, down[COUNT_PLANES], up[COUNT_PLANES])
    for plane in range(COUNT_PLANES):
        make = blend(bit, down[plane], up[plane])
        store(counts, plane * WORDS, make)
        store(counts, (COUNT_PLANES + plane) * WORDS, make ^ up[plane] ^ down[plane])
        violated |= make
    return violated, up[COUNT_PLANES] | down[COUNT_PLANES]


@step
def _weigh(network: FanIn, side: int, rows: Words, pulsed: Lanes, sums: Floats) -> None:
    """Add the weight of a side's sources that are on to the sum of each pulsed lane."""
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        on, weight = is_on(network, source, rows) & pulsed, peek(network.weights, source)
        for word in range(WORDS):
            todo = word_of(on, word)
            while todo:
                sums[np.uint64(64 * word + lowest_bit(todo))] += weight
                todo &= todo - 1


@step
def _list(
    drivers: Drivers, bits: Lanes, pulsed: Lanes, metered: Lanes, pulls: Floats, listed: Listed
) -> int:
    """List the pulsed lanes, and set their `pulls` back to 0. Return how many there are."""
    count = 0
    for word in range(WORDS):
        todo, ones, on_meter = word_of(pulsed, word), word_of(bits, word), word_of(metered, word)
        while todo:
            bit, at = lowest_bit(todo), np.uint64(count)
            lane = np.uint64(64 * word + bit)
            one = np.uint64(ones >> bit & 1)
            makes, breaks = pulls[one, lane], pulls[one ^ np.uint64(1), lane]
            pulls[0, lane] = pulls[1, lane] = 0.0
            listed.totals[at] = input_of(drivers, makes, breaks)
            listed.lanes[at], listed.metered[at] = lane, on_meter >> bit & 1
            todo, count = todo & (todo - 1), count + 1
    return count
