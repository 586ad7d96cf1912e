"""Do arithmetic on bit-sliced integers, which have a value in each of 256 lanes.

A number is held as planes: plane p, at place `p * WORDS`, has bit p of all 256 lanes. Signed
numbers are in two's complement, so the last plane is the sign.
"""

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import (
    LANES,
    WORDS,
    Lanes,
    Words,
    load,
    lowest_bit,
    majority,
    parity,
    peek,
    splat,
    store,
)

_CORNERS = np.array(
    [
        0x5555555555555555,
        0x3333333333333333,
        0x0F0F0F0F0F0F0F0F,
        0x00FF00FF00FF00FF,
        0x0000FFFF0000FFFF,
        0x00000000FFFFFFFF,
    ]
)
"""Mask k alternates between 2^k ones and 2^k zeros."""


@step
def full_add(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """Return the sum bit and the carry of three bits, as a full adder does."""
    return parity(a, b, c), majority(a, b, c)


@step
def blend(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    """Return `chosen` in the lanes of `mask`, and `other` in the rest."""
    return other ^ (mask & (chosen ^ other))


@step
def fill(number: Words, planes: int, value: Lanes) -> None:
    """Set all `planes` binary digits of a bit-sliced integer to `value`, a mask of 256 runs."""
    for plane in range(planes):
        store(number, plane * WORDS, value)


@step
def complement(number: Words, planes: int) -> None:
    """Invert all `planes` digits of a bit-sliced integer n, in place, which gives −n − 1."""
    for plane in range(planes):
        store(number, plane * WORDS, ~load(number, plane * WORDS))


@step
def carry_into(number: Words, first: int, planes: int, carry: Lanes) -> None:
    """Add 2^first to a bit-sliced integer of `planes` digits, in the runs of the mask `carry`."""
    for plane in range(first, planes):
        bit = load(number, plane * WORDS)
        store(number, plane * WORDS, bit ^ carry)
        carry &= bit


@step
def add_number(total: Words, planes: int, addend: Words, width: int, shift: int) -> None:
    """Add `addend` · 2^shift to `total`, where both are bit-sliced integers of 256 runs.

    `total` has `planes` binary digits. `addend` is unsigned, and has `width` of them.
    """
    carry = splat(0)
    stop = min(planes, shift + width)
    for plane in range(shift, stop):
        other = load(addend, (plane - shift) * WORDS)
        bit, carry = full_add(carry, load(total, plane * WORDS), other)
        store(total, plane * WORDS, bit)
    carry_into(total, stop, planes, carry)


@step
def add_weight(total: Words, planes: int, mask: Lanes, weight: int, shift: int) -> None:
    """Add weight · 2^shift to the bit-sliced `total` of `planes` digits, in the runs of `mask`."""
    carry = splat(0)
    for plane in range(shift, planes):
        # The negative of a bit is a mask of no lane or of every lane, which saves a branch.
        bit, carry = full_add(carry, load(total, plane * WORDS), mask & -(weight & 1))
        store(total, plane * WORDS, bit)
        weight >>= 1


@step
def less(left: Words, right: Words, planes: int) -> Lanes:
    """Return the mask of the runs in which left < right, for bit-sliced signed integers.

    Both have `planes` binary digits.
    """
    smaller = splat(0)
    for plane in range(planes):
        a = load(left, plane * WORDS)
        b = load(right, plane * WORDS)
        # The highest plane that differs decides. There a 1 is larger, unless it is the sign.
        smaller = blend(a ^ b, a if plane == planes - 1 else b, smaller)
    return smaller


@step
def lane_value(number: Words, planes: int, lane: int) -> float:
    """Return one run's value of a bit-sliced signed integer of `planes` digits, as a float.

    `lane` is the run's place among the 256.
    """
    word = lane >> 6
    bit = lane & 63
    sign = (peek(number, (planes - 1) * WORDS + word) >> bit) & 1
    # Gathering the magnitude keeps a small negative number exact, however many planes it has.
    magnitude = 0.0
    for plane in range(planes - 2, -1, -1):
        digit = (peek(number, plane * WORDS + word) >> bit) & 1
        magnitude = 2 * magnitude + (digit ^ sign)
    # This is −(magnitude + 1) for a negative number, without a branch on the random sign.
    return (1 - 2 * sign) * (magnitude + sign)


@routine
def lane_values(number: Words, planes: int, spare: Words, values: NDArray[np.float64]) -> None:
    """Unpack a bit-sliced signed integer of `planes` digits into `values`, a float for each run.

    `spare` is overwritten.
    """
    out_of_line()
    if planes > 64:
        for lane in range(LANES):
            values[lane] = lane_value(number, planes, lane)
        return
    # Extend the sign to `size` planes. Transposed, each lane's digits lie side by side in a word.
    size = 8
    while size < planes:
        size *= 2
    for row in range(size):
        store(spare, row * WORDS, load(number, min(row, planes - 1) * WORDS))
    transpose(spare, size)
    for word in range(WORDS):
        for first in range(0, 64, size):
            for row in range(size):
                # Moving the digits to the top of the word and back down extends their sign.
                at_top = peek(spare, row * WORDS + word) << (64 - size - first)
                values[np.uint64(64 * word + first + row)] = at_top >> (64 - size)


@step
def transpose(rows: Words, size: int) -> None:
    """Transpose in place each square of bits that lies side by side in `size` rows of 256 bits.

    This turns bit planes into one integer of `size` bits for each run.
    """
    span = 1
    while span < size:
        corner = splat(_CORNERS[lowest_bit(span)])
        for row in range(size):
            if not row & span:
                upper = load(rows, row * WORDS)
                lower = load(rows, (row + span) * WORDS)
                swapped = ((upper >> span) ^ lower) & corner
                store(rows, row * WORDS, upper ^ (swapped << span))
                store(rows, (row + span) * WORDS, lower ^ swapped)
        span *= 2
