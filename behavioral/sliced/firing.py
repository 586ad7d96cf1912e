"""Draw a p-bit's next value in all lanes, given its input as bit planes.

A lane gives 1 with probability p = Σ_b p_b / 2^b, where p_b are the binary digits of p. So each
round of random bits stops half of the remaining lanes, and a lane that stops in round b takes the
digit p_b. The few lanes that outlast all rounds are settled one by one.

Which digit a lane has is a Boolean function of its input. It is tabulated for the *window* of
inputs from −8 to 7 quanta, which have four planes: b0, b1, b2 and the sign. The digit is

    f0 ^ (b2 & f1) ^ (sign & (f2 ^ (b2 & f3)))

where each f is one of the 16 functions of b0 and b1. A *selector* in the table says which.

A curve is *steep* if its digits are constant from 3 quanta up and from −4 down. The input is then
clipped to three planes, and the digit is just f0 ^ (sign & f1).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import (
    LANES,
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
from ..primitives.probability import Responses, probabilities, probability
from ..primitives.randomness import close_stream, draw, next_bits, open_stream, to_uniform
from .planes import blend, lane_value, lane_values
from .tally import NARROW_PLANES

ROUNDS = 12

_SELECTORS = 4
_EDGES_HOLD = _SELECTORS * ROUNDS
"""This byte says whether inputs beyond the window have the digits of the window's nearer edge."""
_STEEP = _EDGES_HOLD + 1
"""This byte says whether the curve is steep."""
DIGIT_BYTES = _STEEP + 1
"""The table of digits has this many bytes for each kind of p-bit: the selectors, and two flags."""

_WINDOW = 16
_SCALE = 2**ROUNDS
_FAR = 1e200
"""A sum of this many quanta lies beyond the end of any switching curve."""
_CROWD = 32
"""With more lanes than this outside the window, it is faster to take every lane alone."""

Digits = NDArray[np.uint8]


class Scratch(NamedTuple):
    """One thread's working memory.

    Attributes:
        total: The planes of the latest sum.
        spare: Words that any step may overwrite.
        values, others: Two floats for each lane.
        digits: The table that `prepare_digits` fills.
    """

    total: Words
    spare: Words
    values: Floats
    others: Floats
    digits: Digits


@step
def _leading_digits(p_one: float) -> int:
    """Return the first `ROUNDS` binary digits of a probability, as an integer."""
    return min(max(int(p_one * _SCALE), 0), _SCALE - 1)


@routine
def prepare_digits(responses: Responses, gain: float, digits: Digits, spare: Words) -> None:
    """Tabulate the leading binary digits of each p-bit's probability of 1, for inputs from −8 to 7.

    `digits` gets a row for each set of equal p-bits. It holds each digit at this `gain` as a
    Boolean function of the input's bits, and two flags for how soon the curve saturates. `spare` is
    overwritten.
    """
    out_of_line()
    for kind in range(len(responses.kinds)):
        # In two's complement, the patterns 0 to 7 are themselves and 8 to 15 are −8 to −1.
        for pattern in range(_WINDOW):
            total = pattern if pattern < 8 else pattern - _WINDOW
            spare[pattern] = _leading_digits(probability(responses, kind, gain, total))
        top = _leading_digits(probability(responses, kind, gain, _FAR))
        bottom = _leading_digits(probability(responses, kind, gain, -_FAR))
        edges_hold = top == spare[7] and bottom == spare[8]
        steep = edges_hold
        for pattern in range(3, 8):
            steep &= top == spare[pattern] and bottom == spare[15 - pattern]
        digits[kind, _EDGES_HOLD] = edges_hold
        digits[kind, _STEEP] = steep

        for round_ in range(ROUNDS):
            truth_table = 0
            for pattern in range(_WINDOW):
                digit = (spare[pattern] >> (ROUNDS - 1 - round_)) & 1
                truth_table |= digit << pattern
            if steep:  # The inputs from −4 to −1 take the place of those from 4 to 7.
                truth_table = (truth_table & 0xF) | ((truth_table >> 8) & 0xF0)
            # The algebraic normal form in the two upper planes has f0 to f3 as its four nibbles.
            truth_table ^= (truth_table << 4) & 0xF0F0
            truth_table ^= truth_table << 8
            for selector in range(_SELECTORS):
                function = (truth_table >> (4 * selector)) & 0xF
                digits[kind, _SELECTORS * round_ + selector] = function * WORDS


