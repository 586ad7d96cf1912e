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
from .vectors import Masks, Vector, add_where, filled, multiply_add, save, to_float64, to_int32

NO_GATE = -1

Group = tuple[int, int, int, int]
"""A group has an arity, a first product, the product after its last, and a place in `rows`."""


class Sums(NamedTuple):
    """Sums of products. A sum's products come in groups of one *arity*, or number of factors.

    Attributes:
        bounds: Sum s has the groups `bounds[s]:bounds[s + 1]`.
        groups: The four numbers of each `Group`.
        rows: The factors of all products, as rows of the state.
        weights, constants: The weight of each product, and what each sum starts from.
        levels, starts: The weights and constants, rounded to whole multiples of the sum's quantum.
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
    """An energy as a total of partial sums.

    Attributes:
        sums: The partial sums.
        gates: For each sum, the row of the state that must be true for it to count, or `NO_GATE`.
    """

    sums: Sums
    gates: Words


@step
def rounded_sum(sums: Sums, index: int, state: Masks) -> Vector:
    """Return weighted sum number `index`, such as a p-bit's input, for every run in `state`.

    The result is in whole multiples of that sum's unit, `sums.quanta[index]`.
    """
    start = peek(sums.starts, index)
    if sums.short:
        return to_int32(_add_groups(sums, index, state, filled(state, np.int16(start))))
    return _add_groups(sums, index, state, filled(state, np.int32(start)))


@step
def _add_groups(sums: Sums, index: int, state: Masks, total: Vector) -> Vector:
    """Return `total` plus the integer weight of each true product of sum `index`, per run."""
    for group in range(peek(sums.bounds, index), peek(sums.bounds, index + 1)):
        arity, first, stop, at = _read_group(sums, group)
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
    """Write the energy of `state` in every run to `values`."""
    out_of_line()
    total = filled(state, 0.0)
    for part, gate in enumerate(parts.gates):
        counts = rounded_sum(parts.sums, part, state)
        open_lanes = peek(state, gate) if gate != NO_GATE else -1
        counts = add_where(filled(state, np.int32(0)), counts, open_lanes)
        total = multiply_add(to_float64(counts), parts.sums.quanta[part], total)
    save(values, total)


@step
def lane_sum(sums: Sums, index: int, state: Masks, lane: int) -> float:
    """Return weighted sum number `index`, a p-bit's input, in run `lane` alone and unrounded."""
    total = sums.constants[index]
    for group in range(sums.bounds[index], sums.bounds[index + 1]):
        arity, first, stop, at = _read_group(sums, group)
        for term in range(first, stop):
            # Multiplying by the product's bit is quicker than a branch on it.
            total += peek(sums.weights, term) * ((_product(sums, at, arity, state) >> lane) & 1)
            at += arity
    return total


@step
def _read_group(sums: Sums, group: int) -> Group:
    """Return four numbers that locate a group, which is a sum's products of one length.

    They are that length, the first product, the one after the last, and the place of the first
    factor in `sums.rows`.
    """
    groups = sums.groups
    at = 4 * group
    return peek(groups, at), peek(groups, at + 1), peek(groups, at + 2), peek(groups, at + 3)


@step
def _product(sums: Sums, at: int, arity: int, state: Masks) -> int:
    """Return the mask of the runs in which the `arity` factors from `sums.rows[at]` on are true."""
    product = -1
    for factor in range(arity):
        product &= peek(state, peek(sums.rows, at + factor))
    return product


@step
def _add_products(sums: Sums, group: Group, state: Masks, total: Vector) -> Vector:
    """Return `total` plus the integer weight of each product in `group` that is true, per run.

    `group` locates products of equal length in `sums`, as `_read_group` returns it.
    """
    arity, first, stop, at = group
    for term in range(first, stop):
        total = add_where(total, peek(sums.levels, term), _product(sums, at, arity, state))
        at += arity
    return total
