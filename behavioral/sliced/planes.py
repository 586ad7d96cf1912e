"""Arithmetic on bit-sliced integers.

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

# For each span 1, 2, 4, …: alternate runs of that many ones and zeros.
_CORNERS = np.array([(2**64 - 1) // (2 ** (2**level) + 1) for level in range(6)])


@step
def full_add(a: Lanes, b: Lanes, c: Lanes) -> tuple[Lanes, Lanes]:
    """The sum bit and the carry of three bits."""
    return parity(a, b, c), majority(a, b, c)


@step
def blend(mask: Lanes, chosen: Lanes, other: Lanes) -> Lanes:
    return other ^ (mask & (chosen ^ other))


@step
def fill(number: Words, planes: int, value: Lanes) -> None:
    for plane in range(planes):
        store(number, plane * WORDS, value)


@step
def complement(number: Words, planes: int) -> None:
    """n becomes −n − 1, so whatever was added so far now counts as subtracted."""
    for plane in range(planes):
        store(number, plane * WORDS, ~load(number, plane * WORDS))


@step
def carry_into(number: Words, first: int, planes: int, carry: Lanes) -> None:
    """Add 2^first in the lanes of `carry`."""
    for plane in range(first, planes):
        bit = load(number, plane * WORDS)
        store(number, plane * WORDS, bit ^ carry)
        carry &= bit


@step
def add_number(total: Words, planes: int, addend: Words, width: int, shift: int) -> None:
    """Add an unsigned number of `width` planes, times 2^shift."""
    carry, stop = splat(0), min(planes, shift + width)
    for plane in range(shift, stop):
        other = load(addend, (plane - shift) * WORDS)
        bit, carry = full_add(carry, load(total, plane * WORDS), other)
        store(total, plane * WORDS, bit)
    carry_into(total, stop, planes, carry)


@step
def add_weight(total: Words, planes: int, mask: Lanes, weight: int, shift: int) -> None:
    """Add weight · 2^shift in the lanes of `mask`."""
    carry = splat(0)
    for plane in range(shift, planes):
        bit, carry = full_add(carry, load(total, plane * WORDS), mask & -(weight & 1))
        store(total, plane * WORDS, bit)
        weight >>= 1


@step
def less(left: Words, right: Words, planes: int) -> Lanes:
    """The lanes in which left < right."""
    smaller = splat(0)
    for plane in range(planes):
        a, b = load(left, plane * WORDS), load(right, plane * WORDS)
        smaller = blend(a ^ b, a if plane == planes - 1 else b, smaller)
    return smaller


@step
def lane_value(number: Words, planes: int, lane: int) -> float:
    word, bit = lane >> 6, lane & 63
    sign = peek(number, (planes - 1) * WORDS + word) >> bit & 1
    # Gathering the magnitude keeps a small negative number exact, however many planes it has.
    magnitude = 0.0
    for plane in range(planes - 2, -1, -1):
        magnitude = 2 * magnitude + ((peek(number, plane * WORDS + word) >> bit & 1) ^ sign)
    return (1 - 2 * sign) * (magnitude + sign)


@routine
def lane_values(number: Words, planes: int, spare: Words, values: NDArray[np.float64]) -> None:
    """The value of every lane, by transposing squares of bits in `spare`."""
    out_of_line()
    if planes > 64:
        for lane in range(LANES):
            values[lane] = lane_value(number, planes, lane)
        return
    size = 8
    while size < planes:
        size *= 2
    for row in range(size):
        store(spare, row * WORDS, load(number, min(row, planes - 1) * WORDS))
    transpose(spare, size)
    for word in range(WORDS):
        for first in range(0, 64, size):
            for row in range(size):
                packed = peek(spare, row * WORDS + word)
                values[np.uint64(64 * word + first + row)] = (
                    packed << (64 - size - first) >> (64 - size)
                )


@step
def transpose(rows: Words, size: int) -> None:
    """Transpose each size × size square of bits, by swapping ever larger corners."""
    span = 1
    while span < size:
        corner = splat(_CORNERS[lowest_bit(span)])
        for row in range(size):
            if not row & span:
                upper, lower = load(rows, row * WORDS), load(rows, (row + span) * WORDS)
                swapped = ((upper >> span) ^ lower) & corner
                store(rows, row * WORDS, upper ^ (swapped << span))
                store(rows, (row + span) * WORDS, lower ^ swapped)
        span *= 2
