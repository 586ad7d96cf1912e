"""Make sweeps of the focused rule in a block of 256 runs.

A p-bit's *make* is the weight of the clauses that its flip would satisfy, and its *break* is the
weight of those that it alone satisfies. A sweep takes the p-bits in order. Each one whose make is
not 0 gets a pulse, which flips it with a probability that depends on make and break.

Each clause has a *source* for each of its p-bits, which is on while the clause's other literals
are all false. A source that is on and pulls the bit away from its value is an unsatisfied clause,
and counts as make. One that holds the bit where it is counts as break.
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
    FLIPS,
    Drivers,
    PulseList,
    Tables,
    WriteMeter,
    draw_for,
    empty_tables,
    fill_tables,
    flips_by_curve,
    flips_by_table,
    input_of,
)


class FanIn(NamedTuple):
    """The sources of the unclamped p-bits, in update order.

    The p-bit of turn t has two *sides*. The sources of side 2t pull it towards 1, and those of side
    2t + 1 pull it towards 0.

    Attributes:
        nodes, kinds: The p-bit of each turn, and its kind.
        bounds: Side s has the sources from `bounds[s]` up to `bounds[s + 1]`.
        starts, factors: Each source's product, as places in the rows of the state.
        arity: The length of every product, or −1 if they differ.
        weights: The size of each source, as built.
        phases: Phase p has the turns from `phases[p]` up to `phases[p + 1]`. They all see the
            state from before the phase.
    """

    nodes: Words
    kinds: Words
    bounds: Words
    starts: Words
    factors: Code
    arity: int
    weights: Floats
    phases: Words


class Memory(NamedTuple):
    """The memory that a block needs for the focused rule, beside its `Blocks`.

    Attributes:
        moving: The runs that were pulsed in their last sweep. The others have stopped for good.
        flips: The lanes that flipped in each turn of this sweep.
        counts: Room for the planes of make and break.
        pulls: Room for the weight that pulls a bit towards 1, and towards 0, as 2 × lanes.
        listed: Room for the pulses of one turn.
        tables: The tables for the present gain. They have no rows if the curve is read instead.
        meter: The writes so far.
    """

    moving: Words
    flips: Words
    counts: Words
    pulls: Floats
    listed: PulseList
    tables: Tables
    meter: WriteMeter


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
    """Make one sweep of the focused rule in 256 runs per entry of `gains`.

    `done` sweeps were made before. `network` has the clauses that feed each p-bit, `drivers` turn
    them into write voltages, and `program` has the score. The states, and each run's best, are
    updated in `blocks`, which holds one block. The write voltages are added to the histogram
    `memory.meter`.
    """
    block: Any = np.int64(0)  # A literal 0 would make numba compile the steps a second time.
    planes = peek(program.score, 0)
    rows = blocks.rows[block, 0]
    tabulated_gain = gains[0]
    fill_tables(drivers, tabulated_gain, memory.tables)
    for made, gain in enumerate(gains):
        if any_set(load(memory.moving, 0)):
            if gain != tabulated_gain:
                empty_tables(drivers, tabulated_gain, memory.tables, memory.meter)
                fill_tables(drivers, gain, memory.tables)
                tabulated_gain = gain
            searching = less(program.target, blocks.best[block], planes)
            _sweep(network, drivers, gain, rows, searching, blocks.stream[block], work, memory)
            whole_sum(program.score, rows, work.total, work.spare)
            keep_best(program, blocks, block, rows, work.total, done + made + 1)
        record_sweep(blocks, block, rows, planes, work, made, len(gains))
    empty_tables(drivers, tabulated_gain, memory.tables, memory.meter)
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
    """Make one sweep of the focused rule in 256 runs, whose state is `rows`.

    A p-bit is pulsed, and so may flip, in the runs where it is in an unsatisfied clause. Pulses and
    flips count in the statistics only in the runs of `searching`, which have not yet hit the
    target.
    """
    out_of_line()
    moving = load(memory.moving, 0)
    still_moving = splat(0)
    flip_count = 0
    phase = 0
    for turn in range(len(network.nodes)):
        row = peek(network.nodes, turn) * ROW_WORDS
        kind = peek(network.kinds, turn)
        has_make, overflow = _make_and_break(network, turn, rows, load(rows, row), memory.counts)
        pulsed = has_make & moving
        flips = splat(0)
        if any_set(pulsed):
            draws = work.spare
            draw_for(pulsed, stream, draws)
            if len(memory.tables.probabilities) and not any_set(pulsed & overflow):
                flips = flips_by_table(kind, pulsed, searching, memory.counts, draws, memory.tables)
            else:
                listed = memory.listed
                pulls = memory.pulls
                for side in range(2):
                    _add_weights(network, 2 * turn + side, rows, pulsed, pulls[side])
                count = _list_pulses(drivers, load(rows, row), pulsed, searching, pulls, listed)
                flips = flips_by_curve(drivers, kind, gain, listed, count, draws, memory.meter)
            still_moving |= pulsed
            flip_count += count_set(flips & searching)
        store(memory.flips, turn * WORDS, flips)
        if turn + 1 == peek(network.phases, phase + 1):
            apply_flips(network, phase, rows, memory.flips)
            phase += 1
    store(memory.moving, 0, still_moving)
    memory.meter.totals[FLIPS] += flip_count


@step
def apply_flips(network: FanIn, phase: int, rows: Words, flips: Words) -> None:
    """Flip, in the state `rows`, the p-bits of group number `phase`, which are updated at once.

    `flips` has for each p-bit, in update order, the mask of the runs in which it flips.
    """
    for turn in range(peek(network.phases, phase), peek(network.phases, phase + 1)):
        row = peek(network.nodes, turn) * ROW_WORDS
        bits = load(rows, row) ^ load(flips, turn * WORDS)
        store(rows, row, bits)
        store(rows, row + WORDS, ~bits)


@step
def lanes_on(network: FanIn, source: int, rows: Words) -> Lanes:
    """Return the mask of the runs in which product number `source` is true in the state `rows`.

    Such a product feeds one p-bit of a clause, and is true while its other literals are all false.
    """
    factors = network.factors
    if network.arity == 2:  # 3-SAT needs no loop.
        return load(rows, peek(factors, 2 * source)) & load(rows, peek(factors, 2 * source + 1))
    product = splat(-1)
    for place in range(peek(network.starts, source), peek(network.starts, source + 1)):
        product &= load(rows, peek(factors, place))
    return product


@step
def _count_on(network: FanIn, side: int, rows: Words) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Count in 256 runs the clauses that pull a p-bit one way, as their other literals are false.

    `side` is twice the p-bit's place in update order, plus 1 for a pull towards 0. Return the
    count's four bit planes, and the mask of the runs in which it exceeds 15. The ripple counter is
    written out so that it stays in registers.
    """
    ones = twos = fours = eights = overflow = splat(0)
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        on = lanes_on(network, source, rows)
        carry_two = ones & on
        carry_four = twos & carry_two
        carry_eight = fours & carry_four
        overflow |= eights & carry_eight
        ones ^= on
        twos ^= carry_two
        fours ^= carry_four
        eights ^= carry_eight
    return ones, twos, fours, eights, overflow


