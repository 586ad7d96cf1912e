"""Write inputs and energies as the sums that the kernel reads."""

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import Energy, starts_of
from ...problems.wiring import Sources
from ..kernel.lanes import Floats, Words
from ..kernel.quantum import common_quantum
from .sums import Sums

_PART = 128
_PRECISION = 2.0**-45
"""An energy keeps whole weights exactly, and others to this share of each.

With `_PART` terms to a sum, two rounds of 32 bits then do for nearly all terms.
"""
_SHORT = 2**15 - 1
_TINY = 2.0**-1000


def input_sums(sources: Sources, order: Words) -> Sums:
    """The input of each p-bit of `order`."""
    turns = np.full(sources.nodes, len(order))
    turns[order] = np.arange(len(order))
    used = np.flatnonzero(turns[sources.targets] < len(order))
    owners, weights = turns[sources.targets[used]], sources.weights[used]
    quanta = _quanta(weights, owners, len(order))
    return _sums(sources.starts, sources.factors, used, owners, weights, quanta)


def energy_parts(energy: Energy) -> Sums:
    """Sums whose total is the energy. What rounding takes from one goes to a later one."""
    starts = np.append(0, energy.starts)  # The offset becomes a term with no factors.
    whole = np.append(energy.offset, energy.weights)
    terms, rest, layers, count = np.arange(len(whole)), whole, [], 0
    while len(terms):
        parts = np.arange(len(terms)) // _PART
        quanta = _quanta(rest, parts, parts[-1] + 1)
        taken = np.round(rest / quanta[parts]) * quanta[parts]
        layers.append((terms, count + parts, taken, quanta))
        rest, count = rest - taken, count + len(quanta)
        left = np.abs(rest) > np.clip(_PRECISION * np.abs(whole[terms]), _TINY, 0.5)
        terms, rest = terms[left], rest[left]
    terms, parts, weights, quanta = map(np.concatenate, zip(*layers, strict=True))
    return _sums(starts, energy.factors, terms, parts, weights, quanta)


def _quanta(weights: Floats, owners: Words, count: int) -> Floats:
    """The unit that the weights share if 16 bits then do, or else powers of two that fill 30."""
    reach = np.bincount(owners, np.abs(weights), count)
    if reach.max(initial=0) < _SHORT * (unit := common_quantum(weights[weights != 0])):
        return np.full(count, unit)
    return np.maximum(np.ldexp(1.0, np.frexp(reach)[1] - 30), _TINY)


def _sums(
    starts: Words,
    factors: NDArray[np.int32],
    terms: Words,
    owners: Words,
    weights: Floats,
    quanta: Floats,
) -> Sums:
    """The product `terms[n]`, times `weights[n]`, goes into the sum `owners[n]`."""
    arities, count = np.diff(starts)[terms], len(quanta)
    constants = np.bincount(owners[arities == 0], weights[arities == 0], count).astype(float)
    kept = np.flatnonzero((arities > 0) & (weights != 0))
    kept = kept[np.argsort(owners[kept] << 32 | arities[kept], kind="stable")]
    owners, arities, weights = owners[kept], arities[kept], weights[kept]
    places = starts_of(arities)
    shifts = np.repeat(starts[terms[kept]] - places[:-1], arities)
    factors = factors[np.arange(places[-1]) + shifts]

    firsts = np.flatnonzero(np.diff(owners << 32 | arities, prepend=-1))
    stops = np.append(firsts, len(kept))[1:]

    levels, bases = weights / quanta[owners], constants / quanta
    errors = np.bincount(owners, np.abs(levels - levels.round()), count)
    return Sums(
        bounds=np.searchsorted(owners[firsts], np.arange(count + 1)),
        groups=np.column_stack([arities[firsts], firsts, stops, places[firsts]]),
        rows=(2 * np.abs(factors) - 1 - (factors > 0)).astype(np.uint32),
        weights=weights,
        constants=constants,
        levels=levels.round().astype(np.int32),
        starts=bases.round().astype(np.int32),
        quanta=quanta,
        errors=errors + np.abs(bases - bases.round()),
        short=bool(
            np.all(np.bincount(owners, np.abs(levels.round()), count) + np.abs(bases) < _SHORT)
        ),
    )