@step
def fire(
    responses: Responses,
    kind: int,
    gain: float,
    planes: int,
    live: int,
    stream: Words,
    work: Scratch,
) -> Lanes:
    """Draw a p-bit's new value in 256 runs at once, and return the mask of those that give 1.

    Its summed input is in `work.total`, as a bit-sliced integer of `planes` digits. `kind` is its
    row of parameters in `responses`, and `work.digits` must have been prepared for `gain`. Only the
    first `live` runs are sure to get a valid draw.
    """
    # With a constant number of planes, a narrow sum stays in its registers.
    if planes == NARROW_PLANES:
        b0, b1, b2, sign, outside = _clip_to_window(work.total, NARROW_PLANES)
    else:
        b0, b1, b2, sign, outside = _clip_to_window(work.total, planes)
    at = kind * DIGIT_BYTES
    # The flag minus 1 is a mask of no lane or of every lane, which saves a branch.
    untabulated = outside & (peek(work.digits, at + _EDGES_HOLD) - 1)
    if any_set(untabulated) and _is_crowd(untabulated):
        return _fire_each(responses, kind, gain, planes, live, stream, work)
    if peek(work.digits, at + _STEEP):
        clipped = b2 ^ sign
        _store_functions(work.spare, blend(clipped, b2, b0), blend(clipped, b2, b1))
        ones, waiting = _toss_coins(work, at, sign, sign, True, splat(-1), stream)
    else:
        _store_functions(work.spare, b0, b1)
        ones, waiting = _toss_coins(work, at, b2, sign, False, ~untabulated, stream)
    if any_set(waiting | untabulated):
        ones |= _settle(responses, kind, gain, planes, waiting, untabulated, stream, work)
    return ones


@routine
def _is_crowd(lanes: Lanes) -> bool:
    """Return whether the mask `lanes` has so many runs that drawing all 256 singly is quicker."""
    out_of_line()  # Inlined, the count would be made for every update.
    return count_set(lanes) > _CROWD


