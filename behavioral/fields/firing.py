"""Draw a p-bit's next value in all runs of a block.

A run gives 1 if a uniform number u lies below its probability. All runs first compare 16 bits of u
with a quick guess, made from a rounded input and a sketch of the curve. The guess has a known
largest error, and about one run in a thousand falls within it. That run takes its precise input,
the curve itself and more bits of u. So neither the rounding nor the sketch changes any result.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import step
from ..primitives.lanes import WORDS, Floats, Words, peek, store
from ..primitives.probability import Cells, probability
from ..primitives.randomness import close_stream, next_bits, open_stream, split_mix, to_uniform
from .vectors import (
    Masks,
    Vector,
    below,
    clip,
    filled,
    inverse_root,
    lanes_of,
    multiply_add,
    shorts,
    singles,
)

LEVELS = 2**16
"""A guess is a probability times this."""
DEGREE = 7
CENTRE, LEAST, MOST, ERROR, PER_CENTRE, PER_SCALE, POWERS = range(7)
"""The columns of a sketch; see `sketch.py`. The polynomial follows from `POWERS` on."""
COLUMNS = POWERS + DEGREE + 1
STEEPEST = 1e8
"""At this scale one quantum spans the whole curve, and z² still fits a float of 32 bits."""


class Sketches(NamedTuple):
    """Each p-bit's scale, and its row of `COLUMNS`."""

    scales: Floats
    rows: NDArray[np.float32]


@step
def draw_digits(state: Masks, stream: Words, digits: Words) -> None:
    """The first 16 bits of each run's u."""
    random = open_stream(stream)
    for at in range(0, lanes_of(state) // 4, WORDS):
        bits, random = next_bits(random)
        store(digits, at, bits)
    close_stream(stream, random)


@step
def guess(
    rounded: Vector, sketches: Sketches, turn: int, gain: float, state: Masks, digits: Words
) -> tuple[int, int]:
    """The runs that surely give 1, and all runs that are sure."""
    rows, row = sketches.rows, COLUMNS * turn
    scale = np.float32(min(gain * peek(sketches.scales, turn), STEEPEST))
    z = multiply_add(singles(rounded), scale, peek(rows, row + CENTRE))
    damping = inverse_root(multiply_add(z, z, 1.0))
    t = clip(multiply_add(z, damping, 0.0), peek(rows, row + LEAST), peek(rows, row + MOST))
    # The odd and the even powers apart, since the processor can then work on both at once.
    square = multiply_add(t, t, 0.0)
    odd, even = filled(state, peek(rows, row + POWERS)), filled(state, peek(rows, row + POWERS + 1))
    for at in range(row + POWERS + 2, row + COLUMNS, 2):
        odd = multiply_add(odd, square, peek(rows, at))
        even = multiply_add(even, square, peek(rows, at + 1))
    chance = multiply_add(odd, t, even)
    blur = peek(rows, row + PER_CENTRE) + scale * peek(rows, row + PER_SCALE)
    error, u = multiply_add(damping, blur, peek(rows, row + ERROR)), singles(shorts(state, digits))
    ones = below(multiply_add(u, 1.0, error), chance)
    return ones, ones | below(multiply_add(chance, 1.0, error), u)


@step
def settle(
    cells: Cells, turn: int, gain: float, total: float, lane: int, digits: Words, key: int
) -> int:
    """The bit of a run in doubt, at its place in a mask, from its precise input `total`.

    The rest of u follows from `key`, which is fresh in each sweep, and not from the stream. So the
    stream does not depend on who is in doubt, which may differ between processors.
    """
    level = peek(digits, lane >> 2) >> 16 * (lane & 3) & (LEVELS - 1)
    chance = probability(cells, turn, gain, total)
    return (to_uniform(split_mix(key, 64 * turn + lane)) < chance * LEVELS - level) << lane
