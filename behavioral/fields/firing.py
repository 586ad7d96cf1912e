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
from ..primitives.probability import Responses, probability
from ..primitives.randomness import close_stream, next_bits, open_stream, split_mix, to_uniform
from .vectors import (
    Masks,
    Vector,
    below,
    clip,
    filled,
    gather_uint16,
    inverse_root,
    lanes_of,
    multiply_add,
    to_float32,
)

LEVELS = 2**16
"""A guess is a probability times this."""
RUNS_PER_WORD = 4
"""A random word gives 16 bits each to this many runs."""
DEGREE = 7
CENTRE, LEAST, MOST, ERROR, PER_CENTRE, PER_SCALE, POWERS = range(7)
"""These are the columns of a sketch, which `sketch.py` explains.

The polynomial's coefficients follow from `POWERS` on, with the highest power first.
"""
COLUMNS = POWERS + DEGREE + 1
STEEPEST = 1e8
"""At this scale one quantum spans the whole curve, and z² still fits a float of 32 bits."""


class Sketches(NamedTuple):
    """Polynomial approximations of the p-bits' responses, with bounds on their errors.

    Attributes:
        scales: For each p-bit, the change of z per quantum of input at a gain of 1.
        rows: For each p-bit, its `COLUMNS` parameters.
    """

    scales: Floats
    rows: NDArray[np.float32]


@step
def draw_digits(state: Masks, stream: Words, digits: Words) -> None:
    """Fill `digits` with 16 random bits for each run, which begin its next uniform number.

    Four runs share each 64-bit word. Only the type of `state` is used, whose number of bits is the
    number of runs.
    """
    random = open_stream(stream)
    for at in range(0, lanes_of(state) // RUNS_PER_WORD, WORDS):
        bits, random = next_bits(random)
        store(digits, at, bits)
    close_stream(stream, random)


@step
def guess(
    rounded: Vector, sketches: Sketches, turn: int, gain: float, state: Masks, digits: Words
) -> tuple[int, int]:
    """Draw a p-bit in all runs from a polynomial fit of its curve, where the fit's error allows.

    Return the mask of the runs that surely give 1, and the mask of those whose bit is sure.

    Args:
        rounded: The p-bit's input in each run, as an integer.
        sketches: The fits of all p-bits, with bounds on their errors.
        turn: The p-bit's place in the update order.
        gain: The gain G0.
        state: The state, whose type alone is used, for the number of runs.
        digits: The first 16 bits of each run's uniform random number.
    """
    rows = sketches.rows
    row = COLUMNS * turn
    scale = np.float32(min(gain * peek(sketches.scales, turn), STEEPEST))
    z = multiply_add(to_float32(rounded), scale, peek(rows, row + CENTRE))
    damping = inverse_root(multiply_add(z, z, 1.0))
    t = clip(multiply_add(z, damping, 0.0), peek(rows, row + LEAST), peek(rows, row + MOST))

    # Horner's rule takes the odd and even powers apart, so the processor works on both at once.
    square = multiply_add(t, t, 0.0)
    odd = filled(state, peek(rows, row + POWERS))
    even = filled(state, peek(rows, row + POWERS + 1))
    for at in range(row + POWERS + 2, row + COLUMNS, 2):
        odd = multiply_add(odd, square, peek(rows, at))
        even = multiply_add(even, square, peek(rows, at + 1))
    estimate = multiply_add(odd, t, even)

    rounding_error = peek(rows, row + PER_CENTRE) + scale * peek(rows, row + PER_SCALE)
    error = multiply_add(damping, rounding_error, peek(rows, row + ERROR))
    u = to_float32(gather_uint16(state, digits))
    ones = below(multiply_add(u, 1.0, error), estimate)
    zeros = below(multiply_add(estimate, 1.0, error), u)
    return ones, ones | zeros


@step
def settle(
    responses: Responses, turn: int, gain: float, total: float, lane: int, digits: Words, key: int
) -> int:
    """Draw a p-bit in the run `lane` from its exact curve, and return the bit shifted by `lane`.

    The p-bit is number `turn` in update order, and `total` is its precise input. The first 16 bits
    of its uniform number are in `digits`. The rest follow from the seed `key`, which is fresh in
    each sweep. So the main random stream does not depend on which runs need this exact draw, which
    may differ between processors.
    """
    word = peek(digits, lane // RUNS_PER_WORD)
    leading = (word >> (16 * (lane % RUNS_PER_WORD))) & (LEVELS - 1)
    p_one = probability(responses, turn, gain, total)
    is_one = to_uniform(split_mix(key, 64 * turn + lane)) < p_one * LEVELS - leading
    return is_one << lane  # A branch on a random bit would often be mispredicted.
