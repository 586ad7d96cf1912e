"""Sum weighted products of literals in all runs of a block.

The state is a table of masks: each node's bit, and beside it the complement. A product is the AND
of some of these rows, and its weight is added in the runs where it is true. Every sum starts
afresh from the bits, so no error builds up from sweep to sweep.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..primitives.jit import out_of_line, routine, step
from ..primitives.lanes import Floats, Words, peek
from .vectors import Masks, Vector, add_where, doubles, filled, multiply_add, save, widened


class Sums(NamedTuple):
    """Sums of products. The products of a sum come in groups of one arity.

    Attributes:
        bounds: Sum s has the groups `bounds[s]:bounds[s + 1]`.
        groups: For each: its arity, its first product, the next group's, and its place in `rows`.
        rows: The factors of all products.
        weights, constants: The weight of each product, and what each sum starts from.
        levels, starts: The same, rounded to whole multiples of the sum's quantum.
        quanta: The quantum of each sum, at which 32 bits hold it.
        errors: The most quanta by which that rounding can change each sum.
        short: Whether 16 bits hold every sum, which is twice as fast.
    """

    bounds: Words
    groups: Words
    rows: NDArray[np.uint32]
    weights: Floats
    constants: Floats
    levels: NDArray[np.int32]
    starts: NDArray[np.int32]
    quanta: Floats
    errors: Floats
    short: bool


class EnergyTerms(NamedTuple):
    """An energy as a total of sums. Sum s counts where row `gates[s]` is true, or always if −1."""

    sums: Sums
    gates: Words


@step
def rounded_sum(sums: Sums, index: int, state: Masks) -> Vector:
    """A sum in quanta."""
    start = peek(sums.starts, index)
    if sums.short:
        return widened(_add_groups(sums, index, state, filled(state, np.int16(start))))
    return _add_groups(sums, index, state, filled(state, np.int32(start)))


@step
def _add_groups(sums: Sums, index: int, state: Masks, total: Vector) -> Vector:
    for group in range(peek(sums.bounds, index), peek(sums.bounds, index + 1)):
        arity, first, stop, at = _group(sums, group)
        # A constant arity unrolls the product.
        if arity == 1:
            total = _add_products(sums, (1, first, stop, at), state, total)
        elif arity == 2:
            total = _add_products(sums, (2, first, stop, at), state, total)
        elif arity == 3:
            total = _add_products(sums, (3, first, stop, at), state, total)
        else:
            total = _add_products(sums, (arity, first, stop, at), state, total)
    return total


@routine
def energies(parts: EnergyTerms, state: Masks, values: Floats) -> None:
    out_of_line()
    total = filled(state, 0.0)
    for part, gate in enumerate(parts.gates):
        counts, on = rounded_sum(parts.sums, part, state), peek(state, gate) if gate >= 0 else -1
        counts = add_where(filled(state, np.int32(0)), counts, on)
        total = multiply_add(doubles(counts), parts.sums.quanta[part], total)
    save(values, total)


@step
def lane_sum(sums: Sums, index: int, state: Masks, lane: int) -> float:
    """A sum in one run, to the precision of a float."""
    total = sums.constants[index]
    for group in range(sums.bounds[index], sums.bounds[index + 1]):
        arity, first, stop, at = _group(sums, group)
        for term in range(first, stop):
            total += peek(sums.weights, term) * (_product(sums, at, arity, state) >> lane & 1)
            at += arity
    return total


@step
def _group(sums: Sums, group: int) -> tuple[int, int, int, int]:
    groups, at = sums.groups, 4 * group
    return peek(groups, at), peek(groups, at + 1), peek(groups, at + 2), peek(groups, at + 3)


@step
def _product(sums: Sums, at: int, arity: int, state: Masks) -> int:
    product = -1
    for factor in range(arity):
        product &= peek(state, peek(sums.rows, at + factor))
    return product


@step
def _add_products(
    sums: Sums, group: tuple[int, int, int, int], state: Masks, total: Vector
) -> Vector:
    arity, first, stop, at = group
    for term in range(first, stop):
        total = add_where(total, peek(sums.levels, term), _product(sums, at, arity, state))
        at += arity
    return total
