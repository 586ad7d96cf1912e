"""Clauses with an index of where each variable occurs, and unit propagation on them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...problems.energy import starts_of
from ...problems.formula import Formula
from ..primitives.jit import kernel, step
from ..primitives.lanes import Words, peek

Codes = NDArray[np.uint32]
Values = NDArray[np.int8]


class Clauses(NamedTuple):
    """Clauses in which no variable repeats. The code of variable v is 2v, and of ¬v 2v + 1.

    Attributes:
        starts, literals: Clause c holds the codes `literals[starts[c]:starts[c + 1]]`.
        firsts, uses: Code l is in the clauses `uses[firsts[l]:firsts[l + 1]]`.
    """

    starts: Codes
    literals: Codes
    firsts: Codes
    uses: Codes


def hard_clauses(formula: Formula) -> Clauses:
    """All but those that hold in every state or in none."""
    size, seen = len(formula.literals), np.zeros(2 * formula.variables, np.int64)
    starts, firsts = np.zeros(len(formula) + 1, np.uint32), np.zeros(len(seen) + 2, np.uint32)
    room = Clauses(starts, np.empty(size, np.uint32), firsts, np.empty(size, np.uint32))
    count = _index(formula.starts, formula.literals, formula.hard, seen, room)
    size = starts[count]
    return Clauses(starts[: count + 1], room.literals[:size], firsts[:-1], room.uses[:size])


@kernel
def _index(
    bounds: Words, written: NDArray[np.int32], hard: NDArray[np.bool_], seen: Words, room: Clauses
) -> int:
    """Copy the clauses to `room`, list the uses of each literal, and return their number."""
    starts, literals, firsts, uses = room
    count = 0
    for clause in range(len(hard)):
        end, open_ = peek(starts, count), hard[clause]
        for literal in written[bounds[clause] : bounds[clause + 1]]:
            code = 2 * abs(literal) - 2 + (literal < 0)
            open_ &= seen[code ^ 1] <= clause
            literals[end] = code
            end += seen[code] <= clause
            seen[code] = clause + 1
        if open_ and end > starts[count]:
            count += 1
            starts[count] = end
    for code in literals[: starts[count]]:
        firsts[code + 2] += 1
    for place in range(2, len(firsts)):
        firsts[place] += firsts[place - 1]
    for clause in range(count):
        for code in literals[starts[clause] : starts[clause + 1]]:
            uses[firsts[code + 1]] = clause
            firsts[code + 1] += 1
    return count


def propagated(formula: Formula, clauses: Clauses) -> tuple[Formula, Values]:
    """What is left of `formula` once its unit clauses, and all that they imply, are made true.

    The second result has the value of each forced variable, and −1 for the others, which the new
    formula numbers from 1. If the units contradict each other, nothing is forced.
    """
    values, lengths = np.full(formula.variables, -1, np.int8), np.diff(clauses.starts)
    if not (lengths == 1).any() or not _propagate(clauses, lengths, np.empty_like(lengths), values):
        return formula, np.full_like(values, -1)
    literals, variables = formula.literals, np.abs(formula.literals) - 1
    owners = np.repeat(np.arange(len(formula)), np.diff(formula.starts))
    left = np.ones(len(formula), bool)
    left[owners[values[variables] == (literals > 0)]] = False
    kept, numbers = left[owners] & (values[variables] < 0), np.cumsum(values < 0, dtype=np.int32)
    rest = replace(
        formula,
        variables=int(numbers[-1]),
        starts=starts_of(np.bincount(owners[kept], minlength=len(formula))[left]),
        literals=(np.sign(literals) * numbers[variables])[kept],
        weights=formula.weights[left],
        hard=formula.hard[left],
    )
    return rest, values


@kernel
def _propagate(clauses: Clauses, unfalsified: Codes, units: Codes, values: Values) -> bool:
    """Fill in `values`. Return False if a clause loses its last literal."""
    waiting = 0
    for clause in range(len(unfalsified)):
        if unfalsified[clause] == 1:
            units[waiting], waiting = clause, waiting + 1
    while waiting:
        waiting -= 1
        code = _unset_literal(clauses, peek(units, waiting), values)
        if code < 0:
            continue
        values[code >> 1] = 1 - (code & 1)
        for place in range(clauses.firsts[code ^ 1], clauses.firsts[(code ^ 1) + 1]):
            clause = peek(clauses.uses, place)
            unfalsified[clause] -= 1
            if unfalsified[clause] == 0:
                return False
            if unfalsified[clause] == 1:
                units[waiting], waiting = clause, waiting + 1
    return True


@step
def _unset_literal(clauses: Clauses, clause: int, values: Values) -> int:
    for place in range(clauses.starts[clause], clauses.starts[clause + 1]):
        code = peek(clauses.literals, place)
        if values[code >> 1] < 0:
            return code
    return -1
