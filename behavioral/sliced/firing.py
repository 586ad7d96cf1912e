"""Draw a p-bit's next value in all lanes, given its input as bit planes.

A lane gives 1 with probability p = Σ_b p_b / 2^b. So each round of random bits stops half of the
remaining lanes, and a lane that stops in round b takes digit p_b. Which digit a lane has is a
Boolean function of its input. The few lanes that outlast all rounds are settled one by one.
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
from ..primitives.probability import Cells, probabilities, probability
from ..primitives.randomness import close_stream, draw, next_bits, open_stream, to_uniform
from .planes import blend, lane_value, lane_values
from .tally import NARROW_PLANES

ROUNDS = 12
DIGIT_BYTES = 4 * ROUNDS + 2
"""Per kind of p-bit: four selectors a round, whether the window's edges hold beyond it, and whether
the curve is so steep that three planes do. A round then reads only two selectors."""

_SCALE = 2**ROUNDS
_FAR = 1e200
_CROWD = 32
"""With more lanes than this outside the window, it is faster to take every lane alone."""

Digits = NDArray[np.uint8]


class Scratch(NamedTuple):
    """One thread's working memory."""

    total: Words
    spare: Words
    values: Floats
    others: Floats
    digits: Digits


@step
def _leading_digits(chance: float) -> int:
    return min(max(int(chance * _SCALE), 0), _SCALE - 1)


@routine
def prepare_digits(cells: Cells, gain: float, digits: Digits, spare: Words) -> None:
    """For each kind and round, express the digit as a function of the window's four planes."""
    out_of_line()
    for kind in range(len(cells.kinds)):
        for level in range(16):
            total = level - 16 * (level >> 3)
            spare[level] = _leading_digits(probability(cells, kind, gain, total))
        top = _leading_digits(probability(cells, kind, gain, _FAR))
        bottom = _leading_digits(probability(cells, kind, gain, -_FAR))
        steep = edges_hold = top == spare[7] and bottom == spare[8]
        for level in range(3, 8):
            steep &= top == spare[level] and bottom == spare[15 - level]
        digits[kind, 4 * ROUNDS], digits[kind, 4 * ROUNDS + 1] = edges_hold, steep
        for round_ in range(ROUNDS):
            truth = 0
            for level in range(16):
                truth |= (spare[level] >> (ROUNDS - 1 - round_) & 1) << level
            if steep:  # The levels from −4 to −1 take the place of those from 4 to 7.
                truth = truth & 0xF | truth >> 8 & 0xF0
            # The algebraic normal form in the two upper planes, as `_digit` reads it.
            truth ^= truth << 4 & 0xF0F0
            truth ^= truth << 8
            for part in range(4):
                digits[kind, 4 * round_ + part] = (truth >> 4 * part & 15) * WORDS


@step
def fire(
    cells: Cells, kind: int, gain: float, planes: int, live: int, stream: Words, work: Scratch
) -> Lanes:
    """The new value of a p-bit whose sum is in `work.total`."""
    # With a constant number of planes, a narrow sum stays in its registers.
    if planes == NARROW_PLANES:
        b0, b1, b2, sign, outside = _window(work.total, NARROW_PLANES)
    else:
        b0, b1, b2, sign, outside = _window(work.total, planes)
    at = kind * DIGIT_BYTES
    unknown = outside & (peek(work.digits, at + 4 * ROUNDS) - 1)
    if any_set(unknown) and _is_crowd(unknown):
        return _fire_each(cells, kind, gain, planes, live, stream, work)
    if peek(work.digits, at + 4 * ROUNDS + 1):
        _store_functions(work.spare, blend(b2 ^ sign, b2, b0), blend(b2 ^ sign, b2, b1))
        ones, waiting = _toss(work, at, sign, sign, True, splat(-1), stream)
    else:
        _store_functions(work.spare, b0, b1)
        ones, waiting = _toss(work, at, b2, sign, False, ~unknown, stream)
    if any_set(waiting | unknown):
        ones |= _settle(cells, kind, gain, planes, waiting, unknown, stream, work)
    return ones


