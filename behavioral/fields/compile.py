"""Turn sources, energies and p-bits into the tables that the local-field kernels read."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy, starts_of
from ...problems.wiring import Sources
from ..primitives.lanes import Floats, Words
from ..primitives.pbits import PBits, parameter_rows, responses_from_rows
from ..primitives.probability import Responses
from ..primitives.quantum import shared_unit
from .sums import NO_GATE, EnergyTerms, Sums

_TERMS_PER_PART = 128
_PRECISION = 2.0**-45
"""An energy keeps whole weights exactly, and others to this fraction of each.

With `_TERMS_PER_PART` terms to a sum, two rounds of 32 bits then do for nearly all terms.
"""
_FEWEST_GATED = 24
"""A last factor is taken out of the terms that share it, if there are at least this many."""
_LARGEST_SHORT = 2**15 - 1
_SUM_BITS = 30
"""A rounded sum fills this many of its 32 bits, which leaves room for the sign and for rounding."""
_TINY = 2.0**-1000
"""No quantum is smaller than this, so that dividing by one cannot overflow."""


class _Products(NamedTuple):
    """Weighted products that go into some sums, in any order.

    Attributes:
        starts, arities: Product n multiplies `arities[n]` factors, from factor `starts[n]` on.
        owners: The sum that each belongs to.
        weights: The weight of each.
    """

    starts: Words
    arities: Words
    owners: Words
    weights: Floats


def input_sums(sources: Sources, order: Words) -> Sums:
    """Arrange `sources`, weighted products of literals, into one sum for each p-bit in `order`.

    Each sum is that p-bit's input, with its weights both exact and rounded to integers.
    """
    count = len(order)
    turn_of_node = np.full(sources.nodes, count)  # A node that is never updated comes last.
    turn_of_node[order] = np.arange(count)
    used = np.flatnonzero(turn_of_node[sources.targets] < count)
    products = _Products(
        starts=sources.starts[used],
        arities=sources.orders[used],
        owners=turn_of_node[sources.targets[used]],
        weights=sources.weights[used],
    )
    quanta = _choose_quanta(products.weights, products.owners, count)
    return _build_sums(sources.factors, products, quanta)


def energy_parts(energy: Energy) -> EnergyTerms:
    """Split an energy into partial sums that each fit an integer of 32 bits.

    Each sum has its own unit, to which its weights are rounded. What rounding takes from a weight
    goes into a further sum with a finer unit, until the remainder is negligible.
    """
    # The offset becomes a term with no factors.
    starts = np.append(0, energy.starts[:-1])
    arities = np.append(0, energy.orders)
    last_rows = np.append(NO_GATE, _rows_of(energy.factors[energy.starts[1:] - 1]))
    remainders = np.append(energy.offset, energy.weights)
    negligible = np.clip(_PRECISION * np.abs(remainders), _TINY, 0.5)

    round_products = []
    round_quanta = []
    round_gates = []
    earlier_parts = 0
    terms = np.arange(len(remainders))
    while len(terms):
        terms, gates = _sort_by_gate(terms, last_rows[terms])
        place_within_gate = np.arange(len(terms)) - np.searchsorted(gates, gates)
        opens_part = place_within_gate % _TERMS_PER_PART == 0
        parts = np.cumsum(opens_part) - 1
        quanta = _choose_quanta(remainders[terms], parts, parts[-1] + 1)
        rounded = np.round(remainders[terms] / quanta[parts]) * quanta[parts]
        ungated_arities = np.where(gates == NO_GATE, arities[terms], arities[terms] - 1)
        round_products.append(
            _Products(starts[terms], ungated_arities, earlier_parts + parts, rounded)
        )
        round_quanta.append(quanta)
        round_gates.append(gates[opens_part])
        earlier_parts += len(quanta)
        remainders[terms] -= rounded
        terms = terms[np.abs(remainders[terms]) > negligible[terms]]

    products = _Products._make(map(np.concatenate, zip(*round_products, strict=True)))
    sums = _build_sums(energy.factors, products, np.concatenate(round_quanta))
    return EnergyTerms(sums, np.concatenate(round_gates))


def responses_of(pbits: PBits, quantum: float) -> Responses:
    """Return the p-bits' switching curves and parameters, with a row for each p-bit.

    `quantum` is the input that one count of a kernel's sum stands for.
    """
    return responses_from_rows(parameter_rows(pbits, biases=0.0), pbits.table, quantum)


def _sort_by_gate(terms: Words, last_rows: Words) -> tuple[Words, Words]:
    """Group the terms of an energy by a shared last factor, which can then be multiplied in once.

    Return the sorted terms, and each one's shared factor, called its gate. `last_rows` has each
    term's last factor as a row of the state. One that too few terms share gives `NO_GATE`.
    """
    bins = last_rows - NO_GATE
    sharers = np.bincount(bins)[bins]
    gates = np.where(sharers >= _FEWEST_GATED, last_rows, NO_GATE)
    ranked = np.argsort(gates, kind="stable")
    return terms[ranked], gates[ranked]


def _choose_quanta(weights: Floats, owners: Words, count: int) -> Floats:
    """Return for each of `count` sums the unit in which its weights are rounded to integers.

    Weight n belongs to the sum `owners[n]`. The unit is the one that divides all weights, if every
    sum then fits 16 bits. Otherwise it is the power of two at which the sum fills 30 bits.
    """
    reach = np.bincount(owners, np.abs(weights), count)
    unit = shared_unit(weights, reach.max(initial=0) / _LARGEST_SHORT)
    if unit:
        return np.full(count, unit)
    _, exponents = np.frexp(reach)
    return np.maximum(np.ldexp(1.0, exponents - _SUM_BITS), _TINY)


def _rows_of(literals: NDArray[np.int32]) -> NDArray[np.uint32]:
    """Return each literal's row in a state: 2n for node n, and 2n + 1 for its complement."""
    rows = 2 * (np.abs(literals) - 1)
    is_negated = literals < 0
    return (rows + is_negated).astype(np.uint32)