@step
def _clip_to_window(total: Words, planes: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """Clip a bit-sliced integer of `planes` digits to −8…7, in each of 256 runs.

    Return its three low bits, its sign, and the mask of the runs that were clipped.
    """
    sign = load(total, (planes - 1) * WORDS)
    outside = splat(0)
    for plane in range(3, planes - 1):
        outside |= load(total, plane * WORDS) ^ sign
    b0 = blend(outside, ~sign, load(total, 0))
    b1 = blend(outside, ~sign, load(total, WORDS))
    b2 = blend(outside, ~sign, load(total, 2 * WORDS))
    return b0, b1, b2, sign, outside


@step
def _store_functions(functions: Words, b0: Lanes, b1: Lanes) -> None:
    """Write all 16 Boolean functions of the bit masks `b0` and `b1` to `functions`.

    Each is stored at the index whose four bits are its truth table.
    """
    none = splat(0)
    where_b1_is_zero = (none, ~(b0 | b1), b0 & ~b1, ~b1)
    where_b1_is_one = (none, b1 & ~b0, b0 & b1, b1)
    for high in range(4):
        for low in range(4):
            function = where_b1_is_one[high] | where_b1_is_zero[low]
            store(functions, (4 * high + low) * WORDS, function)


@step
def _toss_coins(
    work: Scratch, at: int, b2: Lanes, sign: Lanes, steep: bool, waiting: Lanes, stream: Words
) -> tuple[Lanes, Lanes]:
    """Draw a p-bit in the `waiting` runs, by picking a random binary digit of its probability.

    Each run tosses a coin until it shows heads, and heads at toss n picks digit n. Return the masks
    of the runs that got a 1, and of those with no heads after `ROUNDS` tosses.

    The digits are tabulated from `work.digits[at]` on, as functions of the input's bits: the two
    lowest in `work.spare`, then `b2` and `sign`. A `steep` curve needs only three bits, and its
    sign is passed as `b2`.
    """
    ones = splat(0)
    state = open_stream(stream)
    for round_ in range(ROUNDS):
        heads, state = next_bits(state)
        selectors = at + _SELECTORS * round_
        digit = _selected_function(work, selectors, b2)
        if not steep:
            digit ^= sign & _selected_function(work, selectors + 2, b2)
        ones |= waiting & heads & digit
        waiting &= ~heads
    close_stream(stream, state)
    return ones, waiting


@step
def _selected_function(work: Scratch, at: int, b2: Lanes) -> Lanes:
    """Return f ^ (b2 & g), which is part of one binary digit of a p-bit's probability in 256 runs.

    `b2` is a bit of the input. f and g are Boolean functions of its two lowest bits, stored in
    `work.spare` at the places that `work.digits[at]` and the next byte name.
    """
    f = load(work.spare, peek(work.digits, at))
    g = load(work.spare, peek(work.digits, at + 1))
    return f ^ (b2 & g)


@step
def _settle(
    responses: Responses,
    kind: int,
    gain: float,
    planes: int,
    waiting: Lanes,
    untabulated: Lanes,
    stream: Words,
    work: Scratch,
) -> Lanes:
    """Draw a p-bit's new value, run by run, where the table of probabilities did not decide it.

    Return the mask of those runs that give 1. A `waiting` run used up the table's `ROUNDS` binary
    digits, and draws against the rest of its probability. An `untabulated` run has an input outside
    the table, and draws against all of it. The inputs are in `work.total`, as `planes` bit planes.
    """
    for word in range(WORDS):
        todo = word_of(waiting | untabulated, word)
        ones = 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            total = lane_value(work.total, planes, 64 * word + bit)
            p_one = probability(responses, kind, gain, total)
            if (word_of(waiting, word) >> bit) & 1:
                p_one = p_one * _SCALE - _leading_digits(p_one)
            is_one = to_uniform(word_of(draw(stream), 0)) < p_one
            ones |= is_one << bit  # A branch on a random bit would often be mispredicted.
        work.spare[word] = ones
    return load(work.spare, 0)


@routine
def _fire_each(
    responses: Responses,
    kind: int,
    gain: float,
    planes: int,
    live: int,
    stream: Words,
    work: Scratch,
) -> Lanes:
    """Draw a p-bit by reading its curve for each run, and return the mask of those that give 1.

    This takes inputs of any size, unlike the table. They are in `work.total`, as `planes` bit
    planes. Only the first `live` runs are drawn, and `kind` is the p-bit's row in `responses`.
    """
    out_of_line()
    lane_values(work.total, planes, work.spare, work.values)
    probabilities(responses, kind, gain, work.values, live)
    return bernoulli(work.values, live, stream, work.spare)


@step
def bernoulli(p_ones: Floats, live: int, stream: Words, spare: Words) -> Lanes:
    """Return a random mask in which bit r is 1 with the probability `p_ones[r]`, for r < `live`.

    The rest of its 256 bits are 0. `stream` is the generator's state, and `spare` is overwritten.
    """
    state = open_stream(stream)
    for lane in range(0, live, WORDS):
        bits, state = next_bits(state)
        store(spare, lane, bits)
    close_stream(stream, state)
    for word in range(WORDS):
        ones = 0
        for bit in range(min(64, live - 64 * word)):
            lane = 64 * word + bit
            is_one = to_uniform(peek(spare, lane)) < peek(p_ones, lane)
            ones |= is_one << bit  # A branch on a random bit would often be mispredicted.
        spare[LANES + word] = ones
    return load(spare, LANES)
