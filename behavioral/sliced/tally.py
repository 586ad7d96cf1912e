"""Sum weighted products of literals in all lanes, following the code that `encode.py` writes.

The state is a table of rows: each node's bit, and beside it the complement. A product is the AND
of some rows, and its *arity* is their number. True products are counted with carry-save adders,
as in the Harley-Seal population count.

The code is a stream of 32-bit words, in which a product is the places of its rows. A p-bit's input
is a *narrow* sum if it fits six planes and its products are short. It then repeats a product as
often as its weight says. Any other sum, such as a whole energy, is *wide*, and holds its products
in *bundles* of one weight and arity. The layouts are:

    narrow:   0, start, arity, groups to subtract, groups to add, groups
    wide:     planes, bundles to subtract, bundles to add, bundles
    a bundle: arity, count, weight (low word, high word, shift), one product or groups
    a group:  the first factor of four products, then their second, and so on

Subtracting needs no adders of its own, because ~(~start + n) = start − n.
"""

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import WORDS, Lanes, Words, load, peek, splat, store
from .planes import add_number, add_weight, carry_into, complement, fill, full_add

NARROW_PLANES = 6
"""A sum that fits this many planes is counted in registers."""
GROUP = 4
"""A group holds this many products."""

Code = NDArray[np.uint32]
Counter = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]

_NARROW_HEADER = 5
_WIDE_HEADER = 3
_BUNDLE_HEADER = 5

_NARROW_DIGITS = (np.arange(2**NARROW_PLANES)[:, None] >> np.arange(NARROW_PLANES)) & 1
_NARROW_CONSTANTS = np.repeat(-_NARROW_DIGITS, WORDS).astype(np.int64)
"""This table holds the planes of every narrow number, with the same value in all lanes."""


@step
def tally(code: Code, at: int, rows: Words, total: Words, spare: Words) -> tuple[int, int]:
    """Evaluate the encoded sum at `code[at]`, a p-bit's input, in 256 runs with the state `rows`.

    The result goes to the bit-sliced integer `total`, and `spare` may be overwritten. Return the
    result's number of binary digits, and the place in `code` after the sum.
    """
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
    """Evaluate an energy in 256 runs with the state `rows`, into the bit-sliced integer `total`.

    `code` holds the energy as one encoded sum, in the wide layout. `spare` is overwritten.
    """
    _wide_sum(code, 0, rows, total, spare)


@step
def _product(code: Code, at: int, rows: Words, arity: int) -> Lanes:
    """Return the mask of the runs in which a product of `arity` literals is true.

    The literals are listed from `code[at]` on, as places in the state `rows`.
    """
    product = splat(-1)
    for factor in range(arity):
        product &= load(rows, peek(code, at + factor))
    return product


@step
def _add_four(
    code: Code, at: int, rows: Words, arity: int, ones: Lanes, twos: Lanes
) -> tuple[Lanes, Lanes, Lanes]:
    """Add the number of true products among the four at `code[at]` to a count in each of 256 runs.

    Each has `arity` literals of the state `rows`. `ones` and `twos` are the count's lowest bits.
    Return their new values, and the carry into the fours.
    """
    a = b = c = d = splat(-1)
    for factor in range(arity):
        place = at + GROUP * factor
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
    """Return the six-bit `counter` of each of 256 runs, plus its true products in `code[at:stop]`.

    The products come in groups of four, and each has `arity` literals of the state `rows`.
    """
    c0, c1, c2, c3, c4, c5 = counter
    while at < stop:
        c0, c1, into_c2 = _add_four(code, at, rows, arity, c0, c1)
        into_c3 = c2 & into_c2
        c2 ^= into_c2
        into_c4 = c3 & into_c3
        c3 ^= into_c3
        c5 ^= c4 & into_c4
        c4 ^= into_c4
        at += GROUP * arity
    return c0, c1, c2, c3, c4, c5


@step
def _narrow_sum(code: Code, at: int, rows: Words, total: Words, arity: int) -> int:
    """Evaluate an encoded sum that fits six bits, of products of `arity` literals, in 256 runs.

    The sum starts at `code[at]`, and the place after it is returned. `rows` is the state, and the
    result goes to the bit-sliced integer `total`.
    """
    first = at + _NARROW_HEADER
    middle = first + GROUP * arity * peek(code, at + 3)
    stop = middle + GROUP * arity * peek(code, at + 4)
    inverted_start = _narrow_constant(~peek(code, at + 1))
    c0, c1, c2, c3, c4, c5 = _count_groups(code, first, middle, rows, arity, inverted_start)
    counter = _count_groups(code, middle, stop, rows, arity, (~c0, ~c1, ~c2, ~c3, ~c4, ~c5))
    for plane in range(NARROW_PLANES):
        store(total, plane * WORDS, counter[plane])
    return stop


