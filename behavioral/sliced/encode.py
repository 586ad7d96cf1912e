"""Write sums of products as code, in the layouts that `tally.py` describes and reads."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import WORDS, Floats, Words, lowest_bit
from .sweeps import ROW_WORDS
from .tally import GROUP, NARROW_PLANES, Code

_MOST_PADDED = 8
"""The products of a narrow sum are padded to one arity, but only up to this many factors."""
_ALWAYS_ZERO = -1
"""This entry stands for a product that is always 0, with which a group is filled up."""
_MANTISSA_BITS = 53


class Sums(NamedTuple):
    """Sums over the terms of an Energy, in whole multiples of one quantum.

    Attributes:
        starts, factors: The Energy's terms.
        zero_row: The place of a row of zeros; a row of ones follows it.
        heads: Words to write before each sum.
        bounds: Sum s has the entries `bounds[s]:bounds[s + 1]`, sorted by level and then arity.
        constants: What each sum starts from.
        terms: Each entry's term.
        skips: The place in `factors` of the factor that the entry leaves out, or −1.
        levels: Each entry's signed weight.
    """

    starts: Words
    factors: NDArray[np.int32]
    zero_row: int
    heads: Words
    bounds: Words
    constants: Floats
    terms: Words
    skips: Words
    levels: Floats


@kernel
def encode(sums: Sums, code: Code, always_wide: bool) -> int:
    """Write `sums` into `code` as instructions for the bit-sliced kernel, and return their length.

    An empty `code` is only measured. A sum that fits six bits and has short products gets a
    quicker, narrow layout, unless `always_wide` is set.
    """
    at = 0
    for index in range(len(sums.constants)):
        for word in sums.heads[index]:
            at = _put(code, at, word)
        first = sums.bounds[index]
        stop = sums.bounds[index + 1]
        constant = sums.constants[index]
        lowest = 0.0
        highest = 0.0
        arity = 1
        for entry in range(first, stop):
            lowest += min(sums.levels[entry], 0.0)
            highest += max(sums.levels[entry], 0.0)
            arity = max(arity, _arity(sums, entry))
        reach = max(highest + max(constant, 0.0), -lowest - min(constant, 0.0))
        # The margin covers the rounding of these sums, and keeps the largest number unused.
        _, digits = math.frexp((reach + 1) * (1 + 1e-9))
        planes = max(digits + 1, NARROW_PLANES)
        if always_wide or planes > NARROW_PLANES or arity > _MOST_PADDED:
            at = _put(code, at, planes)
            at = _write_wide(sums, first, stop, constant, code, at)
        else:
            at = _put(code, at, 0)
            at = _put(code, at, int(constant))
            at = _put(code, at, arity)
            at = _write_narrow(sums, first, stop, arity, code, at)
    return at


@step
def _put(code: Code, at: int, word: int) -> int:
    """Write one word at `at`, unless `code` is empty, and return the next place."""
    if len(code):
        code[at] = word
    return at + 1


@step
def _arity(sums: Sums, entry: int) -> int:
    """Return how many literals are multiplied in product number `entry` of `sums`."""
    term = sums.terms[entry]
    factors = sums.starts[term + 1] - sums.starts[term]
    return factors - 1 if sums.skips[entry] >= 0 else factors


@routine
def _write_product(sums: Sums, entry: int, arity: int, code: Code, at: int, stride: int) -> None:
    """Write the literals of product `entry` from `code[at]` on, `stride` words apart.

    Each is written as its place in the state. Factors that are always 1 pad the product to `arity`.
    The entry `_ALWAYS_ZERO` writes a product that is always 0.
    """
    out_of_line()
    if not len(code):
        return
    padding = sums.zero_row if entry == _ALWAYS_ZERO else sums.zero_row + WORDS
    for factor in range(arity):
        code[at + factor * stride] = padding
    if entry == _ALWAYS_ZERO:
        return
    term = sums.terms[entry]
    for place in range(sums.starts[term], sums.starts[term + 1]):
        if place != sums.skips[entry]:
            literal = sums.factors[place]
            row = (abs(literal) - 1) * ROW_WORDS
            code[at] = row + WORDS if literal < 0 else row
            at += stride


@routine
def _write_groups(
    sums: Sums, first: int, stop: int, unit: float, arity: int, code: Code, at: int
) -> int:
    """Write the products `first:stop` of `sums` at `code[at]` in fours, and return how many fours.

    A product is padded to `arity` factors, and is written weight / `unit` times, or not at all if
    that is negative. The last four are filled up with products that are always 0.
    """
    out_of_line()
    count = 0
    for entry in range(first, stop):
        for _ in range(int(sums.levels[entry] / unit)):
            member = count % GROUP
            _write_product(sums, entry, arity, code, at + (count - member) * arity + member, GROUP)
            count += 1
    while count % GROUP:
        member = count % GROUP
        place = at + (count - member) * arity + member
        _write_product(sums, _ALWAYS_ZERO, arity, code, place, GROUP)
        count += 1
    return count // GROUP


@step
def _write_narrow(sums: Sums, first: int, stop: int, arity: int, code: Code, header: int) -> int:
    """Encode the products `first:stop` of `sums`, in the layout for sums that fit six bits.

    Each is padded to `arity` factors, and repeated as often as its weight says. The numbers of
    groups of four to subtract and to add go to `code[header]`, and the groups follow. Return the
    next place in `code`.
    """
    at = header + 2
    for side in range(2):
        sign = 2.0 * side - 1  # The groups to subtract come first.
        groups = _write_groups(sums, first, stop, sign, arity, code, at)
        _put(code, header + side, groups)
        at += GROUP * arity * groups
    return at


@step
def _write_wide(sums: Sums, first: int, stop: int, constant: float, code: Code, header: int) -> int:
    """Encode `constant` plus the products `first:stop` of `sums`, in the layout for any weights.

    Products of equal weight and length form a bundle, and the constant is one too. The numbers of
    bundles to subtract and to add go to `code[header]`, and the bundles follow. Return the next
    place in `code`.
    """
    at = header + 2
    entry = first
    for side in range(2):
        sign = 2 * side - 1  # The bundles to subtract come first.
        bundles = 0
        if sign * constant > 0:
            at = _write_bundle_header(0, 1, constant, code, at)
            bundles = 1
        while entry < stop and sign * sums.levels[entry] > 0:
            level = sums.levels[entry]
            arity = _arity(sums, entry)
            end = entry
            while end < stop and sums.levels[end] == level and _arity(sums, end) == arity:
                end += 1
            at = _write_bundle_header(arity, end - entry, level, code, at)
            bundles += 1
            if end == entry + 1:
                _write_product(sums, entry, arity, code, at, 1)
                at += arity
            else:
                at += GROUP * arity * _write_groups(sums, entry, end, level, arity, code, at)
            entry = end
        _put(code, header + side, bundles)
    return at


@routine
def _write_bundle_header(arity: int, count: int, level: float, code: Code, at: int) -> int:
    """Write the five words that precede `count` products of `arity` literals and weight `level`.

    They are the arity, the count, and |level| as odd · 2^shift, with two words for the odd number.
    Return the next place in `code`.
    """
    out_of_line()
    fraction, exponent = math.frexp(abs(level))
    mantissa = int(fraction * 2.0**_MANTISSA_BITS)
    zeros = lowest_bit(mantissa)
    odd = mantissa >> zeros
    shift = exponent - _MANTISSA_BITS + zeros
    for word in (arity, count, odd & 0xFFFFFFFF, odd >> 32, shift):
        at = _put(code, at, word)
    return at
