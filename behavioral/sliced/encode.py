"""Write sums of products as the code that `tally` follows."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import kernel, out_of_line, routine, step
from ..primitives.lanes import WORDS, Floats, Words, lowest_bit
from .sweeps import ROW_WORDS
from .tally import NARROW_PLANES, Code

_MOST_PADDED = 8
"""Products are padded to one arity only up to this length."""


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
    """Fill `code` and return its length. An empty `code` is left alone, to measure it."""
    at = 0
    for index in range(len(sums.constants)):
        for word in sums.heads[index]:
            at = _put(code, at, word)
        first, stop, constant = sums.bounds[index], sums.bounds[index + 1], sums.constants[index]
        lowest, highest, arity = 0.0, 0.0, 1
        for entry in range(first, stop):
            lowest += min(sums.levels[entry], 0.0)
            highest += max(sums.levels[entry], 0.0)
            arity = max(arity, _arity(sums, entry))
        # The margin covers the rounding of these sums, and keeps the largest number unused.
        reach = (max(highest + max(constant, 0.0), -lowest - min(constant, 0.0)) + 1) * (1 + 1e-9)
        planes = max(math.frexp(reach)[1] + 1, NARROW_PLANES)
        if always_wide or planes > NARROW_PLANES or arity > _MOST_PADDED:
            at = _wide(sums, first, stop, constant, code, _put(code, at, planes))
        else:
            at = _put(code, _put(code, _put(code, at, 0), int(constant)), arity)
            at = _narrow(sums, first, stop, arity, code, at)
    return at


@step
def _put(code: Code, at: int, word: int) -> int:
    if len(code):
        code[at] = word
    return at + 1


@step
def _arity(sums: Sums, entry: int) -> int:
    term = sums.terms[entry]
    return sums.starts[term + 1] - sums.starts[term] - (sums.skips[entry] >= 0)


@routine
def _product(sums: Sums, entry: int, arity: int, code: Code, at: int, stride: int) -> None:
    """Write an entry's rows, filled up with ones. Entry −1 is a product that is always 0."""
    out_of_line()
    if not len(code):
        return
    for factor in range(arity):
        code[at + factor * stride] = sums.zero_row + (entry >= 0) * WORDS
    if entry >= 0:
        term = sums.terms[entry]
        for place in range(sums.starts[term], sums.starts[term + 1]):
            if place != sums.skips[entry]:
                literal = sums.factors[place]
                code[at] = (abs(literal) - 1) * ROW_WORDS + (literal < 0) * WORDS
                at += stride


@routine
def _groups(sums: Sums, first: int, stop: int, unit: float, arity: int, code: Code, at: int) -> int:
    """Write each entry once for every `unit` in its level. Return the number of groups."""
    out_of_line()
    count = 0
    for entry in range(first, stop):
        for _ in range(int(sums.levels[entry] / unit)):
            _product(sums, entry, arity, code, at + (count & -4) * arity + (count & 3), 4)
            count += 1
    while count & 3:
        _product(sums, -1, arity, code, at + (count & -4) * arity + (count & 3), 4)
        count += 1
    return count >> 2


@step
def _narrow(sums: Sums, first: int, stop: int, arity: int, code: Code, header: int) -> int:
    at = header + 2
    for side in range(2):
        groups = _groups(sums, first, stop, 2.0 * side - 1, arity, code, at)
        _put(code, header + side, groups)
        at += 4 * arity * groups
    return at


@step
def _wide(sums: Sums, first: int, stop: int, constant: float, code: Code, header: int) -> int:
    """Entries of one level and arity form a run; the constant is a run of one empty product."""
    at, entry = header + 2, first
    for side in range(2):
        runs, sign = 0, 2 * side - 1
        if sign * constant > 0:
            at, runs = _run_header(0, 1, constant, code, at), 1
        while entry < stop and sign * sums.levels[entry] > 0:
            level, arity, end = sums.levels[entry], _arity(sums, entry), entry
            while end < stop and sums.levels[end] == level and _arity(sums, end) == arity:
                end += 1
            at, runs = _run_header(arity, end - entry, level, code, at), runs + 1
            if end == entry + 1:
                _product(sums, entry, arity, code, at, 1)
                at += arity
            else:
                at += 4 * arity * _groups(sums, entry, end, level, arity, code, at)
            entry = end
        _put(code, header + side, runs)
    return at


@routine
def _run_header(arity: int, count: int, level: float, code: Code, at: int) -> int:
    out_of_line()
    fraction, exponent = math.frexp(abs(level))
    weight = int(fraction * 2.0**53)
    zeros = lowest_bit(weight)
    weight >>= zeros
    for word in (arity, count, weight & 0xFFFFFFFF, weight >> 32, exponent - 53 + zeros):
        at = _put(code, at, word)
    return at