@step
def _narrow_constant(value: int) -> Counter:
    """Return `value` as a bit-sliced integer of six digits, the same in all 256 runs."""
    at = (value & (2**NARROW_PLANES - 1)) * NARROW_PLANES * WORDS
    return (
        load(_NARROW_CONSTANTS, at),
        load(_NARROW_CONSTANTS, at + WORDS),
        load(_NARROW_CONSTANTS, at + 2 * WORDS),
        load(_NARROW_CONSTANTS, at + 3 * WORDS),
        load(_NARROW_CONSTANTS, at + 4 * WORDS),
        load(_NARROW_CONSTANTS, at + 5 * WORDS),
    )


@routine
def _wide_sum(code: Code, at: int, rows: Words, total: Words, spare: Words) -> int:
    """Evaluate an encoded sum of weighted products in 256 runs, for any size of weights.

    The sum starts at `code[at]`, and the place after it is returned. `rows` is the state, and the
    result goes to the bit-sliced integer `total`. `spare` is overwritten.
    """
    out_of_line()
    planes = peek(code, at)
    subtracted = peek(code, at + 1)
    bundles = subtracted + peek(code, at + 2)
    at += _WIDE_HEADER
    fill(total, planes, splat(-1))
    # One loop serves both signs, so that `_add_bundle` is inlined only once.
    for bundle in range(bundles + 1):
        if bundle == subtracted:
            complement(total, planes)
        if bundle < bundles:
            at = _add_bundle(code, at, rows, total, planes, spare)
    return at


@step
def _add_bundle(code: Code, at: int, rows: Words, total: Words, planes: int, spare: Words) -> int:
    """Add to `total` the weights of the true products in a bundle, in each of 256 runs.

    A bundle is products of equal weight and length. It starts at `code[at]`, and the place after it
    is returned. `rows` is the state, and `total` is a bit-sliced integer of `planes` digits.
    """
    arity = peek(code, at)
    count = peek(code, at + 1)
    weight = peek(code, at + 2) | (peek(code, at + 3) << 32)
    shift = peek(code, at + 4)
    at += _BUNDLE_HEADER
    if count == 1:
        add_weight(total, planes, _product(code, at, rows, arity), weight, shift)
        return at + arity
    width = 2
    while count >> width:
        width += 1
    # A constant arity unrolls the clauses of 3-SAT.
    if arity == 3:
        _count_products(code, at, count, rows, 3, spare, width)
    else:
        _count_products(code, at, count, rows, arity, spare, width)
    if weight == 1:
        add_number(total, planes, spare, width, shift)
    else:
        for plane in range(width):
            add_weight(total, planes, load(spare, plane * WORDS), weight, shift + plane)
    padded_count = (count + GROUP - 1) & -GROUP
    return at + arity * padded_count


@step
def _count_products(
    code: Code, at: int, count: int, rows: Words, arity: int, number: Words, width: int
) -> None:
    """Count in each of 256 runs how many of `count` products of `arity` literals are true.

    The products are listed in groups of four from `code[at]` on, and `rows` is the state. The
    result goes to `number`, a bit-sliced integer of `width` binary digits.
    """
    fill(number, width, splat(0))
    # The four lowest planes stay in registers, and take 16 products at a time.
    ones = twos = fours = eights = splat(0)
    for _ in range(count >> 4):
        ones, twos, fours, first = _add_eight(code, at, rows, arity, ones, twos, fours)
        ones, twos, fours, second = _add_eight(code, at + 8 * arity, rows, arity, ones, twos, fours)
        eights, carry = full_add(eights, first, second)
        carry_into(number, 4, width, carry)
        at += 16 * arity
    overflow = splat(0)  # At most 16 products are left, so no lane carries twice.
    groups_left = ((count & 15) + 3) >> 2
    for _ in range(groups_left):
        ones, twos, into_fours = _add_four(code, at, rows, arity, ones, twos)
        into_eights = fours & into_fours
        fours ^= into_fours
        overflow |= eights & into_eights
        eights ^= into_eights
        at += GROUP * arity
    carry_into(number, 4, width, overflow)
    for plane, bits in enumerate((ones, twos, fours, eights)):
        store(number, plane * WORDS, bits)


@step
def _add_eight(
    code: Code, at: int, rows: Words, arity: int, ones: Lanes, twos: Lanes, fours: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Add the number of true products among the eight at `code[at]` to a count in each of 256 runs.

    Each has `arity` literals of the state `rows`. `ones`, `twos` and `fours` are the count's lowest
    bits. Return their new values, and the carry into the eights.
    """
    ones, twos, first = _add_four(code, at, rows, arity, ones, twos)
    ones, twos, second = _add_four(code, at + GROUP * arity, rows, arity, ones, twos)
    fours, carry = full_add(fours, first, second)
    return ones, twos, fours, carry