@routine
def _is_crowd(lanes: Lanes) -> bool:
    out_of_line()  # Inlined, the count would be made for every update.
    return count_set(lanes) > _CROWD


@step
def _window(total: Words, planes: int) -> tuple[Lanes, Lanes, Lanes, Lanes, Lanes]:
    """The sum clipped to −8…7 as four planes, and the lanes that were clipped."""
    sign, outside = load(total, (planes - 1) * WORDS), splat(0)
    for plane in range(3, planes - 1):
        outside |= load(total, plane * WORDS) ^ sign
    b0 = blend(outside, ~sign, load(total, 0))
    b1 = blend(outside, ~sign, load(total, WORDS))
    b2 = blend(outside, ~sign, load(total, 2 * WORDS))
    return b0, b1, b2, sign, outside


@step
def _store_functions(functions: Words, b0: Lanes, b1: Lanes) -> None:
    """All 16 Boolean functions of two planes, each at the place of its truth table."""
    none = splat(0)
    lower, upper = (none, ~(b0 | b1), b0 & ~b1, ~b1), (none, b1 & ~b0, b0 & b1, b1)
    for high in range(4):
        for low in range(4):
            store(functions, (4 * high + low) * WORDS, upper[high] | lower[low])


@step
def _toss(
    work: Scratch, at: int, b2: Lanes, sign: Lanes, steep: bool, waiting: Lanes, stream: Words
) -> tuple[Lanes, Lanes]:
    """Play the rounds. Return the lanes that took a 1, and those that are still waiting."""
    ones, state = splat(0), open_stream(stream)
    for round_ in range(ROUNDS):
        bits, state = next_bits(state)
        digit = _digit(work, at + 4 * round_, b2)
        if not steep:
            digit ^= sign & _digit(work, at + 4 * round_ + 2, b2)
        ones |= waiting & bits & digit
        waiting &= ~bits
    close_stream(stream, state)
    return ones, waiting


@step
def _digit(work: Scratch, at: int, b2: Lanes) -> Lanes:
    """The function of three planes that the two selectors at `at` stand for."""
    functions, digits = work.spare, work.digits
    return load(functions, peek(digits, at)) ^ (b2 & load(functions, peek(digits, at + 1)))


@step
def _settle(
    cells: Cells,
    kind: int,
    gain: float,
    planes: int,
    waiting: Lanes,
    unknown: Lanes,
    stream: Words,
    work: Scratch,
) -> Lanes:
    """A waiting lane draws against the digits that are left, and an unknown one against all."""
    for word in range(WORDS):
        todo, ones = word_of(waiting | unknown, word), 0
        while todo:
            bit = lowest_bit(todo)
            todo &= todo - 1
            total = lane_value(work.total, planes, 64 * word + bit)
            chance = probability(cells, kind, gain, total)
            if word_of(waiting, word) >> bit & 1:
                chance = chance * _SCALE - _leading_digits(chance)
            ones |= (to_uniform(word_of(draw(stream), 0)) < chance) << bit
        work.spare[word] = ones
    return load(work.spare, 0)


@routine
def _fire_each(
    cells: Cells, kind: int, gain: float, planes: int, live: int, stream: Words, work: Scratch
) -> Lanes:
    """Read the curve for each of the first `live` lanes: the way for widely spread inputs."""
    out_of_line()
    lane_values(work.total, planes, work.spare, work.values)
    probabilities(cells, kind, gain, work.values, live)
    return bernoulli(work.values, live, stream, work.spare)


@step
def bernoulli(chances: Floats, live: int, stream: Words, spare: Words) -> Lanes:
    """Set each of the first `live` lanes with its own probability."""
    state = open_stream(stream)
    for lane in range(0, live, WORDS):
        bits, state = next_bits(state)
        store(spare, lane, bits)
    close_stream(stream, state)
    for word in range(WORDS):
        ones = 0
        for bit in range(min(64, live - 64 * word)):
            lane = 64 * word + bit
            ones |= (to_uniform(peek(spare, lane)) < peek(chances, lane)) << bit
        spare[LANES + word] = ones
    return load(spare, LANES)
