"""Pulse one p-bit in some lanes: decide which of them flip, and meter the writes.

If all sources weigh the same, make and break are small counts, and the probability of a flip is
looked up in a table of their pairs. Otherwise it is read from the switching curve, lane by lane.
"""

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
from ..primitives.probability import BIAS, LEAST, MOST, Responses, probabilities
from ..primitives.randomness import close_stream, next_bits, open_stream, to_uniform
from ..sliced.planes import transpose

COUNT_PLANES = 4
"""Make and break are each counted with this many binary digits."""
PAIRS = 4**COUNT_PLANES
"""A table has a place for each pair of counts: make in the low digits, and break above it."""
BINS = 2048
"""A meter sorts the writes into this many bins of voltage."""
TICKS = 2**20
"""A bin is divided into this many ticks, the unit in which a meter adds up voltages."""

PULSES, TICK_SUMS = range(2)
LOWEST, HIGHEST = range(2)
CLIPPED, FLIPS = range(2)


class Drivers(NamedTuple):
    """The constants that turn a p-bit's make and break into the voltage of its write.

    Attributes:
        responses: The p-bits. Their bias is the input with neither make nor break.
        centres: The volts across each kind of p-bit at zero drive.
        per_make, per_break, table, unit: The rule's `Inputs`. The table may be empty.
        pair_inputs: The input less the bias, for each pair of counts. It is empty if the sources
            differ in weight.
        lowest, tick: The volts at the start of a meter's scale, and between its ticks.
    """

    responses: Responses
    centres: Floats
    per_make: float
    per_break: float
    table: Floats
    unit: float
    pair_inputs: Floats
    lowest: float
    tick: float


class WriteMeter(NamedTuple):
    """A histogram of the write voltages of some runs, each up to its first hit.

    It holds whole numbers, whose sum does not depend on how the runs are shared among threads.

    Attributes:
        bins: For each bin, its number of `PULSES`, and the `TICK_SUMS` of their places within it.
        extremes: The `LOWEST` and the `HIGHEST` voltage.
        totals: The numbers of `CLIPPED` pulses and of `FLIPS`.
    """

    bins: Words
    extremes: Floats
    totals: Words


class Tables(NamedTuple):
    """Tables for one gain, with a row for each kind of p-bit and a column for each pair of counts.

    Attributes:
        probabilities: The probability that a pulse flips the bit.
        pulses: The number of pulses that are not yet on the meter.
    """

    probabilities: Floats
    pulses: Words


class PulseList(NamedTuple):
    """The pulses that one p-bit gets in one sweep, with an entry for each.

    Attributes:
        lanes: The lane of the pulse.
        inputs: Its input less the bias, which `flips_by_curve` replaces by its probability.
        metered: 1 if its run has had no hit yet, and otherwise 0.
    """

    lanes: Words
    inputs: Floats
    metered: Words


@step
def input_of(drivers: Drivers, makes: float, breaks: float) -> float:
    """Return a p-bit's input under the focused rule, without its constant bias.

    `makes` and `breaks` are the weights of the clauses that its flip would satisfy and leave
    unsatisfied. This is the compiled twin of `Inputs.varying`: linear in both, plus bilinear
    interpolation in `drivers.table` if there is one.
    """
    total = drivers.per_make * makes + drivers.per_break * breaks
    table = drivers.table
    if len(table):
        down = min(max(makes / drivers.unit, 0.0), table.shape[0] - 1.0)
        along = min(max(breaks / drivers.unit, 0.0), table.shape[1] - 1.0)
        row = min(int(down), table.shape[0] - 2)
        column = min(int(along), table.shape[1] - 2)
        for side in range(2):
            left = table[row + side, column]
            right = table[row + side, column + 1]
            row_weight = 1 - abs(row + side - down)
            total += row_weight * (left + (along - column) * (right - left))
    return total


@routine
def fill_tables(drivers: Drivers, gain: float, tables: Tables) -> None:
    """Tabulate each p-bit's probability of a flip at `gain`, for all counts of make and break.

    Those are the clauses that the flip would satisfy and leave unsatisfied, from 0 to 15 each.
    Equal p-bits may share a row of `tables.probabilities`.
    """
    out_of_line()
    for kind in range(len(tables.probabilities)):
        for pair in range(PAIRS):
            tables.probabilities[kind, pair] = peek(drivers.pair_inputs, pair)
        row = tables.probabilities[kind]
        probabilities(drivers.responses, kind, gain, row, len(drivers.pair_inputs))