@step
def _make_and_break(
    network: FanIn, turn: int, rows: Words, bit: Lanes, counts: Words
) -> tuple[Lanes, Lanes]:
    """Count, in 256 runs, the clauses that a p-bit's flip would satisfy (make) and break.

    The p-bit is number `turn` in update order, and has the values `bit` in the state `rows`.
    `counts` gets four bit planes of make and then four of break. Return two masks of runs: those
    whose make is not 0, and those in which either count exceeds 15.
    """
    up = _count_on(network, 2 * turn, rows)
    down = _count_on(network, 2 * turn + 1, rows)
    up_overflow = up[COUNT_PLANES]
    down_overflow = down[COUNT_PLANES]
    has_make = blend(bit, down_overflow, up_overflow)
    for plane in range(COUNT_PLANES):
        make = blend(bit, down[plane], up[plane])
        other_side = make ^ up[plane] ^ down[plane]
        store(counts, plane * WORDS, make)
        store(counts, (COUNT_PLANES + plane) * WORDS, other_side)
        has_make |= make
    return has_make, up_overflow | down_overflow


@step
def _add_weights(network: FanIn, side: int, rows: Words, pulsed: Lanes, sums: Floats) -> None:
    """Add to `sums`, for each `pulsed` run, the weight of the clauses that pull a p-bit one way.

    A clause pulls while its other literals are all false in the state `rows`. `side` is twice the
    p-bit's place in update order, plus 1 for a pull towards 0.
    """
    for source in range(peek(network.bounds, side), peek(network.bounds, side + 1)):
        on = lanes_on(network, source, rows) & pulsed
        weight = peek(network.weights, source)
        for word in range(WORDS):
            todo = word_of(on, word)
            while todo:
                sums[np.uint64(64 * word + lowest_bit(todo))] += weight
                todo &= todo - 1


@step
def _list_pulses(
    drivers: Drivers, bits: Lanes, pulsed: Lanes, metered: Lanes, pulls: Floats, listed: PulseList
) -> int:
    """Write each `pulsed` run and its p-bit's input to `listed`, and return how many there are.

    `bits` has the p-bit's values, and `metered` the runs whose pulses count in the statistics.
    `pulls` has each run's weight of clauses that pull the bit to 1 and to 0, and is reset to 0.
    """
    count = 0
    for word in range(WORDS):
        todo = word_of(pulsed, word)
        values = word_of(bits, word)
        on_meter = word_of(metered, word)
        while todo:
            bit = lowest_bit(todo)
            lane = np.uint64(64 * word + bit)
            # Side 0 pulls towards 1, so the bit's value is the number of the side that is its make.
            make_side = np.uint64((values >> bit) & 1)
            makes = pulls[make_side, lane]
            breaks = pulls[make_side ^ np.uint64(1), lane]
            pulls[0, lane] = pulls[1, lane] = 0.0
            entry = np.uint64(count)
            listed.inputs[entry] = input_of(drivers, makes, breaks)
            listed.lanes[entry] = lane
            listed.metered[entry] = (on_meter >> bit) & 1
            todo &= todo - 1
            count += 1
    return count