def _build_sums(factors: NDArray[np.int32], products: _Products, quanta: Floats) -> Sums:
    """Pack weighted `products` of the literals in `factors` into the `Sums` that a kernel reads.

    They are sorted by sum and then by length. The weights of sum s are also rounded to whole
    multiples of `quanta[s]`, with a bound on the error that this makes.
    """
    starts, arities, owners, weights = products
    count = len(quanta)
    is_constant = arities == 0
    constants = np.bincount(owners[is_constant], weights[is_constant], count).astype(float)

    group_keys = (owners << 32) | arities
    kept = np.flatnonzero(~is_constant & (weights != 0))
    kept = kept[np.argsort(group_keys[kept], kind="stable")]
    owners = owners[kept]
    arities = arities[kept]
    weights = weights[kept]
    places = starts_of(arities)
    old_places = np.arange(places[-1]) + np.repeat(starts[kept] - places[:-1], arities)
    firsts = np.flatnonzero(np.diff(group_keys[kept], prepend=-1))
    stops = np.append(firsts, len(kept))[1:]

    exact_levels = weights / quanta[owners]
    exact_starts = constants / quanta
    levels = exact_levels.round()
    level_errors = np.bincount(owners, np.abs(exact_levels - levels), count)
    reach = np.bincount(owners, np.abs(levels), count) + np.abs(exact_starts)
    return Sums(
        bounds=np.searchsorted(owners[firsts], np.arange(count + 1)),
        groups=np.column_stack([arities[firsts], firsts, stops, places[firsts]]),
        rows=_rows_of(factors[old_places]),
        weights=weights,
        constants=constants,
        levels=levels.astype(np.int32),
        starts=exact_starts.round().astype(np.int32),
        quanta=quanta,
        errors=np.abs(exact_starts - exact_starts.round()) + level_errors,
        short=bool(np.all(reach < _LARGEST_SHORT)),
    )