@routine
def empty_tables(drivers: Drivers, gain: float, tables: Tables, meter: WriteMeter) -> None:
    """Move the write pulses counted in `tables` to the histogram of voltages `meter`.

    The counts are reset to 0. `gain` is the one at which those pulses were made.
    """
    out_of_line()
    for kind in range(len(tables.pulses)):
        _meter_writes(drivers, kind, gain, drivers.pair_inputs, tables.pulses[kind], meter)
        for pair in range(PAIRS):
            tables.pulses[kind, pair] = 0


@step
def _meter_writes(
    drivers: Drivers, kind: int, gain: float, inputs: Floats, pulses: Words, meter: WriteMeter
) -> None:
    """Add write pulses to `meter`, the histogram of their voltages, and count the clipped ones.

    There are `pulses[n]` of them at the input `inputs[n]`, which leaves out the p-bit's constant
    bias. `kind` is that p-bit's row of parameters in `drivers`.
    """
    kinds = drivers.responses.kinds
    centre = drivers.centres[kind]
    ticks_per_volt = 1 / drivers.tick
    bias = kinds[kind, BIAS]
    least = kinds[kind, LEAST]
    most = kinds[kind, MOST]
    lowest = meter.extremes[LOWEST]
    highest = meter.extremes[HIGHEST]
    clipped = 0
    for index in range(len(pulses)):
        count = peek(pulses, index)
        wanted = gain * (peek(inputs, index) + bias)
        if count:
            drive = min(max(wanted, least), most)
            volts = centre + drive
            place = (volts - drivers.lowest) * ticks_per_volt + 0.5
            ticks = int(min(max(place, 0.0), BINS * TICKS - 1.0))
            meter.bins[PULSES, np.uint64(ticks // TICKS)] += count
            meter.bins[TICK_SUMS, np.uint64(ticks // TICKS)] += count * (ticks % TICKS)
            lowest = min(lowest, volts)
            highest = max(highest, volts)
            if drive != wanted:
                clipped += count
    meter.extremes[LOWEST] = lowest
    meter.extremes[HIGHEST] = highest
    meter.totals[CLIPPED] += clipped


@step
def draw_for(pulsed: Lanes, stream: Words, draws: Words) -> None:
    """Fill the start of `draws` with one random 64-bit word for each run in the mask `pulsed`."""
    state = open_stream(stream)
    for at in range(0, count_set(pulsed), WORDS):
        bits, state = next_bits(state)
        store(draws, at, bits)
    close_stream(stream, state)


@step
def flips_by_table(
    kind: int, pulsed: Lanes, metered: Lanes, counts: Words, draws: Words, tables: Tables
) -> Lanes:
    """Pulse one p-bit in the runs of the mask `pulsed`, and return the mask of those that flip.

    The probabilities come from row `kind` of `tables`, where the pulses of the `metered` runs are
    also counted. `counts` is overwritten. It holds four bit planes each for the numbers of clauses
    that a flip would satisfy and break. `draws` has a random word for each pulse, and room for a
    mask after its first `LANES` words.
    """
    # After this, lane b of a word has its pair of counts in byte b // 8 of plane b % 8.
    transpose(counts, 2 * COUNT_PLANES)
    drawn = 0
    for word in range(WORDS):
        todo = word_of(pulsed, word)
        on_meter = word_of(metered, word)
        flips = 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            pair = (peek(counts, (bit & 7) * WORDS + word) >> (bit & 56)) & (PAIRS - 1)
            p_flip = peek(tables.probabilities, kind * PAIRS + pair)
            # The outcome is random, so it is shifted into place without a branch.
            flipped = to_uniform(peek(draws, drawn)) < p_flip
            flips |= flipped << bit
            tables.pulses[np.uint64(kind), np.uint64(pair)] += (on_meter >> bit) & 1
            drawn += 1
        draws[LANES + word] = flips
    return load(draws, LANES)


@step
def flips_by_curve(
    drivers: Drivers,
    kind: int,
    gain: float,
    listed: PulseList,
    count: int,
    draws: Words,
    meter: WriteMeter,
) -> Lanes:
    """Pulse one p-bit in the first `count` runs of `listed`, and return a mask of those that flip.

    Each probability is read from the switching curve of row `kind` in `drivers`, and the voltages
    go to the histogram `meter`. `draws` has a random word for each pulse, and room for a mask after
    its first `LANES` words.
    """
    _meter_writes(drivers, kind, gain, listed.inputs, listed.metered[:count], meter)
    probabilities(drivers.responses, kind, gain, listed.inputs, count)
    store(draws, LANES, splat(0))
    for index in range(count):
        # The outcome is random, so it is shifted into place without a branch.
        flipped = to_uniform(peek(draws, index)) < peek(listed.inputs, index)
        lane = peek(listed.lanes, index)
        draws[np.uint64(LANES + (lane >> 6))] |= flipped << (lane & 63)
    return load(draws, LANES)
