"""Turn sources, energies and p-bits into what the kernels read."""

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy, starts_of
from ...problems.wiring import Sources
from ..primitives.lanes import Floats, Words
from ..primitives.pbits import PBits
from ..primitives.probability import Cells
from ..primitives.quantum import shared_unit
from .sums import EnergyTerms, Sums

_PART = 128
_PRECISION = 2.0**-45
"""An energy keeps whole weights exactly, and others to this share of each.

With `_PART` terms to a sum, two rounds of 32 bits then do for nearly all terms.
"""
_SHARED = 24
_SHORT = 2**15 - 1
_TINY = 2.0**-1000


def input_sums(sources: Sources, order: Words) -> Sums:
    """The input of each p-bit of `order`."""
    turns = np.full(sources.nodes, len(order))
    turns[order] = np.arange(len(order))
    used = np.flatnonzero(turns[sources.targets] < len(order))
    owners, weights = turns[sources.targets[used]], sources.weights[used]
    quanta = _quanta(weights, owners, len(order))
    products = sources.starts[used], sources.orders[used]
    return _sums(sources.factors, *products, owners, weights, quanta)


def energy_parts(energy: Energy) -> EnergyTerms:
    """What rounding takes from a term's weight goes into a later part."""
    # The offset becomes a term with no factors.
    starts, arities = np.append(0, energy.starts[:-1]), np.append(0, energy.orders)
    lasts = np.append(-1, _rows(energy.factors[energy.starts[1:] - 1]))
    rest = np.append(energy.offset, energy.weights)
    negligible = np.clip(_PRECISION * np.abs(rest), _TINY, 0.5)
    terms, layers, count = np.arange(len(rest)), [], 0
    while len(terms):
        # A last factor that many terms share is taken out of them, and gates their sum.
        gates = np.where(
            np.bincount(lasts[terms] + 1)[lasts[terms] + 1] >= _SHARED, lasts[terms], -1
        )
        ranked = np.argsort(gates, kind="stable")
        terms, gates = terms[ranked], gates[ranked]
        heads = (np.arange(len(terms)) - np.searchsorted(gates, gates)) % _PART == 0
        parts = np.cumsum(heads) - 1
        quanta = _quanta(rest[terms], parts, parts[-1] + 1)
        taken = np.round(rest[terms] / quanta[parts]) * quanta[parts]
        products = starts[terms], arities[terms] - (gates >= 0)
        layers.append((gates[heads], *products, count + parts, taken, quanta))
        rest[terms] -= taken
        terms, count = terms[np.abs(rest[terms]) > negligible[terms]], count + len(quanta)
    gates, *entries = map(np.concatenate, zip(*layers, strict=True))
    return EnergyTerms(_sums(energy.factors, *entries), gates)


def cells_of(pbits: PBits, quantum: float) -> Cells:
    """Every p-bit is a kind of its own."""
    table, count = pbits.table, len(pbits.order)
    kinds, blends = np.zeros((count, 5)), np.empty((count, table.cubics.shape[1]))
    kinds[:, 1], kinds[:, 2], blends[:] = pbits.offsets, pbits.slopes, pbits.blends
    kinds[:, 3], kinds[:, 4] = pbits.least, pbits.most
    return Cells(kinds, blends, quantum, table.low, 1 / table.step, table.cubics)


def _quanta(weights: Floats, owners: Words, count: int) -> Floats:
    """The unit that the weights share if 16 bits then do, or else powers of two that fill 30."""
    reach = np.bincount(owners, np.abs(weights), count)
    if unit := shared_unit(weights, reach.max(initial=0) / _SHORT):
        return np.full(count, unit)
    return np.maximum(np.ldexp(1.0, np.frexp(reach)[1] - 30), _TINY)


def _rows(literals: NDArray[np.int32]) -> NDArray[np.uint32]:
    return (2 * np.abs(literals) - 1 - (literals > 0)).astype(np.uint32)


def _sums(
    factors: NDArray[np.int32],
    starts: Words,
    arities: Words,
    owners: Words,
    weights: Floats,
    quanta: Floats,
) -> Sums:
    """The product of `arities[n]` factors from `starts[n]` on goes into the sum `owners[n]`."""
    count = len(quanta)
    constants = np.bincount(owners[arities == 0], weights[arities == 0], count).astype(float)
    kept = np.flatnonzero((arities > 0) & (weights != 0))
    kept = kept[np.argsort(owners[kept] << 32 | arities[kept], kind="stable")]
    owners, arities, weights = owners[kept], arities[kept], weights[kept]
    places = starts_of(arities)
    factors = factors[np.arange(places[-1]) + np.repeat(starts[kept] - places[:-1], arities)]
    firsts = np.flatnonzero(np.diff(owners << 32 | arities, prepend=-1))
    stops = np.append(firsts, len(kept))[1:]

    levels, bases = weights / quanta[owners], constants / quanta
    errors = np.bincount(owners, np.abs(levels - levels.round()), count)
    reach = np.bincount(owners, np.abs(levels.round()), count) + np.abs(bases)
    return Sums(
        bounds=np.searchsorted(owners[firsts], np.arange(count + 1)),
        groups=np.column_stack([arities[firsts], firsts, stops, places[firsts]]),
        rows=_rows(factors),
        weights=weights,
        constants=constants,
        levels=levels.round().astype(np.int32),
        starts=bases.round().astype(np.int32),
        quanta=quanta,
        errors=np.abs(bases - bases.round()) + errors,
        short=bool(np.all(reach < _SHORT)),
    )
