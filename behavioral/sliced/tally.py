"""Sum weighted products of literals in all lanes, following the code that `encode` wrote.

The state is a table of rows: each node's bit, and beside it the complement. The code is a stream
of 32-bit words in which a product is the places of its rows. A sum has one of two layouts:

    narrow: 0, start, arity, groups to subtract, groups to add, groups
    wide:   planes, runs to subtract, runs to add, runs
    a run:  arity, count, weight (low word, high word, shift), one product or groups
    a group: the first factor of four products, then their second, and so on
"""

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import WORDS, Lanes, Words, load, peek, splat, store
from .planes import add_number, add_weight, carry_into, complement, fill, full_add

NARROW_PLANES = 6
"""A sum that fits this many planes is counted in registers."""

Code = NDArray[np.uint32]
Counter = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]

# The planes of every narrow number, the same in all lanes.
_STARTS = np.repeat(
    -(np.arange(2**NARROW_PLANES)[:, None] >> np.arange(NARROW_PLANES) & 1), WORDS
).astype(np.int64)


@step
def tally(code: Code, at: int, rows: Words, total: Words, spare: Words) -> tuple[int, int]:
    """Put the sum at `at` into `total`. Return its planes, and where the code goes on."""
    planes = peek(code, at)
    if planes:
        return planes, _wide_sum(code, at, rows, total, spare)
    arity = peek(code, at + 2)
    # A constant arity unrolls the products of 3-SAT.
    if arity == 2:
        return NARROW_PLANES, _narrow_sum(code, at, rows, total, 2)
    return NARROW_PLANES, _narrow_sum(code, at, rows, total, arity)


@step
def whole_sum(code: Code, rows: Words, total: Words, spare: Words) -> None:
    """Put the one wide sum that `code` holds into `total`."""
    _wide_sum(code, 0, rows, total, spare)


@step
def _product(code: Code, at: int, rows: Words, arity: int) -> Lanes:
    product = splat(-1)
    for factor in range(arity):
        product &= load(rows, peek(code, at + factor))
    return product


@step
def _add_four(
    code: Code, at: int, rows: Words, arity: int, ones: Lanes, twos: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """A carry-save tree: four products join the two lowest planes, and one carry leaves."""
    a = b = c = d = splat(-1)
    for factor in range(arity):
        place = at + 4 * factor
        a &= load(rows, peek(code, place))
        b &= load(rows, peek(code, place + 1))
        c &= load(rows, peek(code, place + 2))
        d &= load(rows, peek(code, place + 3))
    ones, first = full_add(ones, a, b)
    ones, second = full_add(ones, c, d)
    twos, carry = full_add(twos, first, second)
    return ones, twos, carry


@step
def _count_groups(
    code: Code, at: int, stop: int, rows: Words, arity: int, counter: Counter
) -> Counter:
    c0, c1, c2, c3, c4, c5 = counter
    while at < stop:
        c0, c1, carry = _add_four(code, at, rows, arity, c0, c1)
        c2, carry = c2 ^ carry, c2 & carry
        c3, carry = c3 ^ carry, c3 & carry
        c4, c5 = c4 ^ carry, c5 ^ (c4 & carry)
        at += 4 * arity
    return c0, c1, c2, c3, c4, c5


@step
def _narrow_sum(code: Code, at: int, rows: Words, total: Words, arity: int) -> int:
    first = at + 5
    middle = first + 4 * arity * peek(code, at + 3)
    stop = middle + 4 * arity * peek(code, at + 4)
    c0, c1, c2, c3, c4, c5 = _count_groups(
        code, first, middle, rows, arity, _constant(~peek(code, at + 1))
    )
    counter = _count_groups(code, middle, stop, rows, arity, (~c0, ~c1, ~c2, ~c3, ~c4, ~c5))
    for plane in range(NARROW_PLANES):
        store(total, plane * WORDS, counter[plane])
    return stop


@step
def _constant(value: int) -> Counter:
    at = (value & (2**NARROW_PLANES - 1)) * NARROW_PLANES * WORDS
    return (
        load(_STARTS, at),
        load(_STARTS, at + WORDS),
        load(_STARTS, at + 2 * WORDS),
        load(_STARTS, at + 3 * WORDS),
        load(_STARTS, at + 4 * WORDS),
        load(_STARTS, at + 5 * WORDS),
    )


@routine
def _wide_sum(code: Code, at: int, rows: Words, total: Words, spare: Words) -> int:
    """Any weights and any degree. Return where the code goes on."""
    out_of_line()
    planes, negative, positive = peek(code, at), peek(code, at + 1), peek(code, at + 2)
    at += 3
    fill(total, planes, splat(-1))
    for run in range(negative + positive + 1):
        if run == negative:
            complement(total, planes)
        if run < negative + positive:
            at = _add_run(code, at, rows, total, planes, spare)
    return at


@step
def _add_run(code: Code, at: int, rows: Words, total: Words, planes: int, spare: Words) -> int:
    """Count the true products of one weight, then add that count times the weight."""
    arity, count = peek(code, at), peek(code, at + 1)
    weight, shift = peek(code, at + 2) | peek(code, at + 3) << 32, peek(code, at + 4)
    at += 5
    if count == 1:
        add_weight(total, planes, _product(code, at, rows, arity), weight, shift)
        return at + arity
    width = 2
    while count >> width:
        width += 1
    if arity == 3:
        _count(code, at, count, rows, 3, spare, width)
    else:
        _count(code, at, count, rows, arity, spare, width)
    if weight == 1:
        add_number(total, planes, spare, width, shift)
    else:
        for plane in range(width):
            add_weight(total, planes, load(spare, plane * WORDS), weight, shift + plane)
    return at + arity * (count + 3 & -4)


@step
def _count(
    code: Code, at: int, count: int, rows: Words, arity: int, number: Words, width: int
) -> None:
    fill(number, width, splat(0))
    ones = twos = fours = eights = splat(0)
    for _ in range(count >> 4):
        ones, twos, fours, first = _add_eight(code, at, rows, arity, ones, twos, fours)
        ones, twos, fours, second = _add_eight(code, at + 8 * arity, rows, arity, ones, twos, fours)
        eights, carry = full_add(eights, first, second)
        carry_into(number, 4, width, carry)
        at += 16 * arity
    overflow = splat(0)  # At most 16 products are left, so no lane carries twice.
    for _ in range((count & 15) + 3 >> 2):
        ones, twos, carry = _add_four(code, at, rows, arity, ones, twos)
        fours, carry = fours ^ carry, fours & carry
        eights, overflow = eights ^ carry, overflow | (eights & carry)
        at += 4 * arity
    carry_into(number, 4, width, overflow)
    for plane, bits in enumerate((ones, twos, fours, eights)):
        store(number, plane * WORDS, bits)


@step
def _add_eight(
    code: Code, at: int, rows: Words, arity: int, ones: Lanes, twos: Lanes, fours: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    ones, twos, first = _add_four(code, at, rows, arity, ones, twos)
    ones, twos, second = _add_four(code, at + 4 * arity, rows, arity, ones, twos)
    fours, carry = full_add(fours, first, second)
    return ones, twos, fours, carry
